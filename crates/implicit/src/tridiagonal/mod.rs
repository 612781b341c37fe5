//! ESDIRK5(4)7L\[2\]SA₂: a diagonally implicit Runge–Kutta method of order 5(4) and stage order 2,
//! L-stable and stiffly accurate (Kennedy and Carpenter, 2019). The system is linear, so a stage is
//! one tridiagonal solve, and only the rows that the solution has reached are solved.

mod attempt;
mod block_step;
mod blocks;
mod conserving;
mod partition;
mod smooth;
mod step;
mod system;
mod tableau;

use crate::control::{Counts, Outcome, SMALLEST_RELATIVE_STEP, step_factor};
use crate::lanes::{Aligned, Isa, MAX_LANES};
use attempt::Attempt;
pub use attempt::Helpers;
use blocks::Block;
use step::{Estimate, Step};
pub use system::TridiagonalSystem;
use tableau::GAMMA;

const FIRST_STEP: f64 = 1e-4;
/// Rows that a window has at least, and gains at least when it grows.
const WINDOW_MARGIN: usize = 32;
/// The share of a step's allowed error that may leak through the end of the window.
const LEAK_SHARE: f64 = 1e-3;
/// The share of it that rounding in the pivots may take.
const ROUNDING_SHARE: f64 = 0.1;

/// An integrator for a [`TridiagonalSystem`].
pub struct Esdirk5<S> {
    system: S,
    isa: Isa,
    tolerance: f64,
    t: f64,
    step: f64,
    peak: f64,
    /// The least peak against which errors are measured.
    floor: f64,
    /// The solution and its slope in the window: the leading rows, where it is not yet negligible.
    current: [Vec<f64>; 2],
    attempted: [Vec<f64>; 2],
    scratches: Vec<Aligned>,
    counts: Counts,
}

impl<S: TridiagonalSystem> Esdirk5<S> {
    /// Starts at t = 0 from `initial`, continued with zeros. Each step's error stays below
    /// `tolerance` times the solution's largest magnitude.
    pub fn new(system: S, initial: &[f64], tolerance: f64, isa: Isa) -> Self {
        let size = system.size();
        let initial = &initial[..initial.len().min(size)];
        let mut solver = Self {
            current: [initial.into(), slope_of(&system, 0.0, initial, size.min(initial.len() + 1))],
            attempted: Default::default(),
            scratches: Vec::new(),
            peak: initial.iter().fold(0.0, |peak, y| y.abs().max(peak)),
            system,
            isa,
            tolerance,
            floor: 0.0,
            t: 0.0,
            step: FIRST_STEP,
            counts: Counts::default(),
        };
        solver.grow(0);
        solver
    }

    /// The solution at the time reached.
    pub fn solution(&self) -> impl Iterator<Item = f64> {
        self.current[0].iter().copied().chain(std::iter::repeat(0.0)).take(self.system.size())
    }

    /// The work so far.
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// Integrates up to `end`. Before each step, `go_on` gets the time reached and may interrupt.
    pub fn advance(&mut self, end: f64, go_on: &mut dyn FnMut(f64) -> bool) -> Outcome {
        self.advance_by(end, go_on, &|attempt| attempt.work())
    }

    /// As [`Self::advance`], with the same bits, while idle `helpers` share the steps.
    pub fn advance_with(
        &mut self,
        end: f64,
        go_on: &mut dyn FnMut(f64) -> bool,
        helpers: &dyn Helpers,
    ) -> Outcome
    where
        S: Sync,
    {
        self.advance_by(end, go_on, &|attempt| match attempt.useful_helpers() {
            0 => attempt.work(),
            most => helpers.share(most, &|| attempt.work()),
        })
    }

    fn advance_by(
        &mut self,
        end: f64,
        go_on: &mut dyn FnMut(f64) -> bool,
        work: &dyn Fn(&Attempt<S>),
    ) -> Outcome {
        while self.t < end {
            if !go_on(self.t) {
                return Outcome::Interrupted;
            }
            if self.step < SMALLEST_RELATIVE_STEP * self.t + f64::MIN_POSITIVE {
                return Outcome::Stalled;
            }
            let lands = end - self.t < 1.05 * self.step;
            let h = if lands { end - self.t } else { self.step };
            let estimate = self.attempt(h, work);
            let allowed =
                self.tolerance * self.peak.max(estimate.peak).max(self.floor) + f64::MIN_POSITIVE;
            let error = estimate.error / allowed;
            let proposed = h * step_factor(error);
            let leak = self.leak(h) / (LEAK_SHARE * allowed);
            if error.is_nan() || error > 1.0 {
                self.counts.rejected += 1;
                self.step = proposed;
            } else if leak > 1.0 {
                self.counts.rejected += 1;
                self.grow(self.len() / 8);
            } else {
                std::mem::swap(&mut self.current, &mut self.attempted);
                // Growing early saves the step that would find the window too short.
                if leak > 1e-3 {
                    self.grow(self.len() / 64);
                }
                self.peak = estimate.peak;
                self.t = if lands { end } else { self.t + h };
                // A step that was cut short to land on `end` says little about the next one.
                self.step = if lands { proposed.max(self.step) } else { proposed };
            }
        }
        Outcome::Reached
    }

    fn len(&self) -> usize {
        self.current[0].len()
    }

    fn grow(&mut self, more: usize) {
        let len = (self.len() + more + WINDOW_MARGIN).min(self.system.size());
        for values in self.current.iter_mut().chain(&mut self.attempted) {
            values.resize(len.max(1).next_multiple_of(MAX_LANES), 0.0);
        }
    }

    fn attempt(&mut self, h: f64, work: &dyn Fn(&Attempt<S>)) -> Estimate {
        self.counts.steps += 1;
        self.counts.solves += tableau::STAGES as u64 - 1;
        let len = self.len();
        let system = &self.system;
        let t = self.t;
        let instants = [system.at(t), system.at(t + h)];
        let is_conserving = self.rounding(&instants[1], h) > ROUNDING_SHARE * self.tolerance;
        let blocks = if system.varies_slowly() && !is_conserving {
            blocks::cut(system, &instants, h * GAMMA, len)
        } else {
            vec![Block::last(0, len)]
        };
        let [y, slope] = &self.current;
        let Self { peak, tolerance, .. } = *self;
        let step = Step { system, y, slope, t, h, peak, tolerance, is_conserving };
        let next = self.attempted.each_mut().map(Vec::as_mut_slice);
        let attempt = Attempt::new(step, self.isa, blocks, next, &mut self.scratches);
        work(&attempt);
        attempt.estimate()
    }

    /// The share of the solution that the usual pivots would lose, if there are better ones.
    fn rounding(&self, now: &S::Instant, h: f64) -> f64 {
        let last = self.len().min(self.system.size()).saturating_sub(1);
        let at = |row: usize| {
            let loss = self.system.loss(now, row)?;
            let rate = self.system.row(now, row as f64)[1].abs();
            Some(f64::EPSILON * h * GAMMA * rate / (1.0 + h * GAMMA * loss))
        };
        at(0).unwrap_or(0.0).max(at(last).unwrap_or(0.0))
    }

    /// How much the attempted step lost through the end of the window.
    fn leak(&self, h: f64) -> f64 {
        let len = self.len();
        if len >= self.system.size() {
            return 0.0;
        }
        let [rate, ..] = self.system.row(&self.system.at(self.t + h), len as f64);
        self.attempted[0][len - 1].abs() * (1.0 + h * rate.abs())
    }
}

/// In the first rows, for `values` continued with zeros.
fn slope_of<S: TridiagonalSystem>(system: &S, t: f64, values: &[f64], rows: usize) -> Vec<f64> {
    let y = |i: usize| values.get(i).copied().unwrap_or(0.0);
    let now = system.at(t);
    let slope = |i: usize| {
        let [lower, diagonal, upper] = system.row(&now, i as f64);
        let from_below = if i == 0 { system.inflow(&now) } else { lower * y(i - 1) };
        from_below + diagonal * y(i) + upper * y(i + 1)
    };
    (0..rows).map(slope).collect()
}

/// Changes to an [`Esdirk5`] between two of its steps.
pub trait Steering<S> {
    /// Measures errors against this size while the solution is smaller.
    fn set_floor(&mut self, floor: f64);

    /// After a change to it, call [`renew_slope`](Self::renew_slope).
    fn system_mut(&mut self) -> &mut S;

    /// Takes in a jump of the system's coefficients at the time reached.
    fn renew_slope(&mut self);
}

impl<S: TridiagonalSystem> Steering<S> for Esdirk5<S> {
    fn set_floor(&mut self, floor: f64) {
        self.floor = floor;
    }

    fn system_mut(&mut self) -> &mut S {
        &mut self.system
    }

    fn renew_slope(&mut self) {
        let rows = self.len().min(self.system.size());
        let slope = slope_of(&self.system, self.t, &self.current[0][..rows], rows);
        self.current[1][..rows].copy_from_slice(&slope);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lanes::Lanes;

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
        let mut exact = (-mean).exp();
        let mut worst = 0.0f64;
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
                solver.attempt(h, &|attempt| attempt.work());
                std::mem::swap(&mut solver.current, &mut solver.attempted);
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
            assert!(solver.len() < 600);
        }
    }

    #[test]
    fn work_is_unchanged() {
        let mut solver = Esdirk5::new(Births(100.0), &[1.0], 1e-6, Isa::SCALAR);
        assert_eq!(solver.advance(2.0, &mut |_| true), Outcome::Reached);
        insta::assert_compact_debug_snapshot!(solver.counts(), @"Counts { steps: 148, rejected: 0, solves: 888 }");
    }

    /// Places that fill at the rate u and empty at w, from empty: binomial at every time.
    struct Places {
        top: f64,
        u: f64,
        w: f64,
        is_cut: bool,
    }

    impl TridiagonalSystem for Places {
        type Instant = ();
        fn size(&self) -> usize {
            self.top as usize + 1
        }
        fn at(&self, _: f64) {}
        #[inline(always)]
        fn row<R: Lanes>(&self, (): &(), j: R) -> [R; 3] {
            let up = (-j + self.top) * self.u;
            let down = j * self.w;
            [up + self.u, -(up + down), down + self.w]
        }
        fn inflow(&self, (): &()) -> f64 {
            0.0
        }
        fn loss(&self, (): &(), _: usize) -> Option<f64> {
            Some(0.0)
        }
        fn varies_slowly(&self) -> bool {
            self.is_cut
        }
    }

    struct Threads;

    impl Helpers for Threads {
        fn share(&self, most: usize, work: &(dyn Fn() + Sync)) {
            std::thread::scope(|scope| {
                for _ in 0..most.min(2) {
                    scope.spawn(work);
                }
                work();
            });
        }
    }

    #[test]
    fn blocks_change_next_to_nothing_and_helpers_not_a_bit() {
        let solve = |is_cut, helpers: &dyn Helpers| {
            let system = Places { top: 4e4, u: 3.0, w: 1.0, is_cut };
            let mut solver = Esdirk5::new(system, &[1.0], 1e-6, Isa::best());
            assert_eq!(solver.advance_with(5.0, &mut |_| true, helpers), Outcome::Reached);
            solver.solution().collect::<Vec<f64>>()
        };
        let whole = solve(false, &());
        let cut = solve(true, &());
        assert!(whole != cut && cut == solve(true, &Threads));
        // Smooth blocks may each use a hundredth of a step's tolerance, and errors must not add up.
        let peak = whole.iter().copied().fold(0.0, f64::max);
        let gap = whole.iter().zip(&cut).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
        assert!(gap < 1e-2 * 1e-6 * peak, "{}", gap / peak);
    }

    /// Births at a constant rate, fed for ever: behind the front, every row holds the same.
    struct Conveyor(std::sync::atomic::AtomicU64);

    impl TridiagonalSystem for &Conveyor {
        type Instant = f64;
        fn size(&self) -> usize {
            100_000
        }
        fn at(&self, t: f64) -> f64 {
            t
        }
        #[inline(always)]
        fn row<R: Lanes>(&self, _: &f64, index: R) -> [R; 3] {
            self.0.fetch_add(R::LANES as u64, std::sync::atomic::Ordering::Relaxed);
            [index.splat(2e4), index.splat(-2e4 - 1.0), index.splat(0.0)]
        }
        /// A short pulse, which must not be smoothed away.
        fn inflow(&self, t: &f64) -> f64 {
            1.0 + (-((t - 1.0) / 0.02).powi(2)).exp()
        }
        fn varies_slowly(&self) -> bool {
            true
        }
    }

    #[test]
    fn smooth_blocks_save_work_and_keep_a_pulse() {
        let system = Conveyor(0.into());
        let mut solver = Esdirk5::new(&system, &[], 1e-8, Isa::best());
        let mut all_rows = 0.0;
        let outcome = solver.advance(4.0, &mut |t| {
            all_rows += 6.0 * 2e4 * t;
            true
        });
        assert_eq!(outcome, Outcome::Reached);
        let rows = system.0.load(std::sync::atomic::Ordering::Relaxed) as f64;
        assert!(rows < 0.6 * all_rows, "{rows} of {all_rows}");
        // Row j holds the inflow of an Erlang-distributed time ago, which is normal to 1e-3 here.
        for (j, y) in solver.solution().enumerate().take(75_000).skip(100) {
            let age = (j + 1) as f64 / 20_001.0;
            let spread = (j + 1) as f64 / 4e8 * 2.0 + 4e-4;
            let pulse = (4e-4 / spread).sqrt() * (-(3.0 - age).powi(2) / spread).exp();
            let plain = (2e4 / 20_001.0f64).powi(j as i32) / 20_001.0;
            assert!((y / plain - 1.0 - pulse).abs() < 1e-6 + 2e-3 * pulse.sqrt(), "row {j}");
        }
    }

    #[test]
    fn huge_rates_lose_no_mass() {
        let system = Places { top: 3.0, u: 1e13, w: 3e13, is_cut: false };
        let mut solver = Esdirk5::new(system, &[1.0], 1e-10, Isa::best());
        assert_eq!(solver.advance(1e6, &mut |_| true), Outcome::Reached);
        assert!(solver.counts().steps < 500, "{:?}", solver.counts());
        for (y, sixty_fourths) in solver.solution().zip([27.0, 27.0, 9.0, 1.0]) {
            assert!((y - sixty_fourths / 64.0).abs() < 1e-12, "{y}");
        }
    }

    #[test]
    fn says_why_it_stopped() {
        let mut solver = Esdirk5::new(Births(1.0), &[1.0], 1e-6, Isa::best());
        assert_eq!(solver.advance(2.0, &mut |t| t < 1.0), Outcome::Interrupted);
        let mut solver = Esdirk5::new(Births(f64::NAN), &[1.0], 1e-6, Isa::best());
        assert_eq!(solver.advance(2.0, &mut |_| true), Outcome::Stalled);
    }
}
