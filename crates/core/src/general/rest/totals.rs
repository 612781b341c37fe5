//! The running totals that stop growing at a steady state. Only the course from empty knows what they have come to.

use super::Solver;
use super::census::Outcome;
use super::fate::{self, Lesion};
use super::watch::{Fate, Known};
use crate::general::system::{L, System};
use crate::general::time::run::Case;
use crate::numerics::GoOn;

/// Gives them their values at the equilibrium that is reached, and at any other if they never leave 0. `None` if
/// interrupted.
pub fn accumulate(solver: &Solver, outcomes: &mut [Outcome], go_on: GoOn) -> Option<()> {
    let (cases, amounts) = (solver.cases, solver.cases.laws.equations().len());
    let mut lesions = Vec::new();
    for (index, outcome) in outcomes.iter().enumerate() {
        let Some(rest) = outcome.found.iter().find(|rest| rest.amounts.iter().any(|a| a.is_nan()))
        else {
            continue;
        };
        let rest = outcome.reached.map_or(rest, |reached| &outcome.found[reached]);
        let endless = (0..amounts).filter(|&amount| rest.amounts[amount].is_infinite());
        let ignored = endless.map(|amount| 1 << amount).sum();
        // A faint influx would add up too.
        let start =
            if rest.is_empty() { Case::empty(cases, index) } else { fate::empty(cases, index) };
        let known = Known { equilibria: &[], may_lack_some: true, ignored };
        lesions.push(Lesion { start, known, tolerance: fate::CAREFUL, must_be_sure: true });
    }
    if lesions.is_empty() {
        return Some(());
    }
    let system = System::in_time(&cases.laws, None);
    for (lesion, end) in
        lesions.iter().zip(fate::ends(solver.isa, &system, cases, &lesions, go_on)?)
    {
        let Fate::Stays(values, None) = end.fate else { continue };
        for rest in &mut outcomes[lesion.start.index].found {
            let is_reached = (rest.amount(L) - values[L]).abs() <= 1e-6 * values[L];
            for total in 0..amounts {
                let is_known =
                    lesion.known.ignored >> total & 1 == 0 && (is_reached || values[total] == 0.0);
                if rest.amounts[total].is_nan() && is_known {
                    rest.amounts[total] = values[total];
                }
            }
        }
    }
    Some(())
}
