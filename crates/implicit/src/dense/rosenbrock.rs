//! Rodas5P: a Rosenbrock method of order 5(4), L-stable and stiffly accurate, with an interpolant
//! of order 4 (G. Steinebach, 2023). It needs no Newton iteration, so lanes never diverge.
//!
//! The system does its own linear algebra, so it may have any size and use any structure.

use super::tableau::{A, C, DENSE, GAMMA, STAGES};
use crate::control::{Counts, SMALLEST_RELATIVE_STEP, step_factor};
use crate::lanes::{Lanes, apart};

const FIRST_STEP: f64 = 1e-3;
/// Keeps 0/0 out of the error norm of a component that stays at zero.
const TINY: f64 = 1e-290;
/// A step that the system does not allow counts as one with this error, which about halves it.
const ERROR_OF_A_REFUSAL: f64 = 16.0;

/// An autonomous system y′ = f(y), with the Jacobian J. Mark every method `#[inline(always)]`.
pub trait StiffSystem<R: Lanes> {
    /// Writes f(y).
    fn slope(&self, y: &[R], slope: &mut [R]);
    /// Factors `shift`·I − J(y). The Jacobian must be exact.
    fn factor(&mut self, y: &[R], shift: R);
    /// Solves with those factors, in place.
    fn solve(&self, x: &mut [R]);
    /// The size against which the error of a component is measured.
    fn size(&self, component: usize, y: &[R]) -> R;
    /// The lanes in which a step with this relative tolerance may end at y.
    fn allows(&self, y: &[R], tolerance: f64) -> R::Mask;
}

/// A state: an array if its length is known in advance, and else a vector.
pub trait Storage<R>: Clone + AsRef<[R]> + AsMut<[R]> {}

impl<R, V: Clone + AsRef<[R]> + AsMut<[R]>> Storage<R> for V {}

/// An integrator for a [`StiffSystem`]. Each lane has its own time and step size.
pub struct Rosenbrock<R: Lanes, V> {
    t: R,
    step: R,
    stalled: R::Mask,
    relative: f64,
    absolute: f64,
    interpolated: Vec<usize>,
    y: V,
    previous: V,
    /// The argument of each stage in turn, and at last the solution of the attempted step.
    next: V,
    stages: [V; STAGES],
    counts: Counts,
}

impl<R: Lanes, V: Storage<R>> Rosenbrock<R, V> {
    /// Starts at t = 0. Each step's error in y_i stays below `relative`·size + `absolute`.
    #[inline(always)]
    pub fn new(initial: V, relative: f64, absolute: f64) -> Self {
        let zero = initial.as_ref()[0].splat(0.0);
        Self {
            t: zero,
            step: zero + FIRST_STEP,
            stalled: zero.positive(),
            relative,
            absolute: absolute + TINY,
            interpolated: Vec::new(),
            previous: initial.clone(),
            next: initial.clone(),
            stages: std::array::from_fn(|_| initial.clone()),
            y: initial,
            counts: Counts::default(),
        }
    }

    /// Also keeps steps short enough for the interpolant of these components. On a slow manifold
    /// the end of a step stays accurate long after its inside does not.
    #[inline(always)]
    pub fn interpolate(&mut self, components: Vec<usize>) {
        self.interpolated = components;
    }

    /// Sets the time back to 0 in these lanes, and forgets their step size: the system has changed.
    #[inline(always)]
    pub fn restart(&mut self, lanes: R::Mask) {
        self.t = R::select(lanes, self.t.splat(0.0), self.t);
        self.step = R::select(lanes, self.t.splat(FIRST_STEP), self.step);
    }

    /// Sets the time back to 0 where steps have become too short to move it, so that those lanes can
    /// go on. Returns the time that was taken off.
    #[inline(always)]
    pub fn rewind_stalled(&mut self) -> R {
        let zero = self.t.splat(0.0);
        let taken_off = R::select(self.stalled, self.t, zero);
        self.t = self.t - taken_off;
        self.stalled = self.stalled & !taken_off.positive();
        taken_off
    }

    /// The time reached.
    #[inline(always)]
    pub fn time(&self) -> R {
        self.t
    }

    /// The solution at that time.
    #[inline(always)]
    pub fn state(&self) -> &V {
        &self.y
    }

    /// The same, for a change of variables between steps.
    #[inline(always)]
    pub fn state_mut(&mut self) -> &mut [R] {
        self.y.as_mut()
    }

    /// The lanes that are short of `end` and can still go on.
    #[inline(always)]
    pub fn is_running(&self, end: R) -> R::Mask {
        self.t.less(end) & !self.stalled
    }

    /// The work so far. A step counts as rejected if any running lane rejected it.
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// A component at the start and at the end of the last step, and the three higher terms of its
    /// interpolant. They hold in the lanes that accepted the step.
    #[inline(always)]
    pub fn terms(&self, component: usize) -> [R; 5] {
        [
            self.previous.as_ref()[component],
            self.y.as_ref()[component],
            self.weighted(component, &DENSE[0]),
            self.weighted(component, &DENSE[1]),
            self.weighted(component, &DENSE[2]),
        ]
    }

    /// Tries one step towards `end` in each running lane, and returns the lanes that accepted it.
    #[inline(always)]
    pub fn step(&mut self, system: &mut impl StiffSystem<R>, end: R) -> R::Mask {
        let running = self.is_running(end);
        let lands = (end - self.t).less(self.step * 1.05) & running;
        let h = R::select(lands, end - self.t, self.step);
        self.attempt(system, h);
        let error = apart!(h, self.error(system));
        let is_allowed = system.allows(self.next.as_ref(), self.relative);
        let error = R::select(is_allowed, error, error.at_least(h.splat(ERROR_OF_A_REFUSAL)));
        let accepted = error.less(h.splat(1.0)) & running;

        let y = self.y.as_mut();
        self.previous.as_mut().copy_from_slice(y);
        let next = &self.next.as_ref()[..y.len()];
        for i in 0..y.len() {
            y[i] = R::select(accepted, next[i], y[i]);
        }
        self.t = R::select(accepted, R::select(lands, end, self.t + h), self.t);
        let proposed = h * step_factor(error);
        // A step that was cut short to land on `end` says little about the next one.
        let proposed = R::select(lands & accepted, proposed.at_least(self.step), proposed);
        self.step = R::select(running, proposed, self.step);
        self.stalled = self.stalled | self.step.less(self.t * SMALLEST_RELATIVE_STEP + TINY);

        self.counts.steps += 1;
        self.counts.solves += STAGES as u64;
        self.counts.rejected += u64::from(R::any(running & !accepted));
        accepted
    }

    /// Computes the stages of a step of size `h`, and the solution at its end.
    #[inline(always)]
    fn attempt(&mut self, system: &mut impl StiffSystem<R>, h: R) {
        let per_h = h.inverse();
        apart!(h, system.factor(self.y.as_ref(), per_h * (1.0 / GAMMA)));
        self.next.as_mut().copy_from_slice(self.y.as_ref());
        for stage in 0..STAGES {
            system.slope(self.next.as_ref(), self.stages[stage].as_mut());
            // With the stage a constant, the sums over the earlier ones unroll.
            macro_rules! by_stage {
                ($method:ident($($argument:expr)?)) => {
                    match stage {
                        0 => self.$method::<0>($($argument)?),
                        1 => self.$method::<1>($($argument)?),
                        2 => self.$method::<2>($($argument)?),
                        3 => self.$method::<3>($($argument)?),
                        4 => self.$method::<4>($($argument)?),
                        5 => self.$method::<5>($($argument)?),
                        6 => self.$method::<6>($($argument)?),
                        _ => self.$method::<7>($($argument)?),
                    }
                };
            }
            by_stage!(add_earlier_stages(per_h));
            system.solve(self.stages[stage].as_mut());
            by_stage!(set_argument_after());
        }
    }

    /// Adds Σ C_ij/h·k_j to the right-hand side of a stage.
    #[inline(always)]
    fn add_earlier_stages<const STAGE: usize>(&mut self, per_h: R) {
        if STAGE == 0 {
            return;
        }
        let (earlier, later) = self.stages.split_at_mut(STAGE);
        let right = later[0].as_mut();
        for i in 0..right.len() {
            let mut sum = earlier[0].as_ref()[i] * C[STAGE][0];
            for j in 1..STAGE {
                sum = earlier[j].as_ref()[i].fma(per_h.splat(C[STAGE][j]), sum);
            }
            right[i] = sum.fma(per_h, right[i]);
        }
    }

    #[inline(always)]
    fn set_argument_after<const STAGE: usize>(&mut self) {
        let next = self.next.as_mut();
        for i in 0..next.len() {
            let Some(weights) = A.get(STAGE + 1) else {
                next[i] = next[i] + self.stages[STAGE].as_ref()[i];
                continue;
            };
            let mut sum = self.y.as_ref()[i];
            for j in 0..STAGE + 1 {
                sum = self.stages[j].as_ref()[i].fma(sum.splat(weights[j]), sum);
            }
            next[i] = sum;
        }
    }

    #[inline(always)]
    fn weighted(&self, component: usize, weights: &[f64; STAGES]) -> R {
        let mut sum = self.t.splat(0.0);
        for j in 0..STAGES {
            sum = self.stages[j].as_ref()[component].fma(sum.splat(weights[j]), sum);
        }
        sum
    }

    /// The error as a share of what is allowed: a sum, so that a NaN is never dropped.
    #[inline(always)]
    fn error(&self, system: &impl StiffSystem<R>) -> R {
        let errors = self.stages[STAGES - 1].as_ref();
        let mut sum = self.t.splat(0.0);
        for i in 0..errors.len() {
            let mut error = errors[i];
            if self.interpolated.contains(&i) {
                // If the quartic term is δ^(4/5) of y, the first one that is missing is about δ.
                let missing = self.weighted(i, &DENSE[2]) * (0.1 * self.relative.powf(0.2));
                error = error.magnitude().at_least(missing.magnitude());
            }
            let size = system.size(i, self.next.as_ref()).at_least(system.size(i, self.y.as_ref()));
            let share = error / (size * self.relative + self.absolute);
            sum = share.fma(share, sum);
        }
        sum.root()
    }

    /// Takes a step of size `h`, whatever its error.
    #[cfg(test)]
    pub(super) fn force(&mut self, system: &mut impl StiffSystem<R>, h: R) {
        self.attempt(system, h);
        self.previous = std::mem::replace(&mut self.y, self.next.clone());
    }
}
