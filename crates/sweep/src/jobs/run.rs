//! Runs a sweep into a result file, or what an earlier run left of it.

use std::fs;
use std::path::Path;

use super::{Job, Summary, driver, machine};
use crate::engine::{Progress, Solver};
use crate::store::{Header, Leftover, Partial, check_shared_writes};
use crate::{Error, Sweep};

impl Job {
    /// Computes the sweep, or what an earlier run left of it. `watcher` gets the progress about ten
    /// times a second, and returns whether to go on.
    ///
    /// A shard that is there already is verified, and mended or redone if it is damaged.
    pub fn run(
        &self,
        sweep: &Sweep,
        watcher: &mut dyn FnMut(&Progress) -> bool,
    ) -> Result<Summary, Error> {
        plaque_machine::occupy_standard_descriptors();
        if let Some(shard) = self.shard_in_place() {
            return self.run_in_place(sweep, shard, watcher);
        }
        self.check(sweep)?;
        let header = self.header(sweep);
        let path = self.path();
        let search = sweep.shared_search();
        let source = || Solver::new(sweep).sharing(search.as_ref());
        match self.leftover(&header)? {
            None => driver::fill(self, &path, &header, &source, watcher),
            Some(Leftover::Wreck) => {
                driver::fill(&self.clone().overwrite(true), &path, &header, &source, watcher)
            }
            Some(Leftover::Shard(tiles)) => {
                let run = driver::Filling::new(self, &tiles, &path);
                if run.verify_all(watcher)?.pending.is_empty() {
                    let done = run.summary().written_to(&path)?;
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
    /// a partial file of another sweep, a missing folder, too little memory or disk, or a file system
    /// that does not suit shards in place.
    pub fn check(&self, sweep: &Sweep) -> Result<(), Error> {
        let header = self.header(sweep);
        sweep.check_rows()?;
        let folder = Partial::folder_of(&self.output);
        if header.sharers.is_some() && folder.is_dir() {
            check_shared_writes(folder, self.trusts_file_system)?;
        }
        let is_rerun = self.is_published(&header) || self.leftover(&header)?.is_some();
        self.check_output(&self.path(), &header, is_rerun)?;
        machine::check_memory(&header, self.threads)
    }

    fn leftover(&self, header: &Header) -> Result<Option<Leftover>, Error> {
        if header.tiling.shard.is_none() || self.overwrite || !self.path().is_file() {
            return Ok(None);
        }
        Leftover::judge(&self.path(), header).map(Some)
    }

    pub(super) fn check_output(
        &self,
        path: &Path,
        header: &Header,
        is_rerun: bool,
    ) -> Result<(), Error> {
        let folder = Partial::folder_of(path);
        if !folder.is_dir() {
            return Err(Error::Argument(format!(
                "there is no folder {}; create it, or put the result elsewhere",
                folder.display()
            )));
        }
        if fs::metadata(path).is_ok_and(|found| !found.is_file())
            || path.extension().is_some_and(|suffix| suffix == "partial")
        {
            return Err(Error::Argument(format!(
                "{} cannot be a result; give it a name such as out.h5",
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
        // Another shard in place may have claimed the space since.
        machine::check_disk(path, header)
            .or_else(|error| if partial.exists() { Ok(()) } else { Err(error) })
    }
}
