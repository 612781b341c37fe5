//! What a sweep stores.

use std::sync::Arc;

use plaque_core::internal::results::{Derived, Summary, USUAL_FOAM_LOAD};
use plaque_core::{Dynamics, Points, Quantity, TimeCourses};

use super::Group;

const MOST_BINS: f64 = 1e6;

/// The datasets that are asked for, and their precision.
#[derive(Clone, Debug)]
pub struct Stored {
    /// Whether it has steady states, which every file does.
    pub is_steady: bool,
    /// Of the steady states.
    pub quantities: Vec<Quantity>,
    /// Of the solutions in time, if there are any.
    pub in_time: Vec<Quantity>,
    /// The user's results that are one number for a whole course.
    pub endpoints: Vec<Quantity>,
    /// The formulas of all the user's results.
    pub derived: Option<Arc<Derived>>,
    /// Whether it stores m_j.
    pub distribution: bool,
    /// Whether results are rounded to 32 bits.
    pub is_single: bool,
    pub(crate) foam_load: f64,
    pub(crate) bins: Option<usize>,
}

impl Stored {
    /// The values of `precision`, by whether it is single.
    pub const PRECISIONS: [&str; 2] = ["double", "single"];

    /// These steady quantities, and the usual fields in time.
    pub fn new(quantities: Vec<Quantity>, distribution: bool) -> Self {
        Self {
            is_steady: true,
            quantities,
            in_time: Quantity::usual_in_time(),
            endpoints: Vec::new(),
            derived: None,
            distribution,
            is_single: false,
            foam_load: USUAL_FOAM_LOAD,
            bins: None,
        }
    }

    /// Just these, with all their digits, and the same load for foam cells.
    pub(crate) fn only(&self, quantities: Vec<Quantity>, mut in_time: Vec<Quantity>) -> Self {
        let is_steady = in_time.is_empty();
        let endpoints =
            in_time.extract_if(.., |each| matches!(each, Quantity::Endpoint(_))).collect();
        let (derived, foam_load) = (self.derived.clone(), self.foam_load);
        Self { is_steady, in_time, endpoints, derived, foam_load, ..Self::new(quantities, false) }
    }

    /// Gives it the formulas of a user's results, and stores those that are endpoints.
    pub fn set_derived(&mut self, derived: Option<&Derived>) {
        self.endpoints = derived.iter().flat_map(|derived| derived.endpoints()).collect();
        self.derived = derived.cloned().map(Arc::new);
    }

    /// The user's results, if it stores one of them in time.
    pub fn derived_in_time(&self) -> Option<&Derived> {
        let is_stored = !self.endpoints.is_empty()
            || self.in_time.iter().any(|each| matches!(each, Quantity::Derived(_)));
        self.derived.as_deref().filter(|_| is_stored)
    }

    /// With the user's results among them. `go_on` is asked now and then.
    pub fn time_courses(
        &self,
        dynamics: &Dynamics,
        points: &Points,
        go_on: &mut dyn FnMut() -> bool,
    ) -> TimeCourses {
        match self.derived_in_time() {
            Some(derived) => derived.time_courses(dynamics, points, self.foam_load, go_on),
            None => dynamics.time_courses_while(points, go_on),
        }
    }

    /// The steady quantities, and those that its formulas use.
    pub fn needed_steady(&self) -> Vec<Quantity> {
        let used = self.derived.iter().flat_map(|derived| derived.quantities());
        let has_one = self.quantities.iter().any(|each| matches!(each, Quantity::Derived(_)));
        self.quantities.iter().copied().chain(used.filter(|_| has_one)).collect()
    }

    /// Whether one of its formulas needs the lipid distribution.
    pub fn derives_from_distributions(&self) -> bool {
        self.derived.as_ref().is_some_and(|derived| {
            derived.has_sums() || derived.quantities().any(|each| each.is_summary())
        })
    }

    /// Sets the load from which a cell counts as a foam cell. An error gives the fix.
    pub fn set_foam_load(&mut self, load: f64) -> Result<(), String> {
        if !(0.0..=1.0).contains(&load) {
            return Err(format!(
                "{load} is no share of a cell's capacity; use a number from 0 to 1"
            ));
        }
        self.foam_load = load + 0.0;
        Ok(())
    }

    /// Adds the density in so many bins. An error gives the fix.
    pub fn set_bins(&mut self, bins: f64) -> Result<(), String> {
        if !(1.0..=MOST_BINS).contains(&bins) || bins.fract() != 0.0 {
            return Err(format!(
                "{bins} is no number of bins; use a whole one from 1 to {MOST_BINS}"
            ));
        }
        self.bins = Some(bins as usize);
        Ok(())
    }

    /// The load from which a cell counts as a foam cell.
    pub fn foam_load(&self) -> f64 {
        self.foam_load
    }

    /// The bins of the density, if that is stored.
    pub fn bins(&self) -> Option<usize> {
        self.bins
    }

    /// Whether `foam_load` decides anything.
    pub fn has_foam_share(&self) -> bool {
        let used = self.derived.iter().flat_map(|derived| derived.quantities());
        self.quantities
            .iter()
            .chain(&self.in_time)
            .copied()
            .chain(used)
            .any(|asked| asked == Quantity::FoamShare)
    }

    /// What a group holds of each distribution, beside m_j.
    pub(crate) fn summaries(&self, group: Group) -> Vec<Summary> {
        let asked = if group == Group::Root { &self.quantities } else { &self.in_time };
        let named = asked.iter().filter_map(|&quantity| Summary::of(quantity, self.foam_load));
        named.chain(self.bins.map(Summary::Density)).collect()
    }

    /// Whether some group needs them.
    pub(crate) fn has_distributions(&self) -> bool {
        self.needs_distributions(Group::Root)
            || self.needs_distributions(Group::Dynamics)
            || self.derives_from_distributions()
    }

    pub(crate) fn needs_distributions(&self, group: Group) -> bool {
        self.distribution || !self.summaries(group).is_empty()
    }
}
