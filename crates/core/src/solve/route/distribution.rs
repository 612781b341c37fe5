//! The ways to ask for a solution in time.

use ndarray::{Array2, ArrayView1};
use plaque_implicit::Helpers;
use plaque_lanes::Isa;

use super::{Route, Wanted};
use crate::general::Cases;
use crate::shortcuts::paper::dynamics::problem::{Problem, Snapshots};
use crate::shortcuts::paper::dynamics::trajectory::Trajectory;
use crate::shortcuts::paper::dynamics::{chain, cohort, continuum};
use crate::solve::courses::TimeCourses;
use crate::solve::dynamics::{Dynamics, Method};
use crate::solve::route;
use crate::{Error, Parameter, Parameters, Points};

/// The work that a distribution in time took.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Work {
    /// Time steps, or quadrature panels for the cohort method.
    pub steps: u64,
}

impl Dynamics {
    /// M, A_M, L, H, μ and f at every point and time.
    pub fn time_courses(&self, points: &Points) -> TimeCourses {
        self.time_courses_while(points, &mut || true)
    }

    /// The same, but `go_on` is asked now and then. Once it says no, the points that remain get
    /// the status "not computed".
    pub fn time_courses_while(
        &self,
        points: &Points,
        go_on: &mut dyn FnMut() -> bool,
    ) -> TimeCourses {
        TimeCourses::solve(Isa::best(), self, points, go_on)
    }

    /// m_j with one row for each time.
    pub fn distribution(&self, parameters: &Parameters) -> Result<Array2<f64>, Error> {
        let mut all = Array2::zeros((self.times.len(), parameters.classes()));
        let mut keep = |index, values: &[f64]| {
            all.row_mut(index).assign(&ArrayView1::from(values));
            true
        };
        self.stream_distribution(parameters, &mut |_| true, &mut keep)?;
        Ok(all)
    }

    /// The continuum model's density m(a, t), with one row for each time, at the ends of so many equal
    /// intervals of a.
    pub fn continuum_density(
        &self,
        parameters: &Parameters,
        intervals: u16,
    ) -> Result<Array2<f64>, Error> {
        let dynamics = &self.clone().with_method(Method::Continuum);
        let points = &(*parameters).into();
        dynamics.check_distribution(parameters)?;
        let trajectory = Trajectory::of_first(dynamics, points, &mut || true)
            .ok_or(Error::Interrupted)?
            .swap_remove(0)?;
        let j_max = parameters.get(Parameter::J);
        let mut source =
            source_for(Method::Continuum, Problem::new(&trajectory, dynamics, j_max, &()));
        let mut all = Array2::zeros((self.times.len(), usize::from(intervals.max(1)) + 1));
        for (index, row) in all.rows_mut().into_iter().enumerate() {
            if !trajectory.is_empty[index] {
                source.compute(index, row.into_slice().unwrap_or_default(), &mut |_| true)?;
            }
        }
        Ok(all * j_max)
    }

    /// Hands m_j to `snapshot` with the index of each time in turn, in O(J) memory. `go_on` gets
    /// the share that is done, often. Either may return false to interrupt.
    pub fn stream_distribution(
        &self,
        parameters: &Parameters,
        go_on: &mut dyn FnMut(f64) -> bool,
        snapshot: &mut dyn FnMut(usize, &[f64]) -> bool,
    ) -> Result<Work, Error> {
        let snapshot = &mut |_, time, values: &[f64]| snapshot(time, values);
        self.stream_distributions(&(*parameters).into(), &(), go_on, snapshot)?.swap_remove(0)
    }

    /// The same for many points in turn, which is faster. `snapshot` gets the index of the point and
    /// that of the time, and `go_on` the points done. A point that fails skips its later times. Idle
    /// `helpers` share the steps of a long integration, and change no bit of it.
    #[doc(hidden)]
    pub fn stream_distributions(
        &self,
        points: &Points,
        helpers: &dyn Helpers,
        go_on: &mut dyn FnMut(f64) -> bool,
        snapshot: &mut dyn FnMut(usize, usize, &[f64]) -> bool,
    ) -> Result<Vec<Result<Work, Error>>, Error> {
        for parameters in points.iter() {
            self.check_distribution(&parameters)?;
        }
        if let Route::General(cases) = route::distributions_in_time(self, points) {
            return self.stream_general(points, cases, go_on, snapshot).ok_or(Error::Interrupted);
        }
        let mut outcomes = Vec::new();
        while outcomes.len() < points.len() {
            let rest = points.part(outcomes.len()..points.len());
            let done = outcomes.len() as f64;
            for trajectory in
                Trajectory::of_first(self, &rest, &mut || go_on(done)).ok_or(Error::Interrupted)?
            {
                let index = outcomes.len();
                let (point, mut taken) = (points.part(index..index + 1), 0);
                let go_on = &mut |share| go_on(index as f64 + share);
                let mut outcome = trajectory.and_then(|trajectory| {
                    let j_max = point.get(Parameter::J, 0);
                    let take = &mut |time, values: &[f64]| {
                        taken += 1;
                        snapshot(index, time, values)
                    };
                    self.stream(Problem::new(&trajectory, self, j_max, helpers), go_on, take)
                });
                if matches!(outcome, Err(Error::NotConverged))
                    && route::hands_on_distribution(self.method, &point.at(0))
                {
                    let cases = Wanted::Distribution.cases(&point);
                    let take = &mut |_, time, values: &[f64]| {
                        time < taken || snapshot(index, time, values)
                    };
                    let solved = self
                        .stream_general(&point, cases, go_on, take)
                        .ok_or(Error::Interrupted)?;
                    outcome = solved[0].clone().or(outcome);
                }
                if matches!(outcome, Err(Error::Interrupted)) {
                    return Err(Error::Interrupted);
                }
                outcomes.push(outcome);
            }
        }
        Ok(outcomes)
    }

    /// `None` if interrupted.
    fn stream_general(
        &self,
        points: &Points,
        cases: Cases,
        go_on: &mut dyn FnMut(f64) -> bool,
        snapshot: &mut dyn FnMut(usize, usize, &[f64]) -> bool,
    ) -> Option<Vec<Result<Work, Error>>> {
        let mut starts = TimeCourses::unsolved(self, points);
        starts.find_starts(self, points, &mut || go_on(0.0))?;
        let started = starts.started();
        let solver = starts.general_solver(Isa::best(), self, points, cases);
        let mut outcomes = Vec::from_iter((0..points.len()).map(|index| Err(starts.error(index))));
        for (&index, solved) in started.iter().zip(solver.distributions(&started, go_on, snapshot)?)
        {
            outcomes[index] = solved.map(|steps| Work { steps }).map_err(Error::from);
        }
        Some(outcomes)
    }

    fn stream(
        &self,
        problem: Problem,
        go_on: &mut dyn FnMut(f64) -> bool,
        snapshot: &mut dyn FnMut(usize, &[f64]) -> bool,
    ) -> Result<Work, Error> {
        let mut values = vec![0.0; problem.j_max as usize + 1];
        let first = self.method_for(self.auto_classes.unwrap_or(0).max(values.len()))?;
        let mut methods = route::methods_in_turn(self.method, first, &problem).into_iter();
        let mut source = source_for(methods.next().ok_or(Error::NotConverged)?, problem);
        let mut abandoned_steps = 0;
        for (index, &end) in problem.times.iter().enumerate() {
            let start = index.checked_sub(1).map_or(0.0, |before| problem.times[before]);
            let within = |t: f64| if t > start { (t - start) / (end - start) } else { 0.0 };
            let mut report = |t| go_on((index as f64 + within(t)) / self.times.len() as f64);
            let is_empty = problem.trajectory.is_empty[index];
            if is_empty {
                values.fill(0.0);
            }
            let first_cells = problem.trajectory.first_cells.filter(|_| end == 0.0);
            if let Some(cells) = first_cells {
                values = cells.distribution(problem.j_max as usize);
            }
            let is_known = is_empty || first_cells.is_some();
            while !is_known && let Err(error) = source.compute(index, &mut values, &mut report) {
                let Some(other) = methods.next().filter(|_| error == Error::NotConverged) else {
                    return Err(error);
                };
                abandoned_steps = source.steps();
                source = source_for(other, problem);
            }
            if !snapshot(index, &values) {
                return Err(Error::Interrupted);
            }
        }
        Ok(Work { steps: abandoned_steps + source.steps() })
    }
}

fn source_for<'a>(method: Method, problem: Problem<'a>) -> Box<dyn Snapshots + 'a> {
    match method {
        Method::Cohort => Box::new(cohort::Cohorts::new(problem)),
        Method::Continuum => Box::new(continuum::Extrapolation::new(problem)),
        _ => Box::new(chain::Integration::new(problem)),
    }
}
