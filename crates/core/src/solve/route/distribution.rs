//! The solvers that m_j(t) goes through: the chosen method, the other one if that was `auto`, and the whole chain.

use ndarray::Array2;
use plaque_implicit::Helpers;

use super::{Route, Wanted};
use crate::general::Cases;
use crate::integrate::Task;
use crate::numerics::GoOn;
use crate::numerics::lanes::groups_by;
use crate::regimen::protocol::Protocol;
use crate::shortcuts::paper::dynamics::problem::{Problem, Snapshots};
use crate::shortcuts::paper::dynamics::trajectory::{self, Trajectory};
use crate::shortcuts::paper::dynamics::{chain, cohort, continuum};
use crate::solve::courses::TimeCourses;
use crate::solve::dynamics::{Dynamics, Method};
use crate::{Error, Parameter, Parameters, Points, Status};

/// Their trajectories fill the lanes.
const POINTS_AT_ONCE: usize = 8;

/// The work that a distribution in time took.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Work {
    /// Time steps, or quadrature panels for the cohort method.
    pub steps: u64,
}

/// Gets how many points are done, and returns whether to go on.
type Progress<'a> = &'a mut dyn FnMut(f64) -> bool;
/// Gets the index of a point, that of a time, and m_j. It returns whether to go on.
type Take<'a> = &'a mut dyn FnMut(usize, usize, &[f64]) -> bool;

#[derive(Clone, Copy)]
enum Shortcut {
    Implicit,
    Cohort,
    Continuum,
}

impl Shortcut {
    fn begin<'a>(self, problem: Problem<'a>) -> Box<dyn Snapshots + 'a> {
        match self {
            Self::Implicit => Box::new(chain::Integration::new(problem)),
            Self::Cohort => Box::new(cohort::Cohorts::new(problem)),
            Self::Continuum => Box::new(continuum::Extrapolation::new(problem)),
        }
    }
}

/// The shortcut that [`Method::Auto`] tries first. The cohort method pays for each snapshot; the implicit one
/// pays once, and more with J. The line is fitted to where their times meet at the paper's parameters.
pub fn cheaper_method(j_max: f64, times: usize) -> Method {
    if times as f64 > 9.0 + j_max / 7.0 { Method::Implicit } else { Method::Cohort }
}

fn shortcuts_in_turn(dynamics: &Dynamics, problem: &Problem) -> Result<&'static [Shortcut], Error> {
    let first = dynamics.first_method(problem.j_max as usize + 1)?;
    Ok(match dynamics.method {
        Method::Continuum => &[Shortcut::Continuum],
        _ if problem.is_too_late() => &[],
        Method::Implicit => &[Shortcut::Implicit],
        Method::Cohort => &[Shortcut::Cohort],
        Method::Auto if first == Method::Cohort => &[Shortcut::Cohort, Shortcut::Implicit],
        Method::Auto => &[Shortcut::Implicit, Shortcut::Cohort],
    })
}

/// The outcome of each point. `None` if interrupted.
pub fn stream(
    dynamics: &Dynamics,
    points: &Points,
    helpers: &dyn Helpers,
    go_on: Progress,
    take: Take,
) -> Option<Vec<Result<Work, Error>>> {
    let protocol = &dynamics.protocol;
    if let Route::General(cases) = Route::of(points) {
        return stream_general(protocol, points, cases, go_on, take);
    }
    // The shortcuts need rates that are constant in each phase.
    if !protocol.regimen.varying.is_empty() {
        return stream_general(protocol, points, Wanted::Distribution.cases(points), go_on, take);
    }
    let mut outcomes = Vec::new();
    while outcomes.len() < points.len() {
        let (left, done) = (points.part(outcomes.len()..points.len()), outcomes.len() as f64);
        for trajectory in first_trajectories(protocol, &left, &mut || go_on(done))? {
            let index = outcomes.len();
            let (point, mut taken) = (points.part(index..index + 1), 0);
            let go_on = &mut |share| go_on(index as f64 + share);
            let mut outcome = trajectory.and_then(|trajectory| {
                let problem = Problem::new(
                    &trajectory,
                    protocol.tolerance,
                    point.get(Parameter::J, 0),
                    helpers,
                );
                stream_shortcuts(dynamics, problem, go_on, &mut |time, values| {
                    taken += 1;
                    take(index, time, values)
                })
            });
            // The continuum is another model, which the whole chain cannot stand in for.
            let can_hand_on = dynamics.method != Method::Continuum
                && Wanted::Distribution.can_hand_on(&point.at(0));
            if can_hand_on && matches!(outcome, Err(Error::NotConverged)) {
                let cases = Wanted::Distribution.cases(&point);
                let take = &mut |_, time, values: &[f64]| time < taken || take(index, time, values);
                outcome = stream_general(protocol, &point, cases, go_on, take)?
                    .swap_remove(0)
                    .or(outcome);
            }
            if matches!(outcome, Err(Error::Interrupted)) {
                return None;
            }
            outcomes.push(outcome);
        }
    }
    Some(outcomes)
}

fn stream_general(
    protocol: &Protocol,
    points: &Points,
    cases: Cases,
    go_on: Progress,
    take: Take,
) -> Option<Vec<Result<Work, Error>>> {
    let mut starts = TimeCourses::unsolved(protocol, points);
    starts.find_starts(protocol, points, &mut || go_on(0.0))?;
    let started = starts.started();
    let solver = starts.general_solver(Task::new(protocol, points), cases);
    let mut outcomes = Vec::from_iter((0..points.len()).map(|index| Err(starts.error(index))));
    for (&index, solved) in started.iter().zip(solver.distributions(&started, go_on, take)?) {
        outcomes[index] = solved.map(|steps| Work { steps }).map_err(Error::from);
    }
    Some(outcomes)
}

fn stream_shortcuts(
    dynamics: &Dynamics,
    problem: Problem,
    go_on: Progress,
    take: &mut dyn FnMut(usize, &[f64]) -> bool,
) -> Result<Work, Error> {
    let mut values = vec![0.0; problem.j_max as usize + 1];
    let mut shortcuts = shortcuts_in_turn(dynamics, &problem)?.iter();
    let mut source = shortcuts.next().ok_or(Error::NotConverged)?.begin(problem);
    let mut abandoned_steps = 0;
    for (index, &end) in problem.times.iter().enumerate() {
        let start = index.checked_sub(1).map_or(0.0, |before| problem.times[before]);
        let within = |t: f64| if t > start { (t - start) / (end - start) } else { 0.0 };
        let mut report = |t| go_on((index as f64 + within(t)) / problem.times.len() as f64);
        if let Some(cells) = problem.trajectory.first_cells.filter(|_| end == 0.0) {
            values = cells.distribution(problem.j_max as usize);
        } else if problem.trajectory.is_empty[index] {
            values.fill(0.0);
        } else {
            while let Err(error) = source.compute(index, &mut values, &mut report) {
                let Some(other) = shortcuts.next().filter(|_| error == Error::NotConverged) else {
                    return Err(error);
                };
                abandoned_steps = source.steps();
                source = other.begin(problem);
            }
        }
        if !take(index, &values) {
            return Err(Error::Interrupted);
        }
    }
    Ok(Work { steps: abandoned_steps + source.steps() })
}

/// m(a, t) with one row for each time, at the ends of so many equal intervals of a.
pub fn continuum_density(
    protocol: &Protocol,
    parameters: &Parameters,
    intervals: u16,
) -> Result<Array2<f64>, Error> {
    let trajectories = first_trajectories(protocol, &(*parameters).into(), &mut || true);
    let trajectory = trajectories.ok_or(Error::Interrupted)?.swap_remove(0)?;
    let j_max = parameters.get(Parameter::J);
    let mut source =
        Shortcut::Continuum.begin(Problem::new(&trajectory, protocol.tolerance, j_max, &()));
    let mut all = Array2::zeros((protocol.times.len(), usize::from(intervals.max(1)) + 1));
    for (index, row) in all.rows_mut().into_iter().enumerate() {
        if !trajectory.is_empty[index] {
            source.compute(index, row.into_slice().unwrap_or_default(), &mut |_| true)?;
        }
    }
    Ok(all * j_max)
}

/// The trajectories of the first points, as many as fill the lanes and share their J. `None` if interrupted.
pub fn first_trajectories(
    protocol: &Protocol,
    points: &Points,
    go_on: GoOn,
) -> Option<Vec<Result<Trajectory, Error>>> {
    let j_max = points.get(Parameter::J, 0);
    let first = (0..points.len().min(POINTS_AT_ONCE))
        .take_while(|&index| points.get(Parameter::J, index) == j_max);
    let points = &points.part(0..first.count());
    // The front is 1/√J wide, so an error in its place counts √J times.
    let tolerance = (protocol.tolerance / (j_max + 10.0).sqrt()).min(1e-6);
    let protocol = &Protocol { tolerance, ..protocol.clone() };
    let task = Task { drives_distribution: true, ..Task::new(protocol, points) };
    let courses = TimeCourses::solve(task, go_on);
    if courses.status.contains(&Status::NotComputed) {
        return None;
    }
    let mut recorded = vec![None; points.len()];
    // f has a limit of its own where the lesion stays empty.
    let checked = &|index| (!courses.stays_empty(points, index)).then(|| courses.of(index));
    let solved = (0..points.len()).filter(|&index| courses.status[index] == Status::Ok);
    for (moments, indices) in groups_by(solved, |index| courses.moments[index]) {
        for (index, steps) in
            trajectory::record(&courses.stiff_solve(task, moments), &indices, checked, go_on)?
        {
            recorded[index] = Some(steps);
        }
    }
    let new = |(index, steps): (usize, Option<_>)| {
        protocol.check(points, index)?;
        if let Some(states) = &courses.steady {
            states.start_at(index)?;
        }
        let steps = steps.ok_or(Error::NotConverged)?;
        Ok(Trajectory::new(task, index, courses.starts[index], courses.of(index), steps))
    };
    Some(recorded.into_iter().enumerate().map(new).collect())
}
