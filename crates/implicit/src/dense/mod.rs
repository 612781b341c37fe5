//! Rodas5P: a Rosenbrock method of order 5(4), L-stable and stiffly accurate, with an interpolant
//! of order 4 (G. Steinebach, 2023). It needs no Newton iteration, so lanes never diverge.

mod lu;
mod tableau;

use crate::control::{Counts, SMALLEST_RELATIVE_STEP, step_factor};
use crate::lanes::Lanes;
pub(crate) use lu::Lu;
use tableau::{A, C, DENSE, GAMMA, STAGES};

const FIRST_STEP: f64 = 1e-3;
/// Keeps 0/0 out of the error norm of a component that stays at zero.
const TINY: f64 = 1e-290;

/// An autonomous system y′ = f(y) of `N` equations.
pub trait DenseSystem<R, const N: usize> {
    /// f(y).
    fn slope(&self, y: &[R; N]) -> [R; N];
    /// ∂f_i/∂y_j at `[i][j]`. It must be exact.
    fn jacobian(&self, y: &[R; N]) -> [[R; N]; N];

    /// The component against whose size this one's error is measured.
    #[inline(always)]
    fn yardstick(component: usize) -> usize
    where
        Self: Sized,
    {
        component
    }
}

/// The solution across one step.
#[derive(Clone, Copy, Debug)]
pub struct Interpolant<R, const N: usize> {
    start: [R; N],
    end: [R; N],
    higher: [[R; N]; 3],
}

impl<R: Lanes, const N: usize> Interpolant<R, N> {
    /// One component at the share `theta` of the step, from 0 to 1.
    #[inline(always)]
    pub fn at(&self, component: usize, theta: R) -> R {
        let [a, b, c] = &self.higher;
        let bulge = c[component].fma(theta, b[component]).fma(theta, a[component]);
        let rest = -theta + 1.0;
        theta.fma(rest.fma(bulge, self.end[component]), rest * self.start[component])
    }

    /// The numbers that define one component, which [`from_terms`](Interpolant::from_terms) takes.
    #[inline(always)]
    pub fn terms(&self, component: usize) -> [R; 5] {
        let [a, b, c] = &self.higher;
        [self.start[component], self.end[component], a[component], b[component], c[component]]
    }
}

impl<R: Copy> Interpolant<R, 1> {
    /// One component on its own, so that it can be kept in less memory or moved between lanes.
    #[inline(always)]
    pub fn from_terms([start, end, a, b, c]: [R; 5]) -> Self {
        Self { start: [start], end: [end], higher: [[a], [b], [c]] }
    }
}

/// An integrator for small dense systems. Each lane has its own time and step size.
pub struct Rodas5<R: Lanes, const N: usize> {
    t: R,
    y: [R; N],
    step: R,
    stalled: R::Mask,
    relative: f64,
    absolute: f64,
    interpolated: [bool; N],
    previous: [R; N],
    stages: [[R; N]; STAGES],
    counts: Counts,
}

impl<R: Lanes, const N: usize> Rodas5<R, N> {
    /// Starts at t = 0. Each step's error in y_i stays below `relative`·|y_i| + `absolute`.
    #[inline(always)]
    pub fn new(initial: [R; N], relative: f64, absolute: f64) -> Self {
        const { assert!(N > 0) };
        let zero = initial[0].splat(0.0);
        Self {
            t: zero,
            y: initial,
            step: zero + FIRST_STEP,
            stalled: zero.positive(),
            relative,
            absolute: absolute + TINY,
            interpolated: [false; N],
            previous: initial,
            stages: [[zero; N]; STAGES],
            counts: Counts::default(),
        }
    }

    /// Also keeps steps short enough for the interpolant of these components. On a slow manifold
    /// the end of a step stays accurate long after its inside does not.
    #[inline(always)]
    pub fn interpolating(mut self, components: [bool; N]) -> Self {
        self.interpolated = components;
        self
    }

    /// Sets the time back to 0 in these lanes, and forgets their step size: the system has changed.
    #[inline(always)]
    pub fn restart(&mut self, lanes: R::Mask) {
        self.t = R::select(lanes, self.t.splat(0.0), self.t);
        self.step = R::select(lanes, self.t.splat(FIRST_STEP), self.step);
    }

    /// The time reached.
    #[inline(always)]
    pub fn time(&self) -> R {
        self.t
    }

    /// The solution at that time.
    #[inline(always)]
    pub fn state(&self) -> &[R; N] {
        &self.y
    }

    /// The lanes that are short of `end` and can still go on. No step meets the tolerance in a lane
    /// that is neither running nor at `end`.
    #[inline(always)]
    pub fn is_running(&self, end: R) -> R::Mask {
        self.t.less(end) & !self.stalled
    }

    /// The work so far. A step counts as rejected if any running lane rejected it.
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// The solution across the last step, in the lanes that accepted it.
    #[inline(always)]
    pub fn interpolant(&self) -> Interpolant<R, N> {
        self.interpolant_between(&self.previous, &self.y)
    }

    /// Tries one step towards `end` in each running lane, and returns the lanes that accepted it.
    #[inline(always)]
    pub fn step<S: DenseSystem<R, N>>(&mut self, system: &S, end: R) -> R::Mask {
        let running = self.is_running(end);
        let lands = (end - self.t).less(self.step * 1.05) & running;
        let h = R::select(lands, end - self.t, self.step);
        let next = self.attempt(system, h);
        let error = self.error::<S>(&next);
        let accepted = error.less(h.splat(1.0)) & running;

        self.previous = self.y;
        for i in 0..N {
            self.y[i] = R::select(accepted, next[i], self.y[i]);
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

    /// Computes the stages of a step of size `h`, and returns the solution at its end.
    #[inline(always)]
    fn attempt(&mut self, system: &impl DenseSystem<R, N>, h: R) -> [R; N] {
        let per_h = h.inverse();
        let lu = Lu::of_shifted(per_h * (1.0 / GAMMA), &system.jacobian(&self.y));
        let mut argument = self.y;
        for stage in 0..STAGES {
            if let Some(weights) = A.get(stage) {
                argument = self.add_stages(self.y, weights);
            }
            let mut right = system.slope(&argument);
            let memory = self.add_stages([h.splat(0.0); N], C[stage]);
            for i in 0..N {
                right[i] = memory[i].fma(per_h, right[i]);
            }
            self.stages[stage] = lu.solve(right);
            for i in 0..N {
                argument[i] = argument[i] + self.stages[stage][i];
            }
        }
        argument
    }

    #[inline(always)]
    fn add_stages(&self, mut sum: [R; N], weights: &[f64]) -> [R; N] {
        for (stage, &weight) in self.stages.iter().zip(weights) {
            for i in 0..N {
                sum[i] = stage[i].fma(self.t.splat(weight), sum[i]);
            }
        }
        sum
    }

    #[inline(always)]
    fn interpolant_between(&self, start: &[R; N], end: &[R; N]) -> Interpolant<R, N> {
        let mut higher = [[self.t.splat(0.0); N]; 3];
        for (term, weights) in higher.iter_mut().zip(&DENSE) {
            *term = self.add_stages(*term, weights);
        }
        Interpolant { start: *start, end: *end, higher }
    }

    /// The error as a share of what is allowed: a sum, so that a NaN is never dropped.
    #[inline(always)]
    fn error<S: DenseSystem<R, N>>(&self, next: &[R; N]) -> R {
        let mut errors = self.stages[STAGES - 1];
        if self.interpolated.contains(&true) {
            // If the quartic term is δ^(4/5) of y, the first one that is missing is about δ.
            let weight = 0.1 * self.relative.powf(0.2);
            let quartic = self.interpolant_between(&self.y, next).higher[2];
            for i in (0..N).filter(|&i| self.interpolated[i]) {
                errors[i] = errors[i].magnitude().at_least(quartic[i].magnitude() * weight);
            }
        }
        let mut sum = self.t.splat(0.0);
        for i in 0..N {
            let size =
                next[S::yardstick(i)].magnitude().at_least(self.y[S::yardstick(i)].magnitude());
            let share = errors[i] / (size * self.relative + self.absolute);
            sum = share.fma(share, sum);
        }
        sum.root()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A limit cycle whose solution from (1, 0) is (cos t, sin t).
    struct Circle;

    impl DenseSystem<f64, 2> for Circle {
        fn slope(&self, &[x, y]: &[f64; 2]) -> [f64; 2] {
            let pull = 1.0 - x * x - y * y;
            [x * pull - y, y * pull + x]
        }

        fn jacobian(&self, &[x, y]: &[f64; 2]) -> [[f64; 2]; 2] {
            let pull = 1.0 - x * x - y * y;
            [[pull - 2.0 * x * x, -1.0 - 2.0 * x * y], [1.0 - 2.0 * x * y, pull - 2.0 * y * y]]
        }
    }

    fn distance(y: [f64; 2], t: f64) -> f64 {
        (y[0] - t.cos()).hypot(y[1] - t.sin())
    }

    #[test]
    fn order_is_five() {
        let error = |steps: u32| {
            let mut solver = Rodas5::new([1.0, 0.0], 1.0, 0.0);
            for _ in 0..steps {
                solver.y = solver.attempt(&Circle, 2.0 / f64::from(steps));
            }
            distance(solver.y, 2.0)
        };
        let order = (error(64) / error(128)).log2();
        assert!((order - 5.0).abs() < 0.2, "order {order}");
    }

    #[test]
    fn interpolant_has_local_order_five() {
        let error = |h: f64| {
            let mut solver = Rodas5::new([1.0, 0.0], 1.0, 0.0);
            solver.y = solver.attempt(&Circle, h);
            distance([0, 1].map(|i| solver.interpolant().at(i, 0.3)), 0.3 * h)
        };
        let order = (error(0.02) / error(0.01)).log2();
        assert!((order - 5.0).abs() < 0.2, "order {order}");
    }
}
