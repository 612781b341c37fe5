//! Why a command ended badly, and its exit code.

use std::io;

use plaque_sweep::{Setting, Spelling};

/// The command's words for the libraries' settings.
pub const FLAGS: Spelling = Spelling::new(&[
    (Setting::Output, "-o"),
    (Setting::Overwrite, "--overwrite"),
    (Setting::Threads, "--threads"),
    (Setting::Values, "--set"),
    (Setting::Shard, "--shard"),
    (Setting::InPlace, "--in-place"),
    (Setting::TrustFileSystem, "--trust-file-system"),
    (Setting::Field, "--field"),
    (Setting::Levels, "--level"),
    (Setting::Held, "--at"),
    (Setting::Ranges, "--range"),
    (Setting::Panels, "--panels"),
    (Setting::X, "--x"),
    (Setting::Y, "--y"),
    (Setting::Across, "--across"),
    (Setting::Over, "--over"),
]);

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error("{0}")]
    BadInput(String),
    #[error("{0}")]
    Running(String),
    /// The command finished, but some results are missing.
    #[error("{0}")]
    Solver(String),
    #[error("{message} (signal {signal})")]
    Signal { signal: u8, message: String },
    #[error("cannot write the output: {0}")]
    Output(#[from] io::Error),
}

impl Failure {
    pub fn exit_code(&self) -> u8 {
        match self {
            // The reader, such as `head`, has all that it wants.
            Self::Output(error) if error.kind() == io::ErrorKind::BrokenPipe => 0,
            Self::Running(_) | Self::Output(_) => 1,
            Self::BadInput(_) => 2,
            Self::Solver(_) => 3,
            Self::Signal { signal, .. } => 128 + signal,
        }
    }
}

impl From<plaque_sweep::Error> for Failure {
    fn from(error: plaque_sweep::Error) -> Self {
        if error.is_bad_input() {
            Self::BadInput(error.spelt(FLAGS))
        } else {
            Self::Running(error.spelt(FLAGS))
        }
    }
}

impl From<plaque_core::Error> for Failure {
    fn from(error: plaque_core::Error) -> Self {
        let lacks_start = match error {
            plaque_core::Error::Found(finding) => {
                finding.status() == plaque_core::Status::NoEquilibrium
            }
            _ => error == plaque_core::Error::NoStart,
        };
        if error.failure().is_some() || lacks_start {
            Self::Solver(error.to_string())
        } else {
            Self::BadInput(error.to_string())
        }
    }
}

impl From<plaque_plot::Error> for Failure {
    fn from(error: plaque_plot::Error) -> Self {
        Self::Running(error.to_string())
    }
}

impl From<plaque_pictures::Error> for Failure {
    fn from(error: plaque_pictures::Error) -> Self {
        match error {
            plaque_pictures::Error::Request(problem) => Self::BadInput(problem),
            plaque_pictures::Error::Result(error) => error.into(),
            plaque_pictures::Error::Model(error) => error.into(),
            _ => Self::Running(error.to_string()),
        }
    }
}
