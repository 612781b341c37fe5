//! What a sweep knows of its treatments and its given start.

use std::sync::{Arc, LazyLock};

use plaque_core::internal::laws::Laws;
use plaque_core::internal::regimen::{Part, Regimen, Source};
use plaque_core::{Dynamics, Error, Finding, Parameter, Parameters};

use super::scope::Scope;
use super::{Columns, Dimension, Stored, Sweep};
use crate::formulas::Formulas;

/// Of a larger sweep, so many points are searched for one whose regimen can be meant.
const MOST_TRIED: u64 = 1 << 18;
/// The search for such a point goes through no more starts and stops than this.
const MOST_SWITCHES_TRIED: f64 = 5e6;
/// A factor that varies counts as so many of them.
const SWITCHES_OF_A_FORMULA: f64 = 500.0;
/// Stands for a number of periods that differs between points.
const USUAL_COUNT: f64 = 10.0;

impl Sweep {
    pub(crate) fn regimen(&self) -> &Regimen {
        static NONE: LazyLock<Regimen> = LazyLock::new(Regimen::default);
        self.dynamics.as_ref().map_or(&NONE, Dynamics::regimen)
    }

    /// Refuses a regimen that can be meant at no point. Other bad points get their status.
    pub(crate) fn check_regimen(&self) -> Result<(), Error> {
        let has_regimen = self.is_treated() || !self.regimen().is_empty();
        let Some(dynamics) = self.dynamics.as_ref().filter(|_| has_regimen) else {
            return Ok(());
        };
        let mut columns = Columns::default();
        let mut refusal = None;
        let mut switches = 0.0;
        let points = self.points();
        let tried = points.min(if self.regimen_may_differ() { MOST_TRIED } else { 1 });
        for turn in 0..tried {
            // A prime stride does not keep to one line of a grid.
            let spread = (u128::from(turn) * 2_305_843_009_213_693_951 % u128::from(points)) as u64;
            columns.fill(self, spread..spread + 1);
            let point = columns.points(self, 1)?;
            match dynamics.protocol().check(&point, 0) {
                Ok(()) => return Ok(()),
                Err(error) => refusal = refusal.or(Some(error)),
            }
            if switches > MOST_SWITCHES_TRIED {
                // The run checks the rest, and it can be stopped.
                return Ok(());
            }
            let periods = self
                .regimen()
                .periods(&point, 0)
                .into_iter()
                .map(|each| each.count.clamp(1.0, 1e5));
            switches += 2.0 * periods.sum::<f64>()
                + SWITCHES_OF_A_FORMULA * self.regimen().varying.len() as f64;
        }
        refusal.map_or(Ok(()), Err)
    }

    /// Whether anything that the check of a regimen reads differs between points.
    fn regimen_may_differ(&self) -> bool {
        let is_read = |parameter: &Parameter| {
            *parameter == Parameter::Kappa
                || Parameter::OF_TREATMENT.contains(parameter)
                || self.regimen().has_factor_on(parameter.name())
        };
        !self.formulas.regimen.is_empty() || self.swept().iter().any(is_read)
    }

    /// Roughly how often a point's treatments start or stop, beyond that of its parameters.
    pub(crate) fn usual_jumps(&self) -> u64 {
        let Some(dynamics) = &self.dynamics else { return 0 };
        let repeats = |every, count| match (every, count) {
            (_, Some(Source::Number(count))) => count.min(1e5),
            (Some(Source::Number(every)), None) => (dynamics.protocol().end() / every).min(1e5),
            (None, None) => 0.0,
            _ => USUAL_COUNT,
        };
        let mut periods = 0.0;
        for treatment in &self.regimen().treatments {
            let on_rates =
                treatment.factors.iter().filter(|factor| matches!(factor.0, Part::Factor(_)));
            periods += repeats(treatment.every, treatment.count) + on_rates.count() as f64;
        }
        for drug in &self.regimen().drugs {
            periods += repeats(drug.every, drug.count) + drug.listed_times.len() as f64;
        }
        2 * periods as u64
    }

    pub(super) fn regimen_needs_format_4(&self) -> bool {
        let Regimen { treatments, varying, drugs, time_unit, .. } = self.regimen();
        let is_endless = treatments.iter().any(|own| own.every.is_some() && own.count.is_none());
        is_endless || !varying.is_empty() || !drugs.is_empty() || time_unit.is_some()
    }
}

/// One point, in numbers.
pub struct Point {
    /// All of them.
    pub parameters: Parameters,
    /// A user's, if it has any.
    pub laws: Option<Arc<Laws>>,
    /// What it solves for in time, if anything.
    pub dynamics: Option<Dynamics>,
    /// What it stores.
    pub stored: Stored,
    /// The user's names that its laws, its factors in time and its results use.
    pub scope: Scope,
}

/// The laws and the regimen of a [`Sweep`].
#[doc(hidden)]
impl Sweep {
    /// The laws of its `[rates]` and `[equations]`, if it has any.
    pub fn laws(&self) -> Option<&Arc<Laws>> {
        self.laws.as_ref()
    }

    /// Whether a name in its laws changes along one of its dimensions.
    pub fn laws_change_along(&self, dimension: &Dimension) -> bool {
        let reached = &self.reached_along(dimension)[self.column_meanings().len()..];
        self.columns_of_laws().into_iter().any(|place| reached[place])
    }

    /// Whether a treatment or a given start changes along one of its dimensions.
    pub fn regimen_changes_along(&self, dimension: &Dimension) -> bool {
        let (reached, of_laws) = (self.reached_along(dimension), self.columns_of_laws());
        let mut own = reached[self.column_meanings().len()..].iter().enumerate();
        own.any(|(place, &is_reached)| {
            is_reached && !of_laws.contains(&place) && !self.formulas.of_derived.contains(&place)
        })
    }

    /// Whether a number in one of the user's results does.
    pub fn results_change_along(&self, dimension: &Dimension) -> bool {
        self.reached_along(dimension)[self.column_meanings().len()..]
            [self.formulas.of_derived.clone()]
        .contains(&true)
    }

    /// What is wrong at a point, which counts through the whole sweep. That may say more than its finding.
    pub fn explain(&self, finding: Finding, point: u64) -> String {
        if !matches!(finding, Finding::NotAllowed { .. }) {
            return finding.to_string();
        }
        let mut columns = Columns::default();
        columns.fill(self, point..point + 1);
        let of_regimen =
            || self.dynamics.as_ref()?.protocol().check(&columns.points(self, 1).ok()?, 0).err();
        let refusal = columns.refusals.first().map(|refusal| refusal.1.clone()).or_else(of_regimen);
        refusal.map_or(finding.to_string(), |refusal| refusal.to_string())
    }

    /// Warnings of a drug that acts on nothing, of a factor that misses some uses of its name, and of names that
    /// may not mean what they seem to.
    pub fn doubts(&self) -> Vec<String> {
        let has = |text: &String, name: &str| {
            plaque_formula::names_in(text).is_ok_and(|used| used.iter().any(|used| used == name))
        };
        let mut warnings = self.formulas.doubts.clone();
        let is_treated = |name: &str| {
            let by_parameter = Parameter::FACTORS_ON.into_iter().find(|own| own.1.name() == name);
            by_parameter.is_some_and(|(factor, _)| self.changes(&[factor]).is_some())
                || self.regimen().has_factor_on(name)
        };
        for &(result, name) in self.stored.derived.iter().flat_map(|derived| derived.untreated()) {
            let doubt = format!(
                "in {result}, `{name}` is the value without treatment; write treated({name}) for the value that is in force"
            );
            if is_treated(name) && !warnings.contains(&doubt) {
                warnings.push(doubt);
            }
        }
        for factor in &self.regimen().varying {
            if let Part::FactorOn(name) = factor.part {
                let missed = self.formulas.texts.iter().filter(|text| has(&text.1, name));
                warnings.extend(missed.map(|text| format!("the factor on {name} acts only in the laws, and leaves {} as its formula gives it", text.0.name())));
            }
        }
        for &name in &self.regimen().drug_names {
            let is_in_a_law = self.laws.as_ref().is_some_and(|laws| laws.names().contains(&name));
            if !is_in_a_law && !self.formulas.regimen_texts.values().any(|text| has(text, name)) {
                warnings.push(format!("the drug {name} acts on nothing; use it in a factor of a [[treatment]], as in sigma_L = \"1 / (1 + {name})\""));
            }
        }
        warnings
    }

    /// The sweep of its first point alone, with every formula worked out.
    pub fn first_point(&self) -> Result<Point, Error> {
        let mut columns = Columns::default();
        columns.fill(self, 0..1);
        let points = columns.points(self, 1)?;
        let varying = &self.regimen().varying;
        let mut formulas = Formulas {
            regimen_texts: varying
                .iter()
                .filter_map(|factor| Some((factor.key(), factor.text.clone()?)))
                .collect(),
            derived_texts: self.formulas.derived_texts.clone(),
            ..Formulas::default()
        };
        let inputs = self.design.inputs().into_iter().zip(&columns.values);
        let own = inputs
            .filter(|input| input.0.parameter.is_none())
            .map(|(input, values)| (input.name, values[0]));
        let is_used = |name| {
            formulas.spell(name) || self.laws.iter().any(|laws| laws.names().contains(&name))
        };
        formulas.constants = self
            .formulas
            .constants
            .iter()
            .copied()
            .chain(own)
            .filter(|each| is_used(each.0))
            .collect();
        let derived =
            self.stored.derived.as_ref().map(|derived| derived.at_point(&points, 0).into());
        Ok(Point {
            scope: Scope::of_formulas(formulas),
            parameters: points.iter().next().unwrap_or(self.fixed),
            laws: points.laws_at(0).map(Into::into),
            dynamics: self.dynamics.as_ref().map(|dynamics| dynamics.at_point(&points, 0)),
            stored: Stored { derived, ..self.stored.clone() },
        })
    }
}
