//! OUT.h5.partial: made whole or not at all, held by one run or by shards in place, and
//! renamed when it is complete.

use std::ffi::OsString;
use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use tempfile::{NamedTempFile, TempPath};

use super::ledger::Ledger;
use super::{Header, ResultFile, TileFile, layout, lock, releases};
use crate::Error;
use crate::setting::Remedy;

const DRAFT_LETTERS: usize = 8;

pub struct Partial {
    pub path: PathBuf,
    pub tiles: TileFile,
}

impl Partial {
    /// Why shards in place, and their merge, refuse the partial file of a single run.
    pub const NOT_SHARED: &str =
        "it is not being filled by shards in place; run its own command again to finish it";

    pub fn path_for(output: &Path) -> PathBuf {
        let mut path = output.as_os_str().to_owned();
        path.push(".partial");
        path.into()
    }

    /// Resumes the output's partial file, or makes a new one.
    pub fn open(output: &Path, header: &Header) -> Result<Self, Error> {
        let path = Self::path_for(output);
        let fail = Error::io(&path);
        if !path.exists() {
            let (draft, _) = lay_out(&path, header).map_err(&fail)?;
            match draft.persist_noclobber(&path) {
                Err(failure) if failure.error.kind() != ErrorKind::AlreadyExists => {
                    return Err(fail(failure.error));
                }
                _ => {}
            }
        }
        let file = File::options().read(true).write(true).open(&path).map_err(&fail)?;
        let (mut tiles, written_by) = Self::inspect(&path, header)?;
        let version = releases([&written_by, header.version]);
        let is_shared = header.sharers.is_some();
        let is_locked = lock::take(&file, is_shared && version == written_by);
        if !(is_locked && is_at(&file, &path) && is_at(&tiles.file, &path)) {
            return Err(Error::Busy(path.clone()));
        }
        tiles.file = file;
        if version != written_by {
            tiles = carry_over(&tiles, &path, &Header { version: &version, ..*header })
                .map_err(&fail)?;
            if is_shared {
                lock::take(&tiles.file, true);
            }
        }
        reserve(&tiles.file).map_err(&fail)?;
        Ok(Self { path: path.clone(), tiles })
    }

    /// The tiles of a partial file of this very sweep, and the releases that wrote them.
    pub fn inspect(path: &Path, header: &Header) -> Result<(TileFile, String), Error> {
        let inspected = ResultFile::open(path).and_then(|found| {
            found.check_belongs_to(header)?;
            let written_by = found.plaque_version().to_owned();
            let tiles = found.into_tiles()?;
            let sharers = tiles.ledger.deal.map(|deal| deal.count());
            if sharers == header.sharers {
                return Ok((tiles, written_by));
            }
            let Some(count) = sharers else { return Err(Error::unusable(path, Self::NOT_SHARED)) };
            let problem = format!("it is being filled by {count} shards in place;");
            Err(Error::unusable(path, problem).with_remedy(Remedy::GoOnInPlace(count)))
        });
        inspected.map_err(|error| Self::with_advice(error, path))
    }

    /// Only a wreck that no run holds may be deleted.
    fn with_advice(refusal: Error, path: &Path) -> Error {
        let is_wreck = File::open(path).is_ok_and(|file| !has_ledger(&file));
        if lock::is_held(path) {
            refusal.advising("Another run is writing it; wait for that, or", Remedy::Rename)
        } else if !path.exists() {
            // Another run has just published it.
            Error::Exists(path.with_extension(""))
        } else if is_wreck {
            refusal.advising("Delete it to start afresh, or", Remedy::Rename)
        } else {
            refusal.advising("Leave it to its own command, and", Remedy::Rename)
        }
    }

    /// Fails if the partial file was removed, replaced or cut short since it was opened.
    pub fn check_intact(file: &File, output: &Path) -> Result<(), Error> {
        let path = Self::path_for(output);
        let problem = if !is_at(file, &path) {
            "it was removed or replaced during the run"
        } else if !has_ledger(file) {
            "it was truncated or overwritten during the run; delete it, and run again"
        } else {
            return Ok(());
        };
        // Without locks, a twin run may have published it.
        if is_at(file, output) { Ok(()) } else { Err(Error::io(&path)(io::Error::other(problem))) }
    }

    /// Gives the complete file its final name.
    pub fn publish(self, output: &Path, overwrite: bool) -> Result<(), Error> {
        // A shard keeps its ledger for the merge.
        let keeps_ledger = self.tiles.tiling.shard.is_some();
        Self::rename(&self.tiles.file, &self.tiles.ledger, output, overwrite, keeps_ledger)
    }

    /// Gives its final name to a file that the caller has locked.
    pub fn rename(
        file: &File,
        ledger: &Ledger,
        output: &Path,
        overwrite: bool,
        keeps_ledger: bool,
    ) -> Result<(), Error> {
        let path = Self::path_for(output);
        let fail = Error::io(output);
        file.sync_all().map_err(&fail)?;
        Self::check_intact(file, output)?;
        if !is_at(file, output) {
            let mut partial = TempPath::try_from_path(&path).map_err(&fail)?;
            partial.disable_cleanup(true);
            match if overwrite {
                partial.persist(output)
            } else {
                partial.persist_noclobber(output)
            } {
                Err(_) if is_at(file, output) => {}
                Err(failure) if failure.error.kind() == ErrorKind::AlreadyExists => {
                    return Err(Error::Exists(output.into()));
                }
                outcome => outcome.map_err(|failure| fail(failure.error))?,
            }
        }
        if file.metadata().map_err(&fail)?.len() < ledger.start {
            // Under this name it would pass for a result.
            fs::rename(output, &path).map_err(&fail)?;
            return Self::check_intact(file, output);
        }
        // Left behind by a kill, a ledger does no harm.
        if !keeps_ledger {
            file.set_len(ledger.start).map_err(&fail)?;
        }
        remove_drafts(&path);
        // Not every file system can sync a folder; the rename is then as durable as it can be.
        let _best_effort = File::open(Self::folder_of(output)).and_then(|folder| folder.sync_all());
        Ok(())
    }

    pub fn folder_of(path: &Path) -> &Path {
        path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(".".as_ref())
    }
}

impl Drop for Partial {
    fn drop(&mut self) {
        lock::release(&self.tiles.file);
    }
}

/// The ledger ends the file, so no truncation spares it.
fn has_ledger(file: &File) -> bool {
    matches!(Ledger::find(file), Ok(Some(_)))
}

fn draft_prefix(path: &Path) -> OsString {
    let mut prefix = OsString::from(".");
    prefix.extend([path.file_name().unwrap_or_default(), ".draft-".as_ref()]);
    prefix
}

/// Lays the file out under another name first, so that a kill cannot leave half a layout.
fn lay_out(path: &Path, header: &Header) -> io::Result<(NamedTempFile, Ledger)> {
    let draft = tempfile::Builder::new()
        .prefix(&draft_prefix(path))
        .rand_bytes(DRAFT_LETTERS)
        .permissions(Permissions::from_mode(0o666))
        .tempfile_in(Partial::folder_of(path))?;
    let extents = layout::create(draft.path(), header).map_err(io::Error::other)?;
    let ledger = Ledger::append(draft.as_file(), header.tiling.slots(), extents, header.sharers)?;
    draft.as_file().sync_all()?;
    Ok((draft, ledger))
}

/// Moves the tiles of another release into a new partial file. Attributes never change in place,
/// and the result must name every release that computed a part of it.
fn carry_over(old: &TileFile, path: &Path, header: &Header) -> io::Result<TileFile> {
    let (draft, ledger) = lay_out(path, header)?;
    let (file, name) = draft.into_parts();
    let new = TileFile::new(file, ledger, header)?;
    let mut copied = Vec::new();
    for (slot, checksum) in (0..).zip(old.checksums()?) {
        if checksum != 0 {
            // A damaged tile keeps its checksum, and is found like any other.
            let tile = old.tiling.tile(slot);
            let mut writer = new.writer(&tile);
            old.read_from(&old.file, &tile, checksum, &mut writer)?;
            writer.finish()?;
            copied.push((slot, checksum));
        }
    }
    new.commit(&copied)?;
    new.file.sync_all()?;
    lock::take(&new.file, false);
    name.persist(path)?;
    Ok(new)
}

/// Claims the file's blocks now, where the file system can: writes are then cheaper, and a disk
/// that fills up later does not stop the run.
fn reserve(file: &File) -> io::Result<()> {
    let metadata = file.metadata()?;
    let len = metadata.len();
    if 512 * metadata.blocks() >= len {
        return Ok(());
    }
    let outcome = rustix::fs::fallocate(file, rustix::fs::FallocateFlags::empty(), 0, len);
    match outcome.map_err(io::Error::from) {
        Err(error) if matches!(error.kind(), ErrorKind::StorageFull | ErrorKind::QuotaExceeded) => {
            Err(error)
        }
        _ => Ok(()),
    }
}

/// Clears away the drafts of runs that were killed while starting.
fn remove_drafts(path: &Path) {
    let prefix = draft_prefix(path);
    for entry in fs::read_dir(Partial::folder_of(path)).into_iter().flatten().flatten() {
        let name = entry.file_name();
        if name
            .as_encoded_bytes()
            .strip_prefix(prefix.as_encoded_bytes())
            .is_some_and(|rest| rest.len() == DRAFT_LETTERS)
        {
            let _best_effort = fs::remove_file(entry.path());
        }
    }
}

pub fn is_at(file: &File, path: &Path) -> bool {
    let identity = |metadata: fs::Metadata| (metadata.dev(), metadata.ino());
    file.metadata()
        .map(identity)
        .is_ok_and(|ours| fs::metadata(path).map(identity).is_ok_and(|theirs| ours == theirs))
}
