//! The fields in time of many points.

use std::borrow::Cow;
use std::collections::BTreeMap;

use ndarray::{Array3, ArrayView2, Axis};

use crate::model::fields::{Fields, IN_TIME_COUNT, State, total_lipid};
use crate::model::key::{Key, TREATED_RATES};
use crate::observe::gauges::Measured;
use crate::regimen::protocol::Protocol;
use crate::regimen::varying::Term;
use crate::shortcuts::load::moments_for;
use crate::shortcuts::paper::closed::Model;
use crate::shortcuts::paper::dynamics::stiff::Course;
use crate::{Cause, Field, Finding, Parameter, Points, Quantity, Status, SteadyStates};

/// M, A_M, L, H, μ and f in time. In the empty lesion at t = 0, μ and f have their limit 0.
#[derive(Debug)]
pub struct TimeCourses {
    /// Field × point × time.
    pub(crate) values: Array3<f64>,
    pub(crate) status: Vec<Status>,
    pub(crate) causes: BTreeMap<usize, Cause>,
    pub(crate) findings: BTreeMap<usize, Finding>,
    /// The user's amounts, whose values follow those of the fields.
    pub(crate) amounts: Vec<&'static str>,
    /// The levels of drugs and a user's results, point by point.
    pub(crate) named: Vec<(Quantity, Vec<f64>)>,
    /// What each gauge of the last integration has found at each point.
    pub(crate) readings: Vec<Vec<Measured>>,
    /// For each point: M, B, L and H at t = 0, and the K that met the tolerance.
    pub(crate) starts: Vec<State<f64>>,
    pub(crate) moments: Vec<usize>,
    /// The steady states at t = 0, if it starts from them.
    pub(crate) steady: Option<SteadyStates>,
}

impl TimeCourses {
    /// One of [`Field::IN_TIME`], as points × times. NaN where the status is not [`Status::Ok`].
    pub fn field(&self, field: Field) -> Option<ArrayView2<'_, f64>> {
        Field::IN_TIME.contains(&field).then(|| self.values.index_axis(Axis(0), field as usize))
    }

    /// Why a user's laws or settings leave a point without a course, if they do.
    pub fn finding(&self, index: usize) -> Option<Finding> {
        let of_start = self.steady.as_ref().and_then(|states| states.finding(index));
        self.findings.get(&index).copied().or(of_start)
    }

    /// What became of each point.
    pub fn status(&self) -> &[Status] {
        &self.status
    }

    /// Why a point has [`Status::Failed`].
    pub fn cause(&self, index: usize) -> Option<Cause> {
        self.causes.get(&index).copied()
    }

    pub(crate) fn stays_empty(&self, points: &Points, index: usize) -> bool {
        let [m, _, l, _] = self.starts[index];
        points.get(Parameter::SigmaL, index) == 0.0 && m + l == 0.0
    }

    pub(crate) fn unsolved(protocol: &Protocol, points: &Points) -> Self {
        let mut moments = vec![0; points.len()];
        for index in points.load_dependent() {
            moments[index] = moments_for(&points.at(index), protocol.tolerance);
        }
        let amounts = points.laws.map_or(Vec::new(), |laws| laws.own_amounts().into());
        Self {
            values: Array3::from_elem(
                (IN_TIME_COUNT + amounts.len(), points.len(), protocol.times.len()),
                f64::NAN,
            ),
            status: vec![Status::NotComputed; points.len()],
            starts: vec![[0.0; 4]; points.len()],
            moments,
            causes: BTreeMap::new(),
            findings: BTreeMap::new(),
            amounts,
            named: Vec::new(),
            readings: Vec::new(),
            steady: None,
        }
    }

    /// A field, an amount or a drug at t = 0, once the starts are found.
    pub(crate) fn initial(
        &self,
        protocol: &Protocol,
        points: &Points,
        quantity: Quantity,
    ) -> Vec<f64> {
        let indices = 0..points.len();
        let of_start = |index: usize, field: Field| {
            Model::of(&points.at(index)).fields(&self.starts[index])[field as usize]
        };
        match (quantity, &self.steady, protocol.held_h) {
            (Quantity::Level(name), ..) => self.levels(protocol, points, name, &[0.0]),
            (Quantity::Field(Field::H), _, Some(level)) => vec![level; points.len()],
            (_, Some(states), _) => states.start_values(quantity),
            (Quantity::Field(Field::TotalLipid), ..) => {
                indices.map(|index| total_lipid(|part| of_start(index, part))).collect()
            }
            (Quantity::Field(field), ..) => indices.map(|index| of_start(index, field)).collect(),
            _ => indices
                .map(|index| protocol.regimen.given(Key::Amount(quantity.name()), points, index))
                .collect(),
        }
    }

    /// The product of the factors on a rate or a name, at each point and time.
    pub(crate) fn factors(
        &self,
        protocol: &Protocol,
        points: &Points,
        name: &str,
        times: &[f64],
    ) -> Vec<f64> {
        let drugs = protocol.regimen.drug_names.iter();
        let levels = Vec::from_iter(drugs.map(|drug| self.levels(protocol, points, drug, times)));
        let rate = TREATED_RATES.iter().position(|rate| rate.name() == name);
        let mut all = Vec::new();
        for index in 0..points.len() {
            let treatments = protocol.regimen.periods(points, index);
            for &time in times {
                let in_force = treatments.iter().filter(|own| own.since(time).is_some());
                let mut product: f64 =
                    in_force.filter_map(|own| Some(own.factors[rate?])).product();
                for factor in protocol.regimen.varying.iter().filter(|own| own.part.name() == name)
                {
                    let Some(since) = treatments[factor.treatment + 1].since(time) else {
                        continue;
                    };
                    let value = |&term: &Term| match term {
                        Term::Time => time,
                        Term::Since => since,
                        Term::Drug(drug) => levels[drug][all.len()],
                        Term::Value(source) => points.value(source, index),
                    };
                    product *=
                        factor.expression.value(&Vec::from_iter(factor.terms.iter().map(value)));
                }
                all.push(product);
            }
        }
        all
    }

    /// The levels of a drug at each point and time.
    pub(crate) fn levels(
        &self,
        protocol: &Protocol,
        points: &Points,
        name: &str,
        times: &[f64],
    ) -> Vec<f64> {
        let is_shared = !protocol.regimen.differs_between(points);
        let (mut all, mut own) = (Vec::new(), Vec::new());
        for index in 0..points.len() {
            if !matches!(self.status[index], Status::Ok | Status::NotComputed) {
                all.extend(times.iter().map(|_| f64::NAN));
                continue;
            }
            if own.is_empty() || !is_shared {
                let drugs = protocol.regimen.doses(points, index);
                own = drugs
                    .iter()
                    .filter(|drug| drug.name == name)
                    .flat_map(|drug| drug.levels(times))
                    .collect();
            }
            all.extend(&own);
        }
        all
    }

    pub(crate) fn at(&self, point: usize, time: usize) -> Fields<f64> {
        std::array::from_fn(|field| self.values[[field, point, time]])
    }

    pub(crate) fn of(&self, point: usize) -> Course {
        (0..self.values.dim().2).map(|time| self.at(point, time)).collect()
    }
}

/// What the engine reads from [`TimeCourses`], and tells them of other results.
#[doc(hidden)]
impl TimeCourses {
    /// Any quantity but a summary, as one run of times after another. An endpoint has one value for each point.
    pub fn values(&self, quantity: Quantity) -> Option<Cow<'_, [f64]>> {
        let layer = |index: usize| self.values.index_axis(Axis(0), index);
        let values = match quantity {
            Quantity::Field(Field::TotalLipid) => {
                let total = total_lipid(|part| layer(part as usize).to_owned());
                return Some(total.into_raw_vec_and_offset().0.into());
            }
            Quantity::Field(field) => self.field(field)?,
            Quantity::Amount(name) => {
                layer(IN_TIME_COUNT + self.amounts.iter().position(|own| *own == name)?)
            }
            _ => return Some(self.named.iter().find(|each| each.0 == quantity)?.1[..].into()),
        };
        values.to_slice().map(Cow::from)
    }

    /// The steady states at t = 0, if it starts from them.
    pub fn steady_starts(&self) -> Option<&SteadyStates> {
        self.steady.as_ref()
    }

    /// Gives [`Status::Failed`] to a point whose other results failed. It keeps its fields.
    pub fn mark_failed_by(&mut self, index: usize, cause: Cause) {
        if let Some(status) = self.status.get_mut(index) {
            *status = Status::Failed;
            self.causes.entry(index).or_insert(cause);
        }
    }

    /// Withdraws a point at which a law leaves its domain.
    pub fn mark_outside_domain(&mut self, index: usize) {
        self.status[index] = Status::OutsideDomain;
        self.causes.remove(&index);
        self.values.index_axis_mut(Axis(1), index).fill(f64::NAN);
        for (_, values) in &mut self.named {
            let width = values.len() / self.status.len();
            values[index * width..][..width].fill(f64::NAN);
        }
    }

    /// Why a point has no course.
    pub fn error(&self, index: usize) -> crate::Error {
        let found = self.finding(index).map(crate::Error::Found);
        found.or(self.cause(index).map(Into::into)).unwrap_or(crate::Error::NoStart)
    }
}
