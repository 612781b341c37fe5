//! Shards that fill one partial file, and the publishing of that file.
//!
//! A shard holds a shared lock while it runs, and publishing needs the lock alone. Where there are no
//! locks, the receipts still keep an unfinished file from being published, and a shard that runs twice
//! only writes the same bytes again.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::Path;

use super::driver::Filling;
use super::merge::MOST_LISTED;
use super::{Job, Summary};
use crate::engine::{Counted, Progress, Solver, Watcher};
use crate::plan::Deal;
use crate::setting::{Remedy, Setting, Spelling};
use crate::store::{Header, Ledger, Partial, Receipt, is_at, lock};
use crate::{Error, ResultFile, Shard, Sweep};

impl Job {
    pub(super) fn run_in_place(
        &self,
        sweep: &Sweep,
        shard: Shard,
        watcher: Watcher,
    ) -> Result<Summary, Error> {
        let header = self.header(sweep);
        let open = || {
            self.check(sweep)?;
            let is_needed = !self.is_published(&header);
            is_needed.then(|| Partial::open(&self.output, &header)).transpose()
        };
        // For a shard that runs twice, the result may be published at any moment until it has the lock.
        let partial = match (open(), self.is_published(&header)) {
            (Ok(Some(partial)), false) => partial,
            (Err(error), false) => return Err(error),
            (opened, _) => {
                if let Ok(Some(needless)) = opened {
                    remove_if_empty(&needless);
                }
                let summary = Summary::of(self.threads, &self.output, Default::default());
                return Ok(Summary { was_done: true, was_published: true, ..summary });
            }
        };
        let Partial { path, tiles } = &partial;
        let set_receipt = |counted: Option<&Counted>| {
            tiles.ledger.set_receipt(&tiles.file, shard, counted).map_err(Error::io(path))
        };
        // This shard checks only its own tiles, so it cannot clear the others of doubt.
        let is_doubted = tiles.ledger.is_original(&tiles.file) == Some(false);
        let run = Filling::new(self, tiles, path);
        let checked =
            run.verify(&Deal::new(tiles.ledger.tiles, shard.count()).slots(shard), watcher)?;
        if checked.damaged_tiles > 0 {
            set_receipt(None)?;
        }
        let is_sound = checked.pending.is_empty();
        let search = sweep.shared_search();
        let source = || Solver::new(sweep).sharing(search.as_ref());
        let summary = run.finish(checked, sweep, &source, watcher)?;
        Partial::check_intact(&tiles.file, &self.output)?;
        set_receipt(Some(&run.counted()))?;
        if !is_doubted {
            tiles.ledger.close(&tiles.file);
        }
        Ok(Summary { was_done: is_sound && summary.resumed_points > 0, ..summary })
    }

    /// Whether the result that a shard in place is part of is there already.
    pub(super) fn is_published(&self, header: &Header) -> bool {
        let is_ours =
            |found: ResultFile| found.check_belongs_to(header).and(found.check_whole()).is_ok();
        let is_there = || ResultFile::open(&self.output).is_ok_and(is_ours);
        // A first look fails if publishing cuts off the ledger just then.
        header.sharers.is_some() && !self.overwrite && (is_there() || is_there())
    }

    /// Gives the output's partial file its final name, once every shard [in place](Self::in_place) has
    /// finished. It checks the layout and the coordinates. It also checks every tile if it `verifies`,
    /// or if the file is not as the shards left it.
    pub fn publish(
        &self,
        verifies: bool,
        watcher: &mut dyn FnMut(&Progress) -> bool,
    ) -> Result<Summary, Error> {
        plaque_machine::occupy_standard_descriptors();
        let path = &Partial::path_for(&self.output);
        let file = match File::options().read(true).write(true).open(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Err(self.absent(path)),
            opened => opened.map_err(Error::io(path))?,
        };
        let outcome = self.publish_opened(&file, path, verifies, watcher);
        lock::release(&file);
        let blames_partial = |error: &Error| {
            error.is_bad_input() || matches!(error, Error::Io { path: read, .. } if read == path)
        };
        match outcome {
            // Another merge has taken the file away, and cut off its ledger.
            Err(error) if blames_partial(&error) && is_at(&file, &self.output) => {
                Err(self.absent(path))
            }
            outcome => outcome,
        }
    }

    fn publish_opened(
        &self,
        file: &File,
        path: &Path,
        verifies: bool,
        watcher: Watcher,
    ) -> Result<Summary, Error> {
        let (ledger, deal) = shared_ledger(file, path)?;
        if self.output.symlink_metadata().is_ok() && !self.overwrite {
            return Err(Error::Exists(self.output.clone()));
        }
        let hold_alone = || {
            receipts(file, &ledger, deal, path, self.spelling)?;
            if !lock::take(file, false) {
                return Err(Error::StillWriting(path.into()));
            }
            if !is_at(file, path) {
                return Err(self.absent(path));
            }
            // A shard may have withdrawn its receipt meanwhile.
            receipts(file, &ledger, deal, path, self.spelling)
        };
        let mut receipts = hold_alone()?;
        let was_doubted = ledger.is_original(file) != Some(true);
        if verifies || was_doubted {
            // A shard that runs again need not wait for this.
            lock::release(file);
            self.verify_shared(file, deal, path, watcher)?;
            receipts = hold_alone()?;
        }
        Partial::rename(file, &ledger, &self.output, self.overwrite, false)?;
        let summary = Summary::of(self.threads, path, Receipt::total(&receipts));
        Summary { was_doubted, ..summary }.written_to(&self.output)
    }

    fn absent(&self, path: &Path) -> Error {
        if !self.output.exists() {
            return Error::unusable(path, "there is no such file;")
                .with_remedy(Remedy::BeginInPlace);
        }
        let output = self.output.display();
        Error::unusable(
            path,
            format!("there is no such file, and {output} exists; it may be published already"),
        )
    }

    /// A shard with a damaged tile loses its receipt, so that no later merge publishes the damage.
    fn verify_shared(
        &self,
        file: &File,
        deal: Deal,
        path: &Path,
        watcher: Watcher,
    ) -> Result<(), Error> {
        let tiles = &ResultFile::open(path)?.into_tiles()?;
        let unsound = Filling::new(self, tiles, path).verify_all(watcher)?.pending;
        let mut owners = Vec::from_iter(unsound.into_iter().map(|slot| deal.owner(slot).0));
        owners.sort_unstable();
        owners.dedup();
        let mut problems = Vec::new();
        for index in owners {
            let shard = Shard::new(index, deal.count())?;
            tiles.ledger.set_receipt(file, shard, None).map_err(Error::io(path))?;
            problems.push(problem(shard, "has a tile that fails its checksum", self.spelling));
        }
        problems.truncate(MOST_LISTED);
        if problems.is_empty() { Ok(()) } else { Err(Error::Shards(problems)) }
    }
}

/// Its seal is checked.
fn shared_ledger(file: &File, path: &Path) -> Result<(Ledger, Deal), Error> {
    let damaged = |cause: String| {
        let fix = if lock::is_held(path) {
            "a shard is still writing it, so wait for that to end"
        } else {
            "delete it, and run its shards again"
        };
        Error::unusable(path, format!("it is truncated or damaged{cause}; {fix}"))
    };
    let ledger = match Ledger::find(file) {
        Ok(Some(ledger)) => ledger,
        Ok(None) => return Err(damaged(String::new())),
        Err(error) if error.kind() == ErrorKind::InvalidData => {
            return Err(damaged(format!(": {error}")));
        }
        Err(error) => return Err(Error::unusable(path, format!("cannot read it: {error}"))),
    };
    let deal = ledger.deal.ok_or_else(|| Error::unusable(path, Partial::NOT_SHARED))?;
    Ok((ledger, deal))
}

/// The receipt of every shard, or else the shards that have none.
fn receipts(
    file: &File,
    ledger: &Ledger,
    deal: Deal,
    path: &Path,
    spelling: Spelling,
) -> Result<Vec<Receipt>, Error> {
    let unreadable = |error| Error::unusable(path, format!("cannot read its ledger: {error}"));
    let (mut receipts, mut lacking) = (Vec::new(), Vec::new());
    for shard in deal.shards() {
        match ledger.receipt(file, shard).map_err(unreadable)? {
            Some(receipt) => receipts.push(receipt),
            None => lacking.push(shard),
        }
    }
    if lacking.is_empty() {
        return Ok(receipts);
    }
    let checksums = ledger.checksums(file).map_err(unreadable)?;
    let describe = |shard| {
        let has_begun = deal.slots(shard).into_iter().any(|slot| checksums[slot as usize] != 0);
        problem(shard, if has_begun { "is unfinished" } else { "is missing" }, spelling)
    };
    Err(Error::Shards(lacking.into_iter().take(MOST_LISTED).map(describe).collect()))
}

fn problem(shard: Shard, what: &str, spelling: Spelling) -> String {
    let [as_shard, in_place] =
        [Setting::Shard, Setting::InPlace].map(|setting| spelling.of(setting));
    let (index, count) = (shard.index(), shard.count());
    format!("shard {index} of {count} {what}; run {as_shard} {shard} {in_place}, or wait for it")
}

fn remove_if_empty(partial: &Partial) {
    if partial.tiles.checksums().is_ok_and(|all| all.iter().all(|&checksum| checksum == 0)) {
        let _best_effort = fs::remove_file(&partial.path);
    }
}

#[test]
fn shards_in_place_go_on_with_the_partial_file_of_another_release() {
    let folder = tempfile::tempdir().unwrap();
    let output = &folder.path().join("s.h5");
    let text = "[axes]\nsigma_L = { from = 1, to = 2, points = 9000 }\nsigma_H = [1]";
    let sweep = &Sweep::parse(text, "s.toml".as_ref(), &[]).unwrap();
    let job = |index| Job::new(output).shard(Shard::new(index, 2).unwrap()).in_place(true);
    let older = Header { version: "0.0.1", ..job(0).header(sweep) };
    let partial = Partial::open(output, &older).unwrap();
    let run = Filling::new(&job(0), &partial.tiles, &partial.path);
    let first_tile = run.verify(&[0], &mut |_| true).unwrap();
    run.finish(first_tile, sweep, &|| Solver::new(sweep), &mut |_| true).unwrap();
    let tile_points = partial.tiles.tiling.tile_points;
    drop(partial);

    let resumed = [0, 1].map(|index| job(index).run(sweep, &mut |_| true).unwrap().resumed_points);
    assert_eq!(resumed[0] + resumed[1], tile_points);
    assert_eq!(Job::new(output).publish(true, &mut |_| true).unwrap().tally.ok, 9000);
    assert!(ResultFile::open(output).unwrap().plaque_version().starts_with("0.0.1, "));
}
