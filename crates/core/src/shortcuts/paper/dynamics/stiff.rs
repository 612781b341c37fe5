//! The fields in time by the stiff method, with their global error checked.
//!
//! Step control bounds only the local error. So each point is solved twice, the second time with
//! a much finer tolerance, and again with a finer one until two solutions agree.

use super::pass::{Integrated, Pass};
use crate::integrate::Task;
use crate::model::fields::{Fields, IN_TIME_COUNT, NEGLIGIBLE, State};
use crate::observe::observer::GaugeReading;
use crate::shortcuts::load::{Closure, more_moments};
use crate::{Cause, Field, Parameters};

const REFINEMENT: f64 = 16.0;
const COARSEST: f64 = 1e-4;
pub const FINEST: f64 = 1e-15;
/// Passes that still disagree after this many have too few moments.
const PASSES_BEFORE_MORE_MOMENTS: usize = 3;

/// The fields at each time.
pub type Course = Vec<Fields<f64>>;

pub struct StiffSolve<'a> {
    pub task: Task<'a>,
    /// The state of every point at t = 0.
    pub starts: &'a [State<f64>],
    /// K
    pub moments: usize,
    /// The bound on one pass of a point, from its step tolerance, its jumps and the number of times.
    pub most_steps: fn(&Parameters, f64, f64, usize) -> f64,
}

impl StiffSolve<'_> {
    /// The outcome of each of the chosen points, with its index. `None` if interrupted.
    pub fn solve(
        &self,
        indices: &[usize],
        go_on: &mut dyn FnMut() -> bool,
    ) -> Option<Vec<(usize, Result<Integrated, Cause>)>> {
        let mut outcomes = Vec::new();
        let mut waiting =
            Vec::from_iter(indices.iter().map(|&index| (index, Integrated::default())));
        let mut step_tolerance = (4.0 * self.task.protocol.tolerance).min(COARSEST);
        let mut passes = 0;
        while !waiting.is_empty() {
            let solutions = self.task.isa.run(Pass {
                stiff: self,
                indices: &Vec::from_iter(waiting.iter().map(|point| point.0)),
                closure: if passes % 2 == 0 { Closure::Last } else { Closure::Zero },
                times: &self.task.protocol.times,
                step_tolerance,
                keeps_steps: false,
                go_on,
            })?;
            passes += 1;
            step_tolerance /= REFINEMENT;
            for ((index, coarse), solution) in
                std::mem::take(&mut waiting).into_iter().zip(solutions)
            {
                let Some(fine) = solution else {
                    outcomes.push((index, Err(Cause::TooManySteps)));
                    continue;
                };
                let tolerance = self.task.protocol.tolerance;
                if passes > 1
                    && self.agree(&coarse.snapshots, &fine.snapshots, tolerance)
                    && GaugeReading::agree(&coarse.readings, &fine.readings, 5.0 * tolerance)
                {
                    outcomes.push((index, Ok(fine)));
                } else if step_tolerance <= FINEST || self.lacks_moments(index, passes) {
                    outcomes.push((index, Err(Cause::Sensitive)));
                } else {
                    waiting.push((index, fine));
                }
            }
        }
        Some(outcomes)
    }

    fn lacks_moments(&self, index: usize, passes: usize) -> bool {
        passes >= PASSES_BEFORE_MORE_MOMENTS
            && more_moments(&self.task.points.at(index), self.moments).is_some()
    }

    /// Whether two solutions differ by under half of what the finer one may be off.
    pub fn agree(&self, coarse: &[Fields<f64>], fine: &[Fields<f64>], tolerance: f64) -> bool {
        (0..IN_TIME_COUNT).all(|field| {
            let largest = fine.iter().fold(0.0, |largest, fields| fields[field].max(largest));
            let is_invariant = field == Field::M as usize || field == Field::AM as usize;
            coarse.iter().zip(fine).all(|(coarse, fine)| {
                // Each snapshot of a distribution is held to its own M and A_M, however small.
                let is_own = is_invariant && self.task.drives_distribution;
                let size = if is_own { fine[field] } else { largest };
                (coarse[field] - fine[field]).abs() < 5.0 * tolerance * size.max(NEGLIGIBLE)
            })
        })
    }
}
