//! The lipid distribution in time under any laws, with its global error checked.

use super::run::Follows;
use super::{REFINEMENT, Solver};
use crate::Cause;
use crate::general::cases::Group;
use crate::integrate::refinement::{Round, Verdict, agree, refine};
use crate::model::finding::Trouble;

/// Distributions of a vector of points wait for their turn in at most so many numbers.
const MOST_WAITING: usize = 1 << 22;

impl Solver<'_> {
    /// Hands over m_j with the index of its point and of its time, in that order. A point that fails skips
    /// its later times, and another gets its number of steps. `take` returns whether to go on, and `go_on` gets the points that are done.
    pub fn distributions(
        &self,
        indices: &[usize],
        go_on: &mut dyn FnMut(f64) -> bool,
        take: &mut dyn FnMut(usize, usize, &[f64]) -> bool,
    ) -> Option<Vec<Result<u64, Trouble>>> {
        let times = self.task.protocol.times.len();
        let classes = indices.iter().map(|&index| self.cases.classes(index)).max().unwrap_or(1);
        let mut outcomes = Vec::new();
        for window in indices.chunks((MOST_WAITING / (times * classes)).clamp(1, 64)) {
            let done = window[0] as f64;
            let go_on = &mut |share: f64| go_on(done + share * window.len() as f64);
            if window.len() == 1 {
                outcomes.extend(self.checked_distributions(window, go_on, &mut |_, time, m| {
                    take(window[0], time, m)
                })?);
                continue;
            }
            let mut waiting = vec![Vec::new(); window.len()];
            outcomes.extend(self.checked_distributions(window, go_on, &mut |place, _, m| {
                waiting[place].push(m.to_vec());
                true
            })?);
            for (&index, snapshots) in window.iter().zip(waiting) {
                snapshots.iter().enumerate().all(|(time, m)| take(index, time, m)).then_some(())?;
            }
        }
        Some(outcomes)
    }

    /// Two passes run side by side, so that no snapshot is kept. `take` gets a point's place among the indices.
    fn checked_distributions(
        &self,
        indices: &[usize],
        go_on: &mut dyn FnMut(f64) -> bool,
        take: &mut dyn FnMut(usize, usize, &[f64]) -> bool,
    ) -> Option<Vec<Result<u64, Trouble>>> {
        let mut progress = Vec::from_iter(indices.iter().map(|&index| Progress {
            index,
            taken: 0,
            outcome: None,
        }));
        let place_of = |index: &usize| indices.partition_point(|other| other < index);
        let solve = |round, waiting: &[usize], _: &_| {
            for group in self.cases.groups(self.task.isa, &self.system, waiting) {
                for batch in group.batches() {
                    let places = Vec::from_iter(batch.iter().map(place_of));
                    self.side_by_side(&group, round, &places, &mut progress, go_on, take)?;
                }
            }
            Some(
                waiting
                    .iter()
                    .map(|index| (*index, progress[place_of(index)].outcome.is_some()))
                    .collect(),
            )
        };
        refine(indices, self.tolerances().skip(1), solve, |_, _, _, &has_ended| {
            Verdict::of(has_ended)
        })?;
        let unsettled = Err(Trouble::Failed(Cause::Distribution));
        Some(progress.iter().map(|each| each.outcome.unwrap_or(unsettled)).collect())
    }

    fn side_by_side(
        &self,
        group: &Group,
        Round { number: pass, tolerance }: Round,
        places: &[usize],
        progress: &mut [Progress],
        go_on: &mut dyn FnMut(f64) -> bool,
        take: &mut dyn FnMut(usize, usize, &[f64]) -> bool,
    ) -> Option<()> {
        let times = self.task.protocol.times.len();
        let cases = Vec::from_iter(places.iter().map(|&place| self.case(progress[place].index)));
        let mut runs = [REFINEMENT * tolerance, tolerance].map(|own| {
            group.begin(&self.system, &cases, own, Follows { classes: true, ..self.follows() })
        });
        let (mut coarse, mut fine) = (vec![0.0; group.classes], vec![0.0; group.classes]);
        let mut active = Vec::from_iter(0..places.len());
        for time in 0..times {
            for (own_pass, run) in (pass..).zip(&mut runs) {
                self.advance(
                    &mut **run,
                    time,
                    own_pass,
                    &mut || go_on(time as f64 / times as f64),
                    &mut |_, _| true,
                )?;
            }
            for lane in std::mem::take(&mut active) {
                let own = &mut progress[places[lane]];
                runs[0].distribution(lane, &mut coarse);
                runs[1].distribution(lane, &mut fine);
                let pairs = coarse.iter().copied().zip(fine.iter().copied());
                let agrees = runs[0].trouble(lane).is_none() && agree(pairs, self.agreement());
                own.outcome = runs[1].trouble(lane).map(Err);
                if own.outcome.is_some() || (time == own.taken && !agrees) {
                    runs.iter_mut().for_each(|run| run.stop(lane));
                    continue;
                }
                if time == own.taken {
                    take(places[lane], time, &fine).then_some(())?;
                    own.taken += 1;
                }
                own.outcome = (own.taken == times).then(|| Ok(runs[1].steps(lane)));
                active.push(lane);
            }
        }
        Some(())
    }
}

/// How far the distribution of one point has come.
struct Progress {
    index: usize,
    /// The times that have been handed over.
    taken: usize,
    outcome: Option<Result<u64, Trouble>>,
}
