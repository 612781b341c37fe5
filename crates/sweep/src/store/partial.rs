//! OUT.h5.partial: made whole or not at all, held by one run, and renamed when it is complete.
//!
//! Where the file system has no locks, two runs may share it. Only runs of the same sweep get that
//! far, and they write the same bytes to the same places.

use std::ffi::OsString;
use std::fs::{self, File, Permissions, TryLockError};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use tempfile::TempPath;

use super::ledger::Ledger;
use super::{Header, ResultFile, TileFile, layout};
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
    pub fn path_for(output: &Path) -> PathBuf {
        let mut path = output.as_os_str().to_owned();
        path.push(".partial");
        path.into()
    }

    /// Resumes the output's partial file, or makes a new one.
    pub fn open(output: &Path, header: &Header) -> Result<Self, Error> {
        let path = Self::path_for(output);
        if !path.exists() {
            match create(&path, header) {
                Err(error) if error.kind() != ErrorKind::AlreadyExists => {
                    return Err(Error::io(&path)(error));
                }
                _ => {}
            }
        }
        let file = File::options().read(true).write(true).open(&path).map_err(Error::io(&path))?;
        let start_afresh = |error| match error {
            Error::Unusable { problem, .. } => Error::unusable(
                &path,
                format!("{problem}. Delete it to start afresh, or choose another name with -o"),
            ),
            other => other,
        };
        let found = ResultFile::open(&path).map_err(start_afresh)?;
        let other_shard =
            (found.shard() != header.tiling.shard).then(|| "it is another shard".into());
        if let Some(differences) = header.differences(&found.header()).or(other_shard) {
            return Err(start_afresh(Error::unusable(
                &path,
                format!("it belongs to a different sweep: {differences}"),
            )));
        }
        let mut tiles = found.into_tiles().map_err(start_afresh)?;
        if !(lock(&file) && is_at(&file, &path) && is_at(&tiles.file, &path)) {
            return Err(Error::Busy(path));
        }
        reserve(&file).map_err(Error::io(&path))?;
        tiles.file = file;
        Ok(Self { path, tiles })
    }

    /// Gives the complete file its final name.
    pub fn publish(self, output: &Path, overwrite: bool) -> Result<(), Error> {
        let (file, fail) = (&self.tiles.file, Error::io(output));
        file.sync_all().map_err(&fail)?;
        // Without locks, a twin run may have done the renaming.
        if !is_at(file, output) {
            if !is_at(file, &self.path) {
                return Err(fail(io::Error::other(
                    "its partial file was removed or replaced during the run",
                )));
            }
            let mut partial = TempPath::try_from_path(&self.path).map_err(&fail)?;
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
        // A shard keeps its ledger for the merge. Left behind by a kill, a ledger does no harm.
        if self.tiles.tiling.shard.is_none() {
            file.set_len(self.tiles.ledger.start).map_err(&fail)?;
        }
        remove_drafts(&self.path);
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
fn create(path: &Path, header: &Header) -> io::Result<()> {
    let draft = tempfile::Builder::new()
        .prefix(&draft_prefix(path))
        .rand_bytes(DRAFT_LETTERS)
        .permissions(Permissions::from_mode(0o666))
        .tempfile_in(Partial::folder_of(path))?;
    let extents = layout::create(draft.path(), header).map_err(io::Error::other)?;
    Ledger::append(draft.as_file(), header.tiling.slots(), extents)?;
    draft.as_file().sync_all()?;
    Ok(draft.persist_noclobber(path).map(drop)?)
}

/// Claims the file's blocks now, where the file system can: writes are then cheaper, and a disk
/// that fills up later does not stop the run.
fn reserve(file: &File) -> io::Result<()> {
    let len = file.metadata()?.len();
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
fn lock(file: &File) -> bool {
    (0..LOCK_ATTEMPTS).any(|attempt| {
        std::thread::sleep(LOCK_PAUSE * attempt.min(1));
        !matches!(file.try_lock(), Err(TryLockError::WouldBlock))
    })
}

fn is_at(file: &File, path: &Path) -> bool {
    let identity = |metadata: fs::Metadata| (metadata.dev(), metadata.ino());
    file.metadata()
        .map(identity)
        .is_ok_and(|ours| fs::metadata(path).map(identity).is_ok_and(|theirs| ours == theirs))
}
