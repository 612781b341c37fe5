//! The model as reactions in SBML Level 3 Version 2.

mod chain;
mod math;
mod reactions;
mod treatment;

use std::io::{self, Write};

use plaque_core::{Field, Parameter, Parameters, Treatment};

use chain::{Classes, class};
use math::{Math, name, number};
use reactions::{Reactions, SPECIES};
use treatment::Treatments;

/// Less is written as 0. COPASI scales its tolerances by the amounts at t = 0, and cannot start from such.
const NEGLIGIBLE: f64 = 1e-100;
const NAMESPACE: &str = "http://www.sbml.org/sbml/level3/version2/core";

/// Load-dependent rates always need the chain. `amounts` has M, A_M, L, H and the classes at t = 0, or
/// nothing for the empty lesion.
pub fn write(
    out: &mut dyn Write,
    parameters: &Parameters,
    treatments: &[Treatment],
    with_chain: bool,
    amounts: &[f64],
) -> io::Result<()> {
    let chain = Classes {
        top: parameters.classes() - 1,
        is_load_dependent: parameters.is_load_dependent(),
    };
    let classes = if with_chain || chain.is_load_dependent { parameters.classes() } else { 0 };
    let is_treated = parameters.check_untreated().is_err();
    let treatments = Treatments::new(treatments, is_treated);
    let extension = if chain.is_load_dependent {
        " Death and emigration that depend on load are added by plaque."
    } else {
        ""
    };
    writeln!(
        out,
        r#"<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="{NAMESPACE}" xmlns:sbml="{NAMESPACE}" level="3" version="2">
<model id="plaque" name="Lipid-structured plaque macrophages" substanceUnits="dimensionless" timeUnits="dimensionless" extentUnits="dimensionless">
<notes><p xmlns="http://www.w3.org/1999/xhtml">The dimensionless model of Chambers, Myerscough and Byrne, arXiv:2212.03859.{extension}</p></notes>
<listOfCompartments>
  <compartment id="lesion" spatialDimensions="3" size="1" units="dimensionless" constant="true"/>
</listOfCompartments>
<listOfSpecies>"#
    )?;
    let bulk = SPECIES.iter().map(|field| (field.name().to_owned(), field.meaning().to_owned()));
    let mut amounts = amounts.iter();
    for (id, meaning) in
        bulk.chain((0..classes).map(|j| (class(j), format!("macrophages in lipid class {j}"))))
    {
        let amount = amounts
            .next()
            .filter(|amount| **amount >= NEGLIGIBLE)
            .map_or("0".into(), |amount| format!("{amount:?}"));
        writeln!(
            out,
            r#"  <species id="{id}" name="{meaning}" compartment="lesion" initialAmount="{amount}" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>"#
        )?;
    }
    writeln!(out, "</listOfSpecies>")?;
    write_parameters(out, parameters, &treatments, is_treated)?;
    writeln!(out, "<listOfReactions>")?;
    let list = &mut Reactions { out, treated: treatments.rates() };
    reactions::write_bulk(list, chain.losses())?;
    (0..classes).try_for_each(|j| chain.write_class(list, j))?;
    writeln!(out, "</listOfReactions>")?;
    treatments.write_events(out)?;
    writeln!(out, "</model>\n</sbml>")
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

/// J is the size of the model, so it is no parameter that could be changed there.
fn write_parameters(
    out: &mut dyn Write,
    parameters: &Parameters,
    treatments: &Treatments,
    is_treated: bool,
) -> io::Result<()> {
    let ratios = [
        (Field::Mu, (name("A_M") - name("M")) / ((name("kappa") - number(1)) * name("M"))),
        (Field::F, name("A_M") / (name("A_M") + name("L"))),
    ];
    writeln!(out, "<listOfParameters>")?;
    let is_used = |parameter: &Parameter| match parameter {
        Parameter::J => false,
        Parameter::PsiBeta | Parameter::PsiGamma => parameters.is_load_dependent(),
        _ => is_treated || Parameter::OF_PAPER.contains(parameter),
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
        ratios.iter().map(|(field, _)| Declared::changing(field.name(), field.meaning(), None)),
    );
    own.iter()
        .chain(&treatments.parameters)
        .try_for_each(|declared| writeln!(out, "{}", declared.0))?;
    writeln!(out, "</listOfParameters>\n<listOfRules>")?;
    for (field, ratio) in ratios {
        write_rule(out, "assignment", field.name(), ratio.where_positive(name("M")))?;
    }
    treatments.write_rules(out)?;
    writeln!(out, "</listOfRules>")
}
