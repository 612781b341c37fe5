//! What to solve for in time, and how.

use super::route::cheaper_method;
use crate::model::key::{Key, Source};
use crate::model::parameters::LARGEST_VALUE;
use crate::regimen::varying::Varying;
use crate::{Branch, Error, Parameters, Start};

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
    pub(crate) times: Vec<f64>,
    pub(crate) tolerance: f64,
    pub(crate) method: Method,
    pub(crate) held_h: Option<f64>,
    pub(crate) start: Start,
    /// The settings of its treatments, its drugs and a given start.
    pub(crate) regimen: Vec<(Key, Source)>,
    pub(crate) varying: Vec<Varying>,
    /// These two are among the settings too.
    pub(crate) drug_names: Vec<&'static str>,
    pub(crate) time_unit: Source,
    /// The classes for which [`Method::Auto`] chooses, if not each point's own.
    pub(crate) auto_classes: Option<usize>,
    /// The fields are solved for the sake of a distribution.
    pub(crate) drives_distribution: bool,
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
            regimen: Vec::new(),
            varying: Vec::new(),
            drug_names: Vec::new(),
            time_unit: Source::Number(1.0),
            auto_classes: None,
            drives_distribution: false,
        })
    }

    /// The same problem at other times, and to another tolerance.
    #[doc(hidden)]
    pub fn at_times(&self, times: Vec<f64>, tolerance: f64) -> Result<Self, Error> {
        let Self { times, tolerance, .. } = Self::new(times, tolerance)?;
        Ok(Self { times, tolerance, ..self.clone() })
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
    pub fn with_held_h(self, level: f64) -> Result<Self, Error> {
        if !(0.0..=LARGEST_VALUE).contains(&level) {
            return Err(Error::HeldH(level));
        }
        Ok(Self { held_h: Some(level), ..self })
    }

    /// Chooses the state at t = 0. A point without the equilibrium gets that status, and NaN.
    pub fn with_start(mut self, start: Start) -> Result<Self, Error> {
        if start == Start::Steady(Branch::All) {
            Err(Error::SeveralStarts)
        } else {
            self.regimen.retain(|each| start == Start::Given || !each.0.is_of_start());
            Ok(Self { start, ..self })
        }
    }

    /// The state at t = 0.
    pub fn start(&self) -> Start {
        self.start
    }

    /// Refuses a point whose distribution the method cannot give.
    #[doc(hidden)]
    pub fn check_distribution(&self, parameters: &Parameters) -> Result<(), Error> {
        if self.method == Method::Continuum && parameters.is_load_dependent() {
            return Err(Error::NotDerived("the continuum method"));
        }
        self.check_method()?;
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
        let j_max = classes.saturating_sub(1) as f64;
        let floor = if self.method == Method::Continuum { 1e-8 } else { 1e-10 };
        check_tolerance(self.tolerance, (j_max / 1e14).max(floor))?;
        Ok(match self.method {
            Method::Auto => cheaper_method(j_max, self.times.len()),
            chosen => chosen,
        })
    }
}

fn check_tolerance(tolerance: f64, smallest: f64) -> Result<(), Error> {
    if (smallest..=LARGEST_TOLERANCE).contains(&tolerance) {
        Ok(())
    } else {
        Err(Error::Tolerance { tolerance, smallest })
    }
}
