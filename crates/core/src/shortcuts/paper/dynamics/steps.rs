//! The steps of one point's integration, which give M, L and H at any time.

use std::ops::Range;

use plaque_implicit::Interpolant;
use plaque_lanes::Lanes;

use crate::model::fields::State;
use crate::shortcuts::equations::hdl_from_log;

/// The places of M, L and H in the state.
pub const INTERPOLATED: [usize; 3] = [0, 2, 3];

/// The terms of one step's interpolants.
#[derive(Clone, Copy)]
pub struct Step {
    pub m: [f64; 5],
    pub l: [f64; 5],
    pub h: [f64; 5],
    pub holds_log_h: bool,
}

#[derive(Clone)]
pub struct Steps {
    /// One more than there are steps.
    edges: Vec<f64>,
    steps: Vec<Step>,
}

impl Default for Steps {
    fn default() -> Self {
        Self { edges: vec![0.0], steps: Vec::new() }
    }
}

impl Steps {
    pub fn push(&mut self, step: Step, end: f64) {
        // At a late time, a step may be too short to move it.
        if end > self.edges[self.steps.len()] {
            self.edges.push(end);
            self.steps.push(step);
        }
    }

    /// Puts a step first in which the lesion has rested for so long.
    pub fn stand_before(&mut self, [m, _, l, h]: State<f64>, duration: f64) {
        let [m, l, h] = [m, l, h].map(|value| [value, value, 0.0, 0.0, 0.0]);
        self.edges.insert(0, -duration);
        self.steps.insert(0, Step { m, l, h, holds_log_h: false });
    }

    pub fn len(&self) -> usize {
        self.steps.len()
    }

    /// The step that holds `t`.
    pub fn at(&self, t: f64) -> usize {
        let after = self.edges.partition_point(|&edge| edge < t);
        after.min(self.len()).saturating_sub(1)
    }

    pub fn start_of(&self, step: usize) -> f64 {
        self.edges[step]
    }

    /// M at a time within the step.
    #[inline(always)]
    pub fn population(&self, step: usize, t: f64) -> f64 {
        evaluate(self.steps[step].m, self.share(step, t)).max(0.0)
    }

    /// L and H at times that lie in these steps; 0 if there are none.
    #[inline(always)]
    pub fn lipid_and_hdl<R: Lanes>(&self, steps: Range<usize>, t: R) -> [R; 2] {
        let zero = t.splat(0.0);
        let mut values = [zero; 2];
        for index in steps.start..steps.end.min(self.len()) {
            let step = &self.steps[index];
            let share = self.share(index, t);
            let l = evaluate(step.l, share).at_least(zero);
            let h = evaluate(step.h, share);
            let h = if step.holds_log_h { hdl_from_log(h) } else { h.at_least(zero) };
            if index == steps.start {
                values = [l, h];
            } else {
                let has_begun = share.positive();
                values = [R::select(has_begun, l, values[0]), R::select(has_begun, h, values[1])];
            }
        }
        values
    }

    #[inline(always)]
    fn share<R: Lanes>(&self, step: usize, t: R) -> R {
        (t + -self.edges[step]) * (1.0 / (self.edges[step + 1] - self.edges[step]))
    }
}

#[inline(always)]
fn evaluate<R: Lanes>([a, b, c, d, e]: [f64; 5], share: R) -> R {
    let terms = [share.splat(a), share.splat(b), share.splat(c), share.splat(d), share.splat(e)];
    Interpolant::from_terms(terms).at(0, share)
}
