//! What to solve for in time, and how.

use ndarray::{Array2, ArrayView1};
use plaque_implicit::Helpers;

use super::courses::TimeCourses;
use super::route::distribution::{self, Work};
use crate::integrate::Task;
use crate::model::error::refuse;
use crate::model::key::Rule;
use crate::model::parameters::LARGEST_VALUE;
use crate::regimen::checks::check_keys;
use crate::regimen::protocol::Protocol;
use crate::regimen::stated::Regimen;
use crate::{Branch, Error, Parameters, Points, Start};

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
        match self {
            Self::Auto => "auto",
            Self::Implicit => "implicit",
            Self::Cohort => "cohort",
            Self::Continuum => "continuum",
        }
    }
}

/// What to solve for in time.
#[derive(Clone, Debug, PartialEq)]
pub struct Dynamics {
    pub(crate) protocol: Protocol,
    pub(super) method: Method,
    /// The classes for which [`Method::Auto`] chooses, if not each point's own.
    auto_classes: Option<usize>,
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
        let protocol = Protocol {
            times,
            tolerance,
            held_h: None,
            start: Start::Empty,
            regimen: Regimen::default(),
        };
        Ok(Self { protocol, method: Method::Auto, auto_classes: None })
    }

    /// A copy with other times, and another tolerance.
    #[doc(hidden)]
    pub fn at_times(&self, times: Vec<f64>, tolerance: f64) -> Result<Self, Error> {
        let Protocol { times, tolerance, .. } = Self::new(times, tolerance)?.protocol;
        Ok(Self { protocol: Protocol { times, tolerance, ..self.protocol.clone() }, ..*self })
    }

    /// Chooses the method for distributions.
    #[must_use]
    pub fn with_method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Makes [`Method::Auto`] choose for every point as it does for this many classes.
    #[must_use]
    #[doc(hidden)]
    pub fn choosing_for(self, classes: usize) -> Self {
        Self { auto_classes: Some(classes), ..self }
    }

    /// Keeps H at this level from t = 0 on, as the paper's Figure 8 does.
    pub fn with_held_h(mut self, level: f64) -> Result<Self, Error> {
        if !(0.0..=LARGEST_VALUE).contains(&level) {
            return Err(Error::HeldH(level));
        }
        self.protocol.held_h = Some(level);
        Ok(self)
    }

    /// Chooses the state at t = 0. A point without the equilibrium gets that status, and NaN.
    pub fn with_start(mut self, start: Start) -> Result<Self, Error> {
        if start == Start::Steady(Branch::All) {
            return Err(Error::SeveralStarts);
        }
        if start != Start::Given {
            self.protocol.regimen.start.clear();
        }
        self.protocol.start = start;
        Ok(self)
    }

    /// The state at t = 0.
    pub fn start(&self) -> Start {
        self.protocol.start
    }

    /// Refuses a point whose distribution the method cannot give.
    #[doc(hidden)]
    pub fn check_distribution(&self, parameters: &Parameters) -> Result<(), Error> {
        if self.method == Method::Continuum && parameters.is_load_dependent() {
            return Err(Error::NotDerived("the continuum method"));
        }
        self.check_method()?;
        self.first_method(parameters.classes())?;
        Ok(())
    }

    /// The output times.
    pub fn times(&self) -> &[f64] {
        &self.protocol.times
    }

    /// The tolerance.
    pub fn tolerance(&self) -> f64 {
        self.protocol.tolerance
    }

    /// The method as chosen.
    pub fn method(&self) -> Method {
        self.method
    }

    /// The level at which H is held, if it is.
    pub fn held_h(&self) -> Option<f64> {
        self.protocol.held_h
    }

    /// The method that a distribution of this many classes gets, never [`Method::Auto`]; or an
    /// error if rounding keeps it from the tolerance.
    pub fn method_for(&self, classes: usize) -> Result<Method, Error> {
        let j_max = classes.saturating_sub(1) as f64;
        let floor = if self.method == Method::Continuum { 1e-8 } else { 1e-10 };
        check_tolerance(self.protocol.tolerance, (j_max / 1e14).max(floor))?;
        Ok(match self.method {
            Method::Auto => distribution::cheaper_method(j_max, self.protocol.times.len()),
            chosen => chosen,
        })
    }

    pub(super) fn first_method(&self, classes: usize) -> Result<Method, Error> {
        self.method_for(self.auto_classes.unwrap_or(0).max(classes))
    }

    /// M, A_M, L, H, μ and f at every point and time.
    pub fn time_courses(&self, points: &Points) -> TimeCourses {
        self.time_courses_while(points, &mut || true)
    }

    /// As [`Self::time_courses`], but `go_on` is asked now and then. Once it says no, the points that remain get
    /// the status "not computed".
    pub fn time_courses_while(
        &self,
        points: &Points,
        go_on: &mut dyn FnMut() -> bool,
    ) -> TimeCourses {
        TimeCourses::solve(Task::new(&self.protocol, points), go_on)
    }

    /// m_j with one row for each time.
    pub fn distribution(&self, parameters: &Parameters) -> Result<Array2<f64>, Error> {
        let mut all = Array2::zeros((self.times().len(), parameters.classes()));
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
        self.clone().with_method(Method::Continuum).check_distribution(parameters)?;
        distribution::continuum_density(&self.protocol, parameters, intervals)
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

    /// Streams the distributions of many points in turn, which is faster. `snapshot` gets the index of the point and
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
        distribution::stream(self, points, helpers, go_on, snapshot).ok_or(Error::Interrupted)
    }
}

/// The treatments, the drugs and a given start, whose values may differ between points.
#[doc(hidden)]
impl Dynamics {
    /// Refuses keys that do not go together.
    pub fn with_regimen(mut self, regimen: Regimen) -> Result<Self, Error> {
        check_keys(&regimen)?;
        if !regimen.start.is_empty() {
            self.protocol.start = Start::Given;
        }
        self.protocol.regimen = regimen;
        Ok(self)
    }

    pub fn regimen(&self) -> &Regimen {
        &self.protocol.regimen
    }

    pub fn protocol(&self) -> &Protocol {
        &self.protocol
    }

    /// A copy that has the values of one point, as numbers.
    #[must_use]
    pub fn at_point(&self, points: &Points, index: usize) -> Self {
        let mut copy = self.clone();
        copy.protocol.regimen = self.regimen().at_point(points, index);
        copy
    }

    /// Refuses a method for m_j that needs constant rates.
    pub fn check_method(&self) -> Result<(), Error> {
        match (self.regimen().varying.first(), self.method) {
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
}

fn check_tolerance(tolerance: f64, smallest: f64) -> Result<(), Error> {
    if (smallest..=LARGEST_TOLERANCE).contains(&tolerance) {
        Ok(())
    } else {
        Err(Error::Tolerance { tolerance, smallest })
    }
}
