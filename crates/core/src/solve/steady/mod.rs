//! Steady states of many points. Each path takes what the one before it could not prove.

mod general;
mod kept;
mod spectra;
mod values;

use std::collections::BTreeMap;
use std::ops::Range;

use plaque_lanes::{Aligned, Isa, MAX_LANES};

use super::route::Route;
use crate::model::fields::STEADY_COUNT;
use crate::model::spectrum::Spectra;
use crate::shortcuts::load::search::{Found, STEP, Search};
use crate::shortcuts::paper::closed::Model;
use crate::shortcuts::paper::steady::attractor::{self, Attractor, Multistable};
use crate::shortcuts::paper::steady::equilibrium::{Candidate, in_double_double};
use crate::shortcuts::paper::steady::grid::GridRun;
use crate::shortcuts::paper::steady::line::{Line, Scratch};
use crate::shortcuts::paper::steady::paths::{FieldColumns, Several, Unique};
use crate::shortcuts::paper::steady::quintic::Solution;
use crate::{Branch, Cause, Error, Points, Status};
use general::General;
use kept::Kept;

/// The points that are integrated between two questions to the caller.
const INTEGRATIONS_AT_ONCE: usize = 256;

/// One steady state for each of many points.
#[derive(Debug, Default)]
pub struct SteadyStates {
    columns: FieldColumns,
    status: Vec<Status>,
    causes: BTreeMap<usize, Cause>,
    counts: Vec<u8>,
    /// Once they have been asked for.
    spectra: Option<Spectra>,
    /// For [`Branch::All`], the equilibria after each point's first, with their places in the spread.
    further: Vec<(usize, Solution<f64>)>,
    points: Kept,
    scratch: Scratch,
    /// What a user's laws add.
    general: Option<General>,
}

/// Points whose attractor needs integration, each with its share of the candidates.
#[derive(Default)]
struct Undecided {
    points: Vec<(usize, Range<usize>)>,
    candidates: Vec<Candidate>,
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

    /// The same but faster, for consecutive points of a grid, which start from their neighbours. Each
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

    fn solve_on(
        &mut self,
        isa: Isa,
        points: &Points,
        run: Option<GridRun>,
        branch: Branch,
        go_on: &mut dyn FnMut() -> bool,
    ) -> Result<(), Error> {
        self.reset(points, run.filter(|run| run.spacing().is_some()));
        if let Route::General(cases) = Route::of(points) {
            return self.solve_general(isa, cases, branch, go_on);
        }
        let loaded = points.load_dependent();
        let mut undecided = Undecided::default();
        let mut left = if loaded.len() < points.len() {
            self.solve_unique(isa, points, run)
        } else {
            Vec::new()
        };
        if !loaded.is_empty() {
            left.retain(|index| loaded.binary_search(index).is_err());
            let found = &mut |index, found: Found| match found {
                Ok(found) => self.choose(index, found, branch, &mut undecided),
                Err(cause) => self.record(index, &[], Some(Err(cause))),
            };
            isa.run(Search { points, indices: &loaded, longest_step: STEP, found });
        }
        if left.is_empty() && undecided.points.is_empty() {
            return Ok(());
        }
        let indices = &left;
        let found =
            &mut |index, found: &[Candidate]| self.choose(index, found, branch, &mut undecided);
        for index in isa.run(Several { points, indices, is_warm: run.is_some(), found }) {
            match in_double_double(&points.at(index)) {
                Ok(found) => self.choose(index, &found, branch, &mut undecided),
                Err(cause) => self.record(index, &[], Some(Err(cause))),
            }
        }
        for group in undecided.points.chunks(INTEGRATIONS_AT_ONCE) {
            if !go_on() {
                return Err(Error::Interrupted);
            }
            let lesion = |(index, share): &(usize, Range<usize>)| Multistable {
                parameters: points.at(*index),
                candidates: &undecided.candidates[share.clone()],
            };
            let lesions: Vec<Multistable> = group.iter().map(lesion).collect();
            for (place, attractor) in attractor::integrate(isa, &lesions).into_iter().enumerate() {
                self.record(group[place].0, lesions[place].candidates, Some(attractor));
            }
        }
        Ok(())
    }

    fn reset(&mut self, points: &Points, run: Option<GridRun>) {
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
        self.spectra = None;
        self.general = None;
        self.points.keep(points, run);
    }

    /// The paths for points with one equilibrium. Returns the points that they leave.
    fn solve_unique(&mut self, isa: Isa, points: &Points, run: Option<GridRun>) -> Vec<usize> {
        let Self { columns, scratch, points: kept, .. } = self;
        let mut left = Vec::new();
        let Some((run, spacing)) = run.zip(run.and_then(GridRun::spacing)) else {
            isa.run(Unique { points, range: 0..points.len(), columns, left: &mut left });
            return left;
        };
        for (number, (stretch, phase)) in run.stretches(points.len()).enumerate() {
            let Some([sigma_l, sigma_h]) =
                kept.influxes(number).filter(|_| spacing.fits(stretch.len()))
            else {
                isa.run(Unique { points, range: stretch, columns, left: &mut left });
                continue;
            };
            isa.run(Line {
                model: Model::of(&points.at(stretch.start)),
                sigma_l,
                sigma_h,
                stretch,
                phase,
                spacing,
                is_coarse: run.is_coarse(),
                scratch,
                columns,
                left: &mut left,
            });
        }
        left
    }

    fn choose(
        &mut self,
        index: usize,
        found: &[Candidate],
        branch: Branch,
        undecided: &mut Undecided,
    ) {
        let attractor = match branch {
            Branch::Reached => attractor::evident(found),
            _ => Some(branch.by_rank(found.len())),
        };
        if branch == Branch::All {
            let places = Branch::MOST * index..Branch::MOST * (index + 1);
            self.further.extend(places.zip(found.iter().map(|each| each.solution)).skip(1));
        }
        if attractor.is_none() {
            let first = undecided.candidates.len();
            undecided.points.push((index, first..first + found.len()));
            undecided.candidates.extend(found);
        }
        self.record(index, found, attractor);
    }

    fn record(&mut self, index: usize, found: &[Candidate], attractor: Option<Attractor>) {
        let (status, solution) = match attractor {
            Some(Ok(Some(chosen))) => (Status::Ok, &found[chosen].solution),
            Some(Ok(None)) => (Status::NoEquilibrium, &Solution::NONE),
            Some(Err(cause)) => {
                self.causes.insert(index, cause);
                (Status::Failed, &Solution::NONE)
            }
            None => (Status::NotComputed, &Solution::NONE),
        };
        self.put(index, status, solution);
        self.counts[index] = found.len() as u8;
    }

    fn put(&mut self, index: usize, status: Status, solution: &Solution<f64>) {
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
        spread
    }
}

#[cfg(test)]
mod tests;
