//! The treatments, the drugs and a given start as they are stated, and their numbers at one point.
//!
//! A value `V` is first what the user has typed, and once that is checked a [`Source`].

use super::doses::Doses;
use super::periods::Periods;
use super::start::FirstCells;
use super::varying::Varying;
use crate::model::fields::State;
use crate::model::key::{Dosing, Key, Part, Source, place_of_rate};
use crate::model::parameters::ROUNDING;
use crate::{Parameter, Points};

/// A `[[treatment]]`, with `None` for a key that is left out.
#[derive(Clone, Debug, Default, PartialEq)]
#[allow(missing_docs)]
pub struct Treatment<V> {
    pub start: Option<V>,
    pub stop: Option<V>,
    pub every: Option<V>,
    pub count: Option<V>,
    /// Each with what it acts on. Of a formula in time, this is the constant part 1.
    pub factors: Vec<(Part, V)>,
}

/// One of the `[drugs]`, with `None` for a key that is left out.
#[derive(Clone, Debug, Default, PartialEq)]
#[allow(missing_docs)]
pub struct Drug<V> {
    pub dose: Option<V>,
    pub start: Option<V>,
    pub every: Option<V>,
    pub count: Option<V>,
    pub half_life: Option<V>,
    pub absorption_half_life: Option<V>,
    pub listed_times: Vec<V>,
    pub listed_doses: Vec<V>,
}

/// All that a sweep states of what happens to its lesions.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Regimen<V = Source> {
    /// Beside the one that the parameters make.
    pub treatments: Vec<Treatment<V>>,
    /// The factors of those that are formulas in time, or that act on a name in the laws.
    pub varying: Vec<Varying>,
    /// In the order of their names.
    pub drugs: Vec<Drug<V>>,
    /// Each stands for the level of its drug.
    pub drug_names: Vec<&'static str>,
    /// The lifespans in one unit of all times.
    pub time_unit: Option<V>,
    /// The amounts at t = 0, if they are given.
    pub start: Vec<(Key, V)>,
}

impl<V: Copy> Treatment<V> {
    /// The keys that are given, the timing first.
    pub fn parts(&self) -> impl Iterator<Item = (Part, V)> {
        let timing = Part::TIMING.into_iter().zip([self.start, self.stop, self.every, self.count]);
        timing.filter_map(|(part, value)| Some((part, value?))).chain(self.factors.iter().copied())
    }
}

impl<V: Copy> Drug<V> {
    /// The keys that are given, from the doses to their times.
    pub fn parts(&self) -> impl Iterator<Item = (Dosing, V)> {
        let Self { dose, start, every, count, half_life, absorption_half_life, .. } = *self;
        let single = [dose, start, every, count, half_life, absorption_half_life];
        let given =
            Dosing::SINGLE.into_iter().zip(single).filter_map(|(key, value)| Some((key, value?)));
        let doses = (0..).map(Dosing::ListedDose).zip(self.listed_doses.iter().copied());
        let times = (0..).map(Dosing::ListedTime).zip(self.listed_times.iter().copied());
        doses.chain(given).chain(times)
    }
}

impl<V: Copy + Default> Regimen<V> {
    /// Gives a key its value. The keys may come in any order.
    pub fn set(&mut self, key: Key, value: V) {
        match key {
            Key::Start(_) | Key::Amount(_) => self.start.push((key, value)),
            Key::TimeUnit => self.time_unit = Some(value),
            Key::Treatment(index, part) => {
                let treatment = entry(&mut self.treatments, index);
                match part {
                    Part::Start => treatment.start = Some(value),
                    Part::Stop => treatment.stop = Some(value),
                    Part::Every => treatment.every = Some(value),
                    Part::Count => treatment.count = Some(value),
                    Part::Factor(_) | Part::FactorOn(_) => treatment.factors.push((part, value)),
                }
            }
            Key::Drug(name, dosing) => {
                let index = self.drug_names.iter().take_while(|&&known| known != name).count();
                *entry(&mut self.drug_names, index) = name;
                let drug = entry(&mut self.drugs, index);
                match dosing {
                    Dosing::Dose => drug.dose = Some(value),
                    Dosing::Start => drug.start = Some(value),
                    Dosing::Every => drug.every = Some(value),
                    Dosing::Count => drug.count = Some(value),
                    Dosing::HalfLife => drug.half_life = Some(value),
                    Dosing::AbsorptionHalfLife => drug.absorption_half_life = Some(value),
                    Dosing::ListedTime(place) => *entry(&mut drug.listed_times, place) = value,
                    Dosing::ListedDose(place) => *entry(&mut drug.listed_doses, place) = value,
                }
            }
        }
    }

    /// Each drug with its name.
    pub fn named_drugs(&self) -> impl Iterator<Item = (&'static str, &Drug<V>)> {
        self.drug_names.iter().copied().zip(&self.drugs)
    }

    /// Every key that is given, with its value.
    pub fn keys(&self) -> impl Iterator<Item = (Key, V)> {
        let of_treatments = self.treatments.iter().enumerate().flat_map(|(index, treatment)| {
            treatment.parts().map(move |(part, value)| (Key::Treatment(index, part), value))
        });
        let of_drugs = self.named_drugs().flat_map(|(name, drug)| {
            drug.parts().map(move |(dosing, value)| (Key::Drug(name, dosing), value))
        });
        let unit = self.time_unit.map(|value| (Key::TimeUnit, value));
        of_treatments.chain(of_drugs).chain(unit).chain(self.start.iter().copied())
    }

    /// Whether no key is given.
    pub fn is_empty(&self) -> bool {
        self.keys().next().is_none()
    }

    /// Whether a treatment has a factor on this rate or name.
    pub fn has_factor_on(&self, name: &str) -> bool {
        self.treatments.iter().flat_map(|own| &own.factors).any(|factor| factor.0.name() == name)
    }
}

/// The list grows if it is too short.
fn entry<T: Default>(list: &mut Vec<T>, index: usize) -> &mut T {
    list.resize_with(list.len().max(index + 1), T::default);
    &mut list[index]
}

/// `every` and `count` as they act, from those that are given. One dose or none needs no interval, and without a
/// count they go on to the end.
fn repeats(every: Option<f64>, count: Option<f64>) -> (f64, f64) {
    let tidied = |count: f64| {
        if (count - count.round()).abs() < ROUNDING * count { count.round() } else { count }
    };
    match (every, count.map(tidied)) {
        (Some(every), None) => (every, f64::INFINITY),
        (Some(every), Some(count)) if count > 1.0 => (every, count),
        (_, count) => (f64::INFINITY, count.unwrap_or(1.0)),
    }
}

impl Regimen {
    /// Whether some point may be treated.
    pub(crate) fn treats(&self, points: &Points) -> bool {
        !self.treatments.is_empty()
            || points.may_change(&[Parameter::LdlFactor, Parameter::HdlFactor])
    }

    /// Whether it has drugs, or factors that vary.
    pub(crate) fn is_driven(&self) -> bool {
        !(self.varying.is_empty() && self.drugs.is_empty())
    }

    /// Whether the points may have different schedules.
    pub(crate) fn differs_between(&self, points: &Points) -> bool {
        self.keys().any(|(key, source)| !key.is_of_start() && matches!(source, Source::Column(_)))
            || self.varying.iter().any(Varying::differs_between_points)
            || Parameter::OF_TREATMENT.iter().any(|&p| points.columns[p as usize].is_some())
    }

    /// A copy that has the values of one point, as numbers.
    pub(crate) fn at_point(&self, points: &Points, index: usize) -> Self {
        let varying = self.varying.iter().map(|factor| factor.at_point(points, index)).collect();
        let mut copy = Self { varying, ..Self::default() };
        for (key, source) in self.keys() {
            copy.set(key, Source::Number(points.value(source, index)));
        }
        copy
    }

    /// The periods of a point: those of its parameters, and then of each treatment.
    pub fn periods(&self, points: &Points, index: usize) -> Vec<Periods> {
        let mut all = Vec::new();
        self.write_periods(points, index, &mut all);
        all
    }

    pub(super) fn write_periods(&self, points: &Points, index: usize, all: &mut Vec<Periods>) {
        let value = |source: Source| points.value(source, index);
        all.clear();
        all.push(Periods::from_values(|parameter| points.get(parameter, index)));
        for treatment in &self.treatments {
            let mut periods = Periods::default();
            periods.start = treatment.start.map_or(periods.start, value);
            periods.stop = treatment.stop.map_or(periods.stop, value);
            (periods.every, periods.count) =
                repeats(treatment.every.map(value), treatment.count.map(value));
            for &(part, source) in &treatment.factors {
                if let Part::Factor(rate) = part {
                    periods.factors[place_of_rate(rate)] = value(source);
                }
            }
            all.push(periods);
        }
        for factor in &self.varying {
            all[factor.treatment + 1].varies = true;
        }
    }

    /// The doses of each drug at a point.
    pub fn doses(&self, points: &Points, index: usize) -> Vec<Doses> {
        let value = |source: Source| points.value(source, index);
        let mut all = Vec::new();
        for (name, drug) in self.named_drugs() {
            let (every, count) = repeats(drug.every.map(value), drug.count.map(value));
            all.push(Doses {
                name,
                dose: drug.dose.map_or(1.0, value),
                start: drug.start.map_or(0.0, value),
                every,
                count,
                listed_times: drug.listed_times.iter().copied().map(value).collect(),
                listed_doses: drug.listed_doses.iter().copied().map(value).collect(),
                half_life: drug.half_life.map_or(f64::INFINITY, value),
                absorption_half_life: drug.absorption_half_life.map_or(0.0, value),
            });
        }
        all
    }

    /// The lifespans in one unit of a point's times.
    pub fn unit(&self, points: &Points, index: usize) -> f64 {
        self.time_unit.map_or(1.0, |source| points.value(source, index))
    }

    /// One value of a given start; 0 if it is left out.
    pub fn given(&self, key: Key, points: &Points, index: usize) -> f64 {
        let found = self.start.iter().find(|each| each.0 == key);
        found.map_or(0.0, |each| points.value(each.1, index))
    }

    /// The [`Key::STATE`] of a given start.
    pub fn given_start(&self, points: &Points, index: usize) -> [f64; 4] {
        Key::STATE.map(|field| self.given(Key::Start(field), points, index))
    }

    /// M, B, L and H of a given start.
    pub(crate) fn given_state(&self, points: &Points, index: usize) -> State<f64> {
        let [m, a_m, l, h] = self.given_start(points, index);
        let most = (points.get(Parameter::Kappa, index) - 1.0) * m;
        [m, (a_m - m).min(most).max(0.0), l, h]
    }

    /// m_j of a given start.
    pub fn given_distribution(&self, points: &Points, index: usize) -> Vec<f64> {
        let capacity = points.get(Parameter::Kappa, index) - 1.0;
        let cells = FirstCells::of(self.given_state(points, index), capacity);
        cells.distribution(points.get(Parameter::J, index) as usize)
    }
}
