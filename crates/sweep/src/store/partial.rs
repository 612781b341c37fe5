//! OUT.h5.partial: made whole or not at all, held by one run or by shards in place, and
//! renamed when it is complete.
//!
//! Where the file system has no locks, two runs may share it. Only runs of the same sweep get that
//! far, and they write the same bytes to the same places.

use std::ffi::OsString;
use std::fs::{self, File, Permissions, TryLockError};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use tempfile::{NamedTempFile, TempPath};

use super::ledger::Ledger;
use super::{Header, ResultFile, TileFile, layout, releases};
use crate::Error;

/// A killed run keeps its lock until the system has finished its last write.
const LOCK_ATTEMPTS: u32 = 40;
const LOCK_PAUSE: Duration = Duration::from_millis(50);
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
        let hold =
            if is_shared && version == written_by { File::try_lock_shared } else { File::try_lock };
        if !(lock(&file, hold) && is_at(&file, &path) && is_at(&tiles.file, &path)) {
            return Err(Error::Busy(path.clone()));
        }
        tiles.file = file;
        if version != written_by {
            tiles = carry_over(&tiles, &path, &Header { version: &version, ..*header })
                .map_err(&fail)?;
            if is_shared {
                lock(&tiles.file, File::try_lock_shared);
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
            Err(Error::unusable(path, match sharers {
                Some(count) => format!(
                    "it is being filled by {count} shards in place; go on with --shard I/{count} --in-place, and then `plaque merge --in-place`"
                ),
                None => Self::NOT_SHARED.into(),
            }))
        });
        inspected.map_err(|error| {
            error.advising("Delete it to start afresh, or choose another name with -o")
        })
    }

    /// Gives the complete file its final name.
    pub fn publish(self, output: &Path, overwrite: bool) -> Result<(), Error> {
        // A shard keeps its ledger for the merge.
        let size = self.tiles.tiling.shard.is_none().then_some(self.tiles.ledger.start);
        Self::rename(&self.tiles.file, output, overwrite, size)
    }

    /// The same for one that shards have filled in place, unless one of them still holds it.
    pub fn publish_shared(
        file: &File,
        ledger: &Ledger,
        output: &Path,
        overwrite: bool,
    ) -> Result<(), Error> {
        if !lock(file, File::try_lock) {
            return Err(Error::StillWriting(Self::path_for(output)));
        }
        Self::rename(file, output, overwrite, Some(ledger.start))
    }

    fn rename(file: &File, output: &Path, overwrite: bool, size: Option<u64>) -> Result<(), Error> {
        let path = Self::path_for(output);
        let fail = Error::io(output);
        file.sync_all().map_err(&fail)?;
        // Without locks, a twin run may have done the renaming.
        if !is_at(file, output) {
            if !is_at(file, &path) {
                return Err(fail(io::Error::other(
                    "its partial file was removed or replaced during the run",
                )));
            }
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
        // Left behind by a kill, a ledger does no harm.
        if let Some(size) = size {
            file.set_len(size).map_err(&fail)?;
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
    lock(&new.file, File::try_lock);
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

/// False only if another run holds the lock.
fn lock(file: &File, hold: fn(&File) -> Result<(), TryLockError>) -> bool {
    (0..LOCK_ATTEMPTS).any(|attempt| {
        std::thread::sleep(LOCK_PAUSE * attempt.min(1));
        !matches!(hold(file), Err(TryLockError::WouldBlock))
    })
}

fn is_at(file: &File, path: &Path) -> bool {
    let identity = |metadata: fs::Metadata| (metadata.dev(), metadata.ino());
    file.metadata()
        .map(identity)
        .is_ok_and(|ours| fs::metadata(path).map(identity).is_ok_and(|theirs| ours == theirs))
}
