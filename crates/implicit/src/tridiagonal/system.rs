//! What the tridiagonal integrator asks of a system.

use crate::lanes::Lanes;

/// A linear system y′ = A(t)·y + s(t)·e₀ with tridiagonal A, fed through its first row.
pub trait TridiagonalSystem {
    /// Whatever the rows need to know about one time.
    type Instant;
    /// The number of equations.
    fn size(&self) -> usize;
    /// Prepares the time `t`.
    fn at(&self, t: f64) -> Self::Instant;
    /// The lower, diagonal and upper entries of A in the rows `index`. Entries outside the matrix
    /// must be finite, and are ignored. Mark it `#[inline(always)]`.
    fn row<R: Lanes>(&self, now: &Self::Instant, index: R) -> [R; 3];
    /// s(t).
    fn inflow(&self, now: &Self::Instant) -> f64;

    /// Minus the sum of A's column `index`, if no entry off the diagonal is negative and that sum is
    /// known without subtraction. The stiffest steps then lose nothing to rounding.
    fn loss(&self, _now: &Self::Instant, _index: usize) -> Option<f64> {
        None
    }

    /// Whether the entries change little over a hundred rows. A large system is then solved in
    /// blocks that fit the cache, that threads can share, and that cost little where it is smooth.
    fn varies_slowly(&self) -> bool {
        false
    }
}
