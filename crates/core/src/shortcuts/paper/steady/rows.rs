//! The path for a line of a grid along which only σ_H changes.
//!
//! P is then A(x) − σ_H·B(x) with one shift for all, so the quintic is set up and proved once, and two Halley steps
//! cost less than one step of [`newton`](super::newton).

use std::ops::Range;

use plaque_lanes::{Kernel, Lanes, MAX_LANES, Number, Pair};

use super::grid::{GridRun, Lines, Spacing};
use super::paths::{FieldColumns, note, store};
use super::quintic::Quintic;
use super::unique::{self, CERTAIN_SHARE, LAST_STEP, halley, is_well_conditioned};
use crate::Points;
use crate::points::load;
use crate::shortcuts::paper::closed::Model;

pub fn spacing(run: GridRun) -> Spacing {
    if run.line() < 400 { Spacing::Short } else { Spacing::Long }
}

/// Fills the columns over a stretch that has knots, and adds the points that it cannot settle to `left`.
/// It also overwrites up to a vector past the stretch.
pub struct Row<'a> {
    pub points: &'a Points<'a>,
    pub stretch: Range<usize>,
    /// σ_H over the stretch.
    pub influxes: &'a [f64],
    pub spacing: Spacing,
    pub lines: &'a mut Lines,
    pub columns: &'a mut FieldColumns,
    pub left: &'a mut Vec<usize>,
}

impl Kernel for Row<'_> {
    type Output = ();

    /// Short loops overlap their divisions better than one long one.
    #[inline(always)]
    fn run<R: Lanes>(self, half: R) {
        let Self { points, stretch, influxes, spacing, lines, columns, left } = self;
        let (zero, lanes) = (Pair::of(half), Pair::<R>::LANES);
        let row = Model::gather(zero, points, &[stretch.start]);
        let mut quintic = Quintic::with_factor(&row, row.k_h.positive() & row.delta_h.positive());
        lines.make_room(stretch.len());
        let Lines { values: [roots, ..], knots: [knots, _] } = lines;
        spacing.pick(influxes, knots);
        for knots in knots.chunks_exact_mut(lanes) {
            quintic.sigma_h = zero.load(knots);
            unique::rough_root(&quintic).store(knots);
        }
        spacing.interpolate(half, knots, roots, stretch.len());

        let roots = &mut roots[..stretch.len().next_multiple_of(MAX_LANES)];
        let firsts = (0..stretch.len()).step_by(lanes);
        for first in firsts.clone() {
            quintic.sigma_h = load(zero, &influxes[first..]);
            let roots = &mut roots[first..];
            halley(&quintic.coefficients(), zero.load(roots))[0].store(roots);
        }
        let is_sure =
            is_unique_along_hdl_influx(&quintic) & unique::has_accurate_shift(&row, &quintic);
        for first in firsts.clone() {
            quintic.sigma_h = load(zero, &influxes[first..]);
            let roots = &mut roots[first..];
            let (mut x, is_done) = last_step(&quintic, zero.load(roots));
            if Pair::<R>::any(!(is_done & is_sure)) {
                x = unique::root(&row, &quintic, Some(x));
            }
            x.store(roots);
        }
        for first in firsts {
            let model = Model { sigma_h: load(zero, &influxes[first..]), ..row };
            let (solution, is_settled) =
                quintic.shift.solution::<true>(&model, zero.load(&roots[first..]));
            store(columns, stretch.start + first, &solution);
            note(left, stretch.start + first, Pair::<R>::bits(!is_settled), stretch.end);
        }
    }
}

/// The root from an `x` that needs just one more step, and where it did and is accurate. The tests look
/// at `x`, so that they need not wait for the step.
#[inline(always)]
fn last_step<R: Lanes>(quintic: &Quintic<R>, x: R) -> (R, R::Mask) {
    let [next, value, slope] = halley(&quintic.coefficients(), x);
    let is_near = value.magnitude().less(-slope * x * LAST_STEP) & x.positive();
    (next, is_near & is_well_conditioned(quintic, x, -slope))
}

/// Whether the signs fall just once at every σ_H. Each coefficient falls with σ_H, so it is enough
/// that the higher ones pass 0 first.
#[inline(always)]
fn is_unique_along_hdl_influx<R: Lanes>(quintic: &Quintic<R>) -> R::Mask {
    let Quintic { gains, losses, export, .. } = quintic;
    let mut holds = gains[0].positive() & !export[0].positive() & losses[5].positive();
    for high in 2..5 {
        let most = gains[high] * (1.0 + CERTAIN_SHARE) - losses[high];
        for low in 1..high {
            let least = gains[low] * (1.0 - CERTAIN_SHARE) - losses[low];
            // The small term keeps products that underflow from deciding.
            let passes_first = (most * export[low] + 1e-290).less(least * export[high]);
            holds = holds & (passes_first | most.less(most.splat(0.0)));
        }
    }
    holds
}
