//! The fields in time by the stiff method, with their global error checked.

use super::pass::{Integrated, Pass};
use crate::integrate::Task;
use crate::integrate::refinement::{Refined, Round, Verdict, agree, refine, tolerances};
use crate::model::fields::{Fields, State};
use crate::observe::observer::GaugeReading;
use crate::shortcuts::load::{Closure, more_moments};
use crate::{Cause, Field, Parameters};

const REFINEMENT: f64 = 16.0;
const COARSEST: f64 = 1e-4;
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
        let (protocol, tolerance) = (self.task.protocol, self.task.protocol.tolerance);
        let solve = |round: Round, indices: &[usize], _: &_| {
            let closure =
                if round.number.is_multiple_of(2) { Closure::Last } else { Closure::Zero };
            let (times, step_tolerance) = (&protocol.times[..], round.tolerance);
            self.task.isa.run(Pass {
                stiff: self,
                indices,
                closure,
                times,
                step_tolerance,
                keeps_steps: false,
                go_on,
            })
        };
        let judge = |round: Round,
                     index,
                     coarse: Option<&Option<Integrated>>,
                     fine: &Option<Integrated>| match (coarse, fine) {
            (_, None) => Verdict::Hopeless,
            (Some(Some(coarse)), Some(fine))
                if self.agree(&coarse.snapshots, &fine.snapshots, tolerance)
                    && GaugeReading::agree(&coarse.readings, &fine.readings, 5.0 * tolerance) =>
            {
                Verdict::Settled
            }
            _ if self.lacks_moments(index, round.number + 1) => Verdict::Hopeless,
            _ => Verdict::InDoubt,
        };
        let outcome = |Refined { index, solution, is_settled }| match solution {
            Some(fine) if is_settled => (index, Ok(fine)),
            Some(_) => (index, Err(Cause::Sensitive)),
            None => (index, Err(Cause::TooManySteps)),
        };
        let tolerances = tolerances((4.0 * tolerance).min(COARSEST), REFINEMENT);
        Some(refine(indices, tolerances, solve, judge)?.into_iter().map(outcome).collect())
    }

    fn lacks_moments(&self, index: usize, passes: usize) -> bool {
        passes >= PASSES_BEFORE_MORE_MOMENTS
            && more_moments(&self.task.points.at(index), self.moments).is_some()
    }

    /// Whether two solutions differ by under half of what the finer one may be off.
    pub fn agree(&self, coarse: &[Fields<f64>], fine: &[Fields<f64>], tolerance: f64) -> bool {
        Field::IN_TIME.iter().all(|&field| {
            let mut pairs =
                coarse.iter().zip(fine).map(|(a, b)| (a[field as usize], b[field as usize]));
            // Each snapshot of a distribution is held to its own M and A_M, however small.
            if self.task.drives_distribution && matches!(field, Field::M | Field::AM) {
                pairs.all(|pair| agree([pair].into_iter(), 5.0 * tolerance))
            } else {
                agree(pairs, 5.0 * tolerance)
            }
        })
    }
}
