//! The solvers that the fields in time go through: Taylor series, the stiff shortcut with ever more moments, and the whole chain.

use std::collections::BTreeMap;

use ndarray::Axis;

use super::{Route, Wanted};
use crate::general::steady::SteadyState;
use crate::general::{self, Cases};
use crate::integrate::Task;
use crate::model::finding::Trouble;
use crate::model::key::Part;
use crate::model::laws::BUILT_IN;
use crate::numerics::GoOn;
use crate::numerics::lanes::groups_by;
use crate::observe::gauges::Measured;
use crate::regimen::protocol::Protocol;
use crate::regimen::stated::Regimen;
use crate::shortcuts::paper::closed::Model;
use crate::shortcuts::paper::dynamics::empty::limits_of_f;
use crate::shortcuts::paper::dynamics::explicit::Explicit;
use crate::shortcuts::paper::dynamics::pass::Integrated;
use crate::shortcuts::paper::dynamics::stiff::StiffSolve;
use crate::solve::courses::TimeCourses;
use crate::{
    Cause, Equilibrium, Field, Parameter, Parameters, Points, Quantity, Start, Status, SteadyStates,
};

/// The stiff method takes points with about this many snapshots at once, which bounds its memory.
const SNAPSHOTS_AT_ONCE: usize = 4096;

/// Whether a shortcut tries the fields of a point that has so many moments. Under factors that vary, only the general
/// solver has the limit of f in a lesion that stays empty, and a loss of cells whose slope with the load changes.
fn has_shortcut_in_time(regimen: &Regimen, moments: usize, stays_empty: bool) -> bool {
    let varies_gamma =
        regimen.varying.iter().any(|factor| factor.part == Part::Factor(Parameter::Gamma));
    regimen.varying.is_empty() || !(stays_empty || (moments > 0 && varies_gamma))
}

/// What becomes of a point whose fields the stiff shortcut has not given.
enum Next {
    /// It tries again, with so many.
    Moments(usize),
    /// The general solver takes it.
    HandOn,
    Fail,
}

fn after_stiff_shortcut(task: Task, parameters: &Parameters, moments: usize, cause: Cause) -> Next {
    let can_hand_on = Wanted::Fields.can_hand_on(parameters);
    // More moments take no fewer steps.
    let is_hopeless = cause == Cause::TooManySteps && can_hand_on;
    match Wanted::Fields.more_moments(parameters, moments, task.protocol.tolerance) {
        Some(more) if !is_hopeless => Next::Moments(more),
        // A distribution needs the shortcut's own steps, and is handed on as a whole.
        _ if task.drives_distribution => Next::Fail,
        // The whole chain rounds no less.
        _ if cause == Cause::Tolerance => Next::Fail,
        _ if can_hand_on => Next::HandOn,
        _ => Next::Fail,
    }
}

/// The bound on one pass of the stiff shortcut, for a course with so many jumps and stored times.
fn most_steps(parameters: &Parameters, step_tolerance: f64, jumps: f64, times: usize) -> f64 {
    let at_most = 500_000.0 + 5000.0 * jumps;
    if !(parameters.is_load_dependent() && Wanted::Fields.can_hand_on(parameters)) {
        return at_most;
    }
    // Ten times a usual course. Moments that need more are following their own cut-off.
    let usual = 250.0 * (2.5e-7 / step_tolerance).powf(0.25).max(1.0) * (1.0 + 0.3 * jumps);
    let of_chain = (parameters.classes() as f64 / 1000.0).max(1.0);
    (10.0 * usual * of_chain + 10.0 * times as f64).min(at_most)
}

impl TimeCourses {
    pub(crate) fn solve(task: Task, go_on: GoOn) -> Self {
        let mut courses = Self::unsolved(task.protocol, task.points);
        if courses.find_starts(task.protocol, task.points, go_on).is_some() {
            courses.integrate(task, go_on);
        }
        courses
    }

    /// Solves each point that has a start, anew if it is solved already. Returns what each gauge has found at each
    /// point; `None` if interrupted.
    pub(crate) fn integrate(&mut self, task: Task, go_on: GoOn) -> Option<Vec<Vec<Measured>>> {
        let Task { protocol, points, gauges, .. } = task;
        for status in self.status.iter_mut().filter(|status| **status == Status::Ok) {
            *status = Status::NotComputed;
        }
        self.readings =
            vec![vec![Measured::NONE; points.len()]; gauges.map_or(0, |gauges| gauges.all.len())];
        let outcome = match Route::of(points) {
            Route::General(cases) => self.integrate_general(task, cases, go_on),
            Route::Shortcuts if gauges.is_some_and(|gauges| gauges.sums.is_some()) => {
                self.integrate_general(task, Cases::of(points, &BUILT_IN), go_on)
            }
            Route::Shortcuts => self.integrate_built_in(task, go_on),
        };
        for index in 0..points.len() {
            if self.status[index] != Status::Ok {
                self.values.index_axis_mut(Axis(1), index).fill(f64::NAN);
            } else if points.laws.is_none()
                && protocol.regimen.varying.is_empty()
                && self.stays_empty(points, index)
            {
                let (model, schedule) =
                    (Model::of(&points.at(index)), protocol.schedule(points, index));
                let limits = limits_of_f(
                    model,
                    &schedule,
                    self.steady.is_some(),
                    &protocol.lifespans(points, index),
                );
                for (time, f) in limits.into_iter().enumerate() {
                    self.values[[Field::F as usize, index, time]] = f;
                }
            }
        }
        let levels =
            |&name| (Quantity::Level(name), self.levels(protocol, points, name, &protocol.times));
        self.named = protocol.regimen.drug_names.iter().map(levels).collect();
        outcome.map(|()| std::mem::take(&mut self.readings))
    }

    /// `None` if interrupted.
    pub(crate) fn find_starts(
        &mut self,
        protocol: &Protocol,
        points: &Points,
        go_on: GoOn,
    ) -> Option<()> {
        let may_be_refused = !protocol.regimen.is_empty() || protocol.regimen.treats(points);
        let (is_shared, mut of_factors) = (!protocol.regimen.differs_between(points), None);
        for index in (0..points.len()).filter(|_| may_be_refused) {
            // A check may go through every period.
            if index % 16 == 15 && !go_on() {
                return None;
            }
            of_factors = of_factors.filter(|_| is_shared);
            let checked = protocol.check_values(points, index).and_then(|()| {
                of_factors.get_or_insert_with(|| protocol.check_varying(points, index)).clone()
            });
            if let Err(refusal) = checked {
                self.status[index] = Status::OutsideDomain;
                self.findings.insert(index, (&refusal).into());
            } else if protocol.start == Start::Given {
                self.starts[index] = protocol.regimen.given_state(points, index);
            }
        }
        let Start::Steady(branch) = protocol.start else { return Some(()) };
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
        task: Task<'a>,
        cases: Cases,
    ) -> general::time::Solver<'a> {
        let points = task.points;
        let start = |states: &SteadyStates, index| match points.laws {
            Some(_) => states.steady_state(index),
            None => Some(SteadyState::of_built_in(self.starts[index])),
        };
        let starts = self
            .steady
            .iter()
            .flat_map(|states| (0..points.len()).map(move |index| start(states, index)));
        general::time::Solver::new(task, cases, starts.collect())
    }

    pub(super) fn stiff_solve<'a>(&'a self, task: Task<'a>, moments: usize) -> StiffSolve<'a> {
        StiffSolve { task, starts: &self.starts, moments, most_steps }
    }

    /// The points that have a start, and no course yet.
    pub(crate) fn started(&self) -> Vec<usize> {
        (0..self.status.len()).filter(|&index| self.status[index] == Status::NotComputed).collect()
    }

    fn integrate_general(&mut self, task: Task, cases: Cases, go_on: GoOn) -> Option<()> {
        let solver = self.general_solver(task, cases);
        for (index, outcome) in solver.courses(&self.started(), go_on)? {
            for (time, row) in outcome.iter().flat_map(|course| &course.rows).enumerate() {
                for (layer, &value) in row.iter().enumerate() {
                    self.values[[layer, index, time]] = value;
                }
            }
            for (values, reading) in
                self.readings.iter_mut().zip(outcome.iter().flat_map(|course| &course.readings))
            {
                values[index] = reading.found;
            }
            let trouble = outcome.err();
            self.status[index] = trouble.map_or(Status::Ok, Trouble::status);
            let cause = trouble.and_then(Trouble::cause);
            self.causes
                .extend(cause.map(|cause| (index, cause.at_tolerance(task.protocol.tolerance))));
            self.findings
                .extend(trouble.and_then(Trouble::finding).map(|finding| (index, finding)));
        }
        Some(())
    }

    /// Taylor series take what they can of the paper's model, then the stiff shortcut, and then the whole chain.
    fn integrate_built_in(&mut self, task: Task, go_on: GoOn) -> Option<()> {
        let Task { isa, protocol, points, gauges, .. } = task;
        let indices = self.by_moments(task).remove(&0).unwrap_or_default();
        isa.run(Explicit {
            task,
            starts: &self.starts,
            indices: &indices,
            values: self.values.view_mut(),
            readings: &mut self.readings,
            finished: &mut |point| self.status[point] = Status::Ok,
            go_on,
        })?;
        let handed_on = self.integrate_stiff(task, go_on)?;
        if self.status.contains(&Status::NotComputed) {
            self.integrate_general(task, Wanted::Fields.cases(points), go_on)?;
        }
        for (index, cause) in handed_on {
            let lacks =
                |field: Field| self.of(index).iter().any(|fields| fields[field as usize].is_nan());
            // Under a study, no shortcut would have had them either.
            let is_study = gauges.is_some() || !protocol.regimen.varying.is_empty();
            let lacks_a_ratio = !is_study
                && (lacks(Field::Mu) || (lacks(Field::F) && !self.stays_empty(points, index)));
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
    fn integrate_stiff(&mut self, task: Task, go_on: GoOn) -> Option<Vec<(usize, Cause)>> {
        let Task { protocol, points, .. } = task;
        let mut handed_on = Vec::new();
        let at_once = (SNAPSHOTS_AT_ONCE / protocol.times.len()).max(1).next_multiple_of(8);
        let mut waiting = self.by_moments(task);
        while let Some((moments, mut indices)) = waiting.pop_first() {
            indices.sort_unstable();
            for indices in indices.chunks(at_once) {
                for (index, outcome) in self.stiff_solve(task, moments).solve(indices, go_on)? {
                    let cause = match outcome {
                        Ok(course) => {
                            self.set(index, &course);
                            continue;
                        }
                        Err(cause) => cause.at_tolerance(protocol.tolerance),
                    };
                    match after_stiff_shortcut(task, &points.at(index), moments, cause) {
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

    /// The points that a shortcut is still to try, by their K.
    fn by_moments(&self, Task { protocol, points, .. }: Task) -> BTreeMap<usize, Vec<usize>> {
        let mut indices = self.started();
        indices.retain(|&index| {
            has_shortcut_in_time(
                &protocol.regimen,
                self.moments[index],
                self.stays_empty(points, index),
            )
        });
        groups_by(indices.into_iter(), |index| self.moments[index])
    }

    fn set(&mut self, point: usize, course: &Integrated) {
        for (values, reading) in self.readings.iter_mut().zip(&course.readings) {
            values[point] = reading.found;
        }
        for (time, fields) in course.snapshots.iter().enumerate() {
            for field in 0..fields.len() {
                self.values[[field, point, time]] = fields[field];
            }
        }
        self.status[point] = Status::Ok;
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Array3;
    use plaque_lanes::Isa;

    use super::*;
    use crate::model::fields::IN_TIME_COUNT;
    use crate::testing::{points_of, random_columns};
    use crate::{Dynamics, Parameter};

    /// By the stiff method alone, which shares no step with the Taylor series.
    fn exact(times: &[f64], points: &Points) -> Array3<f64> {
        let protocol = &Dynamics::new(times.into(), 1e-11).unwrap().protocol;
        let mut courses = TimeCourses::unsolved(protocol, points);
        courses.integrate_stiff(Task::new(protocol, points), &mut || true);
        courses.values
    }

    fn assert_keeps_the_tolerance(times: &[f64], points: &Points) {
        let exact = exact(times, points);
        for (isa, tolerance) in
            Isa::available().flat_map(|isa| [1e-2, 1e-4, 1e-6, 1e-9].map(|t| (isa, t)))
        {
            let dynamics = Dynamics::new(times.into(), tolerance).unwrap();
            let courses = TimeCourses::solve(
                Task { isa, ..Task::new(&dynamics.protocol, points) },
                &mut || true,
            );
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
