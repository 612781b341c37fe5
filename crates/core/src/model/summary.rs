//! A few numbers in place of a whole lipid distribution: its mode, its share of foam cells, and its
//! density in equal bins.

use plaque_lanes::{Aligned, Isa, Kernel, Lanes, MAX_LANES, from_lanes, to_lanes};

use crate::Quantity;

/// The load from which a cell counts as a foam cell, unless another is asked for.
pub const USUAL_FOAM_LOAD: f64 = 0.9;

/// Up to this many classes or bins, a row for each lane stays in the cache.
const MOST_IN_LOCKSTEP: usize = 2048;

const LANE_NUMBERS: [f64; MAX_LANES] =
    [0., 1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15.];

/// What to take from each distribution.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Summary {
    /// j/J at the greatest m_j, and the least such j.
    Mode,
    /// The share of cells with j/J at or above this load.
    FoamShare(f64),
    /// The cells in each of so many equal bins of a, divided by the bin's width.
    Density(usize),
}

impl Summary {
    /// The one that gives a quantity, if it comes from the distribution.
    pub fn of(quantity: Quantity, foam_load: f64) -> Option<Self> {
        match quantity {
            Quantity::Mode => Some(Self::Mode),
            Quantity::FoamShare => Some(Self::FoamShare(foam_load)),
            _ => None,
        }
    }

    /// The numbers that it gives for one distribution.
    pub fn width(self) -> usize {
        if let Self::Density(bins) = self { bins } else { 1 }
    }

    /// Appends the summary of each row of `classes` values. NaN pads a row, and fills one that has no
    /// distribution.
    pub fn extend(self, out: &mut Vec<f64>, rows: &[f64], classes: usize) {
        let first = out.len();
        out.resize(first + rows.len() / classes * self.width(), f64::NAN);
        Isa::best().run(Summarise { summary: self, rows, classes, out: &mut out[first..] });
    }
}

/// The middle of a bin.
pub fn bin_centre(bin: usize, bins: usize) -> f64 {
    (bin as f64 + 0.5) / bins as f64
}

struct Summarise<'a> {
    summary: Summary,
    rows: &'a [f64],
    classes: usize,
    out: &'a mut [f64],
}

impl Kernel for Summarise<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Lanes>(self, zero: R) {
        let Self { summary, rows, classes, out } = self;
        let width = summary.width();
        let mut scratch = None;
        for (rows, out) in rows.chunks(R::LANES * classes).zip(out.chunks_mut(R::LANES * width)) {
            if matches!(summary, Summary::Density(_))
                && can_go_in_lockstep::<R>(rows, classes, width)
            {
                let scratch = scratch.get_or_insert_with(|| Aligned::zeros(rows.len() + out.len()));
                densities_in_lockstep(zero, rows, scratch, out);
                continue;
            }
            for (row, out) in rows.chunks_exact(classes).zip(out.chunks_exact_mut(width)) {
                summarise(zero, summary, row, out);
            }
        }
    }
}

#[inline(always)]
fn summarise<R: Lanes>(zero: R, summary: Summary, mut row: &[f64], out: &mut [f64]) {
    if row[row.len() - 1].is_nan() {
        row = &row[..row.partition_point(|m| !m.is_nan())];
    }
    if row.len() < 2 {
        return;
    }
    match summary {
        Summary::Mode => out[0] = fullest_class(zero, row) / (row.len() - 1) as f64,
        Summary::FoamShare(load) => out[0] = foam_share(zero, row, load),
        Summary::Density(_) => density(
            0.0,
            row,
            out,
            #[inline(always)]
            |values| sum(zero, values),
        ),
    }
}

#[inline(always)]
fn fullest_class<R: Lanes>(zero: R, m: &[f64]) -> f64 {
    let (mut most, mut places) = (zero, zero);
    let mut here = zero.load(&LANE_NUMBERS);
    let vectors = m.chunks_exact(R::LANES);
    let rest = m.len() - vectors.remainder().len()..m.len();
    for values in vectors {
        let values = zero.load(values);
        places = R::select(most.less(values), here, places);
        most = most.at_least(values);
        here = here + R::LANES as f64;
    }
    let (most, places) = (most.spill(), places.spill());
    let (mut best, mut class) = (0.0, 0.0);
    for lane in 0..R::LANES {
        if most[lane] > best || (most[lane] == best && places[lane] < class) {
            (best, class) = (most[lane], places[lane]);
        }
    }
    for j in rest {
        if m[j] > best {
            (best, class) = (m[j], j as f64);
        }
    }
    class
}

/// The first cells of an empty lesion are in class 0, which gives its limit.
#[inline(always)]
fn foam_share<R: Lanes>(zero: R, m: &[f64], load: f64) -> f64 {
    let j_max = (m.len() - 1) as f64;
    // A load that is that of a class but for rounding, also in single precision, includes that class.
    let slack = (2.0 * f64::from(f32::EPSILON) * load * j_max).min(0.25);
    let first = ((load * j_max - slack).ceil() as usize).min(m.len());
    let foam = sum(zero, &m[first..]);
    let all = foam + sum(zero, &m[..first]);
    if all > 0.0 { foam / all } else { f64::from(first == 0) }
}

/// Class j is spread evenly over [j, j + 1]/(J + 1). In units of 1/(bins·classes), a class is `bins`
/// wide and a bin `classes` wide, so overlaps are whole numbers. `m` and `out` are in lane order.
#[inline(always)]
fn density<V: Lanes>(zero: V, m: &[f64], out: &mut [f64], sum: impl Fn(&[f64]) -> V) {
    let (classes, bins) = (m.len() / V::LANES, out.len() / V::LANES);
    let (per_bin, spare) = (classes / bins, classes % bins);
    // Where the bin begins: so far into this class.
    let (mut class, mut offset) = (0, 0);
    for slot in out.chunks_exact_mut(V::LANES) {
        let carries = offset + spare >= bins;
        let end_class = class + per_bin + usize::from(carries);
        let end_offset = offset + spare - if carries { bins } else { 0 };
        let first = zero.load(&m[class * V::LANES..]);
        let value = if end_class == class {
            first * classes as f64
        } else {
            let whole = sum(&m[(class + 1) * V::LANES..end_class * V::LANES]) * bins as f64;
            let before_last = first * (bins - offset) as f64 + whole;
            if end_offset == 0 {
                before_last
            } else {
                before_last + zero.load(&m[end_class * V::LANES..]) * end_offset as f64
            }
        };
        value.store(slot);
        (class, offset) = (end_class, end_offset);
    }
}

/// Whether there is a row without padding for each lane, and its bins are too narrow for vectors.
/// [`sum`] then adds in turn, so a row has the same bits in lockstep as alone.
#[inline(always)]
fn can_go_in_lockstep<R: Lanes>(rows: &[f64], classes: usize, bins: usize) -> bool {
    let fits = |len| (R::LANES..=MOST_IN_LOCKSTEP).contains(&len);
    let suits = R::LANES > 1 && fits(classes) && fits(bins) && classes / bins < 2 * R::LANES;
    suits
        && rows.len() == R::LANES * classes
        && rows.chunks_exact(classes).all(|row| !row[classes - 1].is_nan())
}

/// The densities of one row to a lane. `scratch` is as long as `rows` and `out` together.
#[inline(always)]
fn densities_in_lockstep<R: Lanes>(zero: R, rows: &[f64], scratch: &mut [f64], out: &mut [f64]) {
    let (m, bins) = scratch.split_at_mut(rows.len());
    to_lanes(zero, R::LANES, rows, m);
    density(
        zero,
        m,
        bins,
        #[inline(always)]
        |values| sum_in_turn(zero, values),
    );
    from_lanes(zero, R::LANES, bins, out);
}

#[inline(always)]
fn sum_in_turn<V: Lanes>(mut total: V, values: &[f64]) -> V {
    for value in values.chunks_exact(V::LANES) {
        total = total + total.load(value);
    }
    total
}

#[inline(always)]
fn sum<R: Lanes>(zero: R, values: &[f64]) -> f64 {
    let pairs = values.chunks_exact(2 * R::LANES);
    let total = sum_in_turn(0.0, pairs.remainder());
    if values.len() < 2 * R::LANES {
        return total;
    }
    let (mut even, mut odd) = (zero, zero);
    for pair in pairs {
        even = even + zero.load(pair);
        odd = odd + zero.load(&pair[R::LANES..]);
    }
    total + (even + odd).spill()[..R::LANES].iter().sum::<f64>()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn on(isa: Isa, summary: Summary, m: &[f64]) -> Vec<f64> {
        let rows = &[m, &[f64::NAN; 3]].concat();
        let mut out = vec![f64::NAN; summary.width()];
        isa.run(Summarise { summary, rows, classes: rows.len(), out: &mut out });
        out
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        /// Whole numbers of cells make ties, and sums without rounding.
        #[test]
        fn summaries_follow_their_definitions(
            cells in prop::collection::vec(0..9u8, 2..120), bins in 1..150usize, percent in 0..=100u32,
        ) {
            let m = Vec::from_iter(cells.iter().map(|&count| f64::from(count)));
            let j_max = m.len() - 1;
            let fullest = cells.iter().position(|count| Some(count) == cells.iter().max()).unwrap();
            let is_foam = |j: &usize| 100 * j >= percent as usize * j_max;
            let foam: f64 = (0..=j_max).filter(is_foam).map(|j| m[j]).sum();
            let all: f64 = m.iter().sum();
            let pieces = Vec::from_iter(m.iter().flat_map(|&m| vec![m; bins]));
            let density = Vec::from_iter(pieces.chunks(m.len()).map(|bin| bin.iter().sum::<f64>()));
            for isa in Isa::available() {
                prop_assert_eq!(on(isa, Summary::Mode, &m), [fullest as f64 / j_max as f64]);
                prop_assert_eq!(&on(isa, Summary::Density(bins), &m), &density);
                let share = on(isa, Summary::FoamShare(f64::from(percent) / 100.0), &m);
                prop_assert_eq!(share, [if all > 0.0 { foam / all } else { f64::from(percent == 0) }]);
            }
        }

        /// Otherwise a result would depend on how a sweep is cut into tiles.
        #[test]
        fn a_density_has_the_same_bits_among_other_rows(
            mut rows in prop::collection::vec(0.0..1.0f64, 5000),
            classes in 2..200usize, bins in 1..60usize, padded in 0..25usize,
        ) {
            rows.truncate(25 * classes);
            rows[padded * classes..][classes / 2..classes].fill(f64::NAN);
            let summary = Summary::Density(bins);
            let bits = |values: &[f64]| Vec::from_iter(values.iter().map(|value| value.to_bits()));
            for isa in Isa::available() {
                let mut together = vec![f64::NAN; 25 * bins];
                isa.run(Summarise { summary, rows: &rows, classes, out: &mut together });
                for (row, among) in rows.chunks(classes).zip(together.chunks(bins)) {
                    prop_assert_eq!(bits(among), bits(&on(isa, summary, row)));
                }
            }
        }
    }
}
