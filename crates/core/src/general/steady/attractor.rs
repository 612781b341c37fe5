//! Where a lesion goes, by ever finer integration until that is sure.

use std::collections::BTreeMap;
use std::iter::successors;
use std::sync::Arc;

use plaque_lanes::Isa;

use super::state::distance;
use super::watch::{Attractor, Known, RELIABLE, Watch};
use crate::general::Cases;
use crate::general::system::System;
use crate::general::time::run::Case;
use crate::integrate::refinement::{Refined, Round, Verdict, refine};
use crate::model::finding::Trouble;
use crate::model::key::place_of_rate;
use crate::numerics::GoOn;
use crate::regimen::schedule::Phase;
use crate::{Cause, Parameter};

/// Tolerances for a first course: where it has one place to go, where it has several, and the same under feedback,
/// whose divides need not pass close to a saddle.
pub const ROUGH: f64 = 1e-3;
pub const COARSE: f64 = 1e-4;
pub const STRICT: f64 = 1e-6;
/// A course that is in doubt is done again, this much finer.
const REFINEMENT: f64 = 1e3;
/// This settles a course that passes close to a saddle, or to a threshold.
const FINE: f64 = 2e-7;
const FINEST: f64 = 1e-11;
/// Two courses that end this close together give a state that the search does not know.
const AGREEMENT: f64 = 1e-6;
const LAST_TIME: f64 = 1e25;
/// In the limit σ_L → 0⁺, all else settles before a lesion grows. So this influx begins that late.
const LEAST_INFLUX: f64 = 1e-20;
const LATE: f64 = 1e18;
/// HDL without a loss never settles. It builds up to this, which is ample but has not escaped.
const AMPLE_HDL: f64 = 1e7;

/// A course to follow.
pub struct Lesion<'a> {
    pub start: Case,
    pub known: Known<'a>,
    /// One of the three for a first course.
    pub tolerance: f64,
    /// If not, it serves only to find equilibria.
    pub must_be_sure: bool,
}

#[derive(Clone, Copy)]
pub struct End {
    pub attractor: Attractor,
    /// A bit for each unknown that has left 0 on the way.
    pub moved: u32,
    /// Whether it has passed a saddle so closely that an error could change its side.
    came_close: bool,
}

/// Where each lesion ends. `None` if interrupted.
pub fn ends(
    isa: Isa,
    system: &Arc<System>,
    cases: &Cases,
    lesions: &[Lesion],
    go_on: GoOn,
) -> Option<Vec<End>> {
    let cases = cases.chosen(lesions.iter().map(|lesion| lesion.start.index));
    let mut solve = |Round { tolerance, .. }, indices: &[usize], _: &BTreeMap<usize, End>| {
        let mut ends = Vec::new();
        for group in cases.groups(isa, system, indices) {
            for batch in group.batches() {
                let starts =
                    Vec::from_iter(batch.iter().map(|&index| lesions[index].start.clone()));
                let mut watches = Vec::from_iter(
                    batch.iter().map(|&index| lesions[index].watch(system, tolerance)),
                );
                let mut run = group.begin(system, &starts, tolerance, Default::default());
                run.advance_to(LAST_TIME, go_on, &mut |lane, snapshot| {
                    watches[lane].goes_on(snapshot)
                })?;
                for (lane, watch) in watches.iter().enumerate() {
                    let attractor = watch.attractor(run.trouble(lane));
                    ends.push((
                        batch[lane],
                        End { attractor, moved: watch.moved, came_close: watch.came_close },
                    ));
                }
            }
        }
        Some(ends)
    };
    let judge = |round: Round, index: usize, earlier: Option<&End>, end: &End| {
        Verdict::of(lesions[index].is_settled(earlier, end, round.tolerance))
    };
    let attractor = Attractor::Lacking(Trouble::Failed(Cause::Unsettled));
    let mut ends = vec![End { attractor, moved: 0, came_close: false }; lesions.len()];
    for first in [ROUGH, COARSE, STRICT] {
        let indices =
            Vec::from_iter((0..lesions.len()).filter(|&index| lesions[index].tolerance == first));
        let finer = |&last: &f64| (last > FINEST).then(|| (last / REFINEMENT).max(FINEST));
        for Refined { index, solution, is_settled } in
            refine(&indices, successors(Some(first), finer), &mut solve, judge)?
        {
            ends[index] = if is_settled { solution } else { End { attractor, ..solution } };
        }
    }
    Some(ends)
}

impl Lesion<'_> {
    fn watch<'a>(&'a self, system: &'a System, tolerance: f64) -> Watch<'a> {
        Watch::new(
            system,
            self.known,
            tolerance,
            self.start.schedule.phases.len().saturating_sub(1),
        )
    }

    /// Whether no finer course is needed, after one with this end.
    fn is_settled(&self, earlier: Option<&End>, end: &End, tolerance: f64) -> bool {
        let End { attractor, came_close, .. } = *end;
        let is_fine = tolerance < FINE;
        let is_rough = tolerance > RELIABLE;
        match attractor {
            Attractor::Unlisted(_, Some(_)) => true,
            Attractor::Unlisted(here, None) => {
                matches!(earlier.map(|end| end.attractor), Some(Attractor::Unlisted(there, _)) if distance(&here, &there) < AGREEMENT)
            }
            Attractor::Listed(index) if self.known.equilibria[index].free != 0 => is_fine,
            _ if !self.must_be_sure => true,
            Attractor::Lacking(Trouble::Failed(_)) => !is_rough,
            _ if !self.known.may_settle() => true,
            // Long steps damp a swing that grows.
            Attractor::Listed(index) if self.known.equilibria[index].is_unstable() => is_fine,
            Attractor::Listed(_) => is_fine || !came_close,
            Attractor::Lacking(_) if self.known.equilibria.is_empty() => true,
            Attractor::Lacking(_) => is_fine || !(is_rough || came_close),
        }
    }
}

/// The empty lesion of a point, in the limit of a faint influx if it has none.
pub fn empty(cases: &Cases, index: usize) -> Case {
    let mut case = Case::empty(cases, index);
    if cases.get(index, Parameter::SigmaL) == 0.0 {
        case.inputs[Parameter::SigmaL as usize] = LEAST_INFLUX;
        let never_settles = cases.get(index, Parameter::DeltaH) == 0.0;
        let until_ample = AMPLE_HDL / cases.get(index, Parameter::SigmaH);
        let late = if never_settles { LATE.min(until_ample) } else { LATE };
        case.schedule.phases = [0.0, late].map(|start| Phase { start, factors: [1.0; 8] }).into();
        case.schedule.phases[0].factors[place_of_rate(Parameter::SigmaL)] = 0.0;
    }
    case
}
