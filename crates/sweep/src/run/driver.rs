//! Fills a result with tiles: verifies those of an earlier run, produces the rest, publishes.

use std::cmp::Reverse;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};
use std::{io, panic, thread};

use plaque_core::Cause;

use super::checkpoint::{Checkpoints, Closing};
use super::crew::{Crew, Halt, Member};
use super::{Job, Stage, Summary, Watcher};
use crate::failures::Failures;
use crate::plan::{Tile, Tiling};
use crate::store::{Header, Outcomes, Partial, TileFile, TileWriter};
use crate::{Error, Tally};

/// Where tiles come from. Each thread has its own.
pub trait Source {
    fn produce(
        &mut self,
        tile: &Tile,
        writer: &mut TileWriter,
        member: &Member,
    ) -> Result<(), Fault>;

    /// Why a point of the last tile failed, if that is known. It counts from the tile's first.
    fn cause(&self, _index: usize) -> Option<Cause> {
        None
    }
}

pub enum Fault {
    /// Writing failed.
    Output(io::Error),
    Halt(Halt),
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::Output(error)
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

/// What became of the points so far.
#[derive(Clone, Default)]
pub struct Counted {
    pub tally: Tally,
    pub failures: Failures,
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

    fn count(&self, outcomes: &Outcomes, cause: impl Fn(u64) -> Option<Cause>) {
        let mut counted = self.counted.lock().unwrap_or_else(PoisonError::into_inner);
        counted.tally.add(outcomes.tally);
        counted.failures.merge(outcomes.failures(cause));
    }

    fn counted(&self) -> Counted {
        self.counted.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn crew(&self, stage: Stage, slots: &[u64]) -> Crew {
        let tiling: Tiling = self.file.tiling;
        let points = slots.iter().map(|&slot| tiling.tile(slot).len()).sum();
        Crew { threads: self.threads, stage, tasks: slots.len(), points }
    }

    /// The slots that remain to be done, and how many of them were marked as done but are damaged.
    fn verify(&self, watcher: Watcher) -> Result<(Vec<u64>, u64), Halt> {
        let (file, fail) = (self.file, Error::io(self.path));
        let checksums = file.checksums().map_err(&fail)?;
        let slots = || 0..checksums.len() as u64;
        let marked: Vec<u64> = slots().filter(|&slot| checksums[slot as usize] != 0).collect();
        let is_sound: Vec<AtomicBool> = slots().map(|_| AtomicBool::new(false)).collect();
        let check = |(): &mut (), index: usize, _: &Member| {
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
    ) -> Result<(), Halt> {
        let (file, fail) = (self.file, Error::io(self.path));
        let checkpoints = Checkpoints::default();
        let task = |source: &mut S, index: usize, member: &Member| {
            let tile = file.tiling.tile(slots[index]);
            let mut writer = file.writer(&tile);
            source.produce(&tile, &mut writer, member).map_err(|fault| match fault {
                Fault::Output(error) => Halt::Failed(fail(error)),
                Fault::Halt(halt) => halt,
            })?;
            let (checksum, outcomes) = writer.finish().map_err(&fail)?;
            self.count(&outcomes, |point| source.cause((point - tile.points.start) as usize));
            let is_accepted =
                checkpoints.submit(tile.slot, checksum, tile.len() * file.bytes_per_point());
            if is_accepted { Ok(tile.len()) } else { Err(Halt::Stopped) }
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
