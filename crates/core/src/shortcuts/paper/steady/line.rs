//! The path for a line of a grid along which only the influxes change.
//!
//! P is A(x) − σ_H·B(x), where A and B depend on σ_L but not on σ_H. So the quintic is set up, and its root proved
//! unique, once for each σ_L of a map, whichever axis comes last. Two Halley steps then finish a point.

use std::ops::Range;

use plaque_lanes::{Aligned, Kernel, Lanes, MAX_LANES, Pair, apart};

use super::grid::Spacing;
use super::paths::{FieldColumns, note, store};
use super::pencil::{Pencil, PencilSource, Pencils};
use super::quintic::Quintic;
use super::unique::{self, halley};
use crate::numerics::lanes::{load, set_bits};
use crate::shortcuts::paper::closed::Model;

/// The vectors that go through all steps together, so that their part of a table stays in cache.
const BLOCK: usize = 32;
/// Beyond these, a start was of no use.
const MOST_STEPS: usize = 4;

/// An influx over a stretch: one value for all points, or one for each.
#[derive(Clone, Copy)]
pub enum Influx<'a> {
    Constant(f64),
    Varying(&'a [f64]),
}

impl Influx<'_> {
    #[inline(always)]
    fn load<R: Lanes>(self, zero: R, first: usize) -> R {
        match self {
            Self::Constant(value) => zero.splat(value),
            Self::Varying(values) => load(zero, &values[first..]),
        }
    }

    /// At a vector of knots. Lanes past the end repeat the last point.
    #[inline(always)]
    fn at_knots<R: Lanes>(self, zero: R, first: usize, spacing: Spacing) -> R {
        let Self::Varying(values) = self else { return self.load(zero, 0) };
        let mut knots = [0.0; MAX_LANES];
        for lane in 0..R::LANES {
            knots[lane] = values[((first + lane) * spacing as usize).min(values.len() - 1)];
        }
        zero.load(&knots)
    }
}

/// Memory that outlasts a line.
#[derive(Debug, Default)]
pub struct Scratch {
    knots: Vec<f64>,
    roots: Aligned,
    pencils: Pencils,
}

/// Fills the columns over a stretch that has knots, and adds the points that it cannot settle to `left`.
/// It also overwrites up to a vector past the stretch.
pub struct Line<'a> {
    /// The model of all its points, but for their influxes.
    pub model: Model<f64>,
    pub sigma_l: Influx<'a>,
    pub sigma_h: Influx<'a>,
    pub stretch: Range<usize>,
    /// The place of its first point within the line.
    pub phase: u64,
    pub spacing: Spacing,
    /// Whether most starts will need more than one step.
    pub is_coarse: bool,
    pub scratch: &'a mut Scratch,
    pub columns: &'a mut FieldColumns,
    pub left: &'a mut Vec<usize>,
}

impl Kernel for Line<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Lanes>(mut self, half: R) {
        let zero = Pair::of(half);
        apart!(zero, self.start(half));
        match self.sigma_l {
            Influx::Constant(sigma_l) => apart!(zero, {
                let pencil = Pencil::new(&Model { sigma_l, ..self.model }.splat(zero));
                self.finish(zero, &pencil);
            }),
            Influx::Varying(sigma_l) => {
                let mut pencils = std::mem::take(&mut self.scratch.pencils);
                let table = apart!(zero, pencils.cover(half, &self.model, sigma_l, self.phase));
                apart!(zero, self.finish(zero, &table));
                self.scratch.pencils = pencils;
            }
        }
    }
}

impl Line<'_> {
    /// Solves the knots roughly and from cold, and puts a cubic through them.
    #[inline(always)]
    fn start<R: Lanes>(&mut self, half: R) {
        let Self { sigma_l, sigma_h, spacing, .. } = *self;
        let Scratch { knots, roots, .. } = self.scratch;
        let (len, zero) = (self.stretch.len(), Pair::of(half));
        if roots.len() < len + Spacing::Long as usize {
            *roots = Aligned::zeros(len + Spacing::Long as usize);
        }
        knots.resize(len.div_ceil(spacing as usize).next_multiple_of(MAX_LANES), 0.0);
        let mut model = self.model.splat(zero);
        for first in (0..knots.len()).step_by(Pair::<R>::LANES) {
            model.sigma_l = sigma_l.at_knots(zero, first, spacing);
            model.sigma_h = sigma_h.at_knots(zero, first, spacing);
            unique::rough_root(&Pencil::quintic(&model)).store(&mut knots[first..]);
        }
        spacing.interpolate(half, knots, roots, len);
    }

    #[inline(always)]
    fn finish<R: Lanes>(&mut self, zero: R, pencils: &impl PencilSource<R>) {
        let len = self.stretch.len();
        for first in (0..len).step_by(BLOCK * R::LANES) {
            let block = first..len.min(first + BLOCK * R::LANES);
            self.converge(zero, pencils, block.clone());
            self.store(zero, pencils, block);
        }
    }

    /// Each pass takes one step in every vector that still moves, so that the divisions of neighbours overlap.
    #[inline(always)]
    fn converge<R: Lanes>(&mut self, zero: R, pencils: &impl PencilSource<R>, block: Range<usize>) {
        let Self { sigma_l, sigma_h, is_coarse, .. } = *self;
        let roots = &mut self.scratch.roots[..];
        // One bit for each vector.
        let mut moving = u64::MAX >> (64 - block.len().div_ceil(R::LANES));
        let mut unproved = 0;
        for first in block.clone().step_by(R::LANES).filter(|_| is_coarse) {
            let sigma_h = sigma_h.load(zero, first);
            let coefficients = pencils.at(zero, first).coefficients(sigma_h);
            let roots = &mut roots[first..];
            halley(&coefficients, zero.load(roots))[0].store(roots);
        }
        for _ in 0..MOST_STEPS {
            for vector in set_bits(std::mem::take(&mut moving)) {
                let first = block.start + vector * R::LANES;
                let (sigma_h, roots) = (sigma_h.load(zero, first), &mut roots[first..]);
                let (x, is_near, is_sure) =
                    pencils.at(zero, first).last_step(sigma_h, zero.load(roots));
                x.store(roots);
                // What a table has past the stretch depends on earlier lines, and must decide nothing.
                let lanes = (1 << R::LANES.min(block.end - first)) - 1;
                moving |= u64::from(R::bits(!is_near) & lanes != 0) << vector;
                unproved |= u64::from(R::bits(is_near & !is_sure) & lanes != 0) << vector;
            }
        }
        for vector in set_bits(moving | unproved) {
            let first = block.start + vector * R::LANES;
            let (sigma_l, sigma_h) = (sigma_l.load(zero, first), sigma_h.load(zero, first));
            let model = Model { sigma_l, sigma_h, ..self.model.splat(zero) };
            let near = (moving >> vector & 1 == 0).then_some(zero.load(&roots[first..]));
            root_by_itself(&model, near).store(&mut roots[first..]);
        }
    }

    #[inline(always)]
    fn store<R: Lanes>(&mut self, zero: R, pencils: &impl PencilSource<R>, block: Range<usize>) {
        let (Range { start, end }, shared) = (self.stretch.clone(), self.model.splat(zero));
        for first in block.step_by(R::LANES) {
            let model = Model { sigma_h: self.sigma_h.load(zero, first), ..shared };
            let (shift, x) =
                (pencils.at(zero, first).shift, zero.load(&self.scratch.roots[first..]));
            let (solution, is_settled) = shift.solution::<true>(&model, x);
            store(self.columns, start + first, &solution);
            note(self.left, start + first, R::bits(!is_settled), end);
        }
    }
}

/// The root, with a proof for these points alone.
#[inline(never)]
fn root_by_itself<R: Lanes>(model: &Model<R>, near: Option<R>) -> R {
    apart!(model.g, unique::root(model, &Quintic::new(model), near))
}
