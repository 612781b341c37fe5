//! One block's share of a step, stage by stage.

use std::sync::atomic::{AtomicU64, Ordering};

use super::TridiagonalSystem;
use super::blocks::Block;
use super::partition::{Equations, Partition};
use super::smooth::Smooth;
use super::step::{Estimate, Step};
use super::tableau::{A, C, EMBEDDED, GAMMA, STAGES};
use crate::lanes::{Aligned, Kernel, Lanes, MAX_LANES, Pair, apart, from_lanes, to_lanes};

/// y, the slopes, and the three arrays of a solve.
const ARRAYS: usize = 1 + STAGES + 3;
/// Keeps the arrays from competing for the same cache sets.
const SKEW: usize = 40;
/// A NaN that no arithmetic makes.
const PENDING: u64 = u64::MAX;

/// The stage values in a block's last row, on their way to the next block.
pub struct Handover([AtomicU64; STAGES]);

impl Handover {
    pub fn new() -> Self {
        Self([PENDING; STAGES].map(AtomicU64::new))
    }

    fn give(&self, stage: usize, value: f64) {
        let value = if value.is_nan() { f64::NAN } else { value };
        self.0[stage].store(value.to_bits(), Ordering::Relaxed);
    }

    /// Gives NaN for all that is still owed, so that the next block does not wait for ever.
    pub fn abandon(&self) {
        for stage in 0..STAGES {
            if self.0[stage].load(Ordering::Relaxed) == PENDING {
                self.give(stage, f64::NAN);
            }
        }
    }

    /// Blocks are taken in order, so the thread that owes the value is at work on it.
    fn wait_for(&self, stage: usize) -> f64 {
        let mut spins = 0u32;
        loop {
            let bits = self.0[stage].load(Ordering::Relaxed);
            if bits != PENDING {
                return f64::from_bits(bits);
            }
            spins = spins.saturating_add(1);
            if spins < 200 { std::hint::spin_loop() } else { std::thread::yield_now() }
        }
    }
}

/// One block's share of a step.
pub struct BlockStep<'a, S> {
    pub step: &'a Step<'a, S>,
    pub block: Block,
    pub from_left: Option<&'a Handover>,
    pub to_right: &'a Handover,
    pub scratch: &'a mut Aligned,
    /// Get the block's solution and slope at the end of the step.
    pub next: [&'a mut [f64]; 2],
}

impl<S: TridiagonalSystem> Kernel for BlockStep<'_, S> {
    type Output = Estimate;

    #[inline(always)]
    fn run<R: Lanes>(self, half: R) -> Estimate {
        if let Some(smooth) = apart!(half, Smooth::attempt(half, self.step, self.block)) {
            for stage in 1..STAGES {
                self.to_right.give(stage, smooth.stage_at(stage, self.block.end - 1));
            }
            smooth.write(half, self.block.start, self.next);
            return smooth.estimate;
        }
        if self.step.is_conserving {
            self.take_conserving()
        } else {
            self.take(half, Pair::of(half))
        }
    }
}

impl<S: TridiagonalSystem> BlockStep<'_, S> {
    /// It is scalar, so one copy serves every instruction set.
    #[inline(never)]
    fn take_conserving(self) -> Estimate {
        self.take(0.0, 0.0)
    }

    #[inline(always)]
    fn take<H: Lanes, R: Lanes>(self, half: H, zero: R) -> Estimate {
        let Self { step, block, from_left, to_right, scratch, next } = self;
        let len = block.halo_end - block.start;
        if scratch.len() < ARRAYS * (len + SKEW) {
            *scratch = Aligned::default(); // frees the old one first
            *scratch = Aligned::zeros(ARRAYS * (len + len / 8 + SKEW));
        }
        let mut arrays = scratch.chunks_exact_mut(len + SKEW).map(|array| &mut array[..len]);
        let mut array = || arrays.next().unwrap_or_default();
        let (y, mut slopes): (_, [_; STAGES]) = (array(), std::array::from_fn(|_| array()));
        let mut partition = Partition { value: array(), upper: array(), spike: array() };
        to_lanes(half, R::LANES, &step.y[block.start..], y);
        to_lanes(half, R::LANES, &step.slope[block.start..], slopes[0]);

        let rows = len / R::LANES;
        let mut starts = [0.0; MAX_LANES];
        for lane in 0..R::LANES {
            starts[lane] = (block.start + lane * rows) as f64;
        }
        let starts = zero.load(&starts);
        let last_own = block.end - 1 - block.start;
        // With the stage a constant, its sum over the earlier ones unrolls.
        macro_rules! stages {
            ($($stage:literal)*) => {$(
                let left = || from_left.map_or(0.0, |handover| handover.wait_for($stage));
                apart!(zero, step.solve_stage::<R, $stage>(block, starts, left, (y, &mut slopes), &mut partition));
                let at = last_own % rows * R::LANES + last_own / rows;
                to_right.give($stage, partition.value[at]);
            )*};
        }
        stages!(1 2 3 4 5 6);
        let [next_y, next_slope] = next;
        from_lanes(half, R::LANES, partition.value, next_y);
        from_lanes(half, R::LANES, slopes[STAGES - 1], next_slope);
        estimate(step.h, &slopes, partition.value, starts, block.end)
    }
}

impl<S: TridiagonalSystem> Step<'_, S> {
    #[inline(always)]
    fn solve_stage<R: Lanes, const STAGE: usize>(
        &self,
        block: Block,
        starts: R,
        left: impl Fn() -> f64,
        (y, slopes): (&[f64], &mut [&mut [f64]; STAGES]),
        partition: &mut Partition,
    ) {
        let system = self.system;
        let zero = starts.splat(0.0);
        let shift = 1.0 / (self.h * GAMMA);
        let (earlier, later) = slopes.split_at_mut(STAGE);
        let len = partition.value.len();
        let last = system.size() - 1;
        let now = system.at(self.t + C[STAGE] * self.h);
        let mut inflow = [0.0; MAX_LANES];
        let source = system.inflow(&now);
        inflow[0] = if block.start == 0 { source } else { 0.0 };
        let mut equations = Stage::<S, R, STAGE> {
            system,
            now: &now,
            shift,
            last: (block.halo_end > last).then_some(zero + last as f64),
            index: starts,
            inflow: zero.load(&inflow),
            y: &y[..len],
            earlier: std::array::from_fn(|j| &earlier[j][..len]),
            slope: &mut later[0][..len],
        };
        let scale = self.peak.max(source.abs() / shift);
        if R::LANES > 1 {
            partition.solve(zero, scale, left, &mut equations);
            return;
        }
        let excess = |i: usize| shift + system.loss(&now, i.min(last)).unwrap_or(0.0);
        let outflow = if block.end <= last { system.row(&now, block.end as f64)[0] } else { 0.0 };
        partition.solve_conserving(zero, scale, excess, outflow, &mut equations);
    }
}

/// The embedded error and the peak, over the rows before `end`.
#[inline(always)]
fn estimate<R: Lanes>(
    h: f64,
    slopes: &[&mut [f64]; STAGES],
    solution: &[f64],
    mut index: R,
    end: usize,
) -> Estimate {
    let zero = index.splat(0.0);
    let mut error = zero;
    let mut peak = zero;
    let mut total = zero;
    for at in (0..solution.len()).step_by(R::LANES) {
        let mut difference = zero;
        for j in 0..STAGES {
            let weight = zero.splat(A[STAGES - 1][j] - EMBEDDED[j]);
            difference = zero.load(&slopes[j][at..]).fma(weight, difference);
        }
        let is_own = index.less(zero.splat(end as f64));
        total = total + difference;
        error = error.at_least(R::select(is_own, difference.magnitude(), zero));
        peak = peak.at_least(R::select(is_own, zero.load(&solution[at..]).magnitude(), zero));
        index = index + 1.0;
    }
    let largest = |values: [f64; MAX_LANES]| values.into_iter().fold(0.0, f64::max);
    let is_finite = total.spill().iter().all(|sum| sum.is_finite());
    Estimate {
        error: if is_finite { h * largest(error.spill()) } else { f64::NAN },
        peak: largest(peak.spill()),
    }
}

struct Stage<'a, S: TridiagonalSystem, R, const STAGE: usize> {
    system: &'a S,
    now: &'a S::Instant,
    /// 1/(hγ)
    shift: f64,
    /// The system's last row, if the block reaches it.
    last: Option<R>,
    index: R,
    inflow: R,
    y: &'a [f64],
    earlier: [&'a [f64]; STAGE],
    /// Holds Z/(hγ) between the two passes of the solve, and K afterwards.
    slope: &'a mut [f64],
}

impl<S: TridiagonalSystem, R: Lanes, const STAGE: usize> Equations<R> for Stage<'_, S, R, STAGE> {
    #[inline(always)]
    fn row(&mut self, i: usize) -> [R; 4] {
        let at = i * R::LANES;
        let zero = self.index.splat(0.0);
        let index = self.index;
        let mut known = zero.load(&self.y[at..]) * self.shift;
        for j in 0..STAGE {
            known = zero.load(&self.earlier[j][at..]).fma(zero.splat(A[STAGE][j] / GAMMA), known);
        }
        known.store(&mut self.slope[at..]);
        let right = if i == 0 { known + self.inflow } else { known };
        self.index = index + 1.0;
        let Some(last) = self.last else {
            let [lower, diagonal, upper] = self.system.row(self.now, index);
            return [-lower, zero.splat(self.shift) - diagonal, -upper, right];
        };
        // Rows past the end only fill up the last lanes, and are cut off from the rest.
        let [lower, diagonal, upper] = self.system.row(self.now, index.at_most(last));
        let lower = R::select(last.less(index), zero, lower);
        let upper = R::select(index.less(last), upper, zero);
        [-lower, zero.splat(self.shift) - diagonal, -upper, right]
    }

    #[inline(always)]
    fn solved(&mut self, i: usize, x: R) {
        let slot = &mut self.slope[i * R::LANES..];
        x.fma(x.splat(self.shift), -x.load(slot)).store(slot);
    }
}
