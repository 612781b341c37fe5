//! Cuts one point's phases further, wherever a factor that varies or a drug needs a solver to stop.
//!
//! That is at each dose, at each end of such a factor's periods and at each of its kinks. A phase is also so
//! short that no pulse can rise and fall within it unseen.

use plaque_formula::Hidden;

use super::doses::{Body, Doses};
use super::periods::{Periods, delay};
use super::protocol::Protocol;
use super::schedule::{Drive, Phase, Schedule};
use super::varying::{Moment, Varying};
use crate::model::error::refuse;
use crate::model::key::{Factors, Rule};
use crate::{Error, Points};

/// Beside those at doses, and at the ends of periods.
const MOST_STOPS: usize = 200_000;
/// As a share of its time: the shortest phase, in which a kink is passed.
const SHORTEST: f64 = 1e-12;
/// Stands for `since` while a factor is not in force.
const OFF: f64 = -1.0;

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

fn add_periods(events: &mut Vec<(f64, Event)>, number: usize, periods: &Periods, end: f64) {
    if !periods.varies || periods.start >= periods.stop {
        return;
    }
    for n in (0..periods.count_before(end) as u32).map(f64::from) {
        events.push((periods.start + delay(n, periods.every), Event::Begin(number)));
        if !periods.has_no_gaps() || n + 1.0 == periods.count {
            events.push((periods.stop + delay(n, periods.every), Event::End(number)));
        }
    }
}

/// In order, from 0 until before `end`.
fn events(schedule: &Schedule, drugs: &[Doses], end: f64) -> Vec<(f64, Event)> {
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

/// Cuts the phases of the constant factors, whose times are still in the sweep's unit. After a refusal, the schedule
/// has the phases up to there.
pub fn cut_phases(
    protocol: &Protocol,
    points: &Points,
    index: usize,
    schedule: &mut Schedule,
) -> Result<(), Error> {
    let (regimen, end) = (&protocol.regimen, protocol.end());
    if !regimen.is_driven() {
        return Ok(());
    }
    let drugs = regimen.doses(points, index);
    let events = events(schedule, &drugs, end);
    let constant = std::mem::take(&mut schedule.phases);
    schedule.drive.values = values_in(&regimen.varying, points, index);
    schedule.drive.starts.clear();
    schedule.drive.since.clear();
    schedule.drive.bodies.clear();
    let mut walk = Walk {
        varying: &regimen.varying,
        needs_stops: regimen.varying.iter().map(Varying::needs_stops).collect(),
        schedule,
        factors: constant[0].factors,
        begun: vec![None; regimen.varying.len()],
        bodies: drugs.iter().map(Doses::body).collect(),
        stops: 0,
    };
    let mut moments = events.chunk_by(|a, b| a.0 == b.0).peekable();
    while let Some(together) = moments.next() {
        let time = together[0].0;
        let until = moments.peek().map_or(end, |next| next[0].0);
        let mut trial = until - time;
        for &(_, event) in together {
            match event {
                Event::Phase(phase) => walk.factors = constant[phase].factors,
                Event::Begin(treatment) => walk.switch(treatment, Some(time)),
                Event::End(treatment) => walk.switch(treatment, None),
                Event::Dose(drug, size) => {
                    walk.bodies[drug].take(size);
                    let passing = passing_time(&walk.bodies[drug]);
                    if 3.0 * passing < trial {
                        trial = passing;
                    }
                }
            }
        }
        walk.go_from(time, until, trial)?;
    }
    Ok(())
}

/// What is in force on the way from one event to the next.
struct Walk<'a> {
    varying: &'a [Varying],
    needs_stops: Vec<bool>,
    schedule: &'a mut Schedule,
    factors: Factors<f64>,
    /// For each factor that varies: when its period began, if it is in one.
    begun: Vec<Option<f64>>,
    bodies: Vec<Body<f64>>,
    /// How many there have been between events.
    stops: usize,
}

impl Walk<'_> {
    fn switch(&mut self, treatment: usize, begun: Option<f64>) {
        for (factor, own) in self.varying.iter().zip(&mut self.begun) {
            if factor.treatment == treatment {
                *own = begun;
            }
        }
    }

    /// Adds the phases between two events. The first is at most as long as `trial`.
    fn go_from(&mut self, mut time: f64, until: f64, mut trial: f64) -> Result<(), Error> {
        loop {
            self.begin_phase(time);
            let shortest = SHORTEST * time.max(until.min(1.0));
            let length = self.clear_length(trial.max(shortest).min(until - time), shortest)?;
            let next = if length < until - time { time + length } else { until };
            for body in &mut self.bodies {
                *body = body.after(next - time);
            }
            if next >= until {
                return Ok(());
            }
            let is_paced = self.needs_stops.contains(&true) && length > shortest;
            trial = if is_paced { 4.0 * length } else { until - next };
            time = next;
            self.stops += 1;
        }
    }

    fn begin_phase(&mut self, time: f64) {
        let Schedule { phases, drive, .. } = self.schedule;
        phases.push(Phase { start: time, factors: self.factors });
        drive.starts.push(time);
        drive.since.extend(self.begun.iter().map(|begun| begun.map_or(OFF, |begun| time - begun)));
        drive.bodies.extend(&self.bodies);
    }

    /// Shortens the last phase until no factor can hide a pulse or a kink in it.
    fn clear_length(&self, mut length: f64, shortest: f64) -> Result<f64, Error> {
        let phase = self.schedule.phases.len() - 1;
        for (place, moment) in in_force(self.varying, &self.schedule.drive, phase) {
            if !self.needs_stops[place] {
                continue;
            }
            let factor = &self.varying[place];
            if self.stops > MOST_STOPS {
                let problem = format!(
                    "it swings or bends more than {MOST_STOPS} times by t = {:.6}; make it slower, or use an earlier last time",
                    moment.time
                );
                return refuse(factor.key(), Rule::Work, problem);
            }
            length =
                longest_clear(|length| factor.between(moment, 0.0, length).1, length, shortest);
        }
        Ok(length)
    }
}

/// The numbers in the factors, one factor after another.
pub fn values_in(varying: &[Varying], points: &Points, index: usize) -> Vec<f64> {
    varying.iter().flat_map(Varying::sources).map(|source| points.value(source, index)).collect()
}

/// Each factor's share of those numbers.
pub fn values_by_factor<'a>(
    varying: &[Varying],
    mut values: &'a [f64],
) -> impl Iterator<Item = &'a [f64]> {
    varying
        .iter()
        .map(move |factor| values.split_off(..factor.sources().count()).unwrap_or_default())
}

/// The factors that are in force in a phase, by their index, with the moment at which it starts.
pub fn in_force<'a>(
    varying: &[Varying],
    drive: &'a Drive,
    phase: usize,
) -> impl Iterator<Item = (usize, Moment<'a>)> {
    let (time, since, bodies) = drive.at(phase);
    let moments = since.iter().zip(values_by_factor(varying, &drive.values));
    let moments = moments.map(move |(&since, values)| Moment { time, since, bodies, values });
    moments.enumerate().filter(|each| each.1.since >= 0.0)
}
