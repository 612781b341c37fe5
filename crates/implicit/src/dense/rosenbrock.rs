//! Rodas5P: a Rosenbrock method of order 5(4), L-stable and stiffly accurate, with an interpolant
//! of order 4 (G. Steinebach, 2023). It needs no Newton iteration, so lanes never diverge.
//!
//! The system does its own linear algebra, so it may have any size and use any structure.

use super::tableau::{A, C, DENSE, GAMMA, OF_TIME, STAGES};
use crate::control::{Counts, StepControl, TINY};
use crate::lanes::{Lanes, apart};

/// A system y′ = f(t, y), with the Jacobian J. Mark every method `#[inline(always)]`.
pub trait StiffSystem<R: Lanes> {
    /// Gets the time of the calls that follow, if f depends on it. At the start of a step, `factor` comes next.
    #[inline(always)]
    fn set_time(&mut self, _t: R, _is_start: bool) {}
    /// ∂f/∂t where it was last factored; empty if that is 0.
    #[inline(always)]
    fn time_derivative(&self) -> &[R] {
        &[]
    }
    /// Writes f(y).
    fn rhs(&mut self, y: &[R], rhs: &mut [R]);
    /// Factors `shift`·I − J(y). The Jacobian must be exact.
    fn factor(&mut self, y: &[R], shift: R);
    /// Gets the number of the stage and the size of the step, before that stage's `rhs` and `solve`. With those, a
    /// system can step components of its own beside the state.
    #[inline(always)]
    fn begin_stage(&mut self, _stage: usize, _h: R) {}
    /// Solves with those factors, in place.
    fn solve(&mut self, x: &mut [R]);
    /// The size against which the error of a component is measured.
    fn size(&self, component: usize, y: &[R]) -> R;
    /// A norm of its own for the errors of a step between two states, in place of their sizes.
    #[inline(always)]
    fn relative_error(&self, _errors: &[R], _ends: [&[R]; 2]) -> Option<R> {
        None
    }
    /// The lanes in which a step with this relative tolerance may end at y.
    fn allows(&self, y: &[R], tolerance: f64) -> R::Mask;
}

/// A state: an array if its length is known in advance, and else a vector.
pub trait Storage<R>: Clone + AsRef<[R]> + AsMut<[R]> {
    /// Whether it can stay in registers.
    const IS_ARRAY: bool;
}

impl<R: Clone, const N: usize> Storage<R> for [R; N] {
    const IS_ARRAY: bool = true;
}

impl<R: Clone> Storage<R> for Vec<R> {
    const IS_ARRAY: bool = false;
}

/// An integrator for a [`StiffSystem`]. Each lane has its own time and step size.
pub struct Rosenbrock<R: Lanes, V> {
    /// The time and the step size of each lane.
    pub control: StepControl<R>,
    relative: f64,
    absolute: f64,
    interpolated: Vec<usize>,
    /// From an interpolant's last term to the first that it lacks.
    to_missing_term: f64,
    y: V,
    previous: V,
    /// The argument of each stage in turn, and at last the solution of the attempted step.
    next: V,
    rhs: V,
    stages: [V; STAGES],
    counts: Counts,
}

impl<R: Lanes, V: Storage<R>> Rosenbrock<R, V> {
    /// Starts at t = 0. Each step's error in y_i stays below `relative`·size + `absolute`.
    #[inline(always)]
    pub fn new(initial: V, relative: f64, absolute: f64) -> Self {
        let zero = initial.as_ref()[0].splat(0.0);
        Self {
            control: StepControl::new(zero),
            relative,
            absolute: absolute + TINY,
            interpolated: Vec::new(),
            to_missing_term: 0.0,
            previous: initial.clone(),
            next: initial.clone(),
            rhs: initial.clone(),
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
        // If the quartic term is δ^(4/5) of y, the first one that is missing is about δ.
        self.to_missing_term = 0.1 * self.relative.powf(0.2);
    }

    /// The solution at the time reached.
    #[inline(always)]
    pub fn state(&self) -> &V {
        &self.y
    }

    /// The solution, for a change of variables between steps.
    #[inline(always)]
    pub fn state_mut(&mut self) -> &mut [R] {
        self.y.as_mut()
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
        let trial = self.control.propose(end);
        let h = trial.length;
        self.attempt(system, h);
        let error =
            if const { V::IS_ARRAY } { self.error(system) } else { apart!(h, self.error(system)) };
        let accepted =
            self.control.judge(&trial, error, system.allows(self.next.as_ref(), self.relative));

        let y = self.y.as_mut();
        self.previous.as_mut().copy_from_slice(y);
        let next = &self.next.as_ref()[..y.len()];
        for i in 0..y.len() {
            y[i] = R::select(accepted, next[i], y[i]);
        }

        self.counts.steps += 1;
        self.counts.solves += STAGES as u64;
        self.counts.rejected += u64::from(R::any(trial.running & !accepted));
        accepted
    }

    /// Computes the stages of a step of size `h`, and the solution at its end.
    #[inline(always)]
    fn attempt(&mut self, system: &mut impl StiffSystem<R>, h: R) {
        let per_h = h.inverse();
        system.set_time(self.control.time(), true);
        apart!(h, system.factor(self.y.as_ref(), per_h * (1.0 / GAMMA)));
        self.next.as_mut().copy_from_slice(self.y.as_ref());
        self.stages[0].as_mut().fill(h.splat(0.0));
        // With the stage a constant, the sums over the earlier ones unroll. An array's whole step does.
        macro_rules! stages {
            ($($stage:literal)*) => {
                if const { V::IS_ARRAY } {
                    $(
                        self.solve_stage(system, $stage, h);
                        self.prepare_after::<$stage>(per_h);
                    )*
                } else {
                    for stage in 0..STAGES {
                        self.solve_stage(system, stage, h);
                        match stage {
                            $($stage => self.prepare_after::<$stage>(per_h),)*
                            _ => {}
                        }
                    }
                }
            };
        }
        stages!(0 1 2 3 4 5 6 7);
    }

    /// The stage holds its sum over the earlier ones.
    #[inline(always)]
    fn solve_stage(&mut self, system: &mut impl StiffSystem<R>, stage: usize, h: R) {
        // The first stage is at the start, and the last three at the end.
        if (1..A.len()).contains(&stage) {
            system.set_time(h.fma(h.splat(OF_TIME.1[stage]), self.control.time()), false);
        }
        let right = self.stages[stage].as_mut();
        let rhs = &mut self.rhs.as_mut()[..right.len()];
        let argument = &self.next.as_ref()[..right.len()];
        system.begin_stage(stage, h);
        system.rhs(argument, rhs);
        for i in 0..right.len() {
            right[i] = right[i] + rhs[i];
        }
        for (right, &time_derivative) in right.iter_mut().zip(system.time_derivative()) {
            *right = time_derivative.fma(h * OF_TIME.0[stage], *right);
        }
        system.solve(right);
    }

    /// Gives the next stage its argument y + Σ A_ij·k_j, and its sum Σ C_ij/h·k_j.
    #[inline(always)]
    fn prepare_after<const STAGE: usize>(&mut self, per_h: R) {
        let next = self.next.as_mut();
        let len = next.len();
        let (done, later) = self.stages.split_at_mut(STAGE + 1);
        let last = &done[STAGE].as_ref()[..len];
        let (Some(c), Some(right)) = (C.get(STAGE + 1), later.first_mut()) else {
            for i in 0..len {
                next[i] = next[i] + last[i];
            }
            return;
        };
        // Slices of one length spare the loop its checks.
        let mut earlier = [last; STAGE];
        for j in 0..STAGE {
            earlier[j] = &done[j].as_ref()[..len];
        }
        let (y, right) = (&self.y.as_ref()[..len], &mut right.as_mut()[..len]);
        for i in 0..len {
            let (mut argument, mut sum) = (y[i], per_h.splat(0.0));
            for j in 0..STAGE + 1 {
                let stage = if j < STAGE { earlier[j][i] } else { last[i] };
                if let Some(a) = A.get(STAGE + 1) {
                    argument = stage.fma(per_h.splat(a[j]), argument);
                }
                sum = stage.fma(per_h.splat(c[j]), sum);
            }
            next[i] = if STAGE + 1 < A.len() { argument } else { next[i] + last[i] };
            right[i] = sum * per_h;
        }
    }

    #[inline(always)]
    fn weighted(&self, component: usize, weights: &[f64; STAGES]) -> R {
        let mut sum = self.control.time().splat(0.0);
        for j in 0..STAGES {
            sum = self.stages[j].as_ref()[component].fma(sum.splat(weights[j]), sum);
        }
        sum
    }

    /// The error as a share of what is allowed: a sum, so that a NaN is never dropped.
    #[inline(always)]
    fn error(&self, system: &impl StiffSystem<R>) -> R {
        let errors = self.stages[STAGES - 1].as_ref();
        if let Some(error) = system.relative_error(errors, [self.y.as_ref(), self.next.as_ref()]) {
            return error * (1.0 / self.relative);
        }
        let mut sum = self.control.time().splat(0.0);
        for i in 0..errors.len() {
            let mut error = errors[i];
            if self.interpolated.contains(&i) {
                let missing = self.weighted(i, &DENSE[2]) * self.to_missing_term;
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
