//! ESDIRK5(4)7L\[2\]SA₂: a diagonally implicit Runge–Kutta method of order 5(4) and stage order 2,
//! L-stable and stiffly accurate (Kennedy and Carpenter, 2019). The system is linear, so a stage is
//! one tridiagonal solve, and only the rows that the solution has reached are solved.

mod partition;
mod step;
mod tableau;
mod window;

use crate::control::{Counts, Outcome, SMALLEST_RELATIVE_STEP, step_factor};
use crate::lanes::{Isa, Lanes};
use step::{Estimate, LaneCount, Step};
use window::Window;

const FIRST_STEP: f64 = 1e-4;
/// Rows that a window has at least, and gains at least when it grows.
const WINDOW_MARGIN: usize = 32;
/// The share of a step's allowed error that may leak through the end of the window.
const LEAK_SHARE: f64 = 1e-3;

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
}

/// An integrator for a [`TridiagonalSystem`].
pub struct Esdirk5<S> {
    system: S,
    isa: Isa,
    tolerance: f64,
    t: f64,
    step: f64,
    peak: f64,
    window: Window,
    counts: Counts,
}

impl<S: TridiagonalSystem> Esdirk5<S> {
    /// Starts at t = 0 from `initial`, continued with zeros. Each step's error stays below
    /// `tolerance` times the solution's largest magnitude.
    pub fn new(system: S, initial: &[f64], tolerance: f64, isa: Isa) -> Self {
        let size = system.size();
        let initial = &initial[..initial.len().min(size)];
        let y = |i: usize| initial.get(i).copied().unwrap_or(0.0);
        let now = system.at(0.0);
        let slope: Vec<f64> = (0..size.min(initial.len() + 1))
            .map(|i| {
                let [lower, diagonal, upper] = system.row(&now, i as f64);
                let from_below = if i == 0 { system.inflow(&now) } else { lower * y(i - 1) };
                from_below + diagonal * y(i) + upper * y(i + 1)
            })
            .collect();
        let len = size.min(initial.len() + WINDOW_MARGIN);
        Self {
            window: Window::new(isa.run(LaneCount), len, initial, &slope),
            peak: initial.iter().fold(0.0, |peak, y| y.abs().max(peak)),
            system,
            isa,
            tolerance,
            t: 0.0,
            step: FIRST_STEP,
            counts: Counts::default(),
        }
    }

    /// The solution at the time reached.
    pub fn solution(&self) -> impl Iterator<Item = f64> {
        self.window.in_order(&self.window.y).chain(std::iter::repeat(0.0)).take(self.system.size())
    }

    /// The work so far.
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// Integrates up to `end`. Before each step, `go_on` gets the time reached and may interrupt.
    pub fn advance(&mut self, end: f64, go_on: &mut dyn FnMut(f64) -> bool) -> Outcome {
        while self.t < end {
            if !go_on(self.t) {
                return Outcome::Interrupted;
            }
            if self.step < SMALLEST_RELATIVE_STEP * self.t + f64::MIN_POSITIVE {
                return Outcome::Stalled;
            }
            let lands = end - self.t < 1.05 * self.step;
            let h = if lands { end - self.t } else { self.step };
            let estimate = self.attempt(h);
            let allowed = self.tolerance * self.peak.max(estimate.peak) + f64::MIN_POSITIVE;
            let error = estimate.error / allowed;
            let proposed = h * step_factor(error);
            if error.is_nan() || error > 1.0 {
                self.counts.rejected += 1;
                self.step = proposed;
            } else if self.leak(h) > LEAK_SHARE * allowed {
                self.counts.rejected += 1;
                let len = self.window.len();
                self.window.grow(self.system.size().min(len + len / 8 + WINDOW_MARGIN));
            } else {
                self.window.accept();
                self.peak = estimate.peak;
                self.t = if lands { end } else { self.t + h };
                // A step that was cut short to land on `end` says little about the next one.
                self.step = if lands { proposed.max(self.step) } else { proposed };
            }
        }
        Outcome::Reached
    }

    fn attempt(&mut self, h: f64) -> Estimate {
        self.counts.steps += 1;
        self.counts.solves += tableau::STAGES as u64 - 1;
        let Self { system, window, t, peak, .. } = self;
        self.isa.run(Step { system, window, t: *t, h, peak: *peak })
    }

    /// How much the attempted step lost through the end of the window.
    fn leak(&self, h: f64) -> f64 {
        let len = self.window.len();
        if len >= self.system.size() {
            return 0.0;
        }
        let [rate, ..] = self.system.row(&self.system.at(self.t + h), len as f64);
        self.window.partition.value[len - 1].abs() * (1.0 + h * rate.abs())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A pure birth process at the rate c·(1 + cos t): Poisson with the mean c·(t + sin t).
    struct Births(f64);

    impl TridiagonalSystem for Births {
        type Instant = f64;
        fn size(&self) -> usize {
            1001
        }
        fn at(&self, t: f64) -> f64 {
            self.0 * (1.0 + t.cos())
        }
        #[inline(always)]
        fn row<R: Lanes>(&self, &rate: &f64, index: R) -> [R; 3] {
            [index.splat(rate), index.splat(-rate), index.splat(0.0)]
        }
        fn inflow(&self, _: &f64) -> f64 {
            0.0
        }
    }

    fn error(solver: &Esdirk5<Births>) -> f64 {
        let mean = solver.system.0 * (solver.t + solver.t.sin());
        let (mut exact, mut worst) = ((-mean).exp(), 0.0f64);
        for (j, y) in solver.solution().enumerate() {
            worst = worst.max((y - exact).abs());
            exact *= mean / (j + 1) as f64;
        }
        worst
    }

    #[test]
    fn order_is_five() {
        let error_after = |steps: u32| {
            let mut solver = Esdirk5::new(Births(1.0), &[1.0], 1.0, Isa::best());
            for _ in 0..steps {
                let h = 2.0 / f64::from(steps);
                solver.attempt(h);
                solver.window.accept();
                solver.t += h;
            }
            error(&solver)
        };
        let order = (error_after(32) / error_after(64)).log2();
        assert!((order - 5.0).abs() < 0.2, "order {order}");
    }

    #[test]
    fn the_window_follows_a_front_on_every_instruction_set() {
        for isa in Isa::available() {
            let mut solver = Esdirk5::new(Births(100.0), &[1.0], 1e-9, isa);
            assert_eq!(solver.advance(2.0, &mut |_| true), Outcome::Reached);
            assert!(error(&solver) < 1e-9, "{}: {}", isa.name(), error(&solver));
            assert!(solver.window.len() < 600);
        }
    }

    #[test]
    fn work_is_unchanged() {
        let mut solver = Esdirk5::new(Births(100.0), &[1.0], 1e-6, Isa::SCALAR);
        assert_eq!(solver.advance(2.0, &mut |_| true), Outcome::Reached);
        insta::assert_compact_debug_snapshot!(solver.counts(), @"Counts { steps: 156, rejected: 8, solves: 936 }");
    }

    #[test]
    fn says_why_it_stopped() {
        let mut solver = Esdirk5::new(Births(1.0), &[1.0], 1e-6, Isa::best());
        assert_eq!(solver.advance(2.0, &mut |t| t < 1.0), Outcome::Interrupted);
        let mut solver = Esdirk5::new(Births(f64::NAN), &[1.0], 1e-6, Isa::best());
        assert_eq!(solver.advance(2.0, &mut |_| true), Outcome::Stalled);
    }
}
