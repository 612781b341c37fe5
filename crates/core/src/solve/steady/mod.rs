//! Steady states of many points, whichever solver has found them.

mod attractors;
mod general;
mod kept;
mod spectra;
mod values;

use std::collections::BTreeMap;

use plaque_lanes::{Aligned, Isa, MAX_LANES};

use crate::model::fields::STEADY_COUNT;
use crate::model::spectrum::Spectra;
use crate::shortcuts::paper::steady::grid::GridRun;
use crate::shortcuts::paper::steady::line::Scratch;
use crate::shortcuts::paper::steady::paths::FieldColumns;
use crate::shortcuts::paper::steady::quintic::Solution;
use crate::{Branch, Cause, Error, Points, Status};
use attractors::Attractors;
use general::General;
use kept::Kept;

/// One steady state for each of many points.
#[derive(Debug, Default)]
pub struct SteadyStates {
    pub(super) columns: FieldColumns,
    pub(super) status: Vec<Status>,
    pub(super) causes: BTreeMap<usize, Cause>,
    pub(super) counts: Vec<u8>,
    pub(super) branch: Branch,
    /// Once they have been asked for.
    spectra: Option<Spectra>,
    attractors: Option<Attractors>,
    /// For [`Branch::All`], the equilibria after each point's first, with their places in the spread.
    pub(super) further: Vec<(usize, Solution<f64>)>,
    pub(super) points: Kept,
    pub(super) scratch: Scratch,
    /// What a user's laws add.
    pub(super) general: Option<General>,
}

impl SteadyStates {
    /// Solves every point.
    pub fn new(points: &Points, branch: Branch) -> Self {
        let mut states = Self::default();
        let _never_interrupted = states.solve(points, branch, &mut || true);
        states
    }

    /// Solves other points in the same memory. `go_on` is asked now and then, and may interrupt.
    /// A point's result does not depend on the others.
    pub fn solve(
        &mut self,
        points: &Points,
        branch: Branch,
        go_on: &mut dyn FnMut() -> bool,
    ) -> Result<(), Error> {
        self.solve_on(Isa::best(), points, None, branch, go_on)
    }

    /// As [`Self::solve`] but faster, for consecutive points of a grid, which start from their neighbours. Each
    /// answer still proves itself, but its last bits depend on where the run begins and ends.
    #[doc(hidden)]
    pub fn solve_grid(
        &mut self,
        points: &Points,
        run: GridRun,
        branch: Branch,
        go_on: &mut dyn FnMut() -> bool,
    ) -> Result<(), Error> {
        self.solve_on(Isa::best(), points, Some(run), branch, go_on)
    }

    pub(super) fn reset(&mut self, points: &Points, run: Option<GridRun>) {
        let padded = points.len() + MAX_LANES;
        if self.columns[0].len() < padded {
            self.columns = std::array::from_fn(|_| Aligned::zeros(padded));
        }
        self.status.clear();
        self.status.resize(points.len(), Status::Ok);
        self.counts.clear();
        self.counts.resize(points.len(), 1);
        self.further.clear();
        self.causes.clear();
        (self.spectra, self.attractors) = (None, None);
        self.general = None;
        self.points.keep(points, run);
    }

    pub(super) fn put(&mut self, index: usize, status: Status, solution: &Solution<f64>) {
        for field in 0..STEADY_COUNT {
            self.columns[field][index] = solution.fields[field];
        }
        self.status[index] = status;
    }

    fn withdraw(&mut self, index: usize, status: Status) {
        self.put(index, status, &Solution::NONE);
        if let Some(spectra) = &mut self.spectra {
            spectra.set(index, None);
        }
    }

    /// Takes the answers of another solve, in the same memory.
    #[doc(hidden)]
    pub fn copy_from(&mut self, other: &Self) {
        self.reset(&other.points.points(), None);
        let len = other.status.len();
        for (own, theirs) in self.columns.iter_mut().zip(&other.columns) {
            own[..len].copy_from_slice(&theirs[..len]);
        }
        (self.status, self.counts) = (other.status.clone(), other.counts.clone());
        (self.causes, self.further) = (other.causes.clone(), other.further.clone());
        (self.general, self.branch) = (other.general.clone(), other.branch);
    }

    /// Withdraws a point whose other results failed: it gets [`Status::Failed`] and NaN.
    pub fn mark_failed(&mut self, index: usize) {
        if index < self.status.len() {
            self.withdraw(index, Status::Failed);
        }
    }

    /// Why a point has [`Status::Failed`], if that is known.
    pub fn cause(&self, index: usize) -> Option<Cause> {
        self.causes.get(&index).copied()
    }

    /// The points that failed for a known cause, in order.
    pub fn failures(&self) -> impl Iterator<Item = (usize, Cause)> {
        self.causes.iter().map(|(&index, &cause)| (index, cause))
    }

    /// Withdraws a point that only held a place: it gets [`Status::OutsideDomain`] and NaN.
    #[doc(hidden)]
    pub fn mark_outside_domain(&mut self, index: usize) {
        if index < self.status.len() {
            self.withdraw(index, Status::OutsideDomain);
            self.causes.remove(&index);
            self.counts[index] = 0;
        }
    }

    /// What became of each point.
    pub fn status(&self) -> &[Status] {
        &self.status
    }

    /// How many finite equilibria each point has.
    pub fn n_equilibria(&self) -> &[u8] {
        &self.counts
    }

    /// After a solve for [`Branch::All`]: each point three times over, with its equilibria by
    /// increasing L. A place that is left over has the status [`Status::NoEquilibrium`].
    pub fn spread(&self) -> Self {
        let mut spread = Self::default();
        spread.reset(&self.points.repeated(Branch::MOST).points(), None);
        for (index, &status) in self.status.iter().enumerate() {
            for place in Branch::MOST * index..Branch::MOST * (index + 1) {
                let is_first = place % Branch::MOST == 0;
                for (to, from) in spread.columns.iter_mut().zip(&self.columns) {
                    to[place] = if is_first { from[index] } else { f64::NAN };
                }
                spread.status[place] =
                    if is_first || status != Status::Ok { status } else { Status::NoEquilibrium };
                spread.counts[place] = self.counts[index];
            }
        }
        for (place, solution) in &self.further {
            if self.status[place / Branch::MOST] == Status::Ok {
                spread.put(*place, Status::Ok, solution);
            }
        }
        spread.general = self.general.as_ref().map(General::spread);
        spread.attractors = self.attractors.as_ref().map(|own| own.repeated(Branch::MOST));
        spread.branch = Branch::All;
        spread
    }
}

#[cfg(test)]
mod tests;
