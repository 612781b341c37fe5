//! Runs the two SIMD paths over many points.

use std::ops::Range;

use plaque_lanes::{Aligned, Kernel, Lanes, MAX_LANES, Pair, apart};

use super::equilibrium::Candidate;
use super::quintic::{Quintic, Solution};
use super::{several, unique};
use crate::model::fields::STEADY_COUNT;
use crate::points::{lanes_in, load};
use crate::shortcuts::paper::closed::Model;
use crate::{Parameter, Points};

/// The fields, then A_M − M, each with room for a vector past the last point.
pub type FieldColumns = [Aligned; STEADY_COUNT + 1];

/// Fills the columns over a range of points, and adds those that it cannot settle to `left`. It also
/// overwrites up to a vector past the range.
pub struct Unique<'a> {
    pub points: &'a Points<'a>,
    pub range: Range<usize>,
    /// Scratch, which holds a start for each point if `is_warm`.
    pub roots: &'a mut [f64],
    pub is_warm: bool,
    pub columns: &'a mut FieldColumns,
    pub left: &'a mut Vec<usize>,
}

impl Kernel for Unique<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Lanes>(mut self, zero: R) {
        let zero = Pair::of(zero);
        if let Some(influxes) = self.only_hdl_influx_varies() {
            apart!(zero, self.along_hdl_influx(zero, influxes));
        } else if self.points.varies_only_influxes() {
            apart!(zero, self.anywhere::<_, true>(zero));
        } else {
            apart!(zero, self.anywhere::<_, false>(zero));
        }
    }
}

impl<'a> Unique<'a> {
    /// With `ONLY_INFLUXES`, the compiler sets up once all that the other parameters decide.
    #[inline(always)]
    fn anywhere<R: Lanes, const ONLY_INFLUXES: bool>(&mut self, zero: R) {
        let points = self.points;
        let mut model = Model::of(&points.shared).splat(zero);
        for first in self.range.clone().step_by(R::LANES) {
            if ONLY_INFLUXES {
                model.sigma_l = points.load(zero, Parameter::SigmaL, first);
                model.sigma_h = points.load(zero, Parameter::SigmaH, first);
            } else {
                model = Model::load(zero, points, first);
            }
            let quintic = Quintic::new(&model);
            let start = if self.is_warm { Some(zero.load(&self.roots[first..])) } else { None };
            let x = unique::root(&model, &quintic, start);
            self.store(first, quintic.shift.solution::<true>(&model, x));
        }
    }

    /// P is A(x) − σ_H·B(x) with one shift for all, so the compiler sets up once. Three short loops
    /// overlap their divisions better than one long one.
    #[inline(always)]
    fn along_hdl_influx<R: Lanes>(&mut self, zero: R, influxes: &[f64]) {
        let row = Model::gather(zero, self.points, &[self.range.start]);
        let mut quintic = Quintic::with_factor(&row, row.k_h.positive() & row.delta_h.positive());
        let firsts = self.range.clone().step_by(R::LANES);
        // The last vector may hold the next row's starts, which must outlast this one.
        let end = self.range.end;
        let mut beyond = [0.0; MAX_LANES];
        beyond.copy_from_slice(&self.roots[end..end + MAX_LANES]);
        for first in firsts.clone() {
            quintic.sigma_h = load(zero, &influxes[first..]);
            let roots = &mut self.roots[first..];
            unique::halley(&quintic.coefficients(), zero.load(roots))[0].store(roots);
        }
        let is_sure = unique::is_unique_along_hdl_influx(&quintic)
            & unique::has_accurate_shift(&row, &quintic);
        for first in firsts.clone() {
            quintic.sigma_h = load(zero, &influxes[first..]);
            let roots = &mut self.roots[first..];
            let (mut x, is_done) = unique::last_step(&quintic, zero.load(roots));
            if R::any(!(is_done & is_sure)) {
                x = unique::root(&row, &quintic, Some(x));
            }
            x.store(roots);
        }
        for first in firsts {
            let model = Model { sigma_h: load(zero, &influxes[first..]), ..row };
            self.store(
                first,
                quintic.shift.solution::<true>(&model, zero.load(&self.roots[first..])),
            );
        }
        self.roots[end..end + MAX_LANES].copy_from_slice(&beyond);
    }

    /// The column of σ_H, if all others are constant over the range.
    #[inline(always)]
    fn only_hdl_influx_varies(&self) -> Option<&'a [f64]> {
        let mut others = self.points.columns;
        let influxes = others[Parameter::SigmaH as usize].take().filter(|_| self.is_warm)?;
        for column in others.into_iter().flatten() {
            let column = &column[self.range.clone()];
            let mut equal = 0;
            if column[0] != column[column.len() - 1] {
                return None;
            }
            for &value in column {
                equal += usize::from(value == column[0]);
            }
            if equal < column.len() {
                return None;
            }
        }
        Some(influxes)
    }

    #[inline(always)]
    fn store<R: Lanes>(&mut self, first: usize, (solution, is_settled): (Solution<R>, R::Mask)) {
        for field in 0..STEADY_COUNT {
            solution.fields[field].store(&mut self.columns[field][first..]);
        }
        solution.ingested.store(&mut self.columns[STEADY_COUNT][first..]);
        let unsettled = R::bits(!is_settled);
        if unsettled != 0 {
            note(self.left, first, unsettled, self.range.end);
        }
    }
}

#[cold]
fn note(left: &mut Vec<usize>, first: usize, lanes: u32, end: usize) {
    left.extend(lanes_in(lanes, end - first).map(|lane| first + lane));
}

/// Hands all equilibria of each chosen point to `found`, and returns the points that need care.
pub struct Several<'a> {
    pub points: &'a Points<'a>,
    pub indices: &'a [usize],
    /// Whether points may start from the roots of those before them.
    pub is_warm: bool,
    pub found: &'a mut dyn FnMut(usize, &[Candidate]),
}

impl Kernel for Several<'_> {
    type Output = Vec<usize>;

    #[inline(always)]
    fn run<R: Lanes>(self, zero: R) -> Vec<usize> {
        let zero = Pair::of(zero);
        let mut left = Vec::new();
        let mut slots = Vec::new();
        let mut candidates = Vec::new();
        let cold = [[zero; several::MOST_ROOTS]; several::MOST_ROOTS];
        let mut starts = cold;
        for indices in self.indices.chunks(Pair::<R>::LANES) {
            if !self.is_warm {
                starts = cold;
            }
            let model = Model::gather(zero, self.points, indices);
            let quintic = Quintic::new(&model);
            let (roots, mut is_certain) = several::solve(&model, &quintic, &mut starts);
            slots.clear();
            for root in roots {
                if Pair::<R>::any(root.is_present) {
                    let (solution, is_in_range) = quintic.shift.solution::<true>(&model, root.x);
                    is_certain = is_certain & (is_in_range | !root.is_present);
                    slots.push((
                        solution.spill(),
                        Pair::<R>::bits(root.is_present),
                        Pair::<R>::bits(root.is_falling),
                    ));
                }
            }
            let certain = Pair::<R>::bits(is_certain);
            left.extend(lanes_in(!certain, indices.len()).map(|lane| indices[lane]));
            for lane in lanes_in(certain, indices.len()) {
                candidates.clear();
                for (solution, present, falling) in &slots {
                    if present >> lane & 1 == 1 {
                        let may_attract = falling >> lane & 1 == 1;
                        candidates.push(Candidate { solution: solution.lane(lane), may_attract });
                    }
                }
                (self.found)(indices[lane], &candidates);
            }
        }
        left
    }
}
