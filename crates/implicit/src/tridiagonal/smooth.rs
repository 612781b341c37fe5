//! A block's step where the solution is smooth, as it is behind a front, in a tenth of the work.
//!
//! If y is one polynomial in the row's index over all the rows that can influence the block, so are
//! the stages. Their equations then need to hold at a few rows only (collocation), and the other rows
//! are read off. Every row of y is checked against the polynomial first.

use super::TridiagonalSystem;
use super::blocks::Block;
use super::step::{Estimate, Step};
use super::tableau::{A, C, EMBEDDED, GAMMA, STAGES};
use crate::dense::Lu;
use crate::lanes::{Lanes, MAX_LANES};

const TERMS: usize = 8;
/// cos(kπ/7): the extremes of a Chebyshev polynomial keep interpolation well conditioned.
const NODES: [f64; TERMS] = [-1.0, -0.901, -0.6235, -0.2225, 0.2225, 0.6235, 0.901, 1.0];
/// The share of a step's allowed error by which the solution may differ from a polynomial.
const MISFIT_SHARE: f64 = 1e-2;
/// Over [−1, 1], x⁷ is within this of a lower polynomial.
const LAST_TERM: f64 = 1.0 / 64.0;

/// Lowest power first.
type Polynomial = [f64; TERMS];

/// Maps the rows that can influence a block to x in [−1, 1].
#[derive(Clone, Copy)]
struct Span {
    centre: f64,
    radius: f64,
}

pub struct Smooth {
    span: Span,
    stages: [Polynomial; STAGES],
    last_slope: Polynomial,
    pub estimate: Estimate,
}

impl Smooth {
    /// The step, unless the block is not smooth enough.
    #[inline(always)]
    pub fn attempt<S: TridiagonalSystem, R: Lanes>(
        zero: R,
        step: &Step<S>,
        block: Block,
    ) -> Option<Self> {
        let rows = block.halo_start?..block.halo_end;
        let radius = (rows.len() - 1) as f64 / 2.0;
        let span = Span { centre: rows.start as f64 + radius, radius };
        let nodes = NODES.map(|x| (span.centre + radius * x).round());
        let powers = nodes.map(|row| span.powers(row));
        let interpolation = Lu::of(powers);
        let y = interpolation.solve(nodes.map(|row| step.y[row as usize]));
        let allowed = MISFIT_SHARE * step.tolerance * step.peak;
        if !span.fits(zero, &y, rows.start, &step.y[rows], allowed) {
            return None;
        }

        let system = step.system;
        let shift = 1.0 / (step.h * GAMMA);
        let neighbours = nodes.map(|row| [span.powers(row - 1.0), span.powers(row + 1.0)]);
        // At the nodes, the image under A of each power of x.
        let images = |stage: usize| {
            let now = system.at(step.t + C[stage] * step.h);
            let mut images = powers;
            for (k, [below, above]) in neighbours.iter().enumerate() {
                let [lower, diagonal, upper] = system.row(&now, nodes[k]);
                for n in 0..TERMS {
                    images[k][n] = lower * below[n] + diagonal * powers[k][n] + upper * above[n];
                }
            }
            images
        };
        let mut stages = [y; STAGES];
        let mut slopes = [[0.0; TERMS]; STAGES];
        slopes[0] = interpolation.solve(images(0).map(|image| dot(&image, &y)));
        for stage in 1..STAGES {
            let known = combined(y, step.h, &A[stage][..stage], &slopes);
            // Solving for K, and not for Y, keeps the rounding of the fit out of the slope.
            let images = images(stage);
            let mut matrix = powers;
            for (entry, image) in matrix.as_flattened_mut().iter_mut().zip(images.as_flattened()) {
                *entry -= image / shift;
            }
            slopes[stage] = Lu::of(matrix).solve(images.map(|image| dot(&image, &known)));
            stages[stage] = combined(known, step.h, &[GAMMA], &slopes[stage..]);
        }

        let weights: [f64; STAGES] = std::array::from_fn(|j| A[STAGES - 1][j] - EMBEDDED[j]);
        let error = combined([0.0; TERMS], step.h, &weights, &slopes);
        let result = stages[STAGES - 1];
        let mut estimate = Estimate::default();
        for at in &powers {
            estimate
                .include(Estimate { error: dot(at, &error).abs(), peak: dot(at, &result).abs() });
        }
        // A last term that matters means that A has taken the solution beyond these polynomials.
        let is_resolved = LAST_TERM * result[TERMS - 1].abs() <= allowed;
        is_resolved.then_some(Self { span, stages, last_slope: slopes[STAGES - 1], estimate })
    }

    pub fn stage_at(&self, stage: usize, row: usize) -> f64 {
        dot(&self.stages[stage], &self.span.powers(row as f64))
    }

    /// Writes the solution and its slope at the end of the step, from the row `first` on.
    #[inline(always)]
    pub fn write<R: Lanes>(&self, zero: R, first: usize, [y, slope]: [&mut [f64]; 2]) {
        let mut index = counting(zero, first);
        for (y, slope) in y.chunks_exact_mut(R::LANES).zip(slope.chunks_exact_mut(R::LANES)) {
            self.span.at(&self.stages[STAGES - 1], index).store(y);
            self.span.at(&self.last_slope, index).store(slope);
            index = index + R::LANES as f64;
        }
    }
}

impl Span {
    fn powers(self, row: f64) -> Polynomial {
        let x = (row - self.centre) / self.radius;
        let mut powers = [1.0; TERMS];
        for n in 1..TERMS {
            powers[n] = powers[n - 1] * x;
        }
        powers
    }

    #[inline(always)]
    fn at<R: Lanes>(self, polynomial: &Polynomial, index: R) -> R {
        let x = (index + -self.centre) * (1.0 / self.radius);
        let mut value = index.splat(polynomial[TERMS - 1]);
        for n in (0..TERMS - 1).rev() {
            value = value.fma(x, index.splat(polynomial[n]));
        }
        value
    }

    /// Whether the values, from the row `first` on, are all near the polynomial.
    #[inline(always)]
    fn fits<R: Lanes>(
        self,
        zero: R,
        polynomial: &Polynomial,
        first: usize,
        values: &[f64],
        allowed: f64,
    ) -> bool {
        let mut index = counting(zero, first);
        for run in values.chunks_exact(R::LANES) {
            let misfit = (self.at(polynomial, index) - zero.load(run)).magnitude();
            if R::any(!misfit.less(zero.splat(allowed))) {
                return false;
            }
            index = index + R::LANES as f64;
        }
        true
    }
}

#[inline(always)]
fn counting<R: Lanes>(zero: R, first: usize) -> R {
    zero.load(&std::array::from_fn::<_, MAX_LANES, _>(|lane| (first + lane) as f64))
}

fn dot(a: &Polynomial, b: &Polynomial) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// start + h·Σ weight·slope
fn combined(mut start: Polynomial, h: f64, weights: &[f64], slopes: &[Polynomial]) -> Polynomial {
    for (weight, slope) in weights.iter().zip(slopes) {
        for n in 0..TERMS {
            start[n] += h * weight * slope[n];
        }
    }
    start
}
