//! Solves a sweep into a caller's arrays, with the tiles and so the bits of a file.

use std::io;
use std::sync::{Mutex, PoisonError};

use super::{Counted, Outcomes, Report, Sink, Solver, Stage, ThreadPool, Watcher};
use crate::outputs::Fault;
use crate::plan::Tiling;
use crate::{Error, Sweep, Variable};

/// A sweep on its way into memory.
pub struct InMemory<'a> {
    sweep: &'a Sweep,
    variables: Vec<Variable>,
}

/// The tiles that no thread has taken yet, and their part of each array.
struct Untaken<'a> {
    slot: u64,
    arrays: Vec<&'a mut [u8]>,
}

impl<'a> InMemory<'a> {
    /// Nothing is solved yet.
    pub fn new(sweep: &'a Sweep) -> Self {
        Self { sweep, variables: sweep.tile_variables() }
    }

    /// What needs an array. One that holds no codes holds `f64`, or `f32` if it is single.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// Fills the bytes of one array for each variable. Without a number of `threads` it uses all that
    /// are allowed, and none of them outlives the call.
    pub fn fill(
        &self,
        arrays: Vec<&mut [u8]>,
        threads: Option<usize>,
        watcher: Watcher,
    ) -> Result<Counted, Error> {
        let sweep = self.sweep;
        let points = sweep.points();
        let tile_points = if points == 1 { 1 } else { sweep.tile_points() };
        let tiling = Tiling { points, tile_points, shard: None };
        let tasks = points.div_ceil(tile_points) as usize;
        let shares_tasks = sweep.may_share_a_point();
        // Asking the system takes longer than one point does.
        let allowed = || if tasks > 1 || shares_tasks { plaque_machine::threads() } else { 1 };
        let threads = threads.unwrap_or_else(allowed);

        let rest = Mutex::new(Untaken { slot: 0, arrays });
        let counted = Mutex::new(Counted::default());
        let task = |solver: &mut Solver, _, report: Report| {
            let mut rest = rest.lock().unwrap_or_else(PoisonError::into_inner);
            let tile = tiling.tile(rest.slot);
            rest.slot += 1;
            let mut rooms = Vec::with_capacity(self.variables.len());
            for (array, variable) in rest.arrays.iter_mut().zip(&self.variables) {
                let bytes = (tile.len() * variable.bytes_per_point()) as usize;
                rooms.push(array.split_off_mut(..bytes).unwrap_or_default());
            }
            drop(rest);
            let outcomes = Outcomes::new(tile.points.start);
            let mut sink = TileArrays { variables: &self.variables, rooms, outcomes };
            solver.solve(&tile, &mut sink, report).map_err(|fault| match fault {
                Fault::Sink(error) => Error::Argument(error.to_string()),
                Fault::Other(error) => error,
            })?;
            let mut counted = counted.lock().unwrap_or_else(PoisonError::into_inner);
            counted.add(&sink.outcomes, |index| solver.cause(index));
            counted.add_findings(solver.findings());
            Ok(tile.len())
        };
        let pool = ThreadPool { threads, shares_tasks, stage: Stage::Working, tasks, points };
        let search = sweep.shared_search();
        let solver =
            || Solver::with_variables(sweep, (&self.variables).into()).sharing(search.as_ref());
        pool.run(solver, task, watcher)?;
        Ok(counted.into_inner().unwrap_or_else(PoisonError::into_inner))
    }
}

/// What one tile has still to fill of each array.
struct TileArrays<'a> {
    variables: &'a [Variable],
    rooms: Vec<&'a mut [u8]>,
    outcomes: Outcomes,
}

impl Sink for TileArrays<'_> {
    fn append(&mut self, variable: usize, bytes: &[u8]) -> io::Result<()> {
        let room = self.rooms.get_mut(variable).and_then(|room| room.split_off_mut(..bytes.len()));
        room.ok_or_else(|| io::Error::other("an array is too short"))?.copy_from_slice(bytes);
        self.outcomes.count(self.variables[variable].role, bytes);
        Ok(())
    }
}
