//! Reads a cycle from the steps of one course, by its returns to a section (Poincaré).
//!
//! The section is where the quantity that swings most rises through the middle of its range. A cycle runs from an
//! earlier return that is like the last one, so it may have several peaks. It is measured at times that grow by half,
//! and has settled once its change is both small and shrinking.

use std::collections::VecDeque;

use super::state::field_of;
use crate::general::system::{MOST_UNKNOWNS, OWN};
use crate::general::time::run::Snapshot;
use crate::model::fields::CYCLING;
use crate::model::laws::MOST_OWN_AMOUNTS;
use crate::numerics::bernstein::evaluate;
use crate::numerics::dual::Dual;

const GROWTH_OF_TIME: f64 = 1.5;
/// A cycle may pass the section so many times.
const MOST_RETURNS: usize = 64;
/// Two returns are alike within this share of each range.
const ALIKE: f64 = 1e-3;
/// The last change must be below the first, and the one before it below the second.
const SETTLED: [f64; 2] = [2e-5, 2e-3];
/// It must be below this share of the one before, unless it is below so many tolerances.
const SHRINKING: f64 = 0.7;
const JITTER: f64 = 3.0;
/// An amount that dies out never settles, and counts as 0 below this.
const GONE: f64 = 1e-12;

/// A place within a step is found to so many binary digits.
const HALVINGS: usize = 20;

const MOST_QUANTITIES: usize = CYCLING.len() + MOST_OWN_AMOUNTS;
/// The value and the slope of each quantity.
type Values = [[f64; 2]; MOST_QUANTITIES];
/// The least and the greatest value of each of the [`CYCLING`] fields, and then of the user's amounts that are solved.
type Ranges = Vec<[f64; 2]>;

#[derive(Clone, Debug)]
pub struct Cycle {
    pub period: f64,
    pub extremes: Ranges,
}

impl Cycle {
    /// The largest share by which the period, an extreme or the widest swing differs. A small swing about an unstable
    /// state hardly changes its extremes as it grows.
    pub fn change_from(&self, other: &Self) -> f64 {
        let share = |own: f64, theirs: f64| (own - theirs).abs() / (own.abs() + GONE);
        let pairs = self.extremes.as_flattened().iter().zip(other.extremes.as_flattened());
        let of_extremes =
            pairs.filter(|(own, _)| **own > GONE).map(|(&own, &theirs)| share(own, theirs));
        let marker = widest(&self.extremes);
        let [swing, other_swing] =
            [self, other].map(|cycle| cycle.extremes[marker]).map(|[low, high]| high - low);
        of_extremes
            .fold(share(self.period, other.period), f64::max)
            .max(0.1 * share(swing, other_swing))
    }
}

/// The quantity whose range is the largest share of itself.
fn widest(ranges: &[[f64; 2]]) -> usize {
    let share = |[low, high]: [f64; 2]| if high > GONE { (high - low) / high } else { 0.0 };
    (0..ranges.len()).max_by(|&a, &b| share(ranges[a]).total_cmp(&share(ranges[b]))).unwrap_or(0)
}

fn widen(ranges: &mut Ranges, others: &[[f64; 2]]) {
    ranges.resize(others.len(), [f64::INFINITY, f64::NEG_INFINITY]);
    for ([low, high], [least, most]) in ranges.iter_mut().zip(others) {
        (*low, *high) = (low.min(*least), high.max(*most));
    }
}

struct Return {
    time: f64,
    values: [f64; MOST_QUANTITIES],
    /// Since the one before.
    ranges: Ranges,
}

/// One step's quantities.
struct Step<'a> {
    curves: &'a [[f64; 5]],
    /// κ − 1
    capacity: f64,
}

impl Step<'_> {
    fn quantities(&self) -> usize {
        CYCLING.len() + self.curves.len() - OWN - 2
    }

    /// Each quantity and its slope, at a share of the step.
    fn at(&self, share: f64) -> Values {
        let (cells, mut curves) = (self.curves.len() - 2, [Dual::constant(0.0); MOST_UNKNOWNS]);
        for (curve, powers) in curves.iter_mut().zip(self.curves) {
            let (value, slope) = evaluate(powers, share);
            *curve = Dual::varying(value, 0, slope);
        }
        let mean_load = curves[cells + 1] / curves[cells];
        curves[cells + 1] = curves[cells] + curves[cells + 1] * self.capacity;
        let mut values = [[0.0; 2]; MOST_QUANTITIES];
        let fields =
            CYCLING.map(|field| field_of(field, |index| curves[index], cells, [mean_load; 3]));
        for (out, quantity) in values.iter_mut().zip(fields.iter().chain(&curves[OWN..cells])) {
            *out = [quantity.value, quantity.slope(0)];
        }
        values
    }

    /// Where something that differs at the two ends changes, by bisection.
    fn change_of(&self, holds: impl Fn(f64) -> bool) -> f64 {
        let (mut low, mut high, at_first) = (0.0, 1.0_f64, holds(0.0));
        for _ in 0..HALVINGS {
            let middle = high.midpoint(low);
            if holds(middle) == at_first { low = middle } else { high = middle }
        }
        high.midpoint(low)
    }

    /// Without its start, given the values at both ends.
    fn ranges(&self, [first, last]: &[Values; 2]) -> [[f64; 2]; MOST_QUANTITIES] {
        let mut ranges = last.map(|[value, _]| [value.max(0.0); 2]);
        for quantity in 0..self.quantities() {
            if first[quantity][1] * last[quantity][1] < 0.0 {
                let share = self.change_of(|share| self.at(share)[quantity][1] > 0.0);
                let (turn, [end, _]) = (self.at(share)[quantity][0].max(0.0), ranges[quantity]);
                ranges[quantity] = [turn.min(end), turn.max(end)];
            }
        }
        ranges
    }
}

#[derive(Default)]
pub struct Returns {
    capacity: f64,
    tolerance: f64,
    pub steps: usize,
    pub settled: Option<Cycle>,
    phase: usize,
    time: f64,
    /// When the cycle was last measured, and the ranges since then.
    measured_at: f64,
    window: Ranges,
    /// The quantity that marks the section, and its level.
    section: Option<(usize, f64)>,
    returns: VecDeque<Return>,
    since_return: Ranges,
    /// The last cycle, and how it differed from the one before.
    last: Option<(Cycle, f64)>,
}

impl Returns {
    /// `capacity` is κ − 1.
    pub fn new(capacity: f64, tolerance: f64) -> Self {
        Self { capacity, tolerance, ..Self::default() }
    }

    /// Takes a step, with its curves.
    pub fn take(&mut self, snapshot: &Snapshot) {
        if snapshot.phase != self.phase {
            *self = Self { phase: snapshot.phase, ..Self::new(self.capacity, self.tolerance) };
        }
        let step = Step { curves: &snapshot.curves, capacity: self.capacity };
        let ends = [step.at(0.0), step.at(1.0)];
        let ranges = &step.ranges(&ends)[..step.quantities()];
        widen(&mut self.window, ranges);
        widen(&mut self.since_return, ranges);
        if let Some((marker, level)) = self.section {
            let is_above = |values: &Values| values[marker][0] >= level;
            if !is_above(&ends[0]) && is_above(&ends[1]) {
                let share = step.change_of(|share| is_above(&step.at(share)));
                self.returns.push_back(Return {
                    time: self.time + share * (snapshot.time - self.time),
                    values: step.at(share).map(|[value, _]| value),
                    ranges: std::mem::take(&mut self.since_return),
                });
                self.returns.drain(..self.returns.len().saturating_sub(MOST_RETURNS + 1));
            }
        }
        (self.time, self.steps) = (snapshot.time, self.steps + 1);
        if self.time >= (GROWTH_OF_TIME * self.measured_at).max(1.0) {
            self.measure();
            self.place_section();
            (self.measured_at, self.window) = (self.time, Ranges::new());
        }
    }

    fn measure(&mut self) {
        let (cycle, last) = (self.latest_cycle(), self.last.take());
        let Some(cycle) = cycle else { return };
        let (change, before) =
            last.map_or((f64::NAN, f64::NAN), |(last, before)| (cycle.change_from(&last), before));
        let is_shrinking = change <= (SHRINKING * before).max(JITTER * self.tolerance);
        if change <= SETTLED[0] && before <= SETTLED[1] && is_shrinking {
            self.settled = Some(cycle.clone());
        }
        self.last = Some((cycle, change));
    }

    /// The shortest that has ended since the last measurement.
    fn latest_cycle(&self) -> Option<Cycle> {
        let last = self.returns.back().filter(|last| last.time > self.measured_at)?;
        let mut extremes = last.ranges.clone();
        for earlier in self.returns.iter().rev().skip(1) {
            let is_alike = |(quantity, &[low, high]): (usize, &[f64; 2])| {
                let allowed = ALIKE * (high - low) + JITTER * self.tolerance * high + GONE;
                (last.values[quantity] - earlier.values[quantity]).abs() <= allowed
            };
            if extremes.iter().enumerate().all(is_alike) {
                return Some(Cycle { period: last.time - earlier.time, extremes });
            }
            widen(&mut extremes, &earlier.ranges);
        }
        None
    }

    /// A section stays while the course crosses it well inside its range.
    fn place_section(&mut self) {
        let has_returned = self.returns.back().is_some_and(|last| last.time > self.measured_at);
        let is_inside = self.section.is_some_and(|(marker, level)| {
            let [low, high] = self.window[marker];
            (level - low.midpoint(high)).abs() < 0.3 * (high - low)
        });
        if has_returned && is_inside {
            return;
        }
        // What has not come back to its level may be on its way to another, and no part of the swing.
        let mut ranges = self.window.clone();
        if let Some((marker, _)) = self.section.filter(|_| !has_returned) {
            ranges[marker] = [0.0; 2];
        }
        let marker = widest(&ranges);
        self.section = Some((marker, self.window[marker][0].midpoint(self.window[marker][1])));
        self.returns.clear();
    }
}
