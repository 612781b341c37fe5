//! The values that make up the treatments and a given start. Each is one number, or a column with a
//! value for each point.

use std::fmt;

use super::first_cells::FirstCells;
use super::treatment::{ROUNDING, Schedule, Treatment};
use super::{Dynamics, Start};
use crate::model::parameters::LARGEST_VALUE;
use crate::shortcuts::paper::closed::State;
use crate::{Error, Field, Parameter, Parameters, Points};

const MOST_JUMPS: f64 = 100_000.0;

/// One value of a regimen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Setting {
    /// One of [`Setting::STATE`], at t = 0.
    Start(Field),
    /// The user's amount of this name, at t = 0.
    Amount(&'static str),
    /// Of the treatment with this index.
    Treatment(usize, Part),
}

/// One value of a treatment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// `t_start`
    Start,
    /// `t_stop`
    Stop,
    /// `every`
    Every,
    /// `count`
    Count,
    /// The factor on one of [`Treatment::RATES`].
    Factor(Parameter),
}

/// Where a setting's value is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Source {
    /// All points share it.
    Number(f64),
    /// Among the columns of [`with_regimen`](crate::seams::laws::SweptPoints::with_regimen).
    Column(usize),
}

impl Setting {
    /// The fields of a given start.
    pub const STATE: [Field; 4] = [Field::M, Field::AM, Field::L, Field::H];

    /// Whether it belongs to a given start.
    pub fn is_of_start(self) -> bool {
        !matches!(self, Self::Treatment(..))
    }
}

impl Part {
    /// Those that say when a treatment acts.
    pub const TIMING: [Self; 4] = [Self::Start, Self::Stop, Self::Every, Self::Count];

    /// Its key in a sweep file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Start => "t_start",
            Self::Stop => "t_stop",
            Self::Every => "every",
            Self::Count => "count",
            Self::Factor(rate) => rate.name(),
        }
    }
}

/// As a name, such as `start_L` or `treatment_1_k_L_factor`. Treatments count from 1.
impl fmt::Display for Setting {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Start(field) => write!(out, "start_{}", field.name()),
            Self::Amount(name) => write!(out, "start_{name}"),
            Self::Treatment(index, part) => {
                let kind = if matches!(part, Part::Factor(_)) { "_factor" } else { "" };
                write!(out, "treatment_{}_{}{kind}", index + 1, part.name())
            }
        }
    }
}

fn refuse<T>(setting: Setting, problem: impl Into<String>) -> Result<T, Error> {
    Err(Error::Regimen { setting, problem: problem.into() })
}

impl Dynamics {
    /// M, B, L and H of a given start.
    pub(crate) fn given_state(&self, points: &Points, index: usize) -> State<f64> {
        let [m, a_m, l, h] = self.given_start(points, index);
        let most = (points.get(Parameter::Kappa, index) - 1.0) * m;
        [m, (a_m - m).min(most).max(0.0), l, h]
    }

    fn end(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    /// Whether some point may be treated.
    pub(crate) fn treats(&self, points: &Points) -> bool {
        self.has_treatments() || points.may_change(&[Parameter::LdlFactor, Parameter::HdlFactor])
    }

    pub(crate) fn treats_rate(&self, rate: Parameter) -> bool {
        self.regimen
            .iter()
            .any(|each| matches!(each.0, Setting::Treatment(_, Part::Factor(r)) if r == rate))
    }

    pub(crate) fn treatments_differ(&self, points: &Points) -> bool {
        self.regimen.iter().any(|each| matches!(each, (Setting::Treatment(..), Source::Column(_))))
            || Parameter::OF_TREATMENT.iter().any(|&p| points.columns[p as usize].is_some())
    }

    pub(crate) fn schedule(&self, points: &Points, index: usize) -> Schedule {
        let mut schedule = Schedule::default();
        self.arrange(points, index, &mut schedule);
        schedule
    }

    pub(crate) fn arrange(&self, points: &Points, index: usize, schedule: &mut Schedule) {
        self.read_treatments(points, index, &mut schedule.treatments);
        schedule.arrange(self.end());
    }

    fn read_treatments(&self, points: &Points, index: usize, all: &mut Vec<Treatment>) {
        all.clear();
        all.push(Treatment::from_values(|parameter| points.get(parameter, index)));
        for &(setting, source) in &self.regimen {
            let Setting::Treatment(number, part) = setting else { continue };
            all.resize(all.len().max(number + 2), Treatment::default());
            let (treatment, value) = (&mut all[number + 1], points.setting(source, index));
            match part {
                Part::Start => treatment.start = value,
                Part::Stop => treatment.stop = value,
                Part::Every => treatment.every = value,
                // A formula may miss a whole number by rounding.
                Part::Count if (value - value.round()).abs() < ROUNDING * value => {
                    treatment.count = value.round()
                }
                Part::Count => treatment.count = value,
                Part::Factor(rate) => {
                    if let Some(place) = Treatment::RATES.iter().position(|&known| known == rate) {
                        treatment.factors[place] = value;
                    }
                }
            }
        }
    }
}

fn by_treatment(
    regimen: &[(Setting, Source)],
) -> impl Iterator<Item = (usize, &[(Setting, Source)])> {
    let index = |each: &(Setting, Source)| match each.0 {
        Setting::Treatment(index, _) => Some(index),
        _ => None,
    };
    regimen
        .chunk_by(move |a, b| index(a) == index(b))
        .filter_map(move |own| Some((index(&own[0])?, own)))
}

fn blurred(length: f64) -> String {
    format!(
        "a period or a gap of {length:.3e} comes so late that rounding would change its length; start the treatment earlier, from start = \"steady\" if need be"
    )
}

fn check_timing(treatments: &[Treatment], end: f64) -> Result<(), Error> {
    let mut jumps = 0.0;
    for (index, treatment) in treatments.iter().enumerate() {
        let Treatment { start, stop, every, count, .. } = *treatment;
        jumps += 2.0 * count;
        let (part, problem) = if stop < start {
            (
                Part::Stop,
                format!("t_stop = {stop} is before t_start = {start}; give a later t_stop"),
            )
        } else if every == 0.0 {
            (Part::Every, "0 is not allowed; use a time above 0".into())
        } else if stop == LARGEST_VALUE && every.is_finite() {
            (Part::Every, "a period that never stops is longer than `every`; give the t_stop of the first one".into())
        } else if stop - start > every + treatment.slack() {
            let length = stop - start;
            (
                Part::Every,
                format!(
                    "the period lasts {length}, which is longer than every = {every}; shorten it, or raise `every`"
                ),
            )
        } else if count.fract() != 0.0 {
            (Part::Count, format!("{count} is not allowed; use a whole number"))
        } else if jumps > MOST_JUMPS {
            (
                Part::Count,
                format!(
                    "the treatments start or stop more than {MOST_JUMPS} times; use fewer periods"
                ),
            )
        } else if let Some(length) = treatment.blurred_length(end) {
            (Part::Stop, blurred(length))
        } else {
            continue;
        };
        return refuse(Setting::Treatment(index, part), problem);
    }
    Ok(())
}

/// Every rate must stay in its domain, in each phase.
fn check_rates(treatments: Vec<Treatment>, value: impl Fn(Parameter) -> f64) -> Result<(), Error> {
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
        schedule.arrange(f64::INFINITY);
        for phase in &schedule.phases {
            let treated = phase.factors[place] * value(rate);
            if !rate.allows(treated) {
                let (name, domain, t) = (rate.name(), rate.domain(), phase.start);
                let problem = format!(
                    "at t = {t} the factors make {name} = {treated:?}, and it must stay {domain}; change them"
                );
                return refuse(
                    Setting::Treatment(worst.unwrap_or(blamed - 1), Part::Factor(rate)),
                    problem,
                );
            }
        }
    }
    Ok(())
}

/// The treatments and the given start of [`Dynamics`], whose values may differ between points.
pub trait Regimen: Sized {
    /// Adds treatments and a given start. The settings of one treatment stand together, in the order of
    /// the treatments.
    fn with_regimen(self, regimen: Vec<(Setting, Source)>) -> Result<Self, Error>;

    /// The settings of its treatments and of a given start.
    fn regimen(&self) -> &[(Setting, Source)];

    /// A copy that has the settings of one point, as numbers.
    #[must_use]
    fn at_point(&self, points: &Points, index: usize) -> Self;

    /// Whether it has treatments beyond that of the parameters.
    fn has_treatments(&self) -> bool;

    /// The treatments of a point: that of its parameters, and then its own.
    fn treatments(&self, points: &Points, index: usize) -> Vec<Treatment>;

    /// The times before the last output between which a point is treated.
    fn treated_periods(&self, points: &Points, index: usize) -> Vec<(f64, f64)>;

    /// The [`Setting::STATE`] of a given start.
    fn given_start(&self, points: &Points, index: usize) -> [f64; 4];

    /// One value of a given start; 0 if it is left out.
    fn given(&self, setting: Setting, points: &Points, index: usize) -> f64;

    /// m_j of a given start.
    fn given_distribution(&self, parameters: &Parameters) -> Vec<f64>;

    /// Refuses a point whose treatments or start cannot be meant.
    fn check_regimen(&self, points: &Points, index: usize) -> Result<(), Error>;
}

impl Regimen for Dynamics {
    fn with_regimen(mut self, regimen: Vec<(Setting, Source)>) -> Result<Self, Error> {
        let has = |among: &[(Setting, Source)], wanted| among.iter().any(|each| each.0 == wanted);
        if let Some(&(given, _)) = regimen.iter().find(|each| each.0.is_of_start()) {
            if let Some(lacking) =
                Setting::STATE.iter().find(|&&f| !has(&regimen, Setting::Start(f)))
            {
                return refuse(
                    given,
                    format!("{} is missing; give M, A_M, L and H", lacking.name()),
                );
            }
            self.start = Start::Given;
        }
        for (index, own) in by_treatment(&regimen) {
            let [every, count] =
                [Part::Every, Part::Count].map(|part| Setting::Treatment(index, part));
            if has(own, every) && !has(own, count) {
                return refuse(every, "`every` needs `count`, the number of periods; add it");
            } else if has(own, count) && !has(own, every) {
                return refuse(
                    count,
                    "`count` needs `every`, the time from one period to the next; add it",
                );
            } else if !own
                .iter()
                .any(|each| matches!(each.0, Setting::Treatment(_, Part::Factor(_))))
            {
                return refuse(
                    own[0].0,
                    "this treatment has no `factors`, and would do nothing; add some",
                );
            }
        }
        Ok(Self { regimen, ..self })
    }

    fn regimen(&self) -> &[(Setting, Source)] {
        &self.regimen
    }

    fn at_point(&self, points: &Points, index: usize) -> Self {
        let fixed = |&(setting, source)| (setting, Source::Number(points.setting(source, index)));
        Self { regimen: self.regimen.iter().map(fixed).collect(), ..self.clone() }
    }

    fn has_treatments(&self) -> bool {
        self.regimen.iter().any(|each| matches!(each.0, Setting::Treatment(..)))
    }

    fn treatments(&self, points: &Points, index: usize) -> Vec<Treatment> {
        let mut all = Vec::new();
        self.read_treatments(points, index, &mut all);
        all
    }

    fn treated_periods(&self, points: &Points, index: usize) -> Vec<(f64, f64)> {
        if self.check_regimen(points, index).is_err() {
            return Vec::new();
        }
        let schedule = self.schedule(points, index);
        let treated =
            (0..schedule.phases.len()).filter(|&k| schedule.phases[k].factors != [1.0; 8]);
        treated.map(|k| (schedule.phases[k].start, schedule.end_of(k).min(self.end()))).collect()
    }

    fn given_start(&self, points: &Points, index: usize) -> [f64; 4] {
        Setting::STATE.map(|field| self.given(Setting::Start(field), points, index))
    }

    fn given(&self, setting: Setting, points: &Points, index: usize) -> f64 {
        let found = self.regimen.iter().find(|each| each.0 == setting);
        found.map_or(0.0, |each| points.setting(each.1, index))
    }

    fn given_distribution(&self, parameters: &Parameters) -> Vec<f64> {
        let state = self.given_state(&(*parameters).into(), 0);
        FirstCells::of(state, parameters.get(Parameter::Kappa) - 1.0)
            .distribution(parameters.classes() - 1)
    }

    fn check_regimen(&self, points: &Points, index: usize) -> Result<(), Error> {
        for &(setting, source) in &self.regimen {
            let value = points.setting(source, index);
            if !(0.0..=LARGEST_VALUE).contains(&value) {
                return refuse(
                    setting,
                    format!("{value:?} is not allowed; use a number from 0 to 1e12"),
                );
            }
        }
        if self.start == Start::Given {
            let [m, a_m, ..] = self.given_start(points, index);
            let most = points.get(Parameter::Kappa, index) * m;
            if a_m < m * (1.0 - ROUNDING) || a_m > most * (1.0 + ROUNDING) {
                let problem = format!(
                    "A_M = {a_m} is not allowed; each cell holds from 1 to kappa units of lipid, so use M ≤ A_M ≤ kappa·M, here {m} to {most}"
                );
                return refuse(Setting::Start(Field::AM), problem);
            }
        }
        let own = Treatment::from_values(|parameter| points.get(parameter, index));
        if let Some(length) = own.blurred_length(self.end()) {
            return Err(Error::BlurredTimes(blurred(length)));
        }
        if self.has_treatments() {
            let treatments = self.treatments(points, index);
            check_timing(&treatments[1..], self.end())?;
            check_rates(treatments, |rate| points.get(rate, index))?;
        }
        Ok(())
    }
}
