//! Where and how a result is written, and what a finished job did.

use std::collections::BTreeSet;
use std::fs;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use crate::engine::Counted;
use crate::store::{Header, Partial};
use crate::{Error, Failed, Found, ResultFile, Shard, Spelling, Sweep, Tally};

/// Where and how to write a result.
#[derive(Clone, Debug)]
pub struct Job {
    pub(super) output: PathBuf,
    pub(super) threads: usize,
    pub(super) overwrite: bool,
    pub(super) shard: Option<Shard>,
    pub(super) is_in_place: bool,
    pub(super) trusts_file_system: bool,
    pub(super) spelling: Spelling,
}

/// What a finished job did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// The file written.
    pub path: PathBuf,
    /// Its size, or that of a shard's part of it.
    pub bytes: u64,
    /// The outcomes of its points.
    pub tally: Tally,
    /// The points that failed, by cause.
    pub failures: Vec<Failed>,
    /// The points that a user's laws leave without an answer, by reason.
    pub findings: Vec<Found>,
    /// The points that an earlier run had finished.
    pub resumed_points: u64,
    /// The tiles of an earlier run that failed their checksum and were done again.
    pub damaged_tiles: u64,
    /// The threads available to it.
    pub threads: usize,
    /// The shard was there already, whole and sound, and nothing was written.
    pub was_done: bool,
    /// The result that a shard in place is part of had been published, and was not read.
    pub was_published: bool,
    /// The file to publish was not as its shards had left it, so every tile was checked.
    pub was_doubted: bool,
}

impl Summary {
    pub(super) fn of(threads: usize, path: &Path, counted: Counted) -> Self {
        Self {
            path: path.into(),
            bytes: 0,
            tally: counted.tally,
            failures: counted.failures,
            findings: counted.findings,
            resumed_points: 0,
            damaged_tiles: 0,
            threads,
            was_done: false,
            was_published: false,
            was_doubted: false,
        }
    }

    /// With the name and the size of the finished file.
    pub(super) fn written_to(self, path: &Path) -> Result<Self, Error> {
        let bytes = path.metadata().map_err(Error::io(path))?.len();
        Ok(Self { path: path.into(), bytes, ..self })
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
            is_in_place: false,
            trusts_file_system: false,
            spelling: Spelling::default(),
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

    /// Whether a [`shard`](Self::shard) fills its part of OUT.h5.partial, in place of a file of its own.
    /// [`publish`](Self::publish) then takes the place of a merge.
    #[must_use]
    pub fn in_place(self, is_in_place: bool) -> Self {
        Self { is_in_place, ..self }
    }

    /// Whether shards in place may use a file system that is not known to be safe. NFS stays refused.
    #[must_use]
    pub fn trust_file_system(self, trusts_file_system: bool) -> Self {
        Self { trusts_file_system, ..self }
    }

    /// The words by which a list of faulty shards says how to run each again.
    #[must_use]
    pub fn spelling(self, spelling: Spelling) -> Self {
        Self { spelling, ..self }
    }

    /// The file that [`run`](Self::run) writes, or writes a part of.
    pub fn path(&self) -> PathBuf {
        let own = self.shard.filter(|_| !self.is_in_place);
        own.map_or(self.output.clone(), |shard| shard.path(&self.output))
    }

    pub(super) fn shard_in_place(&self) -> Option<Shard> {
        self.shard.filter(|_| self.is_in_place)
    }

    /// What that file holds. One that an earlier release or a merge has begun keeps its tiles.
    pub(super) fn header<'a>(&self, sweep: &'a Sweep) -> Header<'a> {
        let mut header = match self.shard_in_place() {
            Some(shard) => Header { sharers: Some(shard.count()), ..Header::new(sweep, None) },
            None => Header::new(sweep, self.shard),
        };
        let released = sweep.released_tile_points();
        if header.tiling.tile_points != released {
            let partial = ResultFile::open(&Partial::path_for(&self.output));
            let is_published = header.sharers.is_some() && !self.overwrite;
            let begun = partial.or_else(|error| {
                if is_published { ResultFile::open(&self.output) } else { Err(error) }
            });
            if begun.is_ok_and(|file| file.header().tiling.tile_points == released) {
                header.tiling.tile_points = released;
            }
        }
        header
    }

    /// The N of each set of shards, finished or not, that lies beside the output.
    pub fn shard_counts(&self) -> Vec<u64> {
        let entries =
            fs::read_dir(Partial::folder_of(&self.output)).into_iter().flatten().flatten();
        let shards = entries.filter_map(|entry| Shard::named(&entry.file_name(), &self.output));
        Vec::from_iter(shards.map(Shard::count).collect::<BTreeSet<u64>>())
    }
}
