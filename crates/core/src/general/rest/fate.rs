//! Where the empty lesion goes, by integration.

use std::sync::Arc;

use plaque_lanes::Isa;

use super::Rest;
use crate::dynamics::treatment::{Phase, Treatment};
use crate::general::system::{L, System, Unknowns};
use crate::general::time::run::{Case, Glance, Run};
use crate::general::{Cases, GoOn, Trouble};
use crate::{Cause, Finding, Parameter};

/// A course that passes close to an unstable equilibrium is done again at the second.
const TOLERANCES: [f64; 2] = [1e-4, 1e-8];
const CLOSE: f64 = 0.03;
/// It has arrived within this distance, or a hundredth of that to the next equilibrium.
const ARRIVAL: f64 = 1e-3;
const LAST_TIME: f64 = 1e25;
/// An unknown has escaped at this multiple of its largest steady value, or of 1.
const ESCAPE: f64 = 1e10;
/// In the limit σ_L → 0⁺, all else comes to rest before a lesion grows. So this influx begins that late.
const LEAST_INFLUX: f64 = 1e-20;
const LATE: f64 = 1e18;
/// HDL without a loss never comes to rest. It builds up to this, which is ample but has not escaped.
const AMPLE_HDL: f64 = 1e7;
/// Where no equilibrium is stable, so many peaks are an oscillation.
const FEW_PEAKS: usize = 6;
/// Where one is, the oscillation might yet die down, and must have kept its height after so many.
const MANY_PEAKS: usize = 100;
/// Cells that just replace themselves grow by recruitment alone, until rounding makes them swing this late.
const ROUNDING_TIME: f64 = 1e12;

#[derive(Clone, Copy)]
pub enum Fate {
    /// The equilibrium with this index.
    Reaches(usize),
    /// It comes to rest here, where the search found nothing.
    Stays(Unknowns),
    Troubled(Trouble),
}

/// For each of the points, given its equilibria. `None` if interrupted.
pub fn fates(
    isa: Isa,
    system: &Arc<System>,
    cases: &Cases,
    points: &[(usize, &[Rest])],
    go_on: GoOn,
) -> Option<Vec<Fate>> {
    let cases = cases.chosen(points.iter().map(|point| point.0));
    let mut fates = vec![Fate::Troubled(Trouble::Failed(Cause::Unsettled)); points.len()];
    let mut doubtful = Vec::from_iter(0..points.len());
    for tolerance in TOLERANCES {
        for group in cases.groups(isa, system, &std::mem::take(&mut doubtful)) {
            for batch in group.batches() {
                let lanes = Vec::from_iter(batch.iter().map(|&index| start(&cases, index)));
                let mut watches =
                    Vec::from_iter(batch.iter().map(|&index| Watch::new(system, points[index].1)));
                let mut run = Run::new(&group, system, &lanes, tolerance, Default::default());
                run.advance_to(LAST_TIME, go_on, &mut |lane, glance| {
                    watches[lane].goes_on(glance)
                })?;
                for (lane, watch) in watches.iter().enumerate() {
                    let fate = watch.fate(run.trouble(lane));
                    let is_sure =
                        !watch.came_close && !matches!(fate, Fate::Troubled(Trouble::Failed(_)));
                    doubtful.extend((!is_sure).then_some(batch[lane]));
                    fates[batch[lane]] = fate;
                }
            }
        }
    }
    Some(fates)
}

fn start(cases: &Cases, index: usize) -> Case {
    let mut case = Case::empty(cases, index);
    if cases.get(index, Parameter::SigmaL) == 0.0 {
        case.inputs[Parameter::SigmaL as usize] = LEAST_INFLUX;
        let lacks_rest = cases.get(index, Parameter::DeltaH) == 0.0;
        let until_ample = AMPLE_HDL / cases.get(index, Parameter::SigmaH);
        let late = if lacks_rest { LATE.min(until_ample) } else { LATE };
        case.phases = [0.0, late].map(|start| Phase { start, factors: [1.0; 8] }).into();
        case.phases[0].factors[Treatment::place_of(Parameter::SigmaL)] = 0.0;
    }
    case
}

/// The peaks of one unknown, each well above the trough before it.
#[derive(Clone, Copy, Default)]
struct Swings {
    trough: f64,
    top: f64,
    is_falling: bool,
    peaks: usize,
    /// The heights of the peaks above their troughs: the last, and one from ten peaks before.
    heights: [f64; 2],
}

impl Swings {
    fn add(&mut self, value: f64) {
        if self.is_falling {
            self.trough = self.trough.min(value);
            if value > self.trough * (1.0 + 3.0 * ARRIVAL) {
                (self.is_falling, self.top) = (false, value);
            }
            return;
        }
        self.top = self.top.max(value);
        if value < self.top * (1.0 - 3.0 * ARRIVAL) {
            if self.peaks.is_multiple_of(10) {
                self.heights = [self.top - self.trough, self.heights[0]];
            }
            (self.is_falling, self.trough, self.peaks) = (true, value, self.peaks + 1);
        }
    }

    fn persist(&self) -> bool {
        self.peaks > MANY_PEAKS && self.heights[0] > 0.999 * self.heights[1]
    }
}

struct Watch<'a> {
    system: &'a System,
    equilibria: &'a [Rest],
    arrival: f64,
    swings: Vec<Swings>,
    last: Unknowns,
    came_close: bool,
    fate: Option<Fate>,
}

impl<'a> Watch<'a> {
    fn new(system: &'a System, equilibria: &'a [Rest]) -> Self {
        let size = system.unknowns.len();
        let gaps = equilibria
            .windows(2)
            .map(|pair| distance(&pair[0].unknowns[..size], &pair[1].unknowns));
        let arrival = gaps.fold(ARRIVAL, |least, gap| least.min(0.01 * gap));
        let swings = vec![Swings::default(); size];
        Self {
            system,
            equilibria,
            arrival,
            swings,
            last: Unknowns::default(),
            came_close: false,
            fate: None,
        }
    }

    fn goes_on(&mut self, glance: &Glance) -> bool {
        let now = &glance.unknowns[..self.system.unknowns.len()];
        self.last = glance.unknowns;
        for (index, rest) in self.equilibria.iter().enumerate() {
            let distance = distance(now, &rest.unknowns);
            if rest.is_stable() && distance < self.arrival {
                self.fate = Some(Fate::Reaches(index));
                return false;
            }
            self.came_close |= rest.unstable_modes == Some(1) && distance < CLOSE;
        }
        let may_settle = self.equilibria.iter().any(Rest::is_stable);
        for (unknown, &value) in now.iter().enumerate() {
            let largest = self.equilibria.iter().fold(1.0, |a, rest| rest.unknowns[unknown].max(a));
            self.swings[unknown].add(value);
            let swings = &self.swings[unknown];
            let finding = if value > ESCAPE * largest {
                self.escape(unknown)
            } else if swings.persist() || (!may_settle && swings.peaks > FEW_PEAKS) {
                if glance.time < ROUNDING_TIME { Finding::Oscillates } else { Finding::Outgrows }
            } else {
                continue;
            };
            self.fate = Some(Fate::Troubled(Trouble::Found(finding)));
        }
        self.fate.is_none()
    }

    fn escape(&self, unknown: usize) -> Finding {
        // Where the cells have escaped, so has all that they make.
        let cells = self.system.amounts;
        if unknown >= cells || self.last[cells] > 1e-4 * ESCAPE {
            Finding::Outgrows
        } else {
            Finding::Unbounded(self.system.names[unknown])
        }
    }

    fn fate(&self, trouble: Option<Trouble>) -> Fate {
        if let Some(fate) = self.fate.or(trouble.map(Fate::Troubled)) {
            return fate;
        }
        let now = &self.last[..self.system.unknowns.len()];
        match self.equilibria.iter().position(|rest| distance(now, &rest.unknowns) < ARRIVAL) {
            Some(index) => Fate::Reaches(index),
            None if now[L] > 0.0 => Fate::Stays(self.last),
            None => Fate::Troubled(Trouble::Failed(Cause::Unsettled)),
        }
    }
}

/// The largest share by which an unknown differs. Amounts that have all but gone count as equal.
fn distance(one: &[f64], other: &[f64]) -> f64 {
    let shares = one.iter().zip(other).map(|(a, b)| (a - b).abs() / (a.max(*b) + 1e-12));
    shares.fold(0.0, f64::max)
}
