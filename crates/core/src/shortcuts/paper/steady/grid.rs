//! Starts for the points of a grid. Along a line, one point in 8 or 32 is solved from cold, and a cubic
//! through those knots lands so near the other roots that one or two steps finish them.

use std::ops::Range;

use plaque_lanes::{Lanes, MAX_LANES};

/// Where a run of consecutive points lies in a grid whose last axis varies fastest.
#[derive(Clone, Copy, Debug)]
#[doc(hidden)]
pub struct GridRun {
    /// The points of a line along the last axis that has several.
    period: u64,
    /// The place of the first point within its line.
    phase: u64,
}

impl GridRun {
    /// The run that starts at the point `first` of a grid with this shape.
    pub fn new(shape: &[u64], first: u64) -> Self {
        let period = shape.iter().copied().rfind(|&len| len > 1).unwrap_or(1);
        Self { period, phase: first % period }
    }

    /// The spacing of the knots; `None` if a line has too few.
    pub(crate) fn spacing(self) -> Option<Spacing> {
        let spacing = if self.period < 400 { Spacing::Short } else { Spacing::Long };
        spacing.fits(self.period as usize).then_some(spacing)
    }

    /// Whether the knots of a line are so far apart that most starts will need two steps.
    pub(crate) fn is_coarse(self) -> bool {
        self.period < 2500
    }

    /// The parts of the run that lie on one line, each with the place of its first point there.
    pub(crate) fn stretches(self, len: usize) -> impl Iterator<Item = (Range<usize>, u64)> {
        let mut start = 0;
        let mut room = self.period - self.phase;
        std::iter::from_fn(move || {
            let stretch = start..start + room.min((len - start) as u64) as usize;
            let phase = self.period - room;
            start = stretch.end;
            room = self.period;
            (!stretch.is_empty()).then_some((stretch, phase))
        })
    }
}

/// The points from one knot to the next.
#[derive(Clone, Copy)]
pub enum Spacing {
    Short = 8,
    Long = 32,
}

impl Spacing {
    /// Whether a stretch of this length has the four knots of a cubic.
    pub fn fits(self, len: usize) -> bool {
        len > 3 * self as usize
    }

    /// Fills `len` values of a line from those at its knots, and pads them to whole vectors.
    #[inline(always)]
    pub(super) fn interpolate<R: Lanes>(
        self,
        zero: R,
        knots: &[f64],
        line: &mut [f64],
        len: usize,
    ) {
        match self {
            Self::Short => interpolate::<R, 8>(zero, &knots[..len.div_ceil(8)], line),
            Self::Long => interpolate::<R, 32>(zero, &knots[..len.div_ceil(32)], line),
        }
        let last = line[len - 1];
        line[len..len.next_multiple_of(MAX_LANES)].fill(last);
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
fn interpolate<R: Lanes, const SPACING: usize>(zero: R, knots: &[f64], out: &mut [f64]) {
    let weights = const { &weights::<SPACING>() };
    for (interval, out) in out.as_chunks_mut::<SPACING>().0[..knots.len()].iter_mut().enumerate() {
        let first = interval.saturating_sub(1).min(knots.len() - 4);
        let (weights, knots) = (&weights[interval - first], &knots[first..first + 4]);
        // At a sharp bend the cubic may dip below 0.
        let floor = zero.splat(knots[0]).at_most(zero.splat(knots[3])) * 0.5;
        for step in (0..SPACING).step_by(R::LANES) {
            let mut value = zero;
            for knot in 0..4 {
                value = zero.load(&weights[knot][step..]).fma(zero.splat(knots[knot]), value);
            }
            value.at_least(floor).store(&mut out[step..]);
        }
    }
}
