//! The period and the extremes of the oscillation that an empty lesion reaches, by ever finer courses until two agree.
//! Each goes on from where the one before it has settled.

use std::collections::BTreeMap;

use super::returns::{Cycle, Returns};
use super::{Solver, attractor};
use crate::general::time::run::{Case, Follows, Run};
use crate::integrate::refinement::{Refined, Round, Verdict, refine};
use crate::numerics::GoOn;
use crate::regimen::schedule::Schedule;

const TOLERANCES: [f64; 3] = [1e-6, 6e-8, 4e-9];
/// The finer of two that agree to this share is well within 10⁻⁴.
const AGREEMENT: f64 = 1e-4;
/// For one course. That is about a thousand cycles.
const MOST_STEPS: usize = 100_000;
const LAST_TIME: f64 = 1e25;

/// A cycle, and a lesion on it.
type Settled = Option<(Cycle, Case)>;

/// The cycle of each of these points, with its index, unless it has not settled. `None` if interrupted.
pub fn cycles(
    solver: &Solver,
    indices: &[usize],
    go_on: GoOn,
) -> Option<Vec<(usize, Option<Cycle>)>> {
    let (cases, system) = (solver.cases, &solver.compiled.system);
    let solve = |Round { tolerance, .. }, indices: &[usize], earlier: &BTreeMap<usize, Settled>| {
        let start = |index: &usize| match earlier.get(index) {
            Some(Some((_, on_its_cycle))) => on_its_cycle.clone(),
            _ => attractor::empty(cases, *index),
        };
        let mut found = Vec::new();
        for group in cases.groups(solver.isa, system, indices) {
            for batch in group.batches() {
                let starts = Vec::from_iter(batch.iter().map(start));
                let mut returns = Vec::from_iter(
                    batch.iter().map(|&index| Returns::new(cases.capacity(index), tolerance)),
                );
                let follows = Follows { curves: true, ..Follows::default() };
                let mut run = group.begin(system, &starts, tolerance, follows);
                run.advance_to(LAST_TIME, go_on, &mut |lane, snapshot| {
                    returns[lane].take(snapshot);
                    returns[lane].settled.is_none() && returns[lane].steps < MOST_STEPS
                })?;
                for (lane, (start, own)) in starts.into_iter().zip(returns).enumerate() {
                    let end = |cycle| (cycle, end_of(&*run, lane, group.classes, start));
                    found.push((batch[lane], own.settled.map(end)));
                }
            }
        }
        Some(found)
    };
    let judge = |_, _, coarse: Option<&Settled>, fine: &Settled| match (coarse, fine) {
        // A finer course would settle no sooner.
        (_, None) => Verdict::Hopeless,
        (Some(Some(coarse)), Some(fine)) => Verdict::of(fine.0.change_from(&coarse.0) <= AGREEMENT),
        _ => Verdict::InDoubt,
    };
    let cycle = |Refined { index, solution, is_settled }: Refined<Settled>| {
        (index, solution.filter(|_| is_settled).map(|(cycle, _)| cycle))
    };
    Some(refine(indices, TOLERANCES, solve, judge)?.into_iter().map(cycle).collect())
}

/// Where a lane has stopped, as a start.
fn end_of(run: &dyn Run, lane: usize, classes: usize, start: Case) -> Case {
    let mut cells = vec![0.0; classes];
    run.distribution(lane, &mut cells);
    let amounts = run.snapshot(lane).unknowns;
    Case { amounts, cells, schedule: Schedule::default(), growth_time: 0.0, ..start }
}
