//! The model as reactions in SBML Level 3 Version 2.

mod laws;
mod math;
mod reactions;
mod study;
mod treatment;

use std::io::{self, Write};
use std::sync::Arc;

use plaque_core::internal::laws::{Law, Laws, Total};
use plaque_core::internal::regimen::{Key, Periods};
use plaque_core::internal::results::NEGLIGIBLE;
use plaque_core::{Field, Parameter};

use crate::failure::Failure;
use crate::point::Point;
use laws::{Writer, class, own_sum};
use math::{HILL, Math, name, number};
use reactions::is_numbered;
use study::Study;
use treatment::Treatments;

const TIME_UNIT: &str = "time_unit";
const NAMESPACE: &str = "http://www.sbml.org/sbml/level3/version2/core";

pub struct Model<'a> {
    point: &'a Point,
    laws: Arc<Laws>,
    treatments: Treatments,
    study: Study,
    /// The lifespans in one unit of its time.
    time_unit: f64,
    /// Whether its laws are the paper's.
    is_closed: bool,
    /// How many lipid classes are species.
    classes: usize,
}

impl<'a> Model<'a> {
    /// Any laws but the paper's need the chain, and so does a sum in a result.
    pub fn new(
        point: &'a Point,
        treatments: &[Periods],
        with_chain: bool,
    ) -> Result<Self, Failure> {
        let parameters = &point.parameters;
        let is_closed = point.laws.is_none() && !parameters.is_load_dependent();
        let (points, dynamics) = (&point.points(), point.dynamics.as_ref());
        let varying = dynamics.map_or(&[][..], |own| &own.regimen().varying);
        let vocabulary = point.vocabulary();
        let has_own = parameters.check_untreated().is_err();
        let treatments = Treatments::new(treatments, has_own, varying, vocabulary.drugs);
        let mut study = Study::default();
        dynamics
            .iter()
            .flat_map(|own| own.regimen().doses(points, 0))
            .for_each(|drug| study.add_drug(&drug));
        let j_max = parameters.classes() - 1;
        vocabulary
            .derived
            .inspect(|derived| study.add_results(derived, &treatments.rates(), j_max));
        let with_chain = with_chain || vocabulary.derived.is_some_and(|derived| derived.has_sums());
        let model = Self {
            study,
            time_unit: dynamics.map_or(1.0, |own| own.regimen().unit(points, 0)),
            point,
            laws: point.laws.clone().map_or_else(|| Laws::new(&[], &[]).map(Arc::new), Ok)?,
            treatments,
            is_closed,
            classes: if with_chain || !is_closed { parameters.classes() } else { 0 },
        };
        let results = vocabulary
            .derived
            .iter()
            .flat_map(|derived| derived.definitions())
            .map(|each| &each.name);
        let mut own = model
            .laws
            .names()
            .iter()
            .chain(model.laws.own_amounts())
            .chain(vocabulary.drugs)
            .chain(results);
        match own.find(|name| model.has_id(name)).copied() {
            Some(name) => Err(Failure::BadInput(format!(
                "the SBML model has its own `{name}`; give yours another name"
            ))),
            None => Ok(model),
        }
    }

    /// The user's results that SBML cannot state.
    pub fn left_out(&self) -> &[&'static str] {
        &self.study.left_out
    }

    fn writer(&self) -> Writer<'_> {
        let (j_max, treated) = (self.point.parameters.classes() - 1, self.treatments.rates());
        Writer {
            laws: &self.laws,
            j_max,
            is_closed: self.is_closed,
            treated,
            drugs: self.point.vocabulary().drugs,
        }
    }

    /// The species that rules give. With reactions of their own beside the classes, they could keep any offset from
    /// those, and no steady state would be unique.
    fn sums(&self) -> &'static [&'static str] {
        if self.is_closed { &[] } else { &["M", "A_M"] }
    }

    /// Whether something that is not the user's has this name.
    fn has_id(&self, name: &str) -> bool {
        let mut stems = Law::ALL.iter().map(|law| law.name()).chain(["m", "loss"]);
        let of_lesion = reactions::of_lesion(&Writer { j_max: 1, ..self.writer() });
        ["plaque", "lesion", HILL].contains(&name)
            || stems.any(|stem| is_numbered(name, stem))
            || of_lesion.iter().any(|reaction| reaction.id == name)
            || (0..self.laws.sums().len()).any(|index| own_sum(index) == name)
            || self.treatments.has_id(name)
            || self.study.ids.contains(name)
            || (self.time_unit != 1.0 && name == TIME_UNIT)
    }

    /// `amounts` has M, A_M, L, H, the user's own and the classes at t = 0, or nothing for the empty lesion.
    pub fn write(&self, out: &mut dyn Write, amounts: &[f64]) -> io::Result<()> {
        let extension = match (&self.point.laws, self.is_closed) {
            (Some(_), _) => " Some of its laws are replaced by a user's own.",
            (None, false) => " Death and emigration that depend on load are added by plaque.",
            (None, true) => "",
        };
        writeln!(
            out,
            r#"<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="{NAMESPACE}" xmlns:sbml="{NAMESPACE}" level="3" version="2">
<model id="plaque" name="Lipid-structured plaque macrophages" substanceUnits="dimensionless" timeUnits="dimensionless" extentUnits="dimensionless">
<notes><p xmlns="http://www.w3.org/1999/xhtml">The dimensionless model of Chambers, Myerscough and Byrne, arXiv:2212.03859.{extension}</p></notes>"#
        )?;
        if self.point.laws.is_some()
            || !self.study.parameters.is_empty()
            || self.point.dynamics.iter().any(|own| !own.regimen().varying.is_empty())
        {
            let definition = format!(
                r#"<functionDefinition id="{HILL}">{}</functionDefinition>"#,
                Math::hill().element()
            );
            writeln!(
                out,
                "<listOfFunctionDefinitions>\n  {definition}\n</listOfFunctionDefinitions>"
            )?;
        }
        writeln!(
            out,
            r#"<listOfCompartments>
  <compartment id="lesion" spatialDimensions="3" size="1" units="dimensionless" constant="true"/>
</listOfCompartments>"#
        )?;
        let mut species = Vec::from(Key::STATE.map(|field| (field.name(), field.meaning())));
        species.extend(self.laws.own_amounts().iter().map(|&name| (name, name)));
        self.write_species(out, &species, amounts)?;
        self.write_parameters(out)?;
        writeln!(out, "<listOfReactions>")?;
        let (writer, ids) = (&self.writer(), &Vec::from_iter(species.iter().map(|each| each.0)));
        let of_classes = (0..self.classes).flat_map(|j| reactions::of_class(writer, j));
        let lifespans = &if self.time_unit == 1.0 { number(1) } else { name(TIME_UNIT) };
        let mut of_lesion = reactions::of_lesion(writer);
        of_lesion.retain_mut(|reaction| reaction.acts_without(self.sums()));
        for reaction in of_lesion.into_iter().chain(of_classes) {
            reaction.write(out, ids, lifespans)?;
        }
        writeln!(out, "</listOfReactions>")?;
        let mut events = Vec::new();
        self.treatments.write_events(&mut events)?;
        self.study.write_events(&mut events)?;
        if !events.is_empty() {
            writeln!(out, "<listOfEvents>\n{}</listOfEvents>", String::from_utf8_lossy(&events))?;
        }
        writeln!(out, "</model>\n</sbml>")
    }

    fn write_species(
        &self,
        out: &mut dyn Write,
        bulk: &[(&str, &str)],
        amounts: &[f64],
    ) -> io::Result<()> {
        writeln!(out, "<listOfSpecies>")?;
        let bulk = bulk.iter().map(|&(id, meaning)| (id.to_owned(), meaning.to_owned()));
        let classes =
            (0..self.classes).map(|j| (class(j), format!("macrophages in lipid class {j}")));
        for (index, (id, meaning)) in bulk.chain(classes).enumerate() {
            // COPASI scales its tolerances by the amounts at t = 0, and cannot start from less.
            let amount = amounts.get(index).filter(|amount| **amount >= NEGLIGIBLE);
            let amount = amount.map_or("0".into(), |amount| format!("{amount:?}"));
            let is_sum = self.sums().contains(&&*id);
            let start =
                if is_sum { String::new() } else { format!(r#" initialAmount="{amount}""#) };
            writeln!(
                out,
                r#"  <species id="{id}" name="{meaning}" compartment="lesion"{start} hasOnlySubstanceUnits="true" boundaryCondition="{is_sum}" constant="false"/>"#
            )?;
        }
        writeln!(out, "</listOfSpecies>")
    }

    fn write_parameters(&self, out: &mut dyn Write) -> io::Result<()> {
        let parameters = &self.point.parameters;
        let ratios = [
            (Field::Mu, (name("A_M") - name("M")) / ((name("kappa") - number(1)) * name("M"))),
            (Field::F, name("A_M") / (name("A_M") + name("L"))),
        ];
        let is_used = |parameter: &Parameter| match parameter {
            Parameter::J => false,
            Parameter::PsiBeta | Parameter::PsiGamma if self.is_closed => false,
            _ if Parameter::OF_TREATMENT.contains(parameter) => {
                parameters.check_untreated().is_err()
            }
            _ => self.laws.uses(*parameter) || self.treatments.rates().contains(&parameter.name()),
        };
        let mut own = Vec::new();
        for parameter in Parameter::ALL.iter().copied().filter(is_used) {
            own.push(Declared::constant(
                parameter.name(),
                parameter.meaning(),
                parameters.get(parameter),
            ));
        }
        own.extend(
            self.point.constants().into_iter().map(|(id, value)| Declared::constant(id, id, value)),
        );
        own.extend(
            ratios.iter().map(|(field, _)| Declared::changing(field.name(), field.meaning(), None)),
        );
        for index in 0..self.laws.sums().len() {
            own.push(Declared::changing(&own_sum(index), "sum over the cells", None));
        }
        if self.time_unit != 1.0 {
            own.push(Declared::constant(
                TIME_UNIT,
                "lifespans in one unit of time",
                self.time_unit,
            ));
        }
        writeln!(out, "<listOfParameters>")?;
        for declared in own.iter().chain(&self.treatments.parameters).chain(&self.study.parameters)
        {
            writeln!(out, "{}", declared.0)?;
        }
        writeln!(out, "</listOfParameters>")?;
        self.study.write_initial_assignments(out)?;
        writeln!(out, "<listOfRules>")?;
        for &total in Total::ALL.iter().filter(|total| self.sums().contains(&total.name())) {
            write_rule(out, "assignment", total.name(), self.writer().total(total))?;
        }
        let writer = self.writer();
        for (index, sum) in self.laws.sums().iter().enumerate() {
            let total = writer.over_cells(&|load| writer.math(&sum.share.expression, load));
            write_rule(out, "assignment", &own_sum(index), total)?;
        }
        for (field, ratio) in ratios {
            write_rule(out, "assignment", field.name(), ratio.where_positive(name("M")))?;
        }
        self.treatments.write_rules(out)?;
        self.study.write_rules(out)?;
        writeln!(out, "</listOfRules>")
    }
}

/// A parameter of the SBML model.
pub struct Declared(String);

impl Declared {
    fn new(id: &str, meaning: &str, value: Option<f64>, is_constant: bool) -> Self {
        let value = value.map_or(String::new(), |value| format!(r#" value="{value:?}""#));
        Self(format!(
            r#"  <parameter id="{id}" name="{meaning}"{value} units="dimensionless" constant="{is_constant}"/>"#
        ))
    }

    fn constant(id: &str, meaning: &str, value: f64) -> Self {
        Self::new(id, meaning, Some(value), true)
    }

    fn changing(id: &str, meaning: &str, first: Option<f64>) -> Self {
        Self::new(id, meaning, first, false)
    }
}

fn write_rule(out: &mut dyn Write, kind: &str, id: &str, formula: Math) -> io::Result<()> {
    writeln!(out, r#"  <{kind}Rule variable="{id}">{}</{kind}Rule>"#, formula.element())
}

/// Events at one time have no order of their own.
#[derive(Clone, Copy)]
enum Role {
    /// It gives a dose, or switches a treatment.
    Acts,
    /// It comes after all that act, and only if its trigger still holds then.
    Observes,
}

fn write_event(
    out: &mut dyn Write,
    id: &str,
    role: Role,
    trigger: Math,
    assignments: &[(String, Math)],
) -> io::Result<()> {
    let assignment = |(variable, value): &(String, Math)| {
        format!(r#"<eventAssignment variable="{variable}">{}</eventAssignment>"#, value.element())
    };
    let (trigger, assignments) =
        (trigger.element(), String::from_iter(assignments.iter().map(assignment)));
    let acts = matches!(role, Role::Acts);
    let priority = number(u8::from(acts)).element();
    writeln!(
        out,
        r#"  <event id="{id}" useValuesFromTriggerTime="true">
    <trigger initialValue="false" persistent="{acts}">{trigger}</trigger>
    <priority>{priority}</priority>
    <listOfEventAssignments>{assignments}</listOfEventAssignments>
  </event>"#
    )
}
