//! What a sweep knows of a user's laws.

use plaque_core::seams::laws::LARGEST_J_FOR_RELAXATION;
use plaque_core::seams::regimen::{Part, Setting, Source};
use plaque_core::seams::results::Vocabulary;
use plaque_core::{Error, Field, Method, Parameter, Quantity};

use super::Sweep;

impl Sweep {
    /// The rates and equations that replace the defaults, each by its key and as it was typed.
    pub fn own_laws(&self) -> Vec<(&'static str, &str)> {
        let given =
            self.laws.iter().flat_map(|laws| laws.statements()).filter(|each| each.is_given);
        given.map(|statement| (statement.key, &*statement.text)).collect()
    }

    pub(crate) fn usual_in_time(&self) -> Vec<Quantity> {
        Vocabulary { laws: self.laws.as_deref(), names: &[] }.usual_in_time()
    }

    /// Whether a law or a formula uses the parameter.
    pub(crate) fn needs(&self, parameter: Parameter) -> bool {
        self.laws
            .as_ref()
            .is_none_or(|laws| laws.uses(parameter) || self.formulas.use_parameter(parameter))
    }

    /// The places, among the columns of the regimen, of the laws' names that differ between points.
    pub(super) fn columns_of_laws(&self) -> Vec<usize> {
        let sources = self.laws.iter().flat_map(|laws| laws.sources());
        sources
            .filter_map(
                |&source| if let Source::Column(place) = source { Some(place) } else { None },
            )
            .collect()
    }

    /// Chooses the one method that a user's laws have, and refuses what they cannot give or would ignore.
    pub(crate) fn fit_to_laws(&mut self) -> Result<(), Error> {
        let Some(laws) = &self.laws else { return Ok(()) };
        for &(setting, _) in self.regimen() {
            if let Setting::Treatment(_, Part::Factor(rate)) = setting
                && !laws.uses(rate)
            {
                return Err(Error::Regimen { setting, problem: Error::Unused(rate).to_string() });
            }
        }
        let is_timed = self.stored.is_steady
            && self.stored.quantities.contains(&Quantity::Field(Field::RelaxationTime));
        if is_timed && self.classes() > LARGEST_J_FOR_RELAXATION + 1 {
            return Err(Error::TooManyClasses);
        }
        let Some(dynamics) = self.dynamics.take() else { return Ok(()) };
        let fix = "use the method \"implicit\", or leave the method out";
        self.dynamics = match dynamics.method() {
            Method::Cohort => return Err(Error::NotForLaws("the cohort method", fix)),
            Method::Continuum => return Err(Error::NotForLaws("the continuum method", fix)),
            _ => Some(dynamics.with_method(Method::Implicit)),
        };
        Ok(())
    }
}
