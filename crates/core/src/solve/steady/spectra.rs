//! The stability and the relaxation time of many steady states.

use std::borrow::Cow;

use plaque_lanes::Isa;

use super::SteadyStates;
use crate::model::spectrum::{Accuracy, Spectra};
use crate::numerics::GoOn;
use crate::solve::route::stability;
use crate::{Branch, Cause, Field, Quantity, Status};

impl SteadyStates {
    /// Solves the eigenvalue problems that these quantities need, once for all of them. A point at
    /// which that fails is withdrawn, with [`Cause::Stability`].
    pub fn prepare(&mut self, quantities: &[Quantity]) {
        self.prepare_while(quantities, &mut || true);
    }

    fn prepare_while(&mut self, quantities: &[Quantity], go_on: GoOn) {
        let has_swing = |quantity| matches!(quantity, &Quantity::GrowthRate | &Quantity::Frequency);
        let accuracy = if quantities.iter().any(has_swing) {
            Accuracy::Leading
        } else if quantities.contains(&Quantity::Field(Field::RelaxationTime)) {
            Accuracy::Time
        } else if quantities.contains(&Quantity::Stable) {
            Accuracy::Sign
        } else {
            return;
        };
        let spectra = stability::spectra(Isa::best(), self, accuracy, go_on);
        for (index, time) in spectra.times.iter().enumerate() {
            if time.is_nan() && self.status[index] == Status::Ok {
                self.mark_failed_by(index, Cause::Stability);
            }
        }
        self.spectra = Some(spectra);
    }

    pub(super) fn spectra(&self, accuracy: Accuracy) -> Cow<'_, Spectra> {
        match &self.spectra {
            Some(kept) if kept.accuracy >= accuracy => Cow::Borrowed(kept),
            _ => Cow::Owned(stability::spectra(Isa::best(), self, accuracy, &mut || true)),
        }
    }
}

/// How the engine readies [`SteadyStates`] for a file, and tells them of other results.
#[doc(hidden)]
impl SteadyStates {
    /// [`SteadyStates::prepare`] after a solve for this branch. For [`Branch::All`] it prepares and returns the
    /// [`spread`](SteadyStates::spread), and a point fails with any of its equilibria. So do those that an interruption leaves.
    pub fn prepare_stored(
        &mut self,
        branch: Branch,
        quantities: &[Quantity],
        go_on: GoOn,
    ) -> Option<Self> {
        if branch != Branch::All || self.status.is_empty() {
            self.prepare_while(quantities, go_on);
            return None;
        }
        let mut spread = self.spread();
        spread.prepare_while(quantities, go_on);
        for (place, cause) in Vec::from_iter(spread.failures()) {
            self.mark_failed_with_spread(place / Branch::MOST, cause, Some(&mut spread));
        }
        Some(spread)
    }

    /// The growth rate and the frequency of each point.
    pub fn swings(&self) -> Vec<[f64; 2]> {
        self.spectra(Accuracy::Leading).into_owned().swings
    }

    /// Withdraws a point, for a known cause. A point keeps the cause of its first failure.
    pub fn mark_failed_by(&mut self, index: usize, cause: Cause) {
        if index < self.status.len() {
            self.withdraw(index, Status::Failed);
            self.causes.entry(index).or_insert(cause);
        }
    }

    /// Withdraws a point, and its places in the spread.
    pub fn mark_failed_with_spread(
        &mut self,
        index: usize,
        cause: Cause,
        spread: Option<&mut Self>,
    ) {
        self.mark_failed_by(index, cause);
        if let Some(spread) = spread {
            for rank in 0..Branch::MOST {
                spread.mark_failed(Branch::MOST * index + rank);
            }
        }
    }
}
