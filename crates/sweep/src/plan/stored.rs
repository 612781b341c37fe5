//! What a sweep stores.

use plaque_core::Quantity;
use plaque_core::seams::results::{Choosable, Summary, USUAL_FOAM_LOAD};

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
            distribution,
            is_single: false,
            foam_load: USUAL_FOAM_LOAD,
            bins: None,
        }
    }

    /// Just these, with all their digits, and the same load for foam cells.
    pub(crate) fn only(&self, quantities: Vec<Quantity>, in_time: Vec<Quantity>) -> Self {
        Self {
            is_steady: in_time.is_empty(),
            in_time,
            foam_load: self.foam_load,
            ..Self::new(quantities, false)
        }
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
        self.quantities.iter().chain(&self.in_time).any(|&asked| asked == Quantity::FoamShare)
    }

    /// What a group holds of each distribution, beside m_j.
    pub(crate) fn summaries(&self, group: Group) -> Vec<Summary> {
        let asked = if group == Group::Root { &self.quantities } else { &self.in_time };
        let named = asked.iter().filter_map(|&quantity| Summary::of(quantity, self.foam_load));
        named.chain(self.bins.map(Summary::Density)).collect()
    }

    /// Whether some group needs them.
    pub(crate) fn has_distributions(&self) -> bool {
        self.needs_distributions(Group::Root) || self.needs_distributions(Group::Dynamics)
    }

    pub(crate) fn needs_distributions(&self, group: Group) -> bool {
        self.distribution || !self.summaries(group).is_empty()
    }
}
