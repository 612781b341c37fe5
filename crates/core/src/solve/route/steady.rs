//! The solvers that steady states go through. Each path takes what the one before it could not prove.

use std::ops::Range;

use plaque_lanes::Isa;

use super::Route;
use crate::general::steady::Neighbours;
use crate::shortcuts::load::search::{self, Found, STEP, Search};
use crate::shortcuts::paper::closed::Model;
use crate::shortcuts::paper::steady::Solution;
use crate::shortcuts::paper::steady::attractor::{self, Attractor, Multistable};
use crate::shortcuts::paper::steady::equilibrium::{Candidate, in_double_double};
use crate::shortcuts::paper::steady::line::Line;
use crate::shortcuts::paper::steady::paths::{Several, Unique};
use crate::solve::steady::SteadyStates;
use crate::{Branch, Cause, Error, GridRun, Parameters, Points, Status};

/// The points that are integrated between two questions to the caller.
const INTEGRATIONS_AT_ONCE: usize = 256;

/// Points whose attractor needs integration, each with its share of the candidates.
#[derive(Default)]
struct Undecided {
    points: Vec<(usize, Range<usize>)>,
    candidates: Vec<Candidate>,
}

/// Every equilibrium of one point under the built-in laws.
pub fn equilibria(parameters: &Parameters) -> Result<Vec<Candidate>, Cause> {
    if parameters.is_load_dependent() {
        search::all(parameters)
    } else {
        in_double_double(parameters)
    }
}

impl SteadyStates {
    pub(crate) fn solve_on(
        &mut self,
        isa: Isa,
        points: &Points,
        run: Option<GridRun>,
        branch: Branch,
        go_on: &mut dyn FnMut() -> bool,
    ) -> Result<(), Error> {
        self.reset(points, run.filter(|run| run.spacing().is_some()));
        self.branch = branch;
        if let Route::General(cases) = Route::of(points) {
            return self.solve_general(isa, cases, None, branch, go_on);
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

    /// As [`Self::solve`], for consecutive points of a grid that share the search under a user's laws.
    #[doc(hidden)]
    pub fn solve_among(
        &mut self,
        points: &Points,
        neighbours: Neighbours,
        branch: Branch,
        go_on: &mut dyn FnMut() -> bool,
    ) -> Result<(), Error> {
        let Route::General(cases) = Route::of(points) else {
            return self.solve(points, branch, go_on);
        };
        self.reset(points, None);
        self.solve_general(Isa::best(), cases, Some(neighbours), branch, go_on)
    }

    /// The paths for points with one equilibrium. Returns the points that they leave.
    pub(crate) fn solve_unique(
        &mut self,
        isa: Isa,
        points: &Points,
        run: Option<GridRun>,
    ) -> Vec<usize> {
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
}
