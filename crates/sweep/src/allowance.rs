//! A bound on the work of solving a result again between its points, which also serves to stop that.
//!
//! It counts a solver's steps and not seconds, so a picture is the same on every machine.

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

/// What a step costs beside its classes, in classes.
const OVERHEAD: usize = 30;

/// The steps that are left, each counted once for every class. All threads draw on it.
#[derive(Debug)]
pub struct Allowance(AtomicI64);

impl Allowance {
    /// One that lasts until it is [ended](Self::end).
    pub fn endless() -> Self {
        Self(i64::MAX.into())
    }

    /// Enough for so many steps of one class.
    pub fn of(work: u32) -> Self {
        Self(i64::from(work).into())
    }

    /// Stops the work that draws on it.
    pub fn end(&self) {
        self.0.store(-1, Relaxed);
    }

    /// If so, some answers have been left out.
    pub fn is_spent(&self) -> bool {
        self.0.load(Relaxed) < 0
    }

    /// Takes so many steps with so many classes, and returns whether to go on.
    pub(crate) fn take(&self, steps: usize, classes: usize) -> bool {
        self.0.fetch_sub((steps * (classes + OVERHEAD)) as i64, Relaxed);
        !self.is_spent()
    }
}
