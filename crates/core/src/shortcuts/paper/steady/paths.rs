//! Runs the two SIMD paths over many points.

use std::ops::Range;

use plaque_lanes::{Aligned, Kernel, Lanes, Pair, apart};

use super::equilibrium::Candidate;
use super::quintic::{Quintic, Solution};
use super::{several, unique};
use crate::model::fields::STEADY_COUNT;
use crate::numerics::lanes::lanes_in;
use crate::shortcuts::paper::closed::Model;
use crate::{Parameter, Points};

/// The fields, each with room for a vector past the last point.
pub type FieldColumns = [Aligned; STEADY_COUNT];

/// Fills the columns over a range of points, and adds those that it cannot settle to `left`. It also
/// overwrites up to a vector past the range.
pub struct Unique<'a> {
    pub points: &'a Points<'a>,
    pub range: Range<usize>,
    pub columns: &'a mut FieldColumns,
    pub left: &'a mut Vec<usize>,
}

impl Kernel for Unique<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Lanes>(mut self, zero: R) {
        let zero = Pair::of(zero);
        if self.points.varies_only_influxes() {
            apart!(zero, self.anywhere::<_, true>(zero));
        } else {
            apart!(zero, self.anywhere::<_, false>(zero));
        }
    }
}

impl Unique<'_> {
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
            let (solution, is_settled) =
                quintic.shift.solution::<true>(&model, unique::root(&model, &quintic, None));
            store(self.columns, first, &solution);
            note(self.left, first, R::bits(!is_settled), self.range.end);
        }
    }
}

#[inline(always)]
pub fn store<R: Lanes>(columns: &mut FieldColumns, first: usize, solution: &Solution<R>) {
    for field in 0..STEADY_COUNT {
        solution.fields[field].store(&mut columns[field][first..]);
    }
}

/// Adds the points of the lanes whose bits are set, as far as they lie before `end`.
#[inline(always)]
pub fn note(left: &mut Vec<usize>, first: usize, lanes: u32, end: usize) {
    if lanes != 0 {
        note_some(left, first, lanes, end);
    }
}

#[cold]
fn note_some(left: &mut Vec<usize>, first: usize, lanes: u32, end: usize) {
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
