//! What can go wrong.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use crate::setting::{Remedy, Setting, Spelling};

/// Bad input, or a failure while running. Each message names the cause and the fix.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// A sweep file or a point table is at fault.
    #[non_exhaustive]
    Input {
        /// The file.
        path: PathBuf,
        /// The line, from 1, if one is to blame.
        line: Option<usize>,
        /// The cause and the fix.
        problem: String,
        /// The end of the fix, if that names a setting.
        remedy: Option<Remedy>,
    },
    /// A setting, a shard or a selection is at fault.
    Argument(String),
    /// The sweep needs more disk or memory than there is.
    TooLarge(String),
    /// The output is there already.
    Exists(PathBuf),
    /// Another run holds the partial file.
    Busy(PathBuf),
    /// A shard in place, or another merge, holds the partial file that was to be published.
    StillWriting(PathBuf),
    /// A file is no result, is damaged, or does not suit the request.
    #[non_exhaustive]
    Unusable {
        /// The file.
        path: PathBuf,
        /// The cause and the fix.
        problem: String,
        /// The end of the fix, if that names a setting.
        remedy: Option<Remedy>,
    },
    /// The shards do not make one whole result.
    Shards(Vec<String>),
    /// The file system failed.
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// The system's error.
        source: io::Error,
    },
    /// The threads could not be started.
    Threads(String),
    /// The caller asked to stop. Finished tiles are kept.
    Interrupted,
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.spelt(Spelling::default()))
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        if let Self::Io { source, .. } = self { Some(source) } else { None }
    }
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
    /// Its message, with a front end's words for the settings.
    pub fn spelt(&self, spelling: Spelling) -> String {
        let ending = |remedy: Option<Remedy>| {
            remedy.map_or(String::new(), |remedy| format!(" {}", remedy.spelt(spelling)))
        };
        match self {
            Self::Input { path, line, problem, remedy } => {
                let line = line.map_or(String::new(), |line| format!(", line {line}"));
                format!("{}{line}: {problem}{}", path.display(), ending(*remedy))
            }
            Self::Unusable { path, problem, remedy } => format!("{}: {problem}{}", path.display(), ending(*remedy)),
            Self::Argument(problem) | Self::TooLarge(problem) => problem.clone(),
            Self::Exists(path) => format!("{} exists; {}", path.display(), Remedy::RenameOrOverwrite.spelt(spelling)),
            Self::Busy(path) => format!("another run is writing {}; wait for it, or {}", path.display(), Remedy::Rename.spelt(spelling)),
            Self::StillWriting(path) => format!(
                "a shard or another merge is still writing {}, so nothing was published; wait for it to end, and merge again",
                path.display()
            ),
            Self::Shards(problems) => format!("the shards cannot be merged, and nothing was written:\n  {}", problems.join("\n  ")),
            Self::Io { path, source } => format!("cannot write {}: {source}{}", path.display(), advice(source)),
            Self::Threads(cause) => format!("cannot start the threads ({cause}); ask for fewer with {}", spelling.of(Setting::Threads)),
            Self::Interrupted => {
                "stopped. Finished tiles are kept in the .partial file; run the same command again to resume".into()
            }
        }
    }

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
        Self::Input { path: path.into(), line, problem: problem.to_string(), remedy: None }
    }

    pub(crate) fn unusable(path: &Path, problem: impl ToString) -> Self {
        Self::Unusable { path: path.into(), problem: problem.to_string(), remedy: None }
    }

    /// Ends the message of a file with this.
    pub(crate) fn with_remedy(mut self, fix: Remedy) -> Self {
        if let Self::Input { remedy, .. } | Self::Unusable { remedy, .. } = &mut self {
            *remedy = Some(fix);
        }
        self
    }

    /// Adds a sentence to the error of an unusable file, which begins so and ends in the remedy.
    pub(crate) fn advising(self, beginning: &str, fix: Remedy) -> Self {
        let Self::Unusable { path, problem, remedy } = &self else { return self };
        match remedy {
            Some(_) => self,
            None => Self::unusable(path, format!("{problem}. {beginning}")).with_remedy(fix),
        }
    }

    pub(crate) fn io(path: &Path) -> impl Fn(io::Error) -> Self {
        |source| Self::Io { path: path.into(), source }
    }
}
