//! Refuses a regimen that cannot be meant: as a whole, or at one point.

use super::drug::Drug;
use super::start::Start;
use super::treatment::{ROUNDING, Schedule, Treatment};
use crate::model::key::{Dosing, Key, Part, Rule, Source};
use crate::model::parameters::LARGEST_VALUE;
use crate::{Dynamics, Error, Field, Parameter, Points};

const MOST_JUMPS: f64 = 100_000.0;
const MOST_DRUGS: usize = 32;
/// Of a half-life, and of the unit of time.
const SHORTEST: f64 = 1e-12;

pub fn refuse<T>(key: Key, rule: Rule, problem: impl Into<String>) -> Result<T, Error> {
    Err(Error::Regimen { key, rule, problem: problem.into() })
}

/// Whether the settings go together, whatever their values.
pub fn check_keys(regimen: &[(Key, Source)]) -> Result<(), Error> {
    let has = |among: &[(Key, Source)], wanted| among.iter().any(|each| each.0 == wanted);
    let mut drugs = 0;
    for own in regimen.chunk_by(|a, b| a.0.is_beside(b.0)) {
        match own[0].0 {
            Key::Treatment(index, _) => {
                let [every, count] =
                    [Part::Every, Part::Count].map(|part| Key::Treatment(index, part));
                let is_factor = |each: &(Key, Source)| matches!(each.0, Key::Treatment(_, part) if part.is_factor());
                if has(own, count) && !has(own, every) {
                    return refuse(
                        count,
                        Rule::Keys,
                        "`count` needs `every`, the time from one period to the next; add it",
                    );
                } else if !own.iter().any(is_factor) {
                    return refuse(
                        own[0].0,
                        Rule::Keys,
                        "this treatment has no `factors`, and would do nothing; add some",
                    );
                }
            }
            first @ Key::Drug(..) if drugs == MOST_DRUGS => {
                return refuse(
                    first,
                    Rule::Work,
                    format!("there are more than {MOST_DRUGS} drugs; use fewer"),
                );
            }
            Key::Drug(name, _) => {
                drugs += 1;
                check_keys_of_drug(name, own)?;
            }
            given @ (Key::Start(_) | Key::Amount(_)) => {
                if let Some(lacking) = Key::STATE.iter().find(|&&f| !has(regimen, Key::Start(f))) {
                    return refuse(
                        given,
                        Rule::Keys,
                        format!("{} is missing; give M, A_M, L and H", lacking.name()),
                    );
                }
            }
            Key::TimeUnit => {}
        }
    }
    Ok(())
}

fn check_keys_of_drug(name: &'static str, own: &[(Key, Source)]) -> Result<(), Error> {
    let has = |dosing| own.iter().any(|each| each.0 == Key::Drug(name, dosing));
    let listed = |entry: fn(usize) -> Dosing| {
        let is_entry = |each: &&(Key, Source)| matches!(each.0, Key::Drug(_, own) if own.index().map(entry) == Some(own));
        own.iter().filter(is_entry).count()
    };
    let (times, doses) = (listed(Dosing::ListedTime), listed(Dosing::ListedDose));
    let regular = [Dosing::Start, Dosing::Every, Dosing::Count].into_iter().find(|&key| has(key));
    let (dosing, problem) = if !has(Dosing::HalfLife) {
        (Dosing::HalfLife, "`half_life` is missing; add it, or 1e12 for a drug that stays".into())
    } else if let Some(key) = regular.filter(|_| times > 0) {
        (
            key,
            format!(
                "`times` lists every dose, so `{}` has no use; remove one of the two",
                key.name()
            ),
        )
    } else if doses > 0 && doses != times {
        let problem = format!(
            "{doses} doses are listed for {times} `times`; give one for each time, or one for all"
        );
        (Dosing::ListedDose(0), problem)
    } else if has(Dosing::Count) && !has(Dosing::Every) {
        (Dosing::Count, "`count` needs `every`, the time from one dose to the next; add it".into())
    } else {
        return Ok(());
    };
    refuse(Key::Drug(name, dosing), Rule::Keys, problem)
}

impl Dynamics {
    /// All that [`Self::check_regimen`] does, but for the factors that vary.
    pub(crate) fn check_values(&self, points: &Points, index: usize) -> Result<(), Error> {
        for &(key, source) in &self.regimen {
            let value = points.value(source, index);
            if !(0.0..=LARGEST_VALUE).contains(&value) {
                return refuse(
                    key,
                    Rule::Range,
                    format!("{value:?} is not allowed; use a number from 0 to 1e12"),
                );
            }
        }
        let unit = self.time_unit(points, index);
        if unit < SHORTEST {
            return refuse(
                Key::TimeUnit,
                Rule::Positive,
                format!(
                    "{unit:?} is not allowed; use the lifespans in one unit of time, from 1e-12 on"
                ),
            );
        } else if unit * self.end() > LARGEST_VALUE {
            return refuse(
                Key::TimeUnit,
                Rule::Fit,
                format!(
                    "with {unit:?}, the last time is beyond 1e12 lifespans; use an earlier one"
                ),
            );
        }
        if self.start == Start::Given {
            let [m, a_m, ..] = self.given_start(points, index);
            let most = points.get(Parameter::Kappa, index) * m;
            if a_m < m * (1.0 - ROUNDING) || a_m > most * (1.0 + ROUNDING) {
                let problem = format!(
                    "A_M = {a_m} is not allowed; each cell holds from 1 to kappa units of lipid, so use M ≤ A_M ≤ kappa·M, here {m} to {most}"
                );
                return refuse(Key::Start(Field::AM), Rule::Fit, problem);
            }
        }
        let own = Treatment::from_values(|parameter| points.get(parameter, index));
        if let Some(length) = own.blurred_length(self.end(), unit) {
            return Err(Error::BlurredTimes(blurred(length)));
        }
        if self.has_treatments() {
            let treatments = self.treatments(points, index);
            check_timing(&treatments[1..], self.end(), unit)?;
            check_rates(treatments, self.end(), |rate| points.get(rate, index))?;
        }
        check_drugs(&self.drugs(points, index), self.end())
    }
}

fn blurred(length: f64) -> String {
    format!(
        "a period or a gap of {length:.3e} comes so late that rounding would change its length; start the treatment earlier, from start = \"steady\" if need be"
    )
}

/// What is wrong with a `count` or an `every`, and the key of that one. Treatments and drugs repeat alike.
fn repetition_fault<Key>(
    (count_key, count): (Key, f64),
    (every_key, every): (Key, f64),
) -> Option<(Key, Rule, String)> {
    if count.is_finite() && count.fract() != 0.0 {
        Some((count_key, Rule::Whole, format!("{count} is not allowed; use a whole number")))
    } else if every == 0.0 {
        let problem = "0 is not allowed; use a time above 0, or a `count` of 1";
        Some((every_key, Rule::Positive, problem.into()))
    } else {
        None
    }
}

fn check_timing(treatments: &[Treatment], end: f64, unit: f64) -> Result<(), Error> {
    let mut jumps = 0.0;
    for (index, treatment) in treatments.iter().enumerate() {
        let Treatment { start, stop, every, count, .. } = *treatment;
        jumps += 2.0 * treatment.count_before(end);
        let (part, rule, problem) = if stop < start {
            (
                Part::Stop,
                Rule::Fit,
                format!("t_stop = {stop} is before t_start = {start}; give a later t_stop"),
            )
        } else if let Some(fault) = repetition_fault((Part::Count, count), (Part::Every, every)) {
            fault
        } else if stop == LARGEST_VALUE && every.is_finite() {
            (Part::Every, Rule::Fit, "a period that never stops is longer than `every`; give the t_stop of the first one".into())
        } else if stop - start > every + treatment.slack() {
            let length = stop - start;
            (
                Part::Every,
                Rule::Fit,
                format!(
                    "the period lasts {length}, which is longer than every = {every}; shorten it, or raise `every`"
                ),
            )
        } else if jumps > MOST_JUMPS {
            (
                Part::Count,
                Rule::Work,
                format!(
                    "the treatments start or stop more than {MOST_JUMPS} times before the last time; use fewer periods"
                ),
            )
        } else if let Some(length) = treatment.blurred_length(end, unit) {
            (Part::Stop, Rule::Digits, blurred(length))
        } else {
            continue;
        };
        return refuse(Key::Treatment(index, part), rule, problem);
    }
    Ok(())
}

fn check_drugs(drugs: &[Drug], end: f64) -> Result<(), Error> {
    for drug in drugs {
        let Drug { every, count, half_life, absorption_half_life, .. } = *drug;
        let (dosing, rule, problem) = if half_life < SHORTEST {
            (
                Dosing::HalfLife,
                Rule::Positive,
                format!("{half_life:?} is not allowed; use a time from 1e-12 on"),
            )
        } else if absorption_half_life > 0.0 && absorption_half_life < SHORTEST {
            (
                Dosing::AbsorptionHalfLife,
                Rule::Positive,
                format!("{absorption_half_life:?} is not allowed; use 0, or a time from 1e-12 on"),
            )
        } else if let Some(fault) = repetition_fault((Dosing::Count, count), (Dosing::Every, every))
        {
            fault
        } else {
            continue;
        };
        return refuse(Key::Drug(drug.name, dosing), rule, problem);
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
    treatments: Vec<Treatment>,
    end: f64,
    value: impl Fn(Parameter) -> f64,
) -> Result<(), Error> {
    let mut schedule = Schedule::default();
    schedule.treatments = treatments;
    for (place, rate) in Treatment::RATES.into_iter().enumerate() {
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
                return refuse(
                    Key::Treatment(worst.unwrap_or(blamed - 1), Part::Factor(rate)),
                    Rule::Fit,
                    problem,
                );
            }
        }
    }
    Ok(())
}
