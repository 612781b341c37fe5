//! Runs a sweep, or a merge of shards, into a result file.

mod checkpoint;
mod compute;
mod crew;
mod driver;
mod estimate;
mod machine;
mod merge;
mod scaling;

use std::collections::BTreeSet;
use std::fs;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

pub use crew::{IdleThreads, Progress, Stage};
pub use driver::Fault;
pub use estimate::Estimate;
pub use scaling::{Measurement, Scaling, Solve};

use crate::store::{Header, Leftover, Partial};
use crate::{Error, Failed, Shard, Sweep, Tally};

/// Gets the progress about ten times a second, and returns whether to go on.
type Watcher<'a> = &'a mut dyn FnMut(&Progress) -> bool;

/// Where and how to write a result.
#[derive(Clone, Debug)]
pub struct Job {
    output: PathBuf,
    threads: usize,
    overwrite: bool,
    shard: Option<Shard>,
}

/// What a finished job did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// The file written.
    pub path: PathBuf,
    /// Its size.
    pub bytes: u64,
    /// The outcomes of its points.
    pub tally: Tally,
    /// Those that failed, by cause.
    pub failures: Vec<Failed>,
    /// The points that an earlier run had finished.
    pub resumed_points: u64,
    /// The tiles of an earlier run that failed their checksum and were done again.
    pub damaged_tiles: u64,
    /// The threads available to it.
    pub threads: usize,
    /// The shard was there already, whole and sound, and nothing was written.
    pub was_done: bool,
}

impl Summary {
    fn of(job: &Job, path: &Path, counted: driver::Counted) -> Result<Self, Error> {
        Ok(Self {
            path: path.into(),
            bytes: path.metadata().map_err(Error::io(path))?.len(),
            tally: counted.tally,
            failures: counted.failures.into_list(),
            resumed_points: 0,
            damaged_tiles: 0,
            threads: job.threads,
            was_done: false,
        })
    }
}

impl Job {
    /// A job that writes `output`. It uses as many threads as the CPU affinity, the cgroup's quota,
    /// the batch scheduler and `RAYON_NUM_THREADS` all allow.
    pub fn new(output: &Path) -> Self {
        Self {
            output: output.into(),
            threads: plaque_machine::threads(),
            overwrite: false,
            shard: None,
        }
    }

    /// Uses exactly this many threads.
    #[must_use]
    pub fn threads(self, threads: NonZeroUsize) -> Self {
        Self { threads: threads.get(), ..self }
    }

    /// Whether to replace an existing output, once the new one is whole.
    #[must_use]
    pub fn overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// Computes only this share, into OUT.shard-I-of-N.h5.
    #[must_use]
    pub fn shard(self, shard: Shard) -> Self {
        Self { shard: Some(shard), ..self }
    }

    /// The file that [`run`](Self::run) writes.
    pub fn path(&self) -> PathBuf {
        self.shard.map_or(self.output.clone(), |shard| shard.path(&self.output))
    }

    /// Computes the sweep, or what an earlier run left of it. `watcher` gets the progress about ten
    /// times a second, and returns whether to go on.
    ///
    /// A shard that is there already is verified, and mended or redone if it is damaged.
    pub fn run(
        &self,
        sweep: &Sweep,
        watcher: &mut dyn FnMut(&Progress) -> bool,
    ) -> Result<Summary, Error> {
        self.check(sweep)?;
        let header = Header::new(sweep, self.shard);
        let (path, source) = (self.path(), || compute::Solver::new(sweep));
        match self.leftover(&header)? {
            None => driver::fill(self, &path, &header, &source, watcher),
            Some(Leftover::Wreck) => {
                driver::fill(&self.clone().overwrite(true), &path, &header, &source, watcher)
            }
            Some(Leftover::Shard(tiles)) => {
                if let Some(counted) = driver::verify(self, &path, &tiles, watcher)? {
                    let done = Summary::of(self, &path, counted)?;
                    return Ok(Summary {
                        was_done: true,
                        resumed_points: done.tally.computed(),
                        ..done
                    });
                }
                // As a partial file, it keeps its sound tiles. One that is there already goes first.
                let partial = Partial::path_for(&path);
                if !partial.exists() {
                    fs::rename(&path, partial).map_err(Error::io(&path))?;
                }
                driver::fill(&self.clone().overwrite(true), &path, &header, &source, watcher)
            }
        }
    }

    /// Refuses what [`run`](Self::run) would refuse before it starts: an existing output, a shard or
    /// a partial file of another sweep, a missing folder, or too little memory or disk.
    pub fn check(&self, sweep: &Sweep) -> Result<(), Error> {
        let header = Header::new(sweep, self.shard);
        sweep.check_rows()?;
        self.check_output(&self.path(), &header, self.leftover(&header)?.is_some())?;
        machine::check_memory(&header, self.threads)
    }

    /// The N of each set of shards, finished or not, that lies beside the output.
    pub fn shard_counts(&self) -> Vec<u64> {
        let entries =
            fs::read_dir(Partial::folder_of(&self.output)).into_iter().flatten().flatten();
        let shards = entries.filter_map(|entry| Shard::named(&entry.file_name(), &self.output));
        Vec::from_iter(shards.map(Shard::count).collect::<BTreeSet<u64>>())
    }

    fn leftover(&self, header: &Header) -> Result<Option<Leftover>, Error> {
        if self.shard.is_none() || self.overwrite || !self.path().is_file() {
            return Ok(None);
        }
        Leftover::judge(&self.path(), header).map(Some)
    }

    fn check_output(&self, path: &Path, header: &Header, is_rerun: bool) -> Result<(), Error> {
        let folder = Partial::folder_of(path);
        if !folder.is_dir() {
            return Err(Error::Argument(format!(
                "there is no folder {}; create it, or change -o",
                folder.display()
            )));
        }
        if fs::metadata(path).is_ok_and(|found| !found.is_file())
            || path.extension().is_some_and(|suffix| suffix == "partial")
        {
            return Err(Error::Argument(format!(
                "{} cannot be a result; give -o a name such as out.h5",
                path.display()
            )));
        }
        if is_rerun {
            return Ok(());
        }
        if path.symlink_metadata().is_ok() && !self.overwrite {
            return Err(Error::Exists(path.into()));
        }
        let partial = Partial::path_for(path);
        if partial.exists() {
            Partial::inspect(&partial, header)?;
            return Ok(());
        }
        machine::check_disk(path, header)
    }
}
