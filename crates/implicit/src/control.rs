//! What both integrators share: step-size control, work counts and reasons to stop.

use crate::lanes::Lanes;

/// A step below this share of t no longer moves t reliably.
pub(crate) const SMALLEST_RELATIVE_STEP: f64 = 1e-15;

/// The work that an integrator has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Steps attempted.
    pub steps: u64,
    /// Attempts that were thrown away.
    pub rejected: u64,
    /// Linear systems solved.
    pub solves: u64,
}

/// Why an integration stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
#[non_exhaustive]
pub enum Outcome {
    /// It reached the time asked for.
    Reached,
    /// The caller asked it to stop.
    Interrupted,
    /// No step meets the tolerance.
    Stalled,
}

/// The factor for the next step, 0.85·error^(−1/5) within [0.2, 5], where an error of 1 is just
/// acceptable (Hairer and Wanner, Solving ODEs II, section IV.8). NaN gives the smallest factor.
#[inline(always)]
pub(crate) fn step_factor<R: Lanes>(error: R) -> R {
    let bounded = R::select(error.less(error.splat(1e6)), error, error.splat(1e6));
    let factor = ((bounded + 1e-10).rough_log2() * -0.2).rough_exp2() * 0.85;
    factor.at_least(error.splat(0.2)).at_most(error.splat(5.0))
}
