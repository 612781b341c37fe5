//! Where and how a result is written, and what a finished job did.

use std::collections::BTreeSet;
use std::fs;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use crate::engine::Counted;
use crate::store::Partial;
use crate::{Error, Failed, Shard, Tally};

/// Where and how to write a result.
#[derive(Clone, Debug)]
pub struct Job {
    pub(super) output: PathBuf,
    pub(super) threads: usize,
    pub(super) overwrite: bool,
    pub(super) shard: Option<Shard>,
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
    pub(super) fn of(job: &Job, path: &Path, counted: Counted) -> Result<Self, Error> {
        Ok(Self {
            path: path.into(),
            bytes: path.metadata().map_err(Error::io(path))?.len(),
            tally: counted.tally,
            failures: counted.failures,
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

    /// The N of each set of shards, finished or not, that lies beside the output.
    pub fn shard_counts(&self) -> Vec<u64> {
        let entries =
            fs::read_dir(Partial::folder_of(&self.output)).into_iter().flatten().flatten();
        let shards = entries.filter_map(|entry| Shard::named(&entry.file_name(), &self.output));
        Vec::from_iter(shards.map(Shard::count).collect::<BTreeSet<u64>>())
    }
}
