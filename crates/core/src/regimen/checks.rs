//! Refuses a regimen that cannot be meant: as a whole, or at one point.

use plaque_formula::Interval;

use super::doses::Doses;
use super::drive::{cut_phases, in_force, values_by_factor, values_in};
use super::periods::Periods;
use super::protocol::Protocol;
use super::schedule::Schedule;
use super::start::Start;
use super::stated::{Drug, Regimen};
use super::varying::{Moment, Term, Varying};
use crate::model::error::refuse;
use crate::model::key::{Dosing, Key, Part, Rule, Source, TREATED_RATES};
use crate::model::parameters::{LARGEST_VALUE, ROUNDING};
use crate::{Error, Field, Parameter, Points};

const MOST_JUMPS: f64 = 100_000.0;
const MOST_DRUGS: usize = 32;
/// Of a half-life, and of the unit of time.
const SHORTEST: f64 = 1e-12;

/// Whether the keys go together, whatever their values.
pub fn check_keys(regimen: &Regimen) -> Result<(), Error> {
    for (index, treatment) in regimen.treatments.iter().enumerate() {
        let refuse = |part, problem| refuse(Key::Treatment(index, part), Rule::Keys, problem);
        if treatment.count.is_some() && treatment.every.is_none() {
            return refuse(
                Part::Count,
                "`count` needs `every`, the time from one period to the next; add it",
            );
        }
        if treatment.factors.is_empty() {
            let first = treatment.parts().next().map_or(Part::Start, |each| each.0);
            return refuse(
                first,
                "this treatment has no `factors`, and would do nothing; add some",
            );
        }
    }
    for (index, (name, drug)) in regimen.named_drugs().enumerate() {
        if index == MOST_DRUGS {
            let problem = format!("there are more than {MOST_DRUGS} drugs; use fewer");
            return refuse(Key::Drug(name, Dosing::HalfLife), Rule::Work, problem);
        }
        check_keys_of_drug(name, drug)?;
    }
    let Some(&(first, _)) = regimen.start.first() else { return Ok(()) };
    for field in Key::STATE {
        if regimen.start.iter().all(|each| each.0 != Key::Start(field)) {
            let problem = format!("{} is missing; give M, A_M, L and H", field.name());
            return refuse(first, Rule::Keys, problem);
        }
    }
    Ok(())
}

fn check_keys_of_drug(name: &'static str, drug: &Drug<Source>) -> Result<(), Error> {
    let refuse = |dosing, problem: &str| refuse(Key::Drug(name, dosing), Rule::Keys, problem);
    let (times, doses) = (drug.listed_times.len(), drug.listed_doses.len());
    if drug.half_life.is_none() {
        return refuse(
            Dosing::HalfLife,
            "`half_life` is missing; add it, or 1e12 for a drug that stays",
        );
    }
    for (dosing, value) in
        [(Dosing::Start, drug.start), (Dosing::Every, drug.every), (Dosing::Count, drug.count)]
    {
        if times > 0 && value.is_some() {
            let key = dosing.name();
            return refuse(
                dosing,
                &format!("`times` lists every dose, so `{key}` has no use; remove one of the two"),
            );
        }
    }
    if doses > 0 && doses != times {
        let problem = format!(
            "{doses} doses are listed for {times} `times`; give one for each time, or one for all"
        );
        return refuse(Dosing::ListedDose(0), &problem);
    }
    if drug.count.is_some() && drug.every.is_none() {
        return refuse(
            Dosing::Count,
            "`count` needs `every`, the time from one dose to the next; add it",
        );
    }
    Ok(())
}

impl Protocol {
    /// Refuses a point whose treatments, drugs or start cannot be meant.
    pub fn check(&self, points: &Points, index: usize) -> Result<(), Error> {
        self.check_values(points, index)?;
        self.check_varying(points, index)
    }

    /// All that [`Self::check`] does, but for the factors that vary.
    pub(crate) fn check_values(&self, points: &Points, index: usize) -> Result<(), Error> {
        let (regimen, end) = (&self.regimen, self.end());
        for (key, source) in regimen.keys() {
            let value = points.value(source, index);
            if !(0.0..=LARGEST_VALUE).contains(&value) {
                let problem = format!("{value:?} is not allowed; use a number from 0 to 1e12");
                return refuse(key, Rule::Range, problem);
            }
        }
        let unit = regimen.unit(points, index);
        if unit < SHORTEST {
            let problem = format!(
                "{unit:?} is not allowed; use the lifespans in one unit of time, from 1e-12 on"
            );
            return refuse(Key::TimeUnit, Rule::Positive, problem);
        }
        if unit * end > LARGEST_VALUE {
            let problem = format!(
                "with {unit:?}, the last time is beyond 1e12 lifespans; use an earlier one"
            );
            return refuse(Key::TimeUnit, Rule::Fit, problem);
        }
        if self.start == Start::Given {
            let [m, a_m, ..] = regimen.given_start(points, index);
            let most = points.get(Parameter::Kappa, index) * m;
            if a_m < m * (1.0 - ROUNDING) || a_m > most * (1.0 + ROUNDING) {
                let problem = format!(
                    "A_M = {a_m} is not allowed; each cell holds from 1 to kappa units of lipid, so use M ≤ A_M ≤ kappa·M, here {m} to {most}"
                );
                return refuse(Key::Start(Field::AM), Rule::Fit, problem);
            }
        }
        let own = Periods::from_values(|parameter| points.get(parameter, index));
        if let Some(length) = own.blurred_length(end, unit) {
            return Err(Error::BlurredTimes(blurred(length)));
        }
        if !regimen.treatments.is_empty() {
            let treatments = regimen.periods(points, index);
            check_timing(&treatments[1..], end, unit)?;
            check_rates(treatments, end, |rate| points.get(rate, index))?;
        }
        check_doses(&regimen.doses(points, index), end)
    }

    /// Refuses a factor that leaves its domain on the way, or that changes too often.
    pub(crate) fn check_varying(&self, points: &Points, index: usize) -> Result<(), Error> {
        if self.regimen.varying.is_empty() || self.is_plainly_allowed(points, index) {
            return Ok(());
        }
        let mut schedule = Schedule::default();
        schedule.treatments = self.regimen.periods(points, index);
        schedule.arrange(self.end());
        let outcome = cut_phases(self, points, index, &mut schedule);
        // After a refusal, the last phase has no end.
        let whole_phases = schedule.phases.len() - usize::from(outcome.is_err());
        for phase in 0..whole_phases {
            let end = schedule.end_of(phase).min(self.end());
            for (place, moment) in in_force(&self.regimen.varying, &schedule.drive, phase) {
                check_domain(&self.regimen.varying[place], moment, end)?;
            }
        }
        outcome
    }

    /// Whether bounds over the whole course show that all factors stay in their domains, and none needs stops.
    fn is_plainly_allowed(&self, points: &Points, index: usize) -> bool {
        let (drugs, end) = (self.regimen.doses(points, index), self.end());
        let over_all = |term| match term {
            Term::Drug(drug) => {
                Interval(0.0, drugs[drug].doses_until(end).iter().map(|dose| dose[1]).sum())
            }
            _ => Interval(0.0, end),
        };
        let varying = &self.regimen.varying;
        let values = values_in(varying, points, index);
        let mut factors = varying.iter().zip(values_by_factor(varying, &values));
        factors.all(|(factor, values)| {
            !factor.needs_stops() && factor.allows(factor.bounds(values, over_all).0)
        })
    }
}

/// From a moment until `end`.
fn check_domain(factor: &Varying, moment: Moment, end: f64) -> Result<(), Error> {
    let Some(delay) = factor.first_outside(moment, [0.0, end - moment.time], 0) else {
        return Ok(());
    };
    let (Interval(value, _), _) = factor.between(moment, delay, delay);
    let fault = match factor.part {
        _ if value.is_nan() => "has no value",
        _ if value > 1.0 => "passes 1e12",
        Part::Factor(rate) if !rate.allows(0.0) => "reaches 0",
        _ => "turns negative",
    };
    let time: f64 = format!("{:.5e}", moment.time + delay).parse().unwrap_or(f64::NAN);
    let problem = format!(
        "the factor {fault} at t = {time}; change its formula, or bound it with min or max"
    );
    refuse(factor.key(), Rule::Range, problem)
}

fn blurred(length: f64) -> String {
    format!(
        "a period or a gap of {length:.3e} comes so late that rounding would change its length; start the treatment earlier, from start = \"steady\" if need be"
    )
}

/// Treatments and drugs repeat alike. Each value comes with its key.
fn check_repeats(
    (count_key, count): (Key, f64),
    (every_key, every): (Key, f64),
) -> Result<(), Error> {
    if count.is_finite() && count.fract() != 0.0 {
        return refuse(
            count_key,
            Rule::Whole,
            format!("{count} is not allowed; use a whole number"),
        );
    }
    if every == 0.0 {
        return refuse(
            every_key,
            Rule::Positive,
            "0 is not allowed; use a time above 0, or a `count` of 1",
        );
    }
    Ok(())
}

fn check_timing(treatments: &[Periods], end: f64, unit: f64) -> Result<(), Error> {
    let mut jumps = 0.0;
    for (index, periods) in treatments.iter().enumerate() {
        let Periods { start, stop, every, count, .. } = *periods;
        let key = |part| Key::Treatment(index, part);
        if stop < start {
            let problem =
                format!("t_stop = {stop} is before t_start = {start}; give a later t_stop");
            return refuse(key(Part::Stop), Rule::Fit, problem);
        }
        check_repeats((key(Part::Count), count), (key(Part::Every), every))?;
        if stop == LARGEST_VALUE && every.is_finite() {
            let problem = "a period that never stops is longer than `every`; give the t_stop of the first one";
            return refuse(key(Part::Every), Rule::Fit, problem);
        }
        let length = stop - start;
        if length > every + periods.slack() {
            let problem = format!(
                "the period lasts {length}, which is longer than every = {every}; shorten it, or raise `every`"
            );
            return refuse(key(Part::Every), Rule::Fit, problem);
        }
        jumps += 2.0 * periods.count_before(end);
        if jumps > MOST_JUMPS {
            let problem = format!(
                "the treatments start or stop more than {MOST_JUMPS} times before the last time; use fewer periods"
            );
            return refuse(key(Part::Count), Rule::Work, problem);
        }
        if let Some(length) = periods.blurred_length(end, unit) {
            return refuse(key(Part::Stop), Rule::Digits, blurred(length));
        }
    }
    Ok(())
}

fn check_doses(drugs: &[Doses], end: f64) -> Result<(), Error> {
    for &Doses { name, every, count, half_life, absorption_half_life, .. } in drugs {
        let key = |dosing| Key::Drug(name, dosing);
        if half_life < SHORTEST {
            let problem = format!("{half_life:?} is not allowed; use a time from 1e-12 on");
            return refuse(key(Dosing::HalfLife), Rule::Positive, problem);
        }
        if absorption_half_life > 0.0 && absorption_half_life < SHORTEST {
            let problem =
                format!("{absorption_half_life:?} is not allowed; use 0, or a time from 1e-12 on");
            return refuse(key(Dosing::AbsorptionHalfLife), Rule::Positive, problem);
        }
        check_repeats((key(Dosing::Count), count), (key(Dosing::Every), every))?;
    }
    let doses: f64 = drugs.iter().map(|drug| drug.count_until(end)).sum();
    match drugs.iter().max_by(|a, b| a.count_until(end).total_cmp(&b.count_until(end))) {
        Some(most) if doses > MOST_JUMPS => {
            let key =
                if most.listed_times.is_empty() { Dosing::Every } else { Dosing::ListedTime(0) };
            let problem =
                format!("there are more than {MOST_JUMPS} doses until the last time; use fewer");
            refuse(Key::Drug(most.name, key), Rule::Work, problem)
        }
        _ => Ok(()),
    }
}

/// Every rate must stay in its domain, in each phase.
fn check_rates(
    treatments: Vec<Periods>,
    end: f64,
    value: impl Fn(Parameter) -> f64,
) -> Result<(), Error> {
    let mut schedule = Schedule::default();
    schedule.treatments = treatments;
    for (place, rate) in TREATED_RATES.into_iter().enumerate() {
        let factors = || schedule.treatments.iter().map(|treatment| treatment.factors[place]);
        let Some(blamed) = factors().rposition(|factor| factor != 1.0).filter(|&last| last > 0)
        else {
            continue;
        };
        let least: f64 = factors().map(|factor| factor.min(1.0)).product();
        let most: f64 = factors().map(|factor| factor.max(1.0)).product();
        if rate.allows(least * value(rate)) && rate.allows(most * value(rate)) {
            continue;
        }
        let worst = factors().skip(1).position(|factor| !rate.allows(factor * value(rate)));
        schedule.arrange(end);
        for phase in &schedule.phases {
            let treated = phase.factors[place] * value(rate);
            if !rate.allows(treated) {
                let (name, domain, t) = (rate.name(), rate.domain(), phase.start);
                let problem = format!(
                    "at t = {t} the factors make {name} = {treated:?}, and it must stay {domain}; change them"
                );
                let key = Key::Treatment(worst.unwrap_or(blamed - 1), Part::Factor(rate));
                return refuse(key, Rule::Fit, problem);
            }
        }
    }
    Ok(())
}
