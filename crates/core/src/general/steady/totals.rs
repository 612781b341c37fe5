//! The running totals that stop growing at a steady state. Only the course from empty knows what they have come to.

use super::Solver;
use super::attractor::{self, Lesion};
use super::census::Outcome;
use super::watch::{Attractor, Known};
use crate::general::system::{L, System};
use crate::general::time::run::Case;
use crate::numerics::GoOn;

/// Gives them their values at the equilibrium that is reached, and at any other if they never leave 0. `None` if
/// interrupted.
pub fn accumulate(solver: &Solver, outcomes: &mut [Outcome], go_on: GoOn) -> Option<()> {
    let (cases, amounts) = (solver.cases, solver.cases.laws.equations().len());
    let mut lesions = Vec::new();
    for (index, outcome) in outcomes.iter().enumerate() {
        let Some(state) = outcome.found.iter().find(|state| state.has_stopped_total()) else {
            continue;
        };
        let state = outcome.reached.map_or(state, |reached| &outcome.found[reached]);
        let endless = (0..amounts).filter(|&amount| state.amounts[amount].is_infinite());
        let ignored = endless.map(|amount| 1 << amount).sum();
        // A faint influx would add up too.
        let start = if state.is_empty() {
            Case::empty(cases, index)
        } else {
            attractor::empty(cases, index)
        };
        let known = Known { equilibria: &[], may_lack_some: true, ignored };
        lesions.push(Lesion { start, known, tolerance: attractor::STRICT, must_be_sure: true });
    }
    if lesions.is_empty() {
        return Some(());
    }
    let system = System::in_time(&cases.laws, None);
    for (lesion, end) in
        lesions.iter().zip(attractor::ends(solver.isa, &system, cases, &lesions, go_on)?)
    {
        let Attractor::Unlisted(values, None) = end.attractor else { continue };
        for state in &mut outcomes[lesion.start.index].found {
            let is_reached = (state.amount(L) - values[L]).abs() <= 1e-6 * values[L];
            for total in 0..amounts {
                let is_known =
                    lesion.known.ignored >> total & 1 == 0 && (is_reached || values[total] == 0.0);
                if state.amounts[total].is_nan() && is_known {
                    state.amounts[total] = values[total];
                }
            }
        }
    }
    Some(())
}
