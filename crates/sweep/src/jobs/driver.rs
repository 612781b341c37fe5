//! Fills a file with tiles: verifies those of an earlier run, and produces the rest.

use std::cmp::Reverse;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::{panic, thread};

use plaque_core::{Cause, Finding};

use super::checkpoint::{Checkpoints, Closing};
use super::{Job, Summary};
use crate::engine::{Counted, Outcomes, Report, Solver, Stage, ThreadPool, Watcher};
use crate::outputs::Fault;
use crate::plan::Tile;
use crate::store::{Header, Partial, TileFile, TileWriter};
use crate::{Error, Sweep};

/// Where tiles come from. Each thread has its own.
pub trait Producer {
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

    /// The findings of the last tile, if they are known.
    fn findings(&self) -> &[(u64, Finding)] {
        &[]
    }
}

impl Producer for Solver<'_> {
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

    fn findings(&self) -> &[(u64, Finding)] {
        Solver::findings(self)
    }
}

pub fn fill<S: Producer>(
    job: &Job,
    path: &Path,
    header: &Header,
    source: &(impl Fn() -> S + Sync),
    watcher: Watcher,
) -> Result<Summary, Error> {
    let partial = Partial::open(path, header)?;
    let run = Filling::new(job, &partial.tiles, &partial.path);
    let checked = run.verify_all(watcher)?;
    let summary = run.finish(checked, header.sweep, source, watcher)?;
    partial.publish(path, job.overwrite)?;
    summary.written_to(path)
}

/// The work of one job on one file.
pub struct Filling<'a> {
    file: &'a TileFile,
    path: &'a Path,
    threads: usize,
    counted: Mutex<Counted>,
}

/// What is left to do of some tiles.
pub struct Checked {
    pub pending: Vec<u64>,
    /// The tiles that were marked as done, but are damaged.
    pub damaged_tiles: u64,
}

impl<'a> Filling<'a> {
    pub fn new(job: &Job, file: &'a TileFile, path: &'a Path) -> Self {
        Self { file, path, threads: job.threads, counted: Mutex::default() }
    }

    /// Produces the tiles that are left.
    pub fn finish<S: Producer>(
        &self,
        Checked { mut pending, damaged_tiles }: Checked,
        sweep: &Sweep,
        source: &(impl Fn() -> S + Sync),
        watcher: Watcher,
    ) -> Result<Summary, Error> {
        // A costly tile that started last would keep one thread at work long after the others.
        if sweep.has_uneven_cost() && sweep.check_rows().is_ok() {
            let cost = |slot| sweep.cost_of(&self.file.tiling.tile(slot)) as u64;
            pending.sort_by_cached_key(|&slot| Reverse(cost(slot)));
        }
        let resumed_points = self.counted().tally.computed();
        self.produce(&pending, source, watcher)?;
        Ok(Summary { resumed_points, damaged_tiles, ..self.summary() })
    }

    /// Of the tiles that have been verified or produced.
    pub fn summary(&self) -> Summary {
        let counted = self.counted();
        let bytes = counted.tally.computed() * self.file.bytes_per_point();
        Summary { bytes, ..Summary::of(self.threads, self.path, counted) }
    }

    fn count(
        &self,
        outcomes: &Outcomes,
        cause: impl Fn(usize) -> Option<Cause>,
        findings: &[(u64, Finding)],
    ) {
        let mut counted = self.counted.lock().unwrap_or_else(PoisonError::into_inner);
        counted.add(outcomes, cause);
        counted.add_findings(findings);
    }

    pub fn counted(&self) -> Counted {
        self.counted.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn pool(&self, stage: Stage, slots: &[u64]) -> ThreadPool {
        let tiling = self.file.tiling;
        let points = slots.iter().map(|&slot| tiling.tile(slot).len()).sum();
        ThreadPool {
            threads: self.threads,
            shares_tasks: stage == Stage::Working,
            stage,
            tasks: slots.len(),
            points,
        }
    }

    pub fn verify_all(&self, watcher: Watcher) -> Result<Checked, Error> {
        self.verify(&Vec::from_iter(0..self.file.tiling.slots()), watcher)
    }

    /// Holds those of the slots that are marked as done against their checksums.
    pub fn verify(&self, slots: &[u64], watcher: Watcher) -> Result<Checked, Error> {
        let file = self.file;
        let fail = Error::io(self.path);
        let checksums = file.checksums().map_err(&fail)?;
        let marked: Vec<u64> =
            slots.iter().copied().filter(|&slot| checksums[slot as usize] != 0).collect();
        let is_sound: Vec<AtomicBool> = checksums.iter().map(|_| AtomicBool::new(false)).collect();
        let check = |(): &mut (), index: usize, _: Report| {
            let tile = file.tiling.tile(marked[index]);
            // A tile that cannot be read is damaged too.
            if let Ok(Some(outcomes)) =
                file.read_from(&file.file, &tile, checksums[tile.slot as usize], &mut ())
            {
                is_sound[tile.slot as usize].store(true, Relaxed);
                self.count(&outcomes, |_| None, &[]);
            }
            Ok(tile.len())
        };
        self.pool(Stage::Checking, &marked).run(|| (), check, watcher)?;
        let pending: Vec<u64> =
            slots.iter().copied().filter(|&slot| !is_sound[slot as usize].load(Relaxed)).collect();
        let damaged_tiles = (pending.len() + marked.len() - slots.len()) as u64;
        Ok(Checked { pending, damaged_tiles })
    }

    fn produce<S: Producer>(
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
            self.count(&outcomes, |index| source.cause(index), source.findings());
            let is_accepted =
                checkpoints.submit(tile.slot, checksum, tile.len() * file.bytes_per_point());
            if is_accepted { Ok(tile.len()) } else { Err(Error::Interrupted) }
        };
        thread::scope(|scope| {
            let closing = Closing(&checkpoints);
            let committer = thread::Builder::new().spawn_scoped(scope, || checkpoints.serve(file));
            let committer = committer.map_err(|error| Error::Threads(error.to_string()))?;
            let outcome = self.pool(Stage::Working, slots).run(source, task, watcher);
            drop(closing);
            committer.join().unwrap_or_else(|panic| panic::resume_unwind(panic)).map_err(&fail)?;
            outcome
        })
    }
}
