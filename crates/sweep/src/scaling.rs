//! The time, the steps and the error of one lipid distribution, for studies of scaling with J.

use std::num::NonZeroUsize;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use ndarray::{Array2, ArrayView1};
use plaque_core::internal::laws::Laws;
use plaque_core::{
    Branch, Dynamics, Field, Method, Parameter, Parameters, Points, SteadyStates, equilibria,
    reached,
};

use crate::Error;
use crate::engine::{IdleThreads, Report, Stage, ThreadPool};
use crate::jobs::machine::check_chain;

const TIMES: [f64; 5] = [0.5, 1.0, 2.0, 5.0, 25.0];
/// Timing ends when the three best runs are within this share, or after this many seconds.
const STABLE: f64 = 0.03;
const TIMING_SECONDS: [f64; 2] = [0.02, 1.0];
/// A reference is this many times finer than the solution that it checks.
const REFERENCE_MARGIN: f64 = 30.0;
/// The J from which the time at a larger one is foreseen.
const PROBE: f64 = 3e4;
const LARGEST_J_TO_CHECK_STEADY: f64 = 1000.0;

/// A way to compute the lipid distribution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solve {
    /// The recurrence at the equilibrium.
    Steady,
    /// The chain integrated to t = 0.5, 1, 2, 5 and 25.
    Implicit,
    /// The cohorts summed at those times.
    Cohort,
}

impl Solve {
    /// Every one.
    pub const ALL: &[Self] = &[Self::Steady, Self::Implicit, Self::Cohort];

    /// The name on the command line.
    pub fn name(self) -> &'static str {
        ["steady", "implicit", "cohort"][self as usize]
    }
}

/// One solve, measured.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Measurement {
    /// The best time of the solve alone.
    pub seconds: f64,
    /// Time steps, quadrature panels, or terms of the recurrence.
    pub steps: u64,
    /// The largest error, as a share of its snapshot's peak or of the invariant.
    pub error: f64,
    /// What the error is against.
    pub reference: &'static str,
}

/// A measurement, or why there is none.
type Measured = Result<Measurement, String>;
type GoOn<'a> = &'a dyn Fn() -> bool;

/// Measures solves at one point, for any J.
#[derive(Clone, Debug)]
pub struct Scaling {
    parameters: Parameters,
    laws: Option<Arc<Laws>>,
    /// A user's times, start and treatments.
    course: Option<Dynamics>,
    tolerance: f64,
    most_seconds: f64,
    threads: usize,
    /// The largest J of an implicit solve so far, and its seconds.
    implicit_pace: Option<(f64, f64)>,
}

/// What a sweep file brings to a [`Scaling`].
#[doc(hidden)]
impl Scaling {
    /// Measures this point from now on. The formulas of a file may give another for each J.
    pub fn move_to(
        &mut self,
        parameters: Parameters,
        laws: Option<Arc<Laws>>,
        course: Option<Dynamics>,
    ) {
        (self.parameters, self.laws, self.course) = (parameters, laws, course);
    }
}

impl Scaling {
    /// A solve that would take longer than `most_seconds` is skipped. Without a number of
    /// `threads`, it uses as many as a [`Job`](crate::Job).
    pub fn new(
        parameters: Parameters,
        tolerance: f64,
        most_seconds: f64,
        threads: Option<NonZeroUsize>,
    ) -> Result<Self, plaque_core::Error> {
        Dynamics::new(TIMES.into(), tolerance)?;
        let threads = threads.map_or_else(plaque_machine::threads, usize::from);
        Ok(Self {
            parameters,
            laws: None,
            course: None,
            tolerance,
            most_seconds,
            threads,
            implicit_pace: None,
        })
    }

    /// The threads that may share an implicit solve.
    pub fn threads(&self) -> usize {
        self.threads
    }

    /// Measures one solve with J = `top`, or says why it was skipped. `go_on` is asked about ten
    /// times a second, and may interrupt.
    pub fn measure(
        &mut self,
        solve: Solve,
        j_max: f64,
        go_on: &mut dyn FnMut() -> bool,
    ) -> Result<Result<Measurement, String>, Error> {
        if solve == Solve::Cohort && self.is_own() {
            return Ok(Err("it is measured only without laws and [dynamics] of your own".into()));
        }
        let is_general = self.laws.is_some()
            || (solve != Solve::Steady
                && self.course.iter().any(|own| !own.regimen().varying.is_empty()));
        if is_general
            && let Err(error) =
                check_chain(self.laws.as_deref(), j_max as usize + 1, solve != Solve::Steady)
        {
            return Ok(Err(error.to_string()));
        }
        // A user's model may be far slower, so its pace comes from the smaller J that were asked for.
        let least_for_pace = if self.is_own() { 0.0 } else { PROBE };
        let lacks_pace = self.implicit_pace.is_none_or(|pace| pace.0 < j_max.min(PROBE));
        if solve != Solve::Steady && !self.is_own() && lacks_pace {
            let probe = j_max.min(PROBE);
            let timed = self.watched(go_on, |go_on| {
                let start = Instant::now();
                self.snapshots(Method::Implicit, probe, self.tolerance, go_on)?;
                Ok(start.elapsed().as_secs_f64())
            })?;
            self.implicit_pace = Some((probe, timed.unwrap_or(self.most_seconds)));
        }
        let foreseen = self.implicit_seconds(j_max);
        if solve == Solve::Implicit && foreseen > self.most_seconds {
            return Ok(Err(format!("it would take about {foreseen:.0} s")));
        }
        let measured = self.watched(go_on, |go_on| match solve {
            Solve::Steady if self.laws.is_some() => self.steady_under_laws(j_max, go_on),
            Solve::Steady => self.steady(j_max, go_on),
            Solve::Implicit => self.in_time(Method::Implicit, j_max, go_on),
            Solve::Cohort => self.in_time(Method::Cohort, j_max, go_on),
        })?;
        if let (Solve::Implicit, Ok(measurement), true) =
            (solve, &measured, j_max >= least_for_pace)
        {
            self.implicit_pace = Some((j_max, measurement.seconds));
        }
        Ok(measured)
    }

    fn is_own(&self) -> bool {
        self.laws.is_some() || self.course.is_some()
    }

    fn times(&self) -> &[f64] {
        self.course.as_ref().map_or(&TIMES, Dynamics::times)
    }

    fn implicit_seconds(&self, j_max: f64) -> f64 {
        self.implicit_pace.map_or(0.0, |(known, seconds)| seconds * (j_max / known).powf(1.3))
    }

    /// Runs the work where idle threads can help it.
    fn watched<T: Send + Sync>(
        &self,
        go_on: &mut dyn FnMut() -> bool,
        work: impl Fn(GoOn) -> Result<T, String> + Sync,
    ) -> Result<Result<T, String>, Error> {
        let pool = ThreadPool {
            threads: self.threads,
            shares_tasks: true,
            stage: Stage::Working,
            tasks: 1,
            points: 1,
        };
        let outcome = OnceLock::new();
        let task = |_: &mut (), _, report: Report| {
            outcome.get_or_init(|| work(&|| report(0.0)));
            if report(0.0) { Ok(1) } else { Err(Error::Interrupted) }
        };
        pool.run(|| (), task, &mut |_| go_on())?;
        outcome.into_inner().ok_or(Error::Interrupted)
    }

    fn point(&self, j_max: f64) -> Result<Parameters, String> {
        self.parameters.with(Parameter::J, j_max).map_err(text)
    }

    /// Long after the start, the cohorts at the equilibrium are the steady distribution.
    fn steady(&self, j_max: f64, go_on: GoOn) -> Measured {
        let untreated = |point: Parameters| point.with(Parameter::TStop, 0.0).map_err(text);
        let point = untreated(self.point(j_max)?)?;
        let found = equilibria(&point).map_err(text)?;
        let index = reached(&found).map_err(text)?.ok_or("there is no steady state")?;
        let mut values = found[index].distribution();
        let seconds = best_time(go_on, || {
            values = std::hint::black_box(&found[index]).distribution();
            Ok(())
        })?;
        let late = (60.0 * found[index].get(Field::RelaxationTime)).clamp(100.0, 1e12);
        let dynamics = Dynamics::new(vec![late], finest(j_max)).map_err(text)?;
        let exact = dynamics.with_method(Method::Cohort).distribution(&point).map_err(text)?;
        let error = misfit(values.view(), exact.row(0));
        Ok(Measurement { seconds, steps: j_max as u64, error, reference: "cohort" })
    }

    /// The whole search for the equilibrium, since its classes are among the unknowns. It is checked against
    /// a long course from the empty lesion, where that is quick.
    fn steady_under_laws(&self, j_max: f64, go_on: GoOn) -> Measured {
        let point = self.point(j_max)?.with(Parameter::TStop, 0.0).map_err(text)?;
        let points = &Points::from(point).with_laws(self.laws.as_ref());
        let (mut states, mut values) = (SteadyStates::default(), vec![0.0; point.classes()]);
        let seconds = best_time(go_on, || {
            states.solve(points, Branch::Reached, &mut || go_on()).map_err(text)?;
            states.distributions(0..1, &mut values).map_err(text)
        })?;
        if values[0].is_nan() {
            return Err(states
                .cause(0)
                .map_or("there is no steady state".into(), |cause| text(cause.into())));
        }
        let (mut error, mut reference) = (f64::NAN, "nothing");
        if j_max <= LARGEST_J_TO_CHECK_STEADY {
            let late = Dynamics::new(vec![1e6], finest(j_max) * 10.0).map_err(text)?;
            let compare = &mut |_, _, exact: &[f64]| {
                (error, reference) = (misfit(values[..].into(), exact.into()), "implicit");
                true
            };
            late.stream_distributions(points, &IdleThreads, &mut |_| go_on(), compare)
                .map_err(text)?;
        }
        Ok(Measurement { seconds, steps: j_max as u64, error, reference })
    }

    fn in_time(&self, method: Method, j_max: f64, go_on: GoOn) -> Measured {
        let mut values = Array2::from_elem((self.times().len(), j_max as usize + 1), f64::NAN);
        let mut steps = 0;
        let seconds = best_time(go_on, || {
            steps = self.solve_into(&mut values, method, self.tolerance, go_on)?;
            Ok(())
        })?;
        if self.is_own() && seconds > self.most_seconds / 5.0 {
            return Ok(Measurement { seconds, steps, error: f64::NAN, reference: "nothing" });
        }
        let other = if method == Method::Cohort || self.is_own() {
            Method::Implicit
        } else {
            Method::Cohort
        };
        if method == Method::Cohort && self.implicit_seconds(j_max) > self.most_seconds / 5.0 {
            let error = self.invariant_error(&values)?;
            return Ok(Measurement { seconds, steps, error, reference: "invariants" });
        }
        let tolerance = (self.tolerance / REFERENCE_MARGIN).max(finest(j_max));
        let exact = self.snapshots(other, j_max, tolerance, go_on)?;
        let errors = values.rows().into_iter().zip(exact.rows()).map(|(a, b)| misfit(a, b));
        Ok(Measurement {
            seconds,
            steps,
            error: errors.fold(0.0, f64::max),
            reference: if other == method { "finer" } else { other.name() },
        })
    }

    fn snapshots(
        &self,
        method: Method,
        j_max: f64,
        tolerance: f64,
        go_on: GoOn,
    ) -> Result<Array2<f64>, String> {
        let mut values = Array2::zeros((self.times().len(), j_max as usize + 1));
        self.solve_into(&mut values, method, tolerance, go_on)?;
        Ok(values)
    }

    /// Returns the steps.
    fn solve_into(
        &self,
        out: &mut Array2<f64>,
        method: Method,
        tolerance: f64,
        go_on: GoOn,
    ) -> Result<u64, String> {
        let point = self.point((out.ncols() - 1) as f64)?;
        let start = Instant::now();
        let dynamics = match &self.course {
            Some(course) => course.at_times(course.times().into(), tolerance),
            None => Dynamics::new(TIMES.into(), tolerance),
        };
        let dynamics = dynamics.map_err(text)?.with_method(method);
        let points = &Points::from(point).with_laws(self.laws.as_ref());
        let mut keep = |_, time: usize, values: &[f64]| {
            out.row_mut(time).assign(&ArrayView1::from(values));
            true
        };
        let go_on = &mut |_| go_on() && start.elapsed().as_secs_f64() < 3.0 * self.most_seconds;
        match dynamics.stream_distributions(points, &IdleThreads, go_on, &mut keep) {
            Ok(mut outcomes) => Ok(outcomes.swap_remove(0).map_err(text)?.steps),
            Err(plaque_core::Error::Interrupted) => Err("it took too long".into()),
            Err(error) => Err(text(error)),
        }
    }

    /// Σm_j and the lipid in them, against M and A_M from the equations of the fields.
    fn invariant_error(&self, values: &Array2<f64>) -> Result<f64, String> {
        let j_max = (values.ncols() - 1) as f64;
        let dynamics = Dynamics::new(TIMES.into(), 1e-11).map_err(text)?;
        let courses = dynamics.time_courses(&self.point(j_max)?.into());
        let mut worst = 0.0f64;
        for (field, unit) in
            [(Field::M, 0.0), (Field::AM, (self.parameters.get(Parameter::Kappa) - 1.0) / j_max)]
        {
            for (row, exact) in
                values.rows().into_iter().zip(courses.field(field).into_iter().flatten())
            {
                let sum: f64 = (0..).zip(row).map(|(j, m)| m * (1.0 + unit * f64::from(j))).sum();
                worst = worst.max((sum - exact).abs() / exact.max(f64::MIN_POSITIVE));
            }
        }
        Ok(worst)
    }
}

fn text(error: plaque_core::Error) -> String {
    error.to_string()
}

/// The smallest tolerance that a distribution can meet.
fn finest(j_max: f64) -> f64 {
    (j_max / 1e14).max(1e-10)
}

fn misfit(values: ArrayView1<f64>, exact: ArrayView1<f64>) -> f64 {
    let worst = values.iter().zip(exact).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
    worst / exact.fold(f64::MIN_POSITIVE, |peak, &m| peak.max(m))
}

fn best_time(go_on: GoOn, mut work: impl FnMut() -> Result<(), String>) -> Result<f64, String> {
    let mut best = [f64::INFINITY; 4];
    let first = Instant::now();
    loop {
        let start = Instant::now();
        work()?;
        best[3] = start.elapsed().as_secs_f64();
        best.sort_by(f64::total_cmp);
        let is_stable = best[2] <= (1.0 + STABLE) * best[0];
        if first.elapsed().as_secs_f64() > TIMING_SECONDS[usize::from(!is_stable)] || !go_on() {
            return Ok(best[0]);
        }
    }
}
