//! What a sweep knows of a user's laws.

use plaque_core::internal::laws::LARGEST_J_FOR_RELAXATION;
use plaque_core::internal::regimen::{Dosing, Key, Part, Rule, Source};
use plaque_core::internal::results::Vocabulary;
use plaque_core::{Error, Method, Parameter, Quantity};

use super::Sweep;

impl Sweep {
    /// The rates and equations that replace the defaults, each by its key and as it was typed.
    pub fn own_laws(&self) -> Vec<(&'static str, &str)> {
        let given =
            self.laws.iter().flat_map(|laws| laws.statements()).filter(|each| each.is_given);
        given.map(|statement| (statement.key, &*statement.text)).collect()
    }

    /// The results of `[derived]`, each by its name and as it was typed.
    pub fn own_results(&self) -> Vec<(&'static str, &str)> {
        let definitions = self.stored.derived.iter().flat_map(|derived| derived.definitions());
        definitions.map(|definition| (definition.name, &*definition.text)).collect()
    }

    pub(crate) fn usual_in_time(&self) -> Vec<Quantity> {
        Vocabulary::of(self.laws.as_deref(), self.dynamics.as_ref(), self.stored.derived.as_deref())
            .usual_in_time()
    }

    /// Whether the general solver takes its points with all their classes.
    pub(crate) fn solves_whole_chains(&self) -> bool {
        let varying = &self.regimen().varying;
        let varies_gamma =
            varying.iter().any(|factor| factor.part == Part::Factor(Parameter::Gamma));
        let needs_classes = self.solves_distributions_in_time()
            || self
                .stored
                .derived_in_time()
                .is_some_and(|derived| derived.needs_distribution_in_time());
        self.laws.is_some()
            || self.stored.derived_in_time().is_some_and(|derived| derived.follows_a_sum())
            || (!varying.is_empty() && needs_classes)
            || (varies_gamma && self.is_load_dependent())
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

    /// Chooses the one method that a user's laws and factors that vary have, and refuses what they cannot give or would ignore.
    pub(crate) fn fit_to_laws(&mut self) -> Result<(), Error> {
        if let Some((derived, dynamics)) = self.stored.derived.as_ref().zip(self.dynamics.as_ref())
        {
            derived.check_spans(dynamics.protocol().end())?;
        }
        if let Some(dynamics) =
            self.dynamics.as_mut().filter(|dynamics| !dynamics.regimen().varying.is_empty())
        {
            dynamics.check_method()?;
            *dynamics = dynamics.clone().with_method(Method::Implicit);
        }
        let Some(laws) = &self.laws else { return Ok(()) };
        for (key, _) in self.regimen().keys() {
            if let Key::Treatment(_, Part::Factor(rate)) = key
                && !laws.uses(rate)
            {
                return Err(Error::Regimen {
                    key,
                    rule: Rule::Keys,
                    problem: Error::Unused(rate).to_string(),
                });
            }
        }
        let varying = self.regimen().varying.iter().filter(|factor| factor.text.is_some());
        let drugs = self.regimen().drug_names.iter();
        let changing = drugs.map(|&name| (name, Key::Drug(name, Dosing::HalfLife)));
        for (name, key) in changing.chain(varying.map(|factor| (factor.part.name(), factor.key())))
        {
            if laws.jumps_with(name) {
                let problem = format!(
                    "a law may not round or compare {name}, which changes in time; use hill(x, K, n), min or max"
                );
                return Err(Error::Regimen { key, rule: Rule::Keys, problem });
            }
        }
        let is_timed = self.stored.is_steady
            && self.stored.needed_steady().iter().any(Quantity::needs_eigenvalues);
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
