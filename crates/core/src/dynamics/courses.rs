//! The fields in time for many points, one to a lane.

use std::borrow::Cow;
use std::collections::BTreeMap;

use ndarray::{Array3, ArrayView2, Axis};
use plaque_lanes::Isa;

use super::{Dynamics, Start};
use crate::general::rest::Rest;
use crate::general::{self, Cases, Trouble};
use crate::model::fields::{IN_TIME_COUNT, total_lipid};
use crate::points::groups_by;
use crate::route::{Next, Route, Wanted, after_stiff_shortcut};
use crate::seams::regimen::Regimen;
use crate::shortcuts::load::moments_for;
use crate::shortcuts::paper::closed::{Fields, Model, State};
use crate::shortcuts::paper::dynamics::bulk::{Bulk, Course};
use crate::shortcuts::paper::dynamics::empty::limits_of_f;
use crate::shortcuts::paper::dynamics::explicit::Explicit;
use crate::{
    Cause, Equilibrium, Field, Finding, Parameter, Points, Quantity, Status, SteadyStates,
};

/// The stiff method takes points with about this many snapshots at once, which bounds its memory.
const SNAPSHOTS_AT_ONCE: usize = 4096;

/// M, A_M, L, H, μ and f in time. In the empty lesion at t = 0, μ and f have their limit 0.
#[derive(Debug)]
pub struct TimeCourses {
    /// Field × point × time.
    values: Array3<f64>,
    status: Vec<Status>,
    causes: BTreeMap<usize, Cause>,
    findings: BTreeMap<usize, Finding>,
    /// The user's amounts, whose values follow those of the fields.
    amounts: Vec<&'static str>,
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

    /// Why a user's laws leave a point without a course, if they do.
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

    pub(crate) fn solve(
        isa: Isa,
        dynamics: &Dynamics,
        points: &Points,
        go_on: &mut dyn FnMut() -> bool,
    ) -> Self {
        let mut courses = Self::unsolved(dynamics, points);
        if courses.find_starts(dynamics, points, go_on).is_some() {
            match Route::of(points) {
                Route::General(cases) => {
                    courses.integrate_general(isa, dynamics, points, cases, go_on)
                }
                Route::Shortcuts => courses.integrate(isa, dynamics, points, go_on),
            };
        }
        for index in 0..points.len() {
            if courses.status[index] != Status::Ok {
                courses.values.index_axis_mut(Axis(1), index).fill(f64::NAN);
            } else if points.laws.is_none() && courses.stays_empty(points, index) {
                let (model, schedule) =
                    (Model::of(&points.at(index)), dynamics.schedule(points, index));
                let limits =
                    limits_of_f(model, &schedule, courses.steady.is_some(), &dynamics.times);
                for (time, f) in limits.into_iter().enumerate() {
                    courses.values[[Field::F as usize, index, time]] = f;
                }
            }
        }
        courses
    }

    pub(crate) fn stays_empty(&self, points: &Points, index: usize) -> bool {
        let [m, _, l, _] = self.starts[index];
        points.get(Parameter::SigmaL, index) == 0.0 && m + l == 0.0
    }

    pub(super) fn unsolved(dynamics: &Dynamics, points: &Points) -> Self {
        let mut moments = vec![0; points.len()];
        for index in points.load_dependent() {
            moments[index] = moments_for(&points.at(index), dynamics.tolerance);
        }
        let amounts = points.laws.map_or(Vec::new(), |laws| laws.own_amounts().into());
        Self {
            values: Array3::from_elem(
                (IN_TIME_COUNT + amounts.len(), points.len(), dynamics.times.len()),
                f64::NAN,
            ),
            status: vec![Status::NotComputed; points.len()],
            starts: vec![[0.0; 4]; points.len()],
            moments,
            causes: BTreeMap::new(),
            findings: BTreeMap::new(),
            amounts,
            steady: None,
        }
    }

    /// `None` if interrupted.
    pub(super) fn find_starts(
        &mut self,
        dynamics: &Dynamics,
        points: &Points,
        go_on: &mut dyn FnMut() -> bool,
    ) -> Option<()> {
        let may_be_refused = !dynamics.regimen.is_empty() || dynamics.treats(points);
        for index in (0..points.len()).filter(|_| may_be_refused) {
            // A check may go through every period.
            if index % 16 == 15 && !go_on() {
                return None;
            }
            if dynamics.check_regimen(points, index).is_err() {
                self.status[index] = Status::OutsideDomain;
            } else if dynamics.start == Start::Given {
                self.starts[index] = dynamics.given_state(points, index);
            }
        }
        let Start::Steady(branch) = dynamics.start else { return Some(()) };
        let states = self.steady.insert(SteadyStates::default());
        states.solve(points, branch, go_on).ok()?;
        for (index, &status) in states.status().iter().enumerate() {
            if self.status[index] == Status::OutsideDomain {
                continue;
            }
            match states.equilibrium(index).as_ref().map(Equilibrium::state) {
                Some(state) => self.starts[index] = state,
                None if status == Status::Ok => {}
                None => self.status[index] = status,
            }
            self.causes.extend(states.cause(index).map(|cause| (index, cause)));
        }
        Some(())
    }

    /// With the starts that have been found.
    pub(super) fn general_solver<'a>(
        &self,
        isa: Isa,
        dynamics: &'a Dynamics,
        points: &'a Points,
        cases: Cases,
    ) -> general::time::Solver<'a> {
        let start = |states: &SteadyStates, index| match points.laws {
            Some(_) => states.rest(index),
            None => Some(Rest::of_built_in(self.starts[index])),
        };
        let starts = self
            .steady
            .iter()
            .flat_map(|states| (0..points.len()).map(move |index| start(states, index)));
        general::time::Solver::new(isa, dynamics, points, cases, starts.collect())
    }

    /// The points that have a start, and no course yet.
    pub(super) fn started(&self) -> Vec<usize> {
        (0..self.status.len()).filter(|&index| self.status[index] == Status::NotComputed).collect()
    }

    fn integrate_general(
        &mut self,
        isa: Isa,
        dynamics: &Dynamics,
        points: &Points,
        cases: Cases,
        go_on: &mut dyn FnMut() -> bool,
    ) -> Option<()> {
        let solver = self.general_solver(isa, dynamics, points, cases);
        for (index, outcome) in solver.courses(&self.started(), go_on)? {
            for (time, row) in outcome.iter().flatten().enumerate() {
                for (layer, &value) in row.iter().enumerate() {
                    self.values[[layer, index, time]] = value;
                }
            }
            let trouble = outcome.err();
            self.status[index] = trouble.map_or(Status::Ok, Trouble::status);
            let cause = trouble.and_then(Trouble::cause);
            self.causes.extend(cause.map(|cause| (index, cause.at_tolerance(dynamics.tolerance))));
            self.findings
                .extend(trouble.and_then(Trouble::finding).map(|finding| (index, finding)));
        }
        Some(())
    }

    /// Taylor series take what they can of the paper's model, then the stiff shortcut, and then the whole chain.
    fn integrate(
        &mut self,
        isa: Isa,
        dynamics: &Dynamics,
        points: &Points,
        go_on: &mut dyn FnMut() -> bool,
    ) -> Option<()> {
        let indices = &self.by_moments().remove(&0).unwrap_or_default();
        let finished = &mut |point| self.status[point] = Status::Ok;
        let starts = &self.starts;
        let values = self.values.view_mut();
        isa.run(Explicit { dynamics, points, starts, indices, values, finished, go_on })?;
        let left = self.integrate_stiff(isa, dynamics, points, go_on)?;
        if left.is_empty() {
            return Some(());
        }
        self.integrate_general(isa, dynamics, points, Wanted::Fields.cases(points), go_on)?;
        for (index, cause) in left {
            let lacks =
                |field: Field| self.of(index).iter().any(|fields| fields[field as usize].is_nan());
            let lacks_a_ratio =
                lacks(Field::Mu) || (lacks(Field::F) && !self.stays_empty(points, index));
            if self.status[index] != Status::Ok || lacks_a_ratio {
                // The built-in laws are never at fault.
                self.findings.remove(&index);
                self.causes.remove(&index);
                self.mark_failed_by(index, cause);
            }
        }
        Some(())
    }

    /// Returns the points that it hands on, each with its cause.
    fn integrate_stiff(
        &mut self,
        isa: Isa,
        dynamics: &Dynamics,
        points: &Points,
        go_on: &mut dyn FnMut() -> bool,
    ) -> Option<Vec<(usize, Cause)>> {
        let mut handed_on = Vec::new();
        let at_once = (SNAPSHOTS_AT_ONCE / dynamics.times.len()).max(1).next_multiple_of(8);
        let mut waiting = self.by_moments();
        while let Some((moments, mut indices)) = waiting.pop_first() {
            indices.sort_unstable();
            for indices in indices.chunks(at_once) {
                let bulk = Bulk { isa, dynamics, points, starts: &self.starts, moments };
                for (index, outcome) in bulk.solve(indices, go_on)? {
                    let cause = match outcome {
                        Ok(course) => {
                            self.set(index, &course);
                            continue;
                        }
                        Err(cause) => cause.at_tolerance(dynamics.tolerance),
                    };
                    match after_stiff_shortcut(dynamics, &points.at(index), moments, cause) {
                        Next::Moments(more) => {
                            self.moments[index] = more;
                            waiting.entry(more).or_default().push(index);
                        }
                        Next::HandOn => handed_on.push((index, cause)),
                        Next::Fail => self.mark_failed_by(index, cause),
                    }
                }
            }
        }
        Some(handed_on)
    }

    /// The points that are still to be solved, by their K.
    fn by_moments(&self) -> BTreeMap<usize, Vec<usize>> {
        groups_by(self.started().into_iter(), |index| self.moments[index])
    }

    fn set(&mut self, point: usize, course: &Course) {
        for (time, fields) in course.iter().enumerate() {
            for field in 0..IN_TIME_COUNT {
                self.values[[field, point, time]] = fields[field];
            }
        }
        self.status[point] = Status::Ok;
    }

    pub(crate) fn at(&self, point: usize, time: usize) -> Fields<f64> {
        std::array::from_fn(|field| self.values[[field, point, time]])
    }

    pub(crate) fn of(&self, point: usize) -> Course {
        (0..self.values.dim().2).map(|time| self.at(point, time)).collect()
    }
}

/// What the engine reads from [`TimeCourses`], and tells them of other results.
pub trait StoredCourses {
    /// A field in time, the total lipid or one of the user's amounts, as one run of times after another.
    fn values(&self, quantity: Quantity) -> Option<Cow<'_, [f64]>>;

    /// The steady states at t = 0, if it starts from them.
    fn steady_starts(&self) -> Option<&SteadyStates>;

    /// Gives [`Status::Failed`] to a point whose other results failed. It keeps its fields.
    fn mark_failed_by(&mut self, index: usize, cause: Cause);

    /// Withdraws a point at which a law leaves its domain.
    fn mark_outside_domain(&mut self, index: usize);

    /// Why a point has no course.
    fn error(&self, index: usize) -> crate::Error;
}

impl StoredCourses for TimeCourses {
    fn values(&self, quantity: Quantity) -> Option<Cow<'_, [f64]>> {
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
            _ => return None,
        };
        values.to_slice().map(Cow::from)
    }

    fn steady_starts(&self) -> Option<&SteadyStates> {
        self.steady.as_ref()
    }

    fn mark_failed_by(&mut self, index: usize, cause: Cause) {
        if let Some(status) = self.status.get_mut(index) {
            *status = Status::Failed;
            self.causes.entry(index).or_insert(cause);
        }
    }

    fn mark_outside_domain(&mut self, index: usize) {
        self.status[index] = Status::OutsideDomain;
        self.causes.remove(&index);
        self.values.index_axis_mut(Axis(1), index).fill(f64::NAN);
    }

    fn error(&self, index: usize) -> crate::Error {
        let found = self.finding(index).map(crate::Error::Found);
        found.or(self.cause(index).map(Into::into)).unwrap_or(crate::Error::NoStart)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{points_of, random_columns};

    /// By the stiff method alone, which shares no step with the Taylor series.
    fn exact(times: &[f64], points: &Points) -> Array3<f64> {
        let dynamics = &Dynamics::new(times.into(), 1e-11).unwrap();
        let mut courses = TimeCourses::unsolved(dynamics, points);
        courses.integrate_stiff(Isa::best(), dynamics, points, &mut || true);
        courses.values
    }

    fn assert_keeps_the_tolerance(times: &[f64], points: &Points) {
        let exact = exact(times, points);
        for (isa, tolerance) in
            Isa::available().flat_map(|isa| [1e-2, 1e-4, 1e-6, 1e-9].map(|t| (isa, t)))
        {
            let dynamics = Dynamics::new(times.into(), tolerance).unwrap();
            let courses = TimeCourses::solve(isa, &dynamics, points, &mut || true);
            for (field, point) in ndarray::indices((IN_TIME_COUNT, points.len())) {
                let [course, exact] =
                    [&courses.values, &exact].map(|all| all.slice(ndarray::s![field, point, ..]));
                let allowed = 10.0 * tolerance * exact.fold(0.0, |a, b| b.max(a));
                let is_limit =
                    field == Field::F as usize && points.at(point).get(Parameter::SigmaL) == 0.0;
                assert!(
                    is_limit || (&course - &exact).iter().all(|e| e.abs() <= allowed),
                    "{course} for {exact} at {tolerance}: {:?}",
                    points.at(point)
                );
            }
        }
    }

    #[test]
    fn every_instruction_set_keeps_the_tolerance() {
        assert_keeps_the_tolerance(
            &[0.0, 0.01, 1.0, 25.0, 1e3],
            &points_of(&random_columns(203, 3.0, 0.1)),
        );
        assert_keeps_the_tolerance(&[1e-9, 0.3, 7.0], &points_of(&random_columns(503, 2.0, 0.1)));
        assert_keeps_the_tolerance(&[1e-4], &points_of(&random_columns(503, 5.0, 0.1)));
    }

    #[test]
    fn treatments_keep_the_tolerance() {
        let mut columns = random_columns(303, 2.0, 0.1);
        let [a, b, c, d] =
            [0, 1, 4, 5].map(|column| Vec::from_iter(columns[column].1.iter().rev().copied()));
        let stops = c.iter().zip(d).map(|(start, length)| start + length / 100.0).collect();
        columns.extend(Parameter::OF_TREATMENT.iter().copied().zip([a, b, c, stops]));
        assert_keeps_the_tolerance(&[0.02, 1.0, 3.0, 25.0, 101.0], &points_of(&columns));
    }

    #[test]
    fn a_slow_passage_by_a_fold_keeps_the_tolerance() {
        // The low branch ends at this σ_H, and just below it the lesion lingers before it grows.
        let influxes = Vec::from_iter(
            (4..17).map(|k| 0.141593056439 * (1.0 - 10f64.powf(-f64::from(k) / 4.0))),
        );
        let shared =
            crate::Parameters::new(0.05, 0.0).unwrap().with(Parameter::Gamma, 0.05).unwrap();
        let points = Points::from(shared).vary(Parameter::SigmaH, &influxes).unwrap();
        assert_keeps_the_tolerance(&Vec::from_iter((1..100).map(|k| 10.0 * f64::from(k))), &points);
    }
}
