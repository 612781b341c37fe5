//! Writes to stdout, stderr and files, without a panic and without half a file.

use std::fmt::Display;
use std::fs::Permissions;
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use plaque_sweep::Error::Exists;

use crate::failure::Failure;
use crate::suffix::{Kind, check_suffix, is_stdout};

/// A line on stderr. A closed or full stderr must not end a run.
pub fn say(message: impl Display) {
    let _best_effort = io::stderr().write_all(format!("{message}\n").as_bytes());
}

pub fn to_stdout(write: impl FnOnce(&mut dyn Write) -> Result<(), Failure>) -> Result<(), Failure> {
    let mut out = BufWriter::new(io::stdout().lock());
    write(&mut out)?;
    Ok(out.flush()?)
}

/// Writes a table to the file, or to stdout for `-`.
pub fn to_csv(
    path: &Path,
    overwrite: bool,
    write: impl FnOnce(&mut dyn Write) -> Result<(), Failure>,
) -> Result<(), Failure> {
    check_suffix(path, Kind::Csv)?;
    if is_stdout(path) { to_stdout(write) } else { to_file(path, overwrite, write) }
}

/// Writes a table of a result to the file, or to stdout without one.
pub fn to_csv_of(
    result: &Path,
    path: Option<&Path>,
    overwrite: bool,
    write: impl FnOnce(&mut dyn Write) -> Result<(), Failure>,
) -> Result<(), Failure> {
    match path {
        Some(path) if is_same_file(path, result) => Err(Failure::BadInput(format!(
            "{} is the result itself; give -o another name",
            path.display()
        ))),
        Some(path) => to_csv(path, overwrite, write),
        None => to_stdout(write),
    }
}

/// The file appears, or is replaced, only once it is whole.
pub fn to_file(
    path: &Path,
    overwrite: bool,
    write: impl FnOnce(&mut dyn Write) -> Result<(), Failure>,
) -> Result<(), Failure> {
    let problem = |error: &dyn Display| format!("cannot write {}: {error}", path.display());
    if path.exists() && !path.is_file() {
        return Err(Failure::BadInput(problem(
            &"it is not a plain file; choose another name with -o",
        )));
    }
    if path.exists() && !overwrite {
        return Err(Exists(path.into()).into());
    }
    let folder = path.parent().unwrap_or(path).join(".");
    let draft =
        tempfile::Builder::new().permissions(Permissions::from_mode(0o666)).tempfile_in(folder);
    let draft = draft.map_err(|error| {
        Failure::BadInput(problem(&format!("{}; choose another folder with -o", error.kind())))
    })?;
    let mut out = BufWriter::new(draft.as_file());
    // Network file systems report a full disk only at the sync or the close.
    let synced = write(&mut out).and_then(|()| {
        out.flush()?;
        Ok(draft.as_file().sync_all()?)
    });
    synced.map_err(|failure| match failure {
        Failure::Output(error) => Failure::Running(problem(&error)),
        other => other,
    })?;
    drop(out);
    let persisted = if overwrite { draft.persist(path) } else { draft.persist_noclobber(path) };
    persisted.map_err(|error| Failure::Running(problem(&error.error)))?;
    Ok(())
}

pub fn make_folder(folder: &Path) -> Result<(), Failure> {
    std::fs::create_dir_all(folder).map_err(|error| {
        Failure::BadInput(format!(
            "cannot make the folder {}: {error}; choose another with -o",
            folder.display()
        ))
    })
}

pub fn is_same_file(a: &Path, b: &Path) -> bool {
    a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}
