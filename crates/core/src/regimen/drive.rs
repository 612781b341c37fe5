//! Cuts one point's phases further, wherever a factor that varies or a drug needs a solver to land.
//!
//! That is at each dose, at each end of such a factor's periods and at each of its kinks. A phase is also so
//! short that no pulse can rise and fall within it unseen.

use plaque_formula::{Hidden, Interval};

use super::checks::refuse;
use super::drug::{Body, Drug};
use super::treatment::{Factors, Phase, Schedule, Treatment};
use super::varying::{Moment, Term};
use crate::model::key::{Part, Rule};
use crate::{Dynamics, Error, Points};

/// Beside those at doses, and at the ends of periods.
const MOST_STOPS: usize = 200_000;
/// As a share of its time: the shortest phase, in which a kink is passed.
const SHORTEST: f64 = 1e-12;
/// Stands for `since` while a factor is not in force.
const OFF: f64 = -1.0;

/// All that is needed to know the factors and the drugs at any time.
#[derive(Clone)]
pub struct Drive {
    /// The lifespans in one unit of time.
    pub unit: f64,
    /// The numbers in the factors, one factor after another.
    pub values: Vec<f64>,
    /// The constant factors in each phase, for the results that read them.
    pub constant: Vec<Factors<f64>>,
    /// When each phase starts, in that unit. Empty if nothing varies.
    starts: Vec<f64>,
    /// At those times: for each factor its `since`, which is negative unless it is in force, and each drug.
    since: Vec<f64>,
    bodies: Vec<Body<f64>>,
}

impl Default for Drive {
    fn default() -> Self {
        Self {
            unit: 1.0,
            values: Vec::new(),
            constant: Vec::new(),
            starts: Vec::new(),
            since: Vec::new(),
            bodies: Vec::new(),
        }
    }
}

impl Drive {
    /// When a phase starts, `since` for each factor, and each drug.
    pub fn at(&self, phase: usize) -> (f64, &[f64], &[Body<f64>]) {
        let Some(&start) = self.starts.get(phase) else { return (0.0, &[], &[]) };
        let [factors, drugs] =
            [self.since.len(), self.bodies.len()].map(|len| len / self.starts.len());
        (start, &self.since[phase * factors..][..factors], &self.bodies[phase * drugs..][..drugs])
    }
}

#[derive(Clone, Copy)]
enum Event {
    /// The constant factors become those of this phase.
    Phase(usize),
    /// A period of this treatment begins, or the last in a row ends.
    Begin(usize),
    End(usize),
    /// Of this drug.
    Dose(usize, f64),
}

fn add_periods(events: &mut Vec<(f64, Event)>, number: usize, treatment: &Treatment, end: f64) {
    let count = if treatment.varies && treatment.start < treatment.stop {
        treatment.count_before(end)
    } else {
        0.0
    };
    for n in 0..count as u32 {
        let delay = if n == 0 { 0.0 } else { f64::from(n) * treatment.every };
        events.push((treatment.start + delay, Event::Begin(number)));
        if !treatment.has_no_gaps() || f64::from(n + 1) == treatment.count {
            events.push((treatment.stop + delay, Event::End(number)));
        }
    }
}

/// In order, from 0 until before `end`.
fn events(schedule: &Schedule, drugs: &[Drug], end: f64) -> Vec<(f64, Event)> {
    let phases = schedule.phases.iter().enumerate();
    let mut events =
        Vec::from_iter(phases.map(|(index, phase)| (phase.start, Event::Phase(index))));
    for (number, treatment) in schedule.treatments[1..].iter().enumerate() {
        add_periods(&mut events, number, treatment, end);
    }
    for (index, drug) in drugs.iter().enumerate() {
        events.extend(
            drug.doses_until(end).into_iter().map(|[time, size]| (time, Event::Dose(index, size))),
        );
    }
    events.retain(|event| event.0 < end || event.0 == 0.0);
    events.sort_by(|a, b| a.0.total_cmp(&b.0));
    events
}

/// The longest length up to `trial` that hides nothing, or else about the `shortest`.
fn longest_clear(hidden_in: impl Fn(f64) -> Hidden, trial: f64, shortest: f64) -> f64 {
    let (mut clear, mut beyond) = (trial, Hidden::Nothing);
    while clear > shortest {
        match hidden_in(clear) {
            Hidden::Nothing => break,
            hidden => (clear, beyond) = (0.5 * clear, hidden),
        }
    }
    // It ends just before a kink, so that the next phase can pass that at once.
    let mut gap = clear;
    while beyond == Hidden::Kink && clear > shortest && gap > 0.25 * shortest {
        gap *= 0.5;
        if hidden_in(clear + gap) == Hidden::Nothing {
            clear += gap;
        }
    }
    clear
}

/// How long a new dose takes to pass, if it starts from less than it will bring.
fn passing_time(body: &Body<f64>) -> f64 {
    let slower = body.elimination.min(body.absorption);
    if 100.0 * body.level < body.depot { 1.0 / slower } else { f64::INFINITY }
}

impl Dynamics {
    /// Cuts the phases of the constant factors, whose times are still in the sweep's unit.
    pub(crate) fn drive(
        &self,
        points: &Points,
        index: usize,
        unit: f64,
        schedule: &mut Schedule,
    ) -> Result<(), Error> {
        schedule.drive.unit = unit;
        if !self.is_driven() {
            return Ok(());
        }
        let drugs = self.drugs(points, index);
        let events = events(schedule, &drugs, self.end());
        let (constant, drive) = (std::mem::take(&mut schedule.phases), &mut schedule.drive);
        drive.values = self.values_in_factors(points, index);
        drive.starts.clear();
        drive.since.clear();
        drive.bodies.clear();

        let mut begun = vec![None; self.varying.len()];
        let mut bodies = Vec::from_iter(drugs.iter().map(Drug::body));
        let (mut factors, mut stops) = (constant[0].factors, 0);
        let paced = Vec::from_iter(self.varying.iter().map(|factor| factor.needs_stops()));
        let mut moments = events.chunk_by(|a, b| a.0 == b.0).peekable();
        while let Some(together) = moments.next() {
            let (mut time, until) =
                (together[0].0, moments.peek().map_or(self.end(), |next| next[0].0));
            let mut trial = until - time;
            for &(_, event) in together {
                match event {
                    Event::Phase(phase) => factors = constant[phase].factors,
                    Event::Dose(drug, size) => {
                        bodies[drug].take(size);
                        let passing = passing_time(&bodies[drug]);
                        trial = if 3.0 * passing < trial { passing } else { trial };
                    }
                    Event::Begin(number) | Event::End(number) => {
                        let own = begun
                            .iter_mut()
                            .zip(&self.varying)
                            .filter(|each| each.1.treatment == number);
                        own.for_each(|each| {
                            *each.0 = matches!(event, Event::Begin(_)).then_some(time)
                        });
                    }
                }
            }
            loop {
                schedule.phases.push(Phase { start: time, factors });
                drive.starts.push(time);
                drive
                    .since
                    .extend(begun.iter().map(|begun| begun.map_or(OFF, |begun| time - begun)));
                drive.bodies.extend(&bodies);
                let shortest = SHORTEST * time.max(until.min(1.0));
                let mut length = trial.max(shortest).min(until - time);
                for (place, moment) in
                    self.in_force(drive, drive.starts.len() - 1).filter(|each| paced[each.0])
                {
                    let factor = &self.varying[place];
                    length = longest_clear(
                        |length| factor.between(moment, 0.0, length).1,
                        length,
                        shortest,
                    );
                    if stops > MOST_STOPS {
                        let problem = format!(
                            "it swings or bends more than {MOST_STOPS} times by t = {time:.6}; make it slower, or use an earlier last time"
                        );
                        return refuse(factor.key(), Rule::Work, problem);
                    }
                }
                let next = if length < until - time { time + length } else { until };
                bodies.iter_mut().for_each(|body| *body = body.after(next - time));
                if next >= until {
                    break;
                }
                let is_paced = paced.contains(&true) && length > shortest;
                (time, trial, stops) =
                    (next, if is_paced { 4.0 * length } else { until - next }, stops + 1);
            }
        }
        Ok(())
    }

    fn values_in_factors(&self, points: &Points, index: usize) -> Vec<f64> {
        let sources = self.varying.iter().flat_map(|factor| factor.sources());
        sources.map(|source| points.value(source, index)).collect()
    }

    /// Each factor's share of those values.
    fn values_by_factor<'a>(&self, mut values: &'a [f64]) -> impl Iterator<Item = &'a [f64]> {
        self.varying
            .iter()
            .map(move |factor| values.split_off(..factor.sources().count()).unwrap_or_default())
    }

    /// The factors that are in force in a phase, by their index, with the moment at which it starts.
    fn in_force<'a>(
        &self,
        drive: &'a Drive,
        phase: usize,
    ) -> impl Iterator<Item = (usize, Moment<'a>)> {
        let (time, since, bodies) = drive.at(phase);
        let moments = since.iter().zip(self.values_by_factor(&drive.values));
        let moments = moments.map(move |(&since, values)| Moment { time, since, bodies, values });
        moments.enumerate().filter(|each| each.1.since >= 0.0)
    }

    /// Refuses a factor that leaves its domain on the way, or that changes too often.
    pub(crate) fn check_varying(&self, points: &Points, index: usize) -> Result<(), Error> {
        if self.varying.is_empty() {
            return Ok(());
        }
        let (drugs, end) = (self.drugs(points, index), self.end());
        let over_all = |term| match term {
            Term::Drug(drug) => {
                Interval(0.0, drugs[drug].doses_until(end).iter().map(|dose| dose[1]).sum())
            }
            _ => Interval(0.0, end),
        };
        let values = self.values_in_factors(points, index);
        let mut factors = self.varying.iter().zip(self.values_by_factor(&values));
        if factors.all(|(factor, values)| {
            !factor.needs_stops() && factor.allows(factor.bounds(values, over_all).0)
        }) {
            return Ok(());
        }
        let mut schedule = Schedule::default();
        schedule.treatments = self.treatments(points, index);
        schedule.arrange(end);
        let is_drivable = self.drive(points, index, 1.0, &mut schedule);
        for phase in 0..schedule.phases.len() - usize::from(is_drivable.is_err()) {
            for (place, moment) in self.in_force(&schedule.drive, phase) {
                let (factor, length) =
                    (&self.varying[place], schedule.end_of(phase).min(end) - moment.time);
                let Some(delay) = factor.first_outside(moment, [0.0, length], 0) else { continue };
                let fault = match factor.between(moment, delay, delay).0.0 {
                    value if value.is_nan() => "has no value",
                    value if value > 1.0 => "passes 1e12",
                    _ if matches!(factor.part, Part::Factor(rate) if !rate.allows(0.0)) => {
                        "reaches 0"
                    }
                    _ => "turns negative",
                };
                let time: f64 = format!("{:.5e}", moment.time + delay).parse().unwrap_or(f64::NAN);
                let problem = format!(
                    "the factor {fault} at t = {time}; change its formula, or bound it with min or max"
                );
                return refuse(factor.key(), Rule::Range, problem);
            }
        }
        is_drivable
    }
}
