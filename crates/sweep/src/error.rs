//! What can go wrong.

use std::io;
use std::path::{Path, PathBuf};

/// Bad input, or a failure while running. Each message names the cause and the fix.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A sweep file or a point table is at fault.
    #[error("{}{}: {problem}", .path.display(), .line.map_or(String::new(), |n| format!(", line {n}")))]
    #[non_exhaustive]
    Input {
        /// The file.
        path: PathBuf,
        /// The line, from 1, if one is to blame.
        line: Option<usize>,
        /// The cause and the fix.
        problem: String,
    },
    /// A setting, a shard or a selection is at fault.
    #[error("{0}")]
    Argument(String),
    /// The sweep needs more disk or memory than there is.
    #[error("{0}")]
    TooLarge(String),
    /// The output is there already.
    #[error("{} exists; choose another name with -o, or replace it with --overwrite", .0.display())]
    Exists(PathBuf),
    /// Another run holds the partial file.
    #[error("another run is writing {}; wait for it, or choose another name with -o", .0.display())]
    Busy(PathBuf),
    /// A shard in place, or another merge, holds the partial file that was to be published.
    #[error("a shard or another merge is still writing {}, so nothing was published; wait for it to end, and merge again", .0.display())]
    StillWriting(PathBuf),
    /// A file is no result, is damaged, or does not suit the request.
    #[error("{}: {problem}", .path.display())]
    #[non_exhaustive]
    Unusable {
        /// The file.
        path: PathBuf,
        /// The cause and the fix.
        problem: String,
    },
    /// The shards do not make one whole result.
    #[error("the shards cannot be merged, and nothing was written:\n  {}", .0.join("\n  "))]
    Shards(Vec<String>),
    /// The file system failed.
    #[error("cannot write {}: {source}{}", .path.display(), advice(.source))]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// The system's error.
        source: io::Error,
    },
    /// The threads could not be started.
    #[error("cannot start the threads ({0}); ask for fewer with --threads")]
    Threads(String),
    /// The caller asked to stop. Finished tiles are kept.
    #[error(
        "stopped. Finished tiles are kept in the .partial file; run the same command again to resume"
    )]
    Interrupted,
}

fn advice(error: &io::Error) -> &'static str {
    match error.kind() {
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
            "; free some space and run the same command again. Finished tiles are kept"
        }
        io::ErrorKind::FileTooLarge => {
            "; raise the file-size limit (ulimit -f) and run the same command again. Finished tiles are kept"
        }
        _ => "",
    }
}

impl Error {
    /// Whether the request was refused, as against failing while it ran.
    pub fn is_bad_input(&self) -> bool {
        !matches!(
            self,
            Self::Io { .. }
                | Self::Threads(_)
                | Self::Interrupted
                | Self::Busy(_)
                | Self::StillWriting(_)
        )
    }

    pub(crate) fn input(path: &Path, line: Option<usize>, problem: impl ToString) -> Self {
        Self::Input { path: path.into(), line, problem: problem.to_string() }
    }

    pub(crate) fn unusable(path: &Path, problem: impl ToString) -> Self {
        Self::Unusable { path: path.into(), problem: problem.to_string() }
    }

    /// Adds the fix to the error of an unusable file.
    pub(crate) fn advising(self, fix: &str) -> Self {
        match self {
            Self::Unusable { path, problem } => Self::unusable(&path, format!("{problem}. {fix}")),
            other => other,
        }
    }

    pub(crate) fn io(path: &Path) -> impl Fn(io::Error) -> Self {
        |source| Self::Io { path: path.into(), source }
    }
}
