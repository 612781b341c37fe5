//! The quintics of one σ_L at every σ_H, with one proof that each has a single positive root; and a table of
//! them, which the lines of a map along σ_L share.

use plaque_lanes::{Aligned, Lanes, MAX_LANES};

use super::quintic::{Quintic, Shift};
use super::unique::{self, CERTAIN_SHARE, LAST_STEP, halley, is_well_conditioned};
use crate::numerics::lanes::{are_equal, load};
use crate::shortcuts::paper::closed::Model;

/// The table keeps so many points of a line for the next. That is the longest tile, and takes 5 MB.
const MOST_KEPT: u64 = 32_768;
const COLUMNS: usize = 19;

/// P = base − σ_H·export.
#[derive(Clone, Copy)]
pub struct Pencil<R> {
    pub shift: Shift<R>,
    base: [R; 6],
    export: [R; 5],
    /// The highest is NaN where nothing is proved, so that no root counts as accurate there.
    gains: [R; 5],
}

impl<R: Lanes> Pencil<R> {
    /// It keeps the factor that σ_H = 0 would not need.
    #[inline(always)]
    pub fn quintic(model: &Model<R>) -> Quintic<R> {
        Quintic::with_factor(model, model.k_h.positive() & model.delta_h.positive())
    }

    #[inline(always)]
    pub fn new(model: &Model<R>) -> Self {
        let zero = model.g.splat(0.0);
        let quintic = Self::quintic(model);
        let is_sure = is_unique(&quintic) & unique::has_accurate_shift(model, &quintic);
        let Quintic { shift, gains: [a, b, c, d, e, _], export, .. } = quintic;
        let base = Quintic { sigma_h: zero, ..quintic }.coefficients();
        Self { shift, base, export, gains: [a, b, c, d, R::select(is_sure, e, zero + f64::NAN)] }
    }

    #[inline(always)]
    pub fn coefficients(&self, sigma_h: R) -> [R; 6] {
        let mut coefficients = self.base;
        for i in 0..5 {
            coefficients[i] = (-sigma_h).fma(self.export[i], coefficients[i]);
        }
        coefficients
    }

    /// The root from an `x` that needs just one more step, where it did, and where it is unique and accurate.
    /// The tests look at `x`, so that they need not wait for the step.
    #[inline(always)]
    pub fn last_step(&self, sigma_h: R, x: R) -> (R, R::Mask, R::Mask) {
        let [next, value, slope] = halley(&self.coefficients(sigma_h), x);
        let is_near = value.magnitude().less(-slope * x * LAST_STEP) & x.positive();
        (next, is_near, is_well_conditioned(&self.gains, x, -slope))
    }
}

/// Whether the signs fall just once at every σ_H. Each coefficient falls with σ_H, so it is enough
/// that the higher ones pass 0 first.
#[inline(always)]
fn is_unique<R: Lanes>(quintic: &Quintic<R>) -> R::Mask {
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

/// Gives the pencils of a vector of points.
pub trait PencilSource<R> {
    fn at(&self, zero: R, first: usize) -> Pencil<R>;
}

impl<R: Lanes> PencilSource<R> for Pencil<R> {
    #[inline(always)]
    fn at(&self, _: R, _: usize) -> Self {
        *self
    }
}

/// The pencils of the points of a line. Each depends on its own point alone, so keeping it changes no result.
#[derive(Debug, Default)]
pub struct Pencils {
    /// The parameters that they share.
    key: [f64; 7],
    /// NaN where there is none yet.
    sigma_l: Vec<f64>,
    values: Aligned,
}

/// A part of those, with room for a vector past its end.
pub struct Table<'a>([&'a [f64]; COLUMNS]);

impl Pencils {
    /// Works out those that it lacks, for a stretch that starts at this place of its line.
    #[inline(always)]
    pub fn cover<R: Lanes>(
        &mut self,
        zero: R,
        model: &Model<f64>,
        sigma_l: &[f64],
        phase: u64,
    ) -> Table<'_> {
        let start = if phase + sigma_l.len() as u64 <= MOST_KEPT { phase as usize } else { 0 };
        let end = start + sigma_l.len();
        self.make_room(model, end + MAX_LANES);
        let stride = self.sigma_l.len();
        let kept = &mut self.sigma_l[start..end];
        if !are_equal(kept, sigma_l) {
            kept.copy_from_slice(sigma_l);
            self.sigma_l[end..start + sigma_l.len().next_multiple_of(R::LANES)].fill(f64::NAN);
            let mut model = model.splat(zero);
            for first in (0..sigma_l.len()).step_by(R::LANES) {
                model.sigma_l = load(zero, &sigma_l[first..]);
                let Pencil { shift, base, export, gains } = Pencil::new(&model);
                let parts: [&[R]; 4] =
                    [&[shift.l_min, shift.curvature, shift.slope], &base, &export, &gains];
                for (column, number) in parts.into_iter().flatten().enumerate() {
                    number.store(&mut self.values[column * stride + start + first..]);
                }
            }
        }
        let len = sigma_l.len() + MAX_LANES;
        let mut columns = [&self.values[..0]; COLUMNS];
        for column in 0..COLUMNS {
            columns[column] = &self.values[column * stride + start..][..len];
        }
        Table(columns)
    }

    fn make_room(&mut self, model: &Model<f64>, len: usize) {
        let &Model { capacity, k_l, k_h, gamma, l_c, delta_l, delta_h, .. } = model;
        let key = [capacity, k_l, k_h, gamma, l_c, delta_l, delta_h];
        if self.sigma_l.len() < len {
            // An odd number of cache lines keeps the columns from evicting each other.
            let stride = 8 * (len.div_ceil(8) | 1);
            (self.sigma_l, self.values) =
                (vec![f64::NAN; stride], Aligned::zeros(COLUMNS * stride));
        } else if self.key != key {
            self.sigma_l.fill(f64::NAN);
        }
        self.key = key;
    }
}

impl<R: Lanes> PencilSource<R> for Table<'_> {
    #[inline(always)]
    fn at(&self, zero: R, first: usize) -> Pencil<R> {
        let len = self.0[0].len();
        // One length spares all but one of the checks.
        macro_rules! columns {
            ($($column:literal)*) => { [$(zero.load(&self.0[$column][..len][first..])),*] };
        }
        let [l_min, curvature, slope] = columns!(0 1 2);
        Pencil {
            shift: Shift { l_min, curvature, slope },
            base: columns!(3 4 5 6 7 8),
            export: columns!(9 10 11 12 13),
            gains: columns!(14 15 16 17 18),
        }
    }
}
