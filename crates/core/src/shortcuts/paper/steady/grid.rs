//! Starts for the points of a grid. Along a line, one point in 8 or 32 is solved from cold, and a cubic
//! through those knots lands so near the other roots that one or two Halley steps finish them.

use std::ops::Range;

use plaque_lanes::{Kernel, Lanes, Pair};

use super::quintic::Quintic;
use super::unique;
use crate::Points;
use crate::shortcuts::paper::closed::Model;

/// The points from one knot to the next, on short lines and on long ones.
const SPACINGS: [usize; 2] = [8, 32];
const LONG_LINE: u64 = 400;

/// Where a run of consecutive points lies in a grid whose last axis varies fastest.
#[derive(Clone, Copy, Debug)]
#[doc(hidden)]
pub struct GridRun {
    /// The points between two neighbours along the chosen axis.
    stride: usize,
    spacing: usize,
    /// The points after which that axis starts again.
    period: u64,
    /// The place of the first point within its period.
    phase: u64,
}

impl GridRun {
    /// The run that starts at the point `first` of a grid with this shape.
    pub fn new(shape: &[u64], first: u64) -> Self {
        let mut stride = 1u64;
        for &len in shape.iter().rev() {
            let period = stride.saturating_mul(len);
            let spacing = SPACINGS[usize::from(len >= LONG_LINE && stride == 1)];
            if len > 3 * spacing as u64 && period > 0 {
                return Self { stride: stride as usize, spacing, period, phase: first % period };
            }
            stride = period;
        }
        Self { stride: usize::MAX, spacing: SPACINGS[0], period: u64::MAX, phase: 0 }
    }

    /// The stretches of the run within which the axis does not start again.
    pub(crate) fn stretches(self, len: usize) -> impl Iterator<Item = Range<usize>> {
        let mut start = 0;
        let mut room = self.period - self.phase;
        std::iter::from_fn(move || {
            let stretch = start..start + room.min((len - start) as u64) as usize;
            start = stretch.end;
            room = self.period;
            (!stretch.is_empty()).then_some(stretch)
        })
    }

    /// The knots along each line of a stretch, if it has enough for a cubic.
    pub(crate) fn knots_in(self, stretch: &Range<usize>) -> Option<usize> {
        let lines = stretch.len() / self.stride;
        Some(lines.div_ceil(self.spacing)).filter(|&knots| knots >= 4)
    }
}

/// Writes a start for x = L − L_min at every point of the stretches that have knots.
pub struct Starts<'a> {
    pub points: &'a Points<'a>,
    pub run: GridRun,
    pub starts: &'a mut [f64],
}

impl Kernel for Starts<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Lanes>(self, zero: R) {
        let Self { points, run, starts } = self;
        let zero = Pair::of(zero);
        let lanes = Pair::<R>::LANES;
        let stride = run.stride;
        let mut indices = Vec::with_capacity(points.len() / run.spacing + lanes);
        for stretch in run.stretches(points.len()) {
            for knot in 0..run.knots_in(&stretch).unwrap_or(0) {
                let first = stretch.start + knot * run.spacing * stride;
                indices.extend(first..first + stride);
            }
        }
        let mut roots = vec![0.0; indices.len().next_multiple_of(lanes)];
        for (indices, roots) in indices.chunks(lanes).zip(roots.chunks_exact_mut(lanes)) {
            unique::rough_root(&Quintic::new(&Model::gather(zero, points, indices))).store(roots);
        }
        let mut rest = &roots[..];
        for stretch in run.stretches(points.len()) {
            let Some(count) = run.knots_in(&stretch) else { continue };
            let (knots, later) = rest.split_at(count * stride);
            if run.spacing == SPACINGS[0] {
                interpolate::<{ SPACINGS[0] }>(knots, stride, &mut starts[stretch]);
            } else {
                interpolate::<{ SPACINGS[1] }>(knots, stride, &mut starts[stretch]);
            }
            rest = later;
        }
    }
}

/// The weights of four knots, at each point of the intervals that they span and of the next two.
const fn weights<const SPACING: usize>() -> [[[f64; SPACING]; 4]; 5] {
    let mut weights = [[[0.0; SPACING]; 4]; 5];
    let mut point = 0;
    while point < 5 * SPACING {
        let interval = point / SPACING;
        let step = point % SPACING;
        let s = point as f64 / SPACING as f64;
        weights[interval][0][step] = -(s - 1.0) * (s - 2.0) * (s - 3.0) / 6.0;
        weights[interval][1][step] = s * (s - 2.0) * (s - 3.0) / 2.0;
        weights[interval][2][step] = -s * (s - 1.0) * (s - 3.0) / 2.0;
        weights[interval][3][step] = s * (s - 1.0) * (s - 2.0) / 6.0;
        point += 1;
    }
    weights
}

#[inline(always)]
fn interpolate<const SPACING: usize>(knots: &[f64], stride: usize, out: &mut [f64]) {
    let count = knots.len() / stride;
    let weights = const { &weights::<SPACING>() };
    for (interval, out) in out.chunks_mut(SPACING * stride).enumerate() {
        let first = interval.saturating_sub(1).min(count - 4);
        let [a, b, c, d] = &weights[interval - first];
        let knots = &knots[first * stride..];
        for line in 0..stride {
            let k = [
                knots[line],
                knots[stride + line],
                knots[2 * stride + line],
                knots[3 * stride + line],
            ];
            // At a sharp bend the cubic may dip below 0.
            let floor = 0.5 * if k[0] < k[3] { k[0] } else { k[3] };
            let mut values = [0.0; SPACING];
            for step in 0..SPACING {
                let value = a[step] * k[0] + b[step] * k[1] + c[step] * k[2] + d[step] * k[3];
                values[step] = if value > floor { value } else { floor };
            }
            if stride == 1 && out.len() == SPACING {
                out.copy_from_slice(&values);
                continue;
            }
            for (step, value) in values.into_iter().enumerate() {
                if let Some(slot) = out.get_mut(step * stride + line) {
                    *slot = value;
                }
            }
        }
    }
}
