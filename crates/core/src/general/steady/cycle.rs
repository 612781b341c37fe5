//! The period and the extremes of the oscillation that an empty lesion reaches, by ever finer courses until two agree.

use std::collections::BTreeMap;

use super::returns::{Cycle, Returns};
use super::{Solver, attractor};
use crate::general::time::run::Follows;
use crate::integrate::refinement::{Round, Verdict, refine};
use crate::numerics::GoOn;

const TOLERANCES: [f64; 3] = [1e-6, 6e-8, 4e-9];
/// The finer of two that agree to this share is well within 10⁻⁴.
const AGREEMENT: f64 = 1e-4;
/// For one course. That is about a thousand cycles.
const MOST_STEPS: usize = 100_000;
const LAST_TIME: f64 = 1e25;

/// The cycle of each of these points, with its index, unless it has not settled. `None` if interrupted.
pub fn cycles(
    solver: &Solver,
    indices: &[usize],
    go_on: GoOn,
) -> Option<Vec<(usize, Option<Cycle>)>> {
    let (cases, system) = (solver.cases, &solver.compiled.system);
    let solve = |Round { tolerance, .. }, indices: &[usize], _: &BTreeMap<_, _>| {
        let mut found = Vec::new();
        for group in cases.groups(solver.isa, system, indices) {
            for batch in group.batches() {
                let starts =
                    Vec::from_iter(batch.iter().map(|&index| attractor::empty(cases, index)));
                let mut returns = Vec::from_iter(
                    batch.iter().map(|&index| Returns::new(cases.capacity(index), tolerance)),
                );
                let follows = Follows { curves: true, ..Follows::default() };
                let mut run = group.begin(system, &starts, tolerance, follows);
                run.advance_to(LAST_TIME, go_on, &mut |lane, snapshot| {
                    returns[lane].take(snapshot);
                    returns[lane].settled.is_none() && returns[lane].steps < MOST_STEPS
                })?;
                found.extend(batch.iter().copied().zip(returns.into_iter().map(|own| own.settled)));
            }
        }
        Some(found)
    };
    let judge = |_, _, coarse: Option<&Option<Cycle>>, fine: &Option<Cycle>| match (coarse, fine) {
        // A finer course would settle no sooner.
        (_, None) => Verdict::Settled,
        (Some(Some(coarse)), Some(fine)) => Verdict::of(fine.change_from(coarse) <= AGREEMENT),
        _ => Verdict::InDoubt,
    };
    let refined = refine(indices, TOLERANCES, solve, judge)?;
    Some(
        refined
            .into_iter()
            .map(|own| (own.index, own.solution.filter(|_| own.is_settled)))
            .collect(),
    )
}
