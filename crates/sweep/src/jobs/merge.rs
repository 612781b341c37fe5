//! Joins shards into one result. Each tile is verified as it is copied, and so is read once.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use super::driver::{self, Producer};
use super::{Job, Summary};
use crate::engine::{Progress, Report, Sink, Stage, ThreadPool, Watcher};
use crate::outputs::Fault;
use crate::plan::{Tile, Tiling};
use crate::store::{Header, Partial, TileFile, TileWriter, releases};
use crate::{Error, ResultFile, Setting, Spelling};

/// The most missing shards that a message lists.
pub const MOST_LISTED: usize = 100;

/// A shard whose file is closed between reads, because there may be more shards than descriptors.
struct Input<'a> {
    path: &'a Path,
    version: String,
    tiles: TileFile<()>,
    checksums: Vec<u64>,
}

impl Input<'_> {
    /// Copies a tile to `sink`, and returns whether it is sound.
    fn copy(&self, slot: u64, sink: &mut impl Sink) -> std::io::Result<bool> {
        let Ok(file) = File::open(self.path) else { return Ok(false) };
        let tile = self.tiles.tiling.tile(slot);
        Ok(self.tiles.read_from(&file, &tile, self.checksums[slot as usize], sink)?.is_some())
    }
}

impl Job {
    /// Joins the shards into a file whose datasets are those of a single run, and leaves them as
    /// they are. Like [`run`](Self::run), it can be stopped and resumed.
    pub fn merge(
        &self,
        shards: &[PathBuf],
        watcher: &mut dyn FnMut(&Progress) -> bool,
    ) -> Result<Summary, Error> {
        plaque_machine::occupy_standard_descriptors();
        let targets = [self.output.clone(), Partial::path_for(&self.output)]
            .map(|path| path.canonicalize().ok());
        if shards
            .iter()
            .any(|shard| shard.canonicalize().is_ok_and(|shard| targets.contains(&Some(shard))))
        {
            return Err(Error::Argument(format!(
                "{} is among the shards; give the result another name",
                self.output.display()
            )));
        }
        let mut problems = Vec::new();
        let Some((first, inputs)) = collect(shards, self.spelling, &mut problems) else {
            return Err(if problems.is_empty() {
                Error::Argument("name the shards to merge".into())
            } else {
                Error::Shards(problems)
            });
        };
        let version = releases(inputs.iter().map(|input| &*input.version));
        let tiling = Tiling { shard: None, ..first.header().tiling };
        let sweep = first.sweep_for_layout()?;
        let header = Header { sweep: &sweep, tiling, version: &version, sharers: None };
        self.check_output(&self.output, &header, false)?;
        if problems.is_empty() {
            let partial = Partial::path_for(&self.output);
            let is_resumed = partial.exists();
            match driver::fill(self, &self.output, &header, &|| Copier(&inputs), watcher) {
                Err(Error::Shards(damage)) => problems = damage,
                outcome => return outcome,
            }
            if !is_resumed {
                let _best_effort = std::fs::remove_file(partial);
            }
        }
        // One refusal names every fault.
        for damage in self.find_damage(&inputs, watcher)? {
            if !problems.contains(&damage) {
                problems.push(damage);
            }
        }
        Err(Error::Shards(problems))
    }

    fn find_damage(&self, inputs: &[Input], watcher: Watcher) -> Result<Vec<String>, Error> {
        let damaged = Mutex::new(BTreeMap::new());
        let check = |(): &mut (), index: usize, report: Report| {
            let input = &inputs[index];
            let tiling = inputs[index].tiles.tiling;
            for slot in 0..tiling.slots() {
                if !report((slot * tiling.tile_points) as f64) {
                    return Err(Error::Interrupted);
                }
                if !input.copy(slot, &mut ()).unwrap_or(false) {
                    damaged
                        .lock()
                        .unwrap_or_else(PoisonError::into_inner)
                        .insert(index, damage(input.path).to_string());
                    break;
                }
            }
            Ok(tiling.held_points())
        };
        let points = inputs.iter().map(|input| input.tiles.tiling.held_points()).sum();
        let pool = ThreadPool {
            threads: self.threads,
            shares_tasks: false,
            stage: Stage::Checking,
            tasks: inputs.len(),
            points,
        };
        pool.run(|| (), check, watcher)?;
        Ok(damaged.into_inner().unwrap_or_else(PoisonError::into_inner).into_values().collect())
    }
}

fn damage(path: &Path) -> Error {
    Error::unusable(path, "it is damaged: a tile fails its checksum. Run its shard again")
}

/// Opens the shards, and orders them by index. The first that opens says what the sweep is.
fn collect<'a>(
    paths: &'a [PathBuf],
    spelling: Spelling,
    problems: &mut Vec<String>,
) -> Option<(ResultFile, Vec<Input<'a>>)> {
    let as_shard = spelling.of(Setting::Shard);
    let mut shards = paths.iter().filter_map(|path| {
        Some((ResultFile::open(path).ok().filter(|file| file.shard().is_some())?, path))
    });
    let mut first = shards.next();
    // Format 1 kept no labels, so a later shard of the same table may know more.
    if let Some((file, _)) = first
        .as_ref()
        .filter(|(file, _)| file.format_version() == 1 && file.sweep().design.table.is_some())
    {
        let knows_more = |(other, _): &(ResultFile, _)| {
            other.format_version() > 1 && file.header().differences(&other.header()).is_none()
        };
        first = shards.find(knows_more).or(first);
    }
    let (first, reference) = first.unzip();
    let mut inputs: BTreeMap<u64, Input> = BTreeMap::new();
    for path in paths {
        let accept = || {
            let refuse = |problem: String| Err(Error::unusable(path, problem));
            let file = ResultFile::open(path)?;
            let (Some(shard), Some(first), Some(reference)) = (file.shard(), &first, reference)
            else {
                return refuse("it is not a shard".into());
            };
            let other_count = first.shard().filter(|first| first.count() != shard.count());
            let other_count = other_count.map(|first| {
                format!("it is one of {} shards, not {}", shard.count(), first.count())
            });
            if let Some(differences) = first.header().differences(&file.header()).or(other_count) {
                return refuse(format!(
                    "it is from another sweep than {}: {differences}",
                    reference.display()
                ));
            }
            if let Some(twin) = inputs.get(&shard.index()) {
                return refuse(format!(
                    "it repeats the shard {shard}, which {} holds",
                    twin.path.display()
                ));
            }
            if file.progress().0 < file.progress().1 {
                return refuse(format!("it is unfinished; run {as_shard} {shard} again"));
            }
            let version = file.plaque_version().to_owned();
            let tiles = file.into_tiles()?;
            let checksums = tiles.checksums().map_err(|_| damage(path))?;
            Ok((shard.index(), Input { path, version, tiles: tiles.closed(), checksums }))
        };
        match accept() {
            Ok((index, input)) => drop(inputs.insert(index, input)),
            Err(error) => problems.push(error.spelt(spelling)),
        }
    }
    let count = first.as_ref()?.shard()?.count();
    let missing = (0..count).filter(|index| !inputs.contains_key(index)).take(MOST_LISTED);
    problems.extend(missing.map(|index| {
        format!("shard {index} of {count} is missing; run {as_shard} {index}/{count}")
    }));
    Some((first?, inputs.into_values().collect()))
}

struct Copier<'a>(&'a [Input<'a>]);

impl Producer for Copier<'_> {
    fn produce(&mut self, tile: &Tile, writer: &mut TileWriter, _: Report) -> Result<(), Fault> {
        let (index, slot) = Tiling::owner(tile.slot, self.0.len() as u64);
        let input = &self.0[index as usize];
        if input.copy(slot, writer)? {
            Ok(())
        } else {
            Err(Fault::Other(Error::Shards(vec![damage(input.path).to_string()])))
        }
    }
}
