//! The treatments, the drugs and the given start of each point, from their settings.

use super::checks::{check_keys, refuse};
use super::drug::Drug;
use super::start::{FirstCells, Start};
use super::treatment::{ROUNDING, Schedule, Treatment};
use super::varying::Varying;
use crate::model::fields::State;
use crate::model::key::{Dosing, Key, Part, Rule, Source};
use crate::{Dynamics, Error, Method, Parameter, Parameters, Points};

/// A formula may miss a whole number by rounding.
fn tidied_count(value: f64) -> f64 {
    if (value - value.round()).abs() < ROUNDING * value { value.round() } else { value }
}

/// `every` and `count` as they act, from those that are given. One dose or none needs no interval, and without a
/// count they go on to the end.
fn repeats(every: Option<f64>, count: Option<f64>) -> (f64, f64) {
    match (every, count.map(tidied_count)) {
        (Some(every), None) => (every, f64::INFINITY),
        (Some(every), Some(count)) if count > 1.0 => (every, count),
        (_, count) => (f64::INFINITY, count.unwrap_or(1.0)),
    }
}

impl Dynamics {
    /// M, B, L and H of a given start.
    pub(crate) fn given_state(&self, points: &Points, index: usize) -> State<f64> {
        let [m, a_m, l, h] = self.given_start(points, index);
        let most = (points.get(Parameter::Kappa, index) - 1.0) * m;
        [m, (a_m - m).min(most).max(0.0), l, h]
    }

    pub(crate) fn end(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    /// Whether some point may be treated.
    pub(crate) fn treats(&self, points: &Points) -> bool {
        self.has_treatments() || points.may_change(&[Parameter::LdlFactor, Parameter::HdlFactor])
    }

    /// Whether it has drugs, or factors that are formulas in time.
    pub(crate) fn is_driven(&self) -> bool {
        !(self.varying.is_empty() && self.drug_names.is_empty())
    }

    pub(crate) fn treats_rate(&self, rate: Parameter) -> bool {
        self.regimen
            .iter()
            .any(|each| matches!(each.0, Key::Treatment(_, Part::Factor(r)) if r == rate))
    }

    pub(crate) fn treatments_differ(&self, points: &Points) -> bool {
        self.regimen.iter().any(|each| !each.0.is_of_start() && matches!(each.1, Source::Column(_)))
            || self.varying.iter().any(Varying::differs_between_points)
            || Parameter::OF_TREATMENT.iter().any(|&p| points.columns[p as usize].is_some())
    }

    pub(crate) fn schedule(&self, points: &Points, index: usize) -> Schedule {
        let mut schedule = Schedule::default();
        self.arrange(points, index, &mut schedule);
        schedule
    }

    /// Its phases are in lifespans, as the clocks of all solvers are.
    pub(crate) fn arrange(&self, points: &Points, index: usize, schedule: &mut Schedule) {
        self.read_treatments(points, index, &mut schedule.treatments);
        schedule.arrange(self.end());
        let unit = self.time_unit(points, index);
        let _checked_before = self.drive(points, index, unit, schedule);
        schedule.phases.iter_mut().for_each(|phase| phase.start *= unit);
        schedule.drive.constant.clear();
        schedule.drive.constant.extend(schedule.phases.iter().map(|phase| phase.factors));
    }

    /// The output times of a point, in lifespans.
    pub(crate) fn lifespans(&self, points: &Points, index: usize) -> Vec<f64> {
        let unit = self.time_unit(points, index);
        self.times.iter().map(|time| time * unit).collect()
    }

    fn read_treatments(&self, points: &Points, index: usize, all: &mut Vec<Treatment>) {
        all.clear();
        all.push(Treatment::from_values(|parameter| points.get(parameter, index)));
        for own in self.regimen.chunk_by(|a, b| a.0.is_beside(b.0)) {
            let Key::Treatment(number, _) = own[0].0 else { continue };
            let (mut treatment, mut every, mut count) = (Treatment::default(), None, None);
            for &(key, source) in own {
                let value = points.value(source, index);
                match key {
                    Key::Treatment(_, Part::Start) => treatment.start = value,
                    Key::Treatment(_, Part::Stop) => treatment.stop = value,
                    Key::Treatment(_, Part::Every) => every = Some(value),
                    Key::Treatment(_, Part::Count) => count = Some(value),
                    Key::Treatment(_, Part::Factor(rate)) => {
                        if let Some(place) =
                            Treatment::RATES.iter().position(|&known| known == rate)
                        {
                            treatment.factors[place] = value;
                        }
                    }
                    _ => {}
                }
            }
            (treatment.every, treatment.count) = repeats(every, count);
            treatment.varies = self.varying.iter().any(|factor| factor.treatment == number);
            all.resize(all.len().max(number + 2), Treatment::default());
            all[number + 1] = treatment;
        }
    }
}

/// The treatments and the given start of [`Dynamics`], whose values may differ between points.
#[doc(hidden)]
impl Dynamics {
    /// Adds treatments, drugs and a given start. The settings of one treatment or drug stand together, and
    /// the treatments are in order.
    pub fn with_regimen(mut self, regimen: Vec<(Key, Source)>) -> Result<Self, Error> {
        check_keys(&regimen)?;
        self.drug_names.clear();
        self.time_unit = Source::Number(1.0);
        for &(key, source) in &regimen {
            match key {
                Key::Drug(name, Dosing::HalfLife) => self.drug_names.push(name),
                Key::TimeUnit => self.time_unit = source,
                Key::Start(_) => self.start = Start::Given,
                _ => {}
            }
        }
        Ok(Self { regimen, ..self })
    }

    /// Adds the factors that are formulas in time. The setting of each has the value 1.
    #[must_use]
    pub fn with_varying(self, varying: Vec<Varying>) -> Self {
        Self { varying, ..self }
    }

    /// Refuses a method for m_j that needs constant rates.
    pub fn check_method(&self) -> Result<(), Error> {
        match (self.varying.first(), self.method) {
            (Some(factor), Method::Cohort | Method::Continuum) => {
                let problem = format!(
                    "the {} method is not derived for factors that vary; use the method \"implicit\", or leave the method out",
                    self.method.name()
                );
                refuse(factor.key(), Rule::Keys, problem)
            }
            _ => Ok(()),
        }
    }

    /// The factors that vary.
    pub fn varying(&self) -> &[Varying] {
        &self.varying
    }

    /// The names of its drugs.
    pub fn drug_names(&self) -> &[&'static str] {
        &self.drug_names
    }

    /// The drugs of a point.
    pub fn drugs(&self, points: &Points, index: usize) -> Vec<Drug> {
        let mut drugs = Vec::new();
        for own in self.regimen.chunk_by(|a, b| a.0.is_beside(b.0)) {
            let Key::Drug(name, _) = own[0].0 else { continue };
            let (mut drug, mut every, mut count) = (Drug::named(name), None, None);
            for &(key, source) in own {
                let (Key::Drug(_, dosing), value) = (key, points.value(source, index)) else {
                    continue;
                };
                match dosing {
                    Dosing::Dose => drug.dose = value,
                    Dosing::Start => drug.start = value,
                    Dosing::Every => every = Some(value),
                    Dosing::Count => count = Some(value),
                    Dosing::HalfLife => drug.half_life = value,
                    Dosing::AbsorptionHalfLife => drug.absorption_half_life = value,
                    Dosing::ListedTime(_) => drug.listed_times.push(value),
                    Dosing::ListedDose(_) => drug.listed_doses.push(value),
                }
            }
            (drug.every, drug.count) = repeats(every, count);
            drugs.push(drug);
        }
        drugs
    }

    /// The lifespans in one unit of a point's times.
    pub fn time_unit(&self, points: &Points, index: usize) -> f64 {
        points.value(self.time_unit, index)
    }

    /// The settings of its treatments, its drugs and a given start.
    pub fn regimen(&self) -> &[(Key, Source)] {
        &self.regimen
    }

    /// A copy that has the settings of one point, as numbers.
    #[must_use]
    pub fn at_point(&self, points: &Points, index: usize) -> Self {
        let fixed = |&(key, source)| (key, Source::Number(points.value(source, index)));
        Self {
            regimen: self.regimen.iter().map(fixed).collect(),
            varying: self.varying.iter().map(|factor| factor.at_point(points, index)).collect(),
            time_unit: Source::Number(self.time_unit(points, index)),
            ..self.clone()
        }
    }

    /// Whether it has treatments beyond that of the parameters.
    pub fn has_treatments(&self) -> bool {
        self.regimen.iter().any(|each| matches!(each.0, Key::Treatment(..)))
    }

    /// The treatments of a point: that of its parameters, and then its own.
    pub fn treatments(&self, points: &Points, index: usize) -> Vec<Treatment> {
        let mut all = Vec::new();
        self.read_treatments(points, index, &mut all);
        all
    }

    /// The times before the last output between which a point is treated.
    pub fn treated_periods(&self, points: &Points, index: usize) -> Vec<(f64, f64)> {
        if self.check_regimen(points, index).is_err() {
            return Vec::new();
        }
        let mut schedule = Schedule::default();
        schedule.treatments = self.treatments(points, index);
        // A factor that varies may act whenever it is in force.
        for treatment in schedule.treatments.iter_mut().filter(|treatment| treatment.varies) {
            treatment.factors[0] = f64::MIN_POSITIVE;
        }
        schedule.arrange(self.end());
        let treated =
            (0..schedule.phases.len()).filter(|&k| schedule.phases[k].factors != [1.0; 8]);
        treated.map(|k| (schedule.phases[k].start, schedule.end_of(k).min(self.end()))).collect()
    }

    /// The [`Key::STATE`] of a given start.
    pub fn given_start(&self, points: &Points, index: usize) -> [f64; 4] {
        Key::STATE.map(|field| self.given(Key::Start(field), points, index))
    }

    /// One value of a given start; 0 if it is left out.
    pub fn given(&self, key: Key, points: &Points, index: usize) -> f64 {
        let found = self.regimen.iter().find(|each| each.0 == key);
        found.map_or(0.0, |each| points.value(each.1, index))
    }

    /// m_j of a given start.
    pub fn given_distribution(&self, parameters: &Parameters) -> Vec<f64> {
        let state = self.given_state(&(*parameters).into(), 0);
        FirstCells::of(state, parameters.get(Parameter::Kappa) - 1.0)
            .distribution(parameters.classes() - 1)
    }

    /// Refuses a point whose treatments or start cannot be meant.
    pub fn check_regimen(&self, points: &Points, index: usize) -> Result<(), Error> {
        self.check_values(points, index)?;
        self.check_varying(points, index)
    }
}
