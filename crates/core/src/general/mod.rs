//! The whole chain of J + 1 classes under any laws. This is the definition that shortcuts are held to.
//!
//! The classes form a tridiagonal matrix, and the amounts a small border of it. So equilibria, their
//! stability and each step in time cost O(J).
//!
//! The arithmetic runs in SIMD lanes, one point in each. What decides the next step of a point is plain
//! scalar code.

mod abreast;
mod border;
mod cases;
mod chain;
mod division;
mod faults;
mod limits;
mod linear;
mod recent;
pub mod rest;
mod rounding;
mod scalar;
mod stated;
mod system;
#[cfg(test)]
mod tests;
pub mod time;

pub use cases::{Cases, bytes_per_class};
pub use system::{H, L, OWN};

use crate::{Cause, Finding};

/// Gets nothing, and returns whether to go on.
pub type GoOn<'a> = &'a mut dyn FnMut() -> bool;

/// Why a point has no answer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Trouble {
    /// The laws are the reason.
    Found(Finding),
    /// The solver is.
    Failed(Cause),
}

impl Trouble {
    pub fn status(self) -> crate::Status {
        match self {
            Self::Found(finding) => finding.status(),
            Self::Failed(_) => crate::Status::Failed,
        }
    }

    /// That of status 3.
    pub fn cause(self) -> Option<Cause> {
        match self {
            Self::Found(Finding::NegativeAmount(_)) => Some(Cause::NegativeAmount),
            Self::Found(_) => None,
            Self::Failed(cause) => Some(cause),
        }
    }

    /// Whether a course with it has left for infinity, or left the range of its laws.
    fn is_runaway(self) -> bool {
        !matches!(self, Self::Failed(_) | Self::Found(Finding::Oscillates | Finding::Unstable))
    }

    pub fn finding(self) -> Option<Finding> {
        if let Self::Found(finding) = self { Some(finding) } else { None }
    }
}
