//! Fills a result with tiles: verifies those of an earlier run, produces the rest, publishes.

use std::cmp::Reverse;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::{panic, thread};

use plaque_core::Cause;

use super::checkpoint::{Checkpoints, Closing};
use super::{Job, Summary};
use crate::Error;
use crate::engine::{Counted, Crew, Outcomes, Report, Solver, Stage, Watcher};
use crate::outputs::Fault;
use crate::plan::Tile;
use crate::store::{Header, Partial, TileFile, TileWriter};

/// Where tiles come from. Each thread has its own.
pub trait Source {
    fn produce(
        &mut self,
        tile: &Tile,
        writer: &mut TileWriter,
        report: Report,
    ) -> Result<(), Fault>;

    /// Why a point of the last tile failed, if that is known. It counts from the tile's first.
    fn cause(&self, _index: usize) -> Option<Cause> {
        None
    }
}

impl Source for Solver<'_> {
    fn produce(
        &mut self,
        tile: &Tile,
        writer: &mut TileWriter,
        report: Report,
    ) -> Result<(), Fault> {
        self.solve(tile, writer, report)
    }

    fn cause(&self, index: usize) -> Option<Cause> {
        Solver::cause(self, index)
    }
}

pub fn fill<S: Source>(
    job: &Job,
    path: &Path,
    header: &Header,
    source: &(impl Fn() -> S + Sync),
    watcher: Watcher,
) -> Result<Summary, Error> {
    let partial = Partial::open(path, header)?;
    let run = Run::new(job, &partial.tiles, &partial.path);
    let (mut pending, damaged_tiles) = run.verify(watcher)?;
    // A costly tile that started last would keep one thread at work long after the others.
    if header.sweep.has_uneven_cost() && header.sweep.check_rows().is_ok() {
        let cost = |slot| header.sweep.cost_of(&header.tiling.tile(slot)) as u64;
        pending.sort_by_cached_key(|&slot| Reverse(cost(slot)));
    }
    let resumed_points = run.counted().tally.computed();
    run.produce(&pending, source, watcher)?;
    let counted = run.counted();
    partial.publish(path, job.overwrite)?;
    Ok(Summary { resumed_points, damaged_tiles, ..Summary::of(job, path, counted)? })
}

/// What became of the points of a finished shard, if every tile of it is sound.
pub fn verify(
    job: &Job,
    path: &Path,
    file: &TileFile,
    watcher: Watcher,
) -> Result<Option<Counted>, Error> {
    let run = Run::new(job, file, path);
    let (pending, _) = run.verify(watcher)?;
    Ok(pending.is_empty().then(|| run.counted()))
}

struct Run<'a> {
    file: &'a TileFile,
    path: &'a Path,
    threads: usize,
    counted: Mutex<Counted>,
}

impl<'a> Run<'a> {
    fn new(job: &Job, file: &'a TileFile, path: &'a Path) -> Self {
        Self { file, path, threads: job.threads, counted: Mutex::default() }
    }

    fn count(&self, outcomes: &Outcomes, cause: impl Fn(usize) -> Option<Cause>) {
        self.counted.lock().unwrap_or_else(PoisonError::into_inner).add(outcomes, cause);
    }

    fn counted(&self) -> Counted {
        self.counted.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn crew(&self, stage: Stage, slots: &[u64]) -> Crew {
        let tiling = self.file.tiling;
        let points = slots.iter().map(|&slot| tiling.tile(slot).len()).sum();
        Crew {
            threads: self.threads,
            shares_tasks: stage == Stage::Working,
            stage,
            tasks: slots.len(),
            points,
        }
    }

    /// The slots that remain to be done, and how many of them were marked as done but are damaged.
    fn verify(&self, watcher: Watcher) -> Result<(Vec<u64>, u64), Error> {
        let file = self.file;
        let fail = Error::io(self.path);
        let checksums = file.checksums().map_err(&fail)?;
        let slots = || 0..checksums.len() as u64;
        let marked: Vec<u64> = slots().filter(|&slot| checksums[slot as usize] != 0).collect();
        let is_sound: Vec<AtomicBool> = slots().map(|_| AtomicBool::new(false)).collect();
        let check = |(): &mut (), index: usize, _: Report| {
            let tile = file.tiling.tile(marked[index]);
            // A tile that cannot be read is damaged too.
            if let Ok(Some(outcomes)) =
                file.read_from(&file.file, &tile, checksums[tile.slot as usize], &mut ())
            {
                is_sound[tile.slot as usize].store(true, Relaxed);
                self.count(&outcomes, |_| None);
            }
            Ok(tile.len())
        };
        self.crew(Stage::Checking, &marked).run(|| (), check, watcher)?;
        let pending: Vec<u64> =
            slots().filter(|&slot| !is_sound[slot as usize].load(Relaxed)).collect();
        let damaged = pending.len() + marked.len() - checksums.len();
        Ok((pending, damaged as u64))
    }

    fn produce<S: Source>(
        &self,
        slots: &[u64],
        source: &(impl Fn() -> S + Sync),
        watcher: Watcher,
    ) -> Result<(), Error> {
        let file = self.file;
        let fail = Error::io(self.path);
        let checkpoints = Checkpoints::default();
        let task = |source: &mut S, index: usize, report: Report| {
            let tile = file.tiling.tile(slots[index]);
            let mut writer = file.writer(&tile);
            source.produce(&tile, &mut writer, report).map_err(|fault| match fault {
                Fault::Sink(error) => fail(error),
                Fault::Other(error) => error,
            })?;
            let (checksum, outcomes) = writer.finish().map_err(&fail)?;
            self.count(&outcomes, |index| source.cause(index));
            let is_accepted =
                checkpoints.submit(tile.slot, checksum, tile.len() * file.bytes_per_point());
            if is_accepted { Ok(tile.len()) } else { Err(Error::Interrupted) }
        };
        thread::scope(|scope| {
            let closing = Closing(&checkpoints);
            let committer = thread::Builder::new().spawn_scoped(scope, || checkpoints.serve(file));
            let committer = committer.map_err(|error| Error::Threads(error.to_string()))?;
            let outcome = self.crew(Stage::Working, slots).run(source, task, watcher);
            drop(closing);
            committer.join().unwrap_or_else(|panic| panic::resume_unwind(panic)).map_err(&fail)?;
            outcome
        })
    }
}
