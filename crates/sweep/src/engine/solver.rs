//! Solves the points of one tile, and hands over the bytes of each variable.

use std::borrow::Cow;
use std::io;

use plaque_core::internal::laws::{Neighbours, SharedSearch};
use plaque_core::{Cause, Error, Finding, GridRun, Start, Status, SteadyStates, TimeCourses};

use super::helpers::IdleThreads;
use super::pool::Report;
use crate::outputs::{Fault, Output, Rooms, Rounding, Solved, Turn};
use crate::plan::{Columns, Search, Tile};
use crate::{Sweep, Variable};

/// Takes the bytes of one tile. Each variable's bytes come in order.
pub trait Sink {
    fn append(&mut self, variable: usize, bytes: &[u8]) -> io::Result<()>;
}

/// A sink that keeps nothing.
impl Sink for () {
    fn append(&mut self, _: usize, _: &[u8]) -> io::Result<()> {
        Ok(())
    }
}

/// A sink that keeps the bytes of each variable.
impl Sink for Vec<Vec<u8>> {
    fn append(&mut self, variable: usize, bytes: &[u8]) -> io::Result<()> {
        self[variable].extend(bytes);
        Ok(())
    }
}

/// Points that are solved together.
#[derive(Clone, Copy)]
pub struct Batch<'a> {
    pub columns: &'a Columns,
    pub len: usize,
    /// The place of the first in the whole sweep.
    pub first: u64,
    /// If they are neighbours on a grid.
    pub run: Option<GridRun>,
    /// If they share the search under a user's laws.
    pub search: Option<&'a SharedSearch>,
}

/// Each thread has its own, and uses its memory again for every tile.
pub struct Solver<'a> {
    pub(super) sweep: &'a Sweep,
    pub(super) outputs: Vec<Box<dyn Output>>,
    pub(super) variables: Cow<'a, [Variable]>,
    search: Option<&'a SharedSearch>,
    rounding: Rounding,
    columns: Columns,
    states: SteadyStates,
    /// Of the last tile's points; empty if none failed.
    pub(super) causes: Vec<Option<Cause>>,
    pub(super) findings: Vec<(u64, Finding)>,
}

impl<'a> Solver<'a> {
    pub fn new(sweep: &'a Sweep) -> Self {
        Self::with_variables(sweep, sweep.tile_variables().into())
    }

    /// For a caller that has them at hand. Listing them takes as long as solving a point.
    pub fn with_variables(sweep: &'a Sweep, variables: Cow<'a, [Variable]>) -> Self {
        let (rounding, columns, states, causes, findings) = Default::default();
        Self {
            sweep,
            outputs: sweep.outputs(),
            variables,
            search: None,
            rounding,
            columns,
            states,
            causes,
            findings,
        }
    }

    /// Lets its tiles use what the other solvers of a run have found.
    pub fn sharing(self, search: Option<&'a SharedSearch>) -> Self {
        Self { search, ..self }
    }

    /// Why a point of the last tile failed.
    pub fn cause(&self, index: usize) -> Option<Cause> {
        *self.causes.get(index)?
    }

    /// The findings of the last tile, each with the place of its point in the whole sweep.
    pub fn findings(&self) -> &[(u64, Finding)] {
        &self.findings
    }

    pub fn solve(
        &mut self,
        tile: &Tile,
        sink: &mut impl Sink,
        report: Report,
    ) -> Result<(), Fault> {
        let mut columns = std::mem::take(&mut self.columns);
        columns.fill(self.sweep, tile.points.clone());
        let first = tile.points.start;
        let run = self.sweep.design.run_from(first).filter(|_| self.sweep.search == Search::Shared);
        let search = self.search.filter(|_| !self.sweep.solves_points_alone());
        let batch = Batch { columns: &columns, len: tile.len() as usize, first, run, search };
        let outcome = if batch.len > 1 && self.sweep.solves_points_alone() {
            // A tile of a shard, or of an earlier release, gets the bits that tiles of one point would have.
            self.point_by_point(batch, report, |solver, point, report| {
                solver.solve_batch(point, sink, report)
            })
        } else {
            self.solve_batch(batch, sink, report)
        };
        self.columns = columns;
        outcome
    }

    /// Solves each point as a batch of its own, and gathers their causes and findings.
    pub(super) fn point_by_point(
        &mut self,
        batch: Batch,
        report: Report,
        mut solve: impl FnMut(&mut Self, Batch, Report) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let (mut causes, mut findings) = (Vec::new(), Vec::new());
        for index in 0..batch.len {
            let columns = &batch.columns.at(index);
            let first = batch.first + index as u64;
            let point = Batch { columns, len: 1, first, run: None, search: None };
            solve(self, point, &|share| report(index as f64 + share))?;
            causes.push(self.cause(0));
            findings.append(&mut self.findings);
        }
        (self.causes, self.findings) = (causes, findings);
        Ok(())
    }

    /// A fault in a solver panics here; [`solve_batch`](Self::solve_batch) contains it.
    pub(super) fn solve_together(
        &mut self,
        batch: Batch,
        sink: &mut dyn Sink,
        report: Report,
    ) -> Result<(), Fault> {
        let Self {
            sweep,
            ref outputs,
            ref variables,
            ref mut rounding,
            ref mut states,
            ref mut causes,
            ref mut findings,
            ..
        } = *self;
        let columns = batch.columns;
        let points = columns.points(sweep, batch.len)?;
        let go_on = &mut || report(0.0);
        let dynamics = sweep.dynamics.as_ref();
        let mut courses =
            dynamics.map(|dynamics| sweep.stored.time_courses(dynamics, &points, go_on));
        if courses.iter().any(|courses| courses.status().contains(&Status::NotComputed)) {
            return Err(Error::Interrupted.into());
        }
        let cases_at = &|points: &[u64]| sweep.cases_at(points);
        let neighbours =
            batch.search.map(|search| Neighbours { search, first: batch.first, cases_at });
        if sweep.stored.is_steady {
            let starts_there =
                dynamics.is_some_and(|own| own.start() == Start::Steady(sweep.branch));
            let starts =
                courses.as_ref().and_then(TimeCourses::steady_starts).filter(|_| starts_there);
            match (starts, neighbours, batch.run) {
                (Some(starts), ..) => states.copy_from(starts),
                (None, Some(neighbours), _) => {
                    states.solve_among(&points, neighbours, sweep.branch, go_on)?;
                }
                (None, None, Some(run)) => states.solve_grid(&points, run, sweep.branch, go_on)?,
                (None, None, None) => states.solve(&points, sweep.branch, go_on)?,
            }
        }
        if let Some(courses) = &mut courses {
            for index in 0..points.len() {
                if states.status().get(index) == Some(&Status::OutsideDomain) {
                    courses.mark_outside_domain(index);
                }
                courses.cause(index).inspect(|&cause| states.mark_failed_by(index, cause));
                if sweep.stored.is_steady && courses.status()[index] == Status::OutsideDomain {
                    states.mark_outside_domain(index);
                }
            }
        }
        for &index in &columns.outside {
            states.mark_outside_domain(index);
        }

        let needed = sweep.stored.needed_steady();
        states.prepare_attractors(&needed, neighbours, go_on)?;
        // A stop must not be taken for a failure of the eigenvalues.
        let mut is_stopped = false;
        let spread = states.prepare_stored(sweep.branch, &needed, &mut || {
            is_stopped |= !go_on();
            !is_stopped
        });
        if is_stopped {
            return Err(Error::Interrupted.into());
        }

        let mut solved = Solved {
            sweep,
            columns,
            points,
            spread,
            states,
            derivatives: [].into(),
            courses,
            helpers: &IdleThreads,
            report,
        };
        rounding.lost.clear();
        for turn in [Turn::First, Turn::Usual, Turn::Last] {
            if turn == Turn::Last {
                for &index in &rounding.lost {
                    solved.has_failed(index, Cause::SinglePrecision);
                }
            }
            let mut first = 0;
            for output in outputs {
                if output.turn() == turn {
                    let variables = &variables[first..];
                    let append = &mut |index, bytes: &[u8]| sink.append(first + index, bytes);
                    let rooms = &mut Rooms { variables, append, rounding, filled: [0; 4] };
                    output.write(&mut solved, rooms)?;
                }
                first += output.count(sweep);
            }
        }
        findings.clear();
        let may_have_findings =
            sweep.laws.is_some() || sweep.dynamics.is_some() || !columns.outside.is_empty();
        for index in (0..points.len()).filter(|_| may_have_findings) {
            findings
                .extend(solved.finding(index).map(|finding| (batch.first + index as u64, finding)));
        }
        for index in solved.incomplete() {
            findings.push((batch.first + index as u64, Finding::Incomplete));
        }
        for (index, doubt) in solved.states.doubts() {
            findings.push((batch.first + index as u64, doubt));
        }
        causes.clear();
        if solved.states.failures().next().is_some() || !sweep.stored.is_steady {
            causes.extend((0..points.len()).map(|index| solved.cause(index)));
        }
        Ok(())
    }
}
