//! Solves the points of one tile, and hands over the bytes of each variable.

use std::io;
use std::sync::Arc;

use plaque_core::{Cause, Error, Status, SteadyStates};

use super::crew::{Halt, Member};
use super::driver::{Fault, Source};
use crate::Sweep;
use crate::outputs::{Output, Solved};
use crate::plan::{Columns, Tile};
use crate::store::{Sink, TileWriter};

pub struct Solver<'a> {
    sweep: &'a Sweep,
    /// Each with its place in the file, in the order of computing.
    outputs: Vec<(usize, Arc<dyn Output>)>,
    columns: Columns,
    states: SteadyStates,
}

impl Source for Solver<'_> {
    fn produce(
        &mut self,
        tile: &Tile,
        writer: &mut TileWriter,
        member: &Member,
    ) -> Result<(), Fault> {
        self.solve(tile, writer, &|points| member.report(points))
    }

    fn cause(&self, index: usize) -> Option<Cause> {
        self.states.cause(index)
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        match error {
            Error::Interrupted => Self::Halt(Halt::Stopped),
            _ => Self::Output(io::Error::other(error)),
        }
    }
}

impl<'a> Solver<'a> {
    pub fn new(sweep: &'a Sweep) -> Self {
        let mut outputs: Vec<_> = sweep.outputs().into_iter().enumerate().collect();
        outputs.sort_by_key(|(_, output)| !output.may_fail());
        Self { sweep, outputs, columns: Columns::default(), states: SteadyStates::default() }
    }

    /// `report` gets the points done, and returns whether to go on.
    pub fn solve(
        &mut self,
        tile: &Tile,
        sink: &mut impl Sink,
        report: &dyn Fn(f64) -> bool,
    ) -> Result<(), Fault> {
        let Self { sweep, ref outputs, ref mut columns, ref mut states } = *self;
        columns.fill(sweep, tile.points.clone());
        let (points, go_on) = (columns.points(sweep)?, &mut || report(0.0));
        match sweep.design.run_from(tile.points.start) {
            Some(run) => states.solve_grid(&points, run, sweep.branch, go_on)?,
            None => states.solve(&points, sweep.branch, go_on)?,
        }
        let courses =
            sweep.dynamics.as_ref().map(|dynamics| dynamics.time_courses_while(&points, go_on));
        if let Some(courses) = &courses {
            if courses.status().contains(&Status::NotComputed) {
                return Err(Error::Interrupted.into());
            }
            for index in 0..points.len() {
                courses.cause(index).inspect(|&cause| states.mark_failed_by(index, cause));
            }
        }
        columns.outside.iter().for_each(|&index| states.mark_outside_domain(index));

        let spread = states.prepare_stored(sweep.branch, &sweep.stored.quantities);
        let mut solved = Solved {
            sweep,
            columns,
            points,
            states,
            spread,
            derivatives: [].into(),
            courses,
            report,
        };
        for (index, output) in outputs {
            output.write(&mut solved, &mut |bytes| sink.append(*index, bytes))?;
        }
        Ok(())
    }
}
