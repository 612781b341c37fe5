//! One ESDIRK step. With Z_i = y + h·Σ_{j<i} a_ij·K_j, stage i solves
//! (I − hγ·A(t_i))·Y_i = Z_i + hγ·s(t_i)·e_0, and K_i = (Y_i − Z_i)/(hγ). The last Y is the result.

use super::TridiagonalSystem;
use super::partition::Equations;
use super::tableau::{A, C, EMBEDDED, GAMMA, STAGES};
use super::window::Window;
use crate::lanes::{Kernel, Lanes, MAX_LANES, Pair};

pub struct Step<'a, S> {
    pub system: &'a S,
    pub window: &'a mut Window,
    pub t: f64,
    pub h: f64,
    /// The size of the solution before the step.
    pub peak: f64,
}

/// Largest magnitudes over the rows.
pub struct Estimate {
    pub error: f64,
    pub peak: f64,
}

/// The number of lanes that a step uses.
pub struct LaneCount;

impl Kernel for LaneCount {
    type Output = usize;
    fn run<R: Lanes>(self, _: R) -> usize {
        Pair::<R>::LANES
    }
}

impl<S: TridiagonalSystem> Kernel for Step<'_, S> {
    type Output = Estimate;

    #[inline(always)]
    fn run<R: Lanes>(mut self, zero: R) -> Estimate {
        let zero = Pair::of(zero);
        for stage in 1..STAGES {
            self.solve_stage(zero, stage);
        }
        self.estimate(zero)
    }
}

impl<S: TridiagonalSystem> Step<'_, S> {
    #[inline(always)]
    fn solve_stage<R: Lanes>(&mut self, zero: R, stage: usize) {
        let Window { y, slopes, partition, rows, .. } = &mut *self.window;
        let (earlier, later) = slopes.split_at_mut(stage);
        let mut terms = [(0.0, &[][..]); STAGES];
        for j in 0..stage {
            terms[j] = (self.h * A[stage][j], &*earlier[j]);
        }
        let now = self.system.at(self.t + C[stage] * self.h);
        let (mut starts, mut inflow) = ([0.0; MAX_LANES], [0.0; MAX_LANES]);
        for lane in 0..R::LANES {
            starts[lane] = (lane * *rows) as f64;
        }
        inflow[0] = self.h * GAMMA * self.system.inflow(&now);
        let mut equations = Stage {
            system: self.system,
            now,
            h_gamma: self.h * GAMMA,
            last: zero + (self.system.size() as f64 - 1.0),
            index: zero.load(&starts),
            inflow: zero.load(&inflow),
            y,
            terms: &terms[..stage],
            slope: &mut later[0],
        };
        partition.solve(zero, self.peak.max(inflow[0].abs()), &mut equations);
    }

    #[inline(always)]
    fn estimate<R: Lanes>(&self, zero: R) -> Estimate {
        let (mut error, mut peak, mut total) = (zero, zero, zero);
        for i in 0..self.window.rows {
            let at = i * R::LANES;
            let mut difference = zero;
            for j in 0..STAGES {
                let weight = zero.splat(A[STAGES - 1][j] - EMBEDDED[j]);
                difference = zero.load(&self.window.slopes[j][at..]).fma(weight, difference);
            }
            total = total + difference;
            error = error.at_least(difference.magnitude());
            peak = peak.at_least(zero.load(&self.window.partition.value[at..]).magnitude());
        }
        let largest = |values: [f64; MAX_LANES]| values.into_iter().fold(0.0, f64::max);
        let is_finite = total.spill().iter().all(|sum| sum.is_finite());
        Estimate {
            error: if is_finite { self.h * largest(error.spill()) } else { f64::NAN },
            peak: largest(peak.spill()),
        }
    }
}

struct Stage<'a, S: TridiagonalSystem, R> {
    system: &'a S,
    now: S::Instant,
    h_gamma: f64,
    last: R,
    index: R,
    inflow: R,
    y: &'a [f64],
    terms: &'a [(f64, &'a [f64])],
    /// Holds Z between the two passes of the solve, and K afterwards.
    slope: &'a mut [f64],
}

impl<S: TridiagonalSystem, R: Lanes> Equations<R> for Stage<'_, S, R> {
    #[inline(always)]
    fn row(&mut self, i: usize) -> [R; 4] {
        let (at, zero) = (i * R::LANES, self.index.splat(0.0));
        let mut known = zero.load(&self.y[at..]);
        for &(weight, slope) in self.terms {
            known = zero.load(&slope[at..]).fma(zero.splat(weight), known);
        }
        known.store(&mut self.slope[at..]);
        let right = if i == 0 { known + self.inflow } else { known };

        // Rows past the end only fill up the last lanes, and are cut off from the rest.
        let [lower, diagonal, upper] = self.system.row(&self.now, self.index.at_most(self.last));
        let scale = zero.splat(-self.h_gamma);
        let lower = R::select(self.last.less(self.index), zero, lower * scale);
        let upper = R::select(self.index.less(self.last), upper * scale, zero);
        self.index = self.index + 1.0;
        [lower, diagonal.fma(scale, zero.splat(1.0)), upper, right]
    }

    #[inline(always)]
    fn solved(&mut self, i: usize, x: R) {
        let slot = &mut self.slope[i * R::LANES..];
        ((x - x.load(slot)) * (1.0 / self.h_gamma)).store(slot);
    }
}
