//! The path for a line of a grid along which σ_L changes: Newton's method on (L, w), from starts between knots.
//!
//! It solves the two balances of [`fold_free`](super::fold_free), which need no set-up for a point or a row.

use std::ops::Range;

use plaque_lanes::{Kernel, Lanes, MAX_LANES, Pair, apart};

use super::fold_free::unique_from;
use super::grid::{GridRun, Lines, Spacing};
use super::paths::{FieldColumns, store};
use super::quintic::{Quintic, Solution};
use super::unique::{self, LARGEST_CONDITION};
use crate::shortcuts::paper::closed::Model;
use crate::{Field, Parameter, Points};

/// The points that step together, with any instruction set.
const BLOCK: usize = MAX_LANES;
const MOST_STEPS: usize = 8;
/// Convergence is quadratic, so a relative step below this leaves only rounding.
const LAST_STEP: f64 = 2e-8;

/// On shorter lines, cold starts are as fast.
pub fn spacing(run: GridRun) -> Option<Spacing> {
    match run.line() {
        ..200 => None,
        200..400 => Some(Spacing::Short),
        400..2000 => Some(Spacing::Medium),
        _ => Some(Spacing::Long),
    }
}

/// Memory that outlasts a line.
#[derive(Debug, Default)]
pub struct Scratch {
    /// They hold σ_L, σ_H, L and w.
    pub lines: Lines,
    /// The blocks that still move.
    moving: Vec<usize>,
    is_settled: Vec<bool>,
    /// The parameters of the last proof, and its bound.
    proof: Option<([f64; 7], f64)>,
}

impl Scratch {
    fn unique_from(&mut self, model: &Model<f64>) -> f64 {
        let &Model { capacity, k_l, k_h, gamma, l_c, delta_l, delta_h, .. } = model;
        let key = [capacity, k_l, k_h, gamma, l_c, delta_l, delta_h];
        self.proof.take_if(|proof| proof.0 != key);
        self.proof.get_or_insert_with(|| (key, unique_from(model))).1
    }
}

/// Fills the columns over a stretch of a grid that has knots, and whose points differ only in their influxes.
/// Returns the parts that it leaves. It also overwrites up to a block past the stretch.
pub struct Newton<'a> {
    pub points: &'a Points<'a>,
    pub spacing: Spacing,
    pub stretch: Range<usize>,
    pub scratch: &'a mut Scratch,
    pub columns: &'a mut FieldColumns,
}

impl Kernel for Newton<'_> {
    type Output = Vec<Range<usize>>;

    #[inline(always)]
    fn run<R: Lanes>(mut self, half: R) -> Self::Output {
        let zero = Pair::of(half);
        let shared = Model::of(&self.points.at(self.stretch.start));
        let bound = self.scratch.unique_from(&shared);
        let model = shared.splat(zero);
        self.take_influxes(bound);
        if !self.scratch.moving.is_empty() {
            apart!(zero, self.solve_knots(&model));
            apart!(zero, self.start(half));
            apart!(zero, self.converge(&model));
        }
        apart!(zero, self.finish(&model))
    }
}

impl Newton<'_> {
    /// Copies them in whole blocks, and lists those that the proof covers.
    #[inline(always)]
    fn take_influxes(&mut self, bound: f64) {
        let Scratch { lines, moving, is_settled, .. } = &mut *self.scratch;
        let len = self.stretch.len();
        let padded = len.next_multiple_of(BLOCK);
        lines.make_room(len);
        let lines = &mut lines.values;
        for (line, influx) in lines.iter_mut().zip([Parameter::SigmaL, Parameter::SigmaH]) {
            let last = self.points.get(influx, self.stretch.end - 1);
            match self.points.columns[influx as usize] {
                Some(column) => line[..len].copy_from_slice(&column[self.stretch.clone()]),
                None => line[..len].fill(last),
            }
            line[len..padded].fill(last);
        }
        moving.clear();
        moving.extend(0..padded / BLOCK);
        if bound > 0.0 {
            let blocks = lines[0].as_chunks::<BLOCK>().0;
            moving.retain(|&block| {
                blocks[block].iter().filter(|&&sigma_l| sigma_l < bound).count() == 0
            });
        }
        is_settled.clear();
        is_settled.resize(padded / BLOCK, false);
    }

    /// Roughly, and from cold.
    #[inline(always)]
    fn solve_knots<R: Lanes>(&mut self, model: &Model<R>) {
        let Lines { values, knots } = &mut self.scratch.lines;
        let (len, zero) = (self.stretch.len(), model.g.splat(0.0));
        // The influxes give way to L and w.
        for (knots, line) in knots.iter_mut().zip(values) {
            self.spacing.pick(&line[..len], knots);
        }
        for first in (0..knots[0].len()).step_by(R::LANES) {
            let model = Model {
                sigma_l: zero.load(&knots[0][first..]),
                sigma_h: zero.load(&knots[1][first..]),
                ..*model
            };
            let quintic = Quintic::new(&model);
            let root = unique::rough_root(&quintic);
            let fields = quintic.shift.solution::<true>(&model, root).0.fields;
            fields[Field::L as usize].store(&mut knots[0][first..]);
            (model.k_h * fields[Field::H as usize]).store(&mut knots[1][first..]);
        }
    }

    #[inline(always)]
    fn start<R: Lanes>(&mut self, zero: R) {
        let Lines { values: [_, _, l, w], knots } = &mut self.scratch.lines;
        for (knots, line) in knots.iter().zip([l, w]) {
            self.spacing.interpolate(zero, knots, line, self.stretch.len());
        }
    }

    /// Each pass takes one step in every block that still moves, so that the steps of neighbours overlap.
    #[inline(always)]
    fn converge<R: Lanes>(&mut self, model: &Model<R>) {
        let Scratch { lines, moving, is_settled, .. } = &mut *self.scratch;
        let mut lines = lines.values.each_mut().map(|line| line.as_chunks_mut::<BLOCK>().0);
        let balances = Balances::of(model);
        for &block in moving.iter() {
            balances.step_block::<false>(&mut lines, block);
        }
        for _ in 1..MOST_STEPS {
            let mut still = 0;
            for place in 0..moving.len() {
                let block = moving[place];
                let is_done = balances.step_block::<true>(&mut lines, block);
                is_settled[block] = is_done;
                moving[still] = block;
                still += usize::from(!is_done);
            }
            moving.truncate(still);
        }
    }

    #[inline(always)]
    fn finish<R: Lanes>(&mut self, model: &Model<R>) -> Vec<Range<usize>> {
        let Scratch { lines, is_settled, .. } = &*self.scratch;
        let lines = lines.values.each_ref().map(|line| line.as_chunks::<BLOCK>().0);
        let zero = model.g.splat(0.0);
        let mut left: Vec<Range<usize>> = Vec::new();
        for (block, &is_settled) in is_settled.iter().enumerate() {
            let start = self.stretch.start + block * BLOCK;
            let mut is_done = is_settled;
            for first in (0..BLOCK * usize::from(is_settled)).step_by(R::LANES) {
                let sigma_h = zero.load(&lines[1][block][first..]);
                let l = zero.load(&lines[2][block][first..]);
                let w = zero.load(&lines[3][block][first..]);
                let u = model.k_l * l;
                // The quintic's N is B·Y·(1 + u).
                let n = model.capacity * u * l * (u + 1.0) / (u + w + model.g);
                let (solution, is_in_range) =
                    Solution::at::<true>(&Model { sigma_h, ..*model }, l, n);
                store(self.columns, start + first, &solution);
                is_done &= !R::any(!is_in_range);
            }
            if !is_done {
                let from = left.pop_if(|last| last.end == start).map_or(start, |last| last.start);
                left.push(from..self.stretch.end.min(start + BLOCK));
            }
        }
        left
    }
}

/// The constants of the two balances.
struct Balances<R> {
    model: Model<R>,
    /// δ_H/k_H
    e: R,
    /// g·L_c
    y_0: R,
}

impl<R: Lanes> Balances<R> {
    #[inline(always)]
    fn of(model: &Model<R>) -> Self {
        Self { model: *model, e: model.delta_h / model.k_h, y_0: model.g * model.l_c }
    }

    /// With `IS_JUDGED`, returns whether that was the last step of all its points.
    #[inline(always)]
    fn step_block<const IS_JUDGED: bool>(
        &self,
        lines: &mut [&mut [[f64; BLOCK]]; 4],
        block: usize,
    ) -> bool {
        let zero = self.e.splat(0.0);
        let mut is_done = IS_JUDGED;
        for first in (0..BLOCK).step_by(R::LANES) {
            let ([l, w], is_last) = self.step(
                [zero.load(&lines[0][block][first..]), zero.load(&lines[1][block][first..])],
                [zero.load(&lines[2][block][first..]), zero.load(&lines[3][block][first..])],
            );
            l.store(&mut lines[2][block][first..]);
            w.store(&mut lines[3][block][first..]);
            is_done &= !R::any(!is_last);
        }
        is_done
    }

    /// The next (L, w), and where it is a root that amplifies rounding little. Derivatives are by ln L and by w.
    #[inline(always)]
    fn step(&self, [sigma_l, sigma_h]: [R; 2], [l, w]: [R; 2]) -> ([R; 2], R::Mask) {
        let Model { capacity, k_l, gamma, g, delta_l, .. } = self.model;
        let u = k_l * l;
        let removal = w + g;
        let (y, s) = (g.fma(l, self.y_0), u + removal);
        let per_both = (y * s).inverse();
        let (per_y, per_s) = (per_both * s, per_both * y);
        let (m, a) = (l * per_y, self.y_0 * per_y);
        let b = capacity * u * l * per_both;
        let (export, decay, gains) = (gamma + w, delta_l * l, sigma_l + m);
        let lipid_gap = gains - export.fma(b, decay);
        let hdl_gap = (-w).fma(b + self.e, sigma_h);

        let b_by_l = b * removal.fma(per_s, a);
        let b_per_s = b * per_s;
        let (lipid_by_l, lipid_by_w) =
            (export.fma(b_by_l, (-a).fma(m, decay)), b_per_s * (u + 1.0));
        let (hdl_by_l, hdl_by_w) = (w * b_by_l, b_per_s.fma(u + g, self.e));
        let determinant = lipid_by_l.fma(hdl_by_w, -(lipid_by_w * hdl_by_l));
        let per_determinant = determinant.inverse();
        let growth = lipid_gap.fma(hdl_by_w, -(hdl_gap * lipid_by_w)) * per_determinant;
        let rise = hdl_gap.fma(lipid_by_l, -(lipid_gap * hdl_by_l)) * per_determinant;

        // The fields depend on w only through S.
        let change = rise.magnitude().fma(per_s, growth.magnitude());
        let of_l = gains.fma(hdl_by_w, sigma_h * lipid_by_w);
        let of_w = gains.fma(hdl_by_l, sigma_h * lipid_by_l.magnitude());
        let is_last = change.less(l.splat(LAST_STEP))
            & of_w.fma(per_s, of_l).less(determinant * LARGEST_CONDITION)
            & l.positive();
        // A poor start must not lead out of the physical states.
        ([l.fma(growth.at_least(l.splat(-0.75)), l), (w + rise).at_least(l.splat(0.0))], is_last)
    }
}
