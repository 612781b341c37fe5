//! What can go wrong.

use super::finding::Trouble;
use super::key::{Key, Rule};
use super::spectrum::LARGEST_J_FOR_RELAXATION;
use crate::{Cause, Finding, Parameter};

/// Bad input, or a result that cannot be trusted.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A parameter's value is outside its domain.
    #[error("{} = {value:?} is not allowed; use {}", .parameter.name(), .parameter.domain())]
    #[non_exhaustive]
    Domain {
        /// The parameter.
        parameter: Parameter,
        /// The value given.
        value: f64,
    },
    /// A parameter without a default was not given.
    #[error("{} has no default; give it a value", .0.name())]
    Missing(Parameter),
    /// Arrays that go together have different lengths.
    #[error("an array has {found} values where {expected} are needed")]
    #[non_exhaustive]
    Length {
        /// The length needed.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// The output times are empty, too many, out of range or out of order.
    #[error("the times must increase, from 0 or later to at most 1e12; give 1 to 100000 of them")]
    Times,
    /// The tolerance cannot be promised.
    #[error("a tolerance of {tolerance:e} cannot be met here; use one from {smallest:e} to 1e-2")]
    #[non_exhaustive]
    Tolerance {
        /// The tolerance given.
        tolerance: f64,
        /// The smallest that can be met.
        smallest: f64,
    },
    /// The level at which to hold H is out of range.
    #[error("H cannot be held at {0:?}; use a number from 0 to 1e12")]
    HeldH(f64),
    /// The parameters are so extreme that the equilibria underflow.
    #[error("{}", Cause::OutOfRange)]
    OutOfRange,
    /// The trajectory from the empty lesion settles nowhere.
    #[error("{}", Cause::Unsettled)]
    Unsettled,
    /// There are more equilibria than can be kept.
    #[error("{}", Cause::TooMany)]
    TooMany,
    /// Something is derived for the paper's model only.
    #[error(
        "{0} is not derived for load-dependent rates; do without it, or set psi_beta and psi_gamma to 0"
    )]
    NotDerived(&'static str),
    /// A solution in time was to start from an equilibrium, and there is none.
    #[error("there is no finite equilibrium to start from; start from the empty lesion")]
    NoStart,
    /// A solution in time was to start from every branch.
    #[error(
        "a steady start needs one equilibrium, and the branch \"all\" gives several; choose reached, low or high"
    )]
    SeveralStarts,
    /// A parameter of a treatment was given where nothing is solved in time.
    #[error("{} belongs to a treatment, which acts only in time and leaves the steady fields as they are", .0.name())]
    OnlyInTime(Parameter),
    /// A treatment stops before it starts.
    #[error("t_stop is before t_start, so the treatment would never act; give a later t_stop")]
    StopsBeforeStart,
    /// The treatment of the parameters is too short for its time.
    #[error("t_stop: {0}")]
    BlurredTimes(String),
    /// A value of a treatment, or of a given start, cannot be meant.
    #[error("{key}: {problem}")]
    #[doc(hidden)]
    Regimen {
        /// The value to blame.
        key: Key,
        /// The kind of fault.
        rule: Rule,
        /// What is wrong, and the fix.
        problem: String,
    },
    /// A law cannot be meant.
    #[error("{key}: {problem}")]
    #[doc(hidden)]
    Law {
        /// The name of its rate or its amount.
        key: &'static str,
        /// What is wrong, and the fix.
        problem: String,
    },
    /// Something cannot be had under a user's laws. The second text says what to use in its place.
    #[error("{0} is derived only for the paper's laws; with your own, {1}")]
    #[doc(hidden)]
    NotForLaws(&'static str, &'static str),
    /// A parameter has been given a value that a user's laws would ignore.
    #[error("no law uses {}, so it would change nothing; remove it, or use it in a law", .0.name())]
    Unused(Parameter),
    /// The relaxation time was asked for where it would take too long.
    #[error(
        "with your own laws, relaxation_time, growth_rate and frequency are computed only up to J = {LARGEST_J_FOR_RELAXATION}; lower J, or ask for `stable` alone"
    )]
    TooManyClasses,
    /// A user's laws leave the point without an answer.
    #[error("{0}")]
    Found(Finding),
    /// A distribution in time does not meet its tolerance.
    #[error("{}", Cause::Distribution)]
    NotConverged,
    /// The solver failed for a cause that has no variant of its own.
    #[error(transparent)]
    Failed(Cause),
    /// The caller asked to stop.
    #[error("interrupted")]
    Interrupted,
}

impl Error {
    /// Why the solver failed, if this is such a failure and not bad input.
    pub fn failure(&self) -> Option<Cause> {
        match *self {
            Self::OutOfRange => Some(Cause::OutOfRange),
            Self::Unsettled => Some(Cause::Unsettled),
            Self::TooMany => Some(Cause::TooMany),
            Self::NotConverged => Some(Cause::Distribution),
            Self::Failed(cause) => Some(cause),
            Self::Found(finding) => Trouble::Found(finding).cause(),
            _ => None,
        }
    }
}

/// For a value of a regimen.
pub fn refuse<T>(key: Key, rule: Rule, problem: impl Into<String>) -> Result<T, Error> {
    Err(Error::Regimen { key, rule, problem: problem.into() })
}

impl From<&Error> for Finding {
    /// What a run notes of a point that is refused.
    fn from(refusal: &Error) -> Self {
        let (name, rule) = match *refusal {
            Error::Regimen { key, rule, .. } => (crate::names::interned(&key.to_string()), rule),
            Error::Domain { parameter, .. } => (parameter.name(), Rule::Range),
            _ => (Parameter::TStop.name(), Rule::Digits),
        };
        Self::NotAllowed { name, rule }
    }
}

impl From<Trouble> for Error {
    fn from(trouble: Trouble) -> Self {
        match trouble {
            Trouble::Found(finding) => Self::Found(finding),
            Trouble::Failed(cause) => cause.into(),
        }
    }
}

impl From<Cause> for Error {
    fn from(cause: Cause) -> Self {
        match cause {
            Cause::OutOfRange => Self::OutOfRange,
            Cause::Unsettled => Self::Unsettled,
            Cause::TooMany => Self::TooMany,
            Cause::Distribution => Self::NotConverged,
            _ => Self::Failed(cause),
        }
    }
}
