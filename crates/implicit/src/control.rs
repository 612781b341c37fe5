//! What both integrators share: step-size control, work counts and reasons to stop.

use crate::lanes::Lanes;

/// A step below this share of t no longer moves t reliably.
pub(crate) const SMALLEST_RELATIVE_STEP: f64 = 1e-15;

const FIRST_STEP: f64 = 1e-3;
/// Keeps 0/0 out of the error norm of a component that stays at zero.
pub(crate) const TINY: f64 = 1e-290;
/// A step that the system does not allow counts as one with this error, which about halves it.
const ERROR_OF_A_REFUSAL: f64 = 16.0;

/// The time and the step size of each lane, for any method of order 5.
pub struct StepControl<R: Lanes> {
    t: R,
    step: R,
    stalled: R::Mask,
    /// Until this time the solution grows from 0.
    growth_end: R,
}

/// A step that is yet to be judged.
pub struct Trial<R: Lanes> {
    /// Its size in each lane.
    pub length: R,
    /// The lanes that take it.
    pub running: R::Mask,
    lands: R::Mask,
    end: R,
}

impl<R: Lanes> StepControl<R> {
    /// At t = 0.
    #[inline(always)]
    pub fn new(zero: R) -> Self {
        Self { t: zero, step: zero + FIRST_STEP, stalled: zero.positive(), growth_end: zero }
    }

    /// Says that the solution starts at 0, and grows at least linearly until `time`. Errors before then
    /// are measured against the size that it will have; measured against its own, they would take a
    /// third of all steps.
    #[inline(always)]
    pub fn expect_growth_until(&mut self, time: R) {
        self.growth_end = time;
    }

    /// Sets the time back to 0 in these lanes, and forgets their step size: the system has changed.
    #[inline(always)]
    pub fn restart(&mut self, lanes: R::Mask) {
        self.t = R::select(lanes, self.t.splat(0.0), self.t);
        self.step = R::select(lanes, self.t.splat(FIRST_STEP), self.step);
        self.growth_end = R::select(lanes, self.t.splat(0.0), self.growth_end);
    }

    /// Sets the time back to 0 where steps have become too short to move it, so that those lanes can
    /// go on. Returns the time that was taken off.
    #[inline(always)]
    pub fn rewind_stalled(&mut self) -> R {
        let zero = self.t.splat(0.0);
        let taken_off = R::select(self.stalled, self.t, zero);
        self.t = self.t - taken_off;
        self.growth_end = R::select(self.stalled, zero, self.growth_end);
        self.stalled = self.stalled & !taken_off.positive();
        taken_off
    }

    /// The time reached.
    #[inline(always)]
    pub fn time(&self) -> R {
        self.t
    }

    /// The lanes that are short of `end` and can still go on.
    #[inline(always)]
    pub fn is_running(&self, end: R) -> R::Mask {
        self.t.less(end) & !self.stalled
    }

    /// The lanes whose steps have become too short to move their time.
    #[inline(always)]
    pub fn stalled(&self) -> R::Mask {
        self.stalled
    }

    /// The next step towards `end`.
    #[inline(always)]
    pub fn propose(&self, end: R) -> Trial<R> {
        let running = self.is_running(end);
        let lands = (end - self.t).less(self.step * 1.05) & running;
        Trial { length: R::select(lands, end - self.t, self.step), running, lands, end }
    }

    /// Moves on the lanes that accept a step, and returns them. Its `error` is a share of what is allowed.
    #[inline(always)]
    pub fn judge(&mut self, trial: &Trial<R>, error: R, is_allowed: R::Mask) -> R::Mask {
        let Trial { length: h, running, lands, end } = *trial;
        let error = error * ((self.t + h) / self.growth_end).at_most(h.splat(1.0));
        let error = R::select(is_allowed, error, error.at_least(h.splat(ERROR_OF_A_REFUSAL)));
        let accepted = error.less(h.splat(1.0)) & running;
        self.t = R::select(accepted, R::select(lands, end, self.t + h), self.t);
        let proposed = h * step_factor(error);
        // A step that was cut short to land on `end` says little about the next one.
        let proposed = R::select(lands & accepted, proposed.at_least(self.step), proposed);
        self.step = R::select(running, proposed, self.step);
        self.stalled = self.stalled | self.step.less(self.t * SMALLEST_RELATIVE_STEP + TINY);
        accepted
    }
}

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
