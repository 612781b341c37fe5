//! Solutions in time, from the empty lesion or from an equilibrium.

mod binomial;
mod bulk;
mod chain;
mod cohort;
mod continuum;
mod courses;
mod empty;
mod explicit;
mod fading;
mod mesh;
mod pass;
mod problem;
mod series;
mod steps;
mod trajectory;
mod treatment;

use ndarray::{Array2, ArrayView1};
use plaque_implicit::Helpers;
use plaque_lanes::Isa;

pub use courses::TimeCourses;
use problem::Problem;
use trajectory::Trajectory;

use crate::parameters::LARGEST_VALUE;
use crate::{Branch, Error, Parameter, Parameters, Points};

const MOST_TIMES: usize = 100_000;
const SMALLEST_TOLERANCE: f64 = 1e-12;
const LARGEST_TOLERANCE: f64 = 1e-2;

/// How to compute the lipid distribution in time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The faster of the next two, and the other where that one fails.
    #[default]
    Auto,
    /// Integrate the chain of J + 1 equations.
    Implicit,
    /// Add up the binomial loads of all cohorts: O(J) a snapshot.
    Cohort,
    /// Integrate the continuum model, and give m(j/J, t)/J.
    Continuum,
}

impl Method {
    /// Every method.
    pub const ALL: &[Self] = &[Self::Auto, Self::Implicit, Self::Cohort, Self::Continuum];

    /// The name in files.
    pub fn name(self) -> &'static str {
        ["auto", "implicit", "cohort", "continuum"][self as usize]
    }
}

/// The state at t = 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Start {
    /// The empty lesion.
    #[default]
    Empty,
    /// The equilibrium on this branch, without treatment.
    Steady(Branch),
}

impl Start {
    /// The names in files, of the two kinds in order.
    pub const NAMES: [&str; 2] = ["empty", "steady"];
}

/// The work that a distribution in time took.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Work {
    /// Time steps, or quadrature panels for the cohort method.
    pub steps: u64,
}

/// Gets the time reached, and returns whether to go on.
type GoOn<'a> = &'a mut dyn FnMut(f64) -> bool;

/// A way to compute m_j at increasing times.
trait Snapshots {
    /// Overwrites `out` with m_j at the output time `index`.
    fn compute(&mut self, index: usize, out: &mut [f64], go_on: GoOn) -> Result<(), Error>;
    fn steps(&self) -> u64;
}

/// What to solve for in time.
#[derive(Clone, Debug, PartialEq)]
pub struct Dynamics {
    times: Vec<f64>,
    tolerance: f64,
    method: Method,
    held_h: Option<f64>,
    start: Start,
    /// The classes for which [`Method::Auto`] chooses, if not each point's own.
    auto_classes: Option<usize>,
    /// The fields are solved for the sake of a distribution.
    drives_distribution: bool,
}

impl Dynamics {
    /// The tolerance to use when there is no reason for another.
    pub const DEFAULT_TOLERANCE: f64 = 1e-6;

    /// Solutions at the given increasing times. Errors stay within 10 × `tolerance` of a snapshot's
    /// peak, or of a field's largest value at those times. Values below 10⁻¹⁰⁰ count as 0.
    pub fn new(times: Vec<f64>, tolerance: f64) -> Result<Self, Error> {
        let in_range = times.iter().all(|t| (0.0..=LARGEST_VALUE).contains(t));
        if !(in_range
            && (1..=MOST_TIMES).contains(&times.len())
            && times.is_sorted_by(|a, b| a < b))
        {
            return Err(Error::Times);
        }
        check_tolerance(tolerance, SMALLEST_TOLERANCE)?;
        Ok(Self {
            times,
            tolerance,
            method: Method::Auto,
            held_h: None,
            start: Start::Empty,
            auto_classes: None,
            drives_distribution: false,
        })
    }

    /// The same problem at other times, and to another tolerance.
    pub fn at_times(&self, times: Vec<f64>, tolerance: f64) -> Result<Self, Error> {
        let Self { times, tolerance, .. } = Self::new(times, tolerance)?;
        Ok(Self { times, tolerance, ..*self })
    }

    /// Chooses the method for distributions.
    #[must_use]
    pub fn with_method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Makes [`Method::Auto`] choose for every point as it does for this many classes.
    #[must_use]
    pub fn choosing_for(self, classes: usize) -> Self {
        Self { auto_classes: Some(classes), ..self }
    }

    /// Keeps H at this level from t = 0 on, as the paper's Figure 8 does.
    pub fn with_held_h(self, level: f64) -> Result<Self, Error> {
        if !(0.0..=LARGEST_VALUE).contains(&level) {
            return Err(Error::HeldH(level));
        }
        Ok(Self { held_h: Some(level), ..self })
    }

    /// Chooses the state at t = 0. A point without the equilibrium gets that status, and NaN.
    pub fn with_start(self, start: Start) -> Result<Self, Error> {
        if start == Start::Steady(Branch::All) {
            Err(Error::SeveralStarts)
        } else {
            Ok(Self { start, ..self })
        }
    }

    /// The state at t = 0.
    pub fn start(&self) -> Start {
        self.start
    }

    /// Refuses a point whose distribution the method cannot give.
    pub fn check_distribution(&self, parameters: &Parameters) -> Result<(), Error> {
        if self.method == Method::Continuum && parameters.is_load_dependent() {
            return Err(Error::NotDerived("the continuum method"));
        }
        self.method_for(self.auto_classes.unwrap_or(0).max(parameters.classes()))?;
        Ok(())
    }

    /// The output times.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// The tolerance.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// The method as chosen.
    pub fn method(&self) -> Method {
        self.method
    }

    /// The level at which H is held, if it is.
    pub fn held_h(&self) -> Option<f64> {
        self.held_h
    }

    /// The method that a distribution of this many classes gets, never [`Method::Auto`]; or an
    /// error if rounding keeps it from the tolerance.
    pub fn method_for(&self, classes: usize) -> Result<Method, Error> {
        let top = classes.saturating_sub(1) as f64;
        let floor = if self.method == Method::Continuum { 1e-8 } else { 1e-10 };
        check_tolerance(self.tolerance, (top / 1e14).max(floor))?;
        // The cohort method pays for each snapshot; the implicit one pays once, and more with J.
        let break_even = 9.0 + top / 7.0;
        Ok(match self.method {
            Method::Auto if self.times.len() as f64 > break_even => Method::Implicit,
            Method::Auto => Method::Cohort,
            chosen => chosen,
        })
    }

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
        let (dynamics, points) =
            (&self.clone().with_method(Method::Continuum), &(*parameters).into());
        dynamics.check_distribution(parameters)?;
        let trajectory = Trajectory::of_first(dynamics, points, &mut || true)
            .ok_or(Error::Interrupted)?
            .swap_remove(0)?;
        let top = parameters.get(Parameter::J);
        let mut source =
            source_for(Method::Continuum, Problem::new(&trajectory, dynamics, top, &()));
        let mut all = Array2::zeros((self.times.len(), usize::from(intervals.max(1)) + 1));
        for (index, row) in all.rows_mut().into_iter().enumerate() {
            if !trajectory.is_empty_at(index) {
                source.compute(index, row.into_slice().unwrap_or_default(), &mut |_| true)?;
            }
        }
        Ok(all * top)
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
        let mut outcomes = Vec::new();
        while outcomes.len() < points.len() {
            let (rest, done) = (points.part(outcomes.len()..points.len()), outcomes.len() as f64);
            for trajectory in
                Trajectory::of_first(self, &rest, &mut || go_on(done)).ok_or(Error::Interrupted)?
            {
                let index = outcomes.len();
                let outcome = trajectory.and_then(|trajectory| {
                    let top = points.at(index).get(Parameter::J);
                    self.stream(
                        Problem::new(&trajectory, self, top, helpers),
                        &mut |share| go_on(index as f64 + share),
                        &mut |time, values| snapshot(index, time, values),
                    )
                });
                if matches!(outcome, Err(Error::Interrupted)) {
                    return Err(Error::Interrupted);
                }
                outcomes.push(outcome);
            }
        }
        Ok(outcomes)
    }

    fn stream(
        &self,
        problem: Problem,
        go_on: &mut dyn FnMut(f64) -> bool,
        snapshot: &mut dyn FnMut(usize, &[f64]) -> bool,
    ) -> Result<Work, Error> {
        let mut values = vec![0.0; problem.top as usize + 1];
        let method = self.method_for(self.auto_classes.unwrap_or(0).max(values.len()))?;
        let mut source = source_for(method, problem);
        let other = if method == Method::Cohort { Method::Implicit } else { Method::Cohort };
        let (mut fallback, mut abandoned_steps) =
            ((self.method == Method::Auto).then_some(other), 0);
        for (index, &end) in self.times.iter().enumerate() {
            let start = index.checked_sub(1).map_or(0.0, |before| self.times[before]);
            let within = |t: f64| if t > start { (t - start) / (end - start) } else { 0.0 };
            let mut report = |t| go_on((index as f64 + within(t)) / self.times.len() as f64);
            let is_empty = problem.trajectory.is_empty_at(index);
            if is_empty {
                values.fill(0.0);
            }
            while !is_empty && let Err(error) = source.compute(index, &mut values, &mut report) {
                let Some(other) = fallback.take().filter(|_| error == Error::NotConverged) else {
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

fn check_tolerance(tolerance: f64, smallest: f64) -> Result<(), Error> {
    if (smallest..=LARGEST_TOLERANCE).contains(&tolerance) {
        Ok(())
    } else {
        Err(Error::Tolerance { tolerance, smallest })
    }
}
