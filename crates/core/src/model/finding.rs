//! What a user's laws or settings do at a point that has no answer.

use std::fmt;

use super::key::Rule;
use crate::{Cause, Status};

/// Why the laws or the settings themselves leave a point without an answer, or without a whole one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Finding {
    /// The lesion oscillates for ever.
    Oscillates,
    /// The cells multiply faster than they are lost.
    Outgrows,
    /// This amount grows without bound.
    Unbounded(&'static str),
    /// The empty lesion settles at an equilibrium that is unstable.
    Unstable,
    /// A rate is negative, or not finite.
    #[non_exhaustive]
    BadRate {
        /// The name of its law, or of the amount whose equation it is.
        law: &'static str,
        /// The first class in which it is, if the law is that of a cell.
        class: Option<u32>,
        /// If so, it is negative.
        is_finite: bool,
        /// The part of its formula that is not finite.
        part: Option<&'static str>,
        /// The bits of the time as an `f32`, if it was met on a course.
        #[doc(hidden)]
        time: Option<u32>,
    },
    /// This amount turns negative.
    NegativeAmount(&'static str),
    /// The value of a parameter's formula, of a treatment, of a drug or of the start is not allowed.
    #[non_exhaustive]
    NotAllowed {
        /// The name of the parameter or the key.
        name: &'static str,
        #[doc(hidden)]
        rule: Rule,
    },
    /// The search's own check shows that it may have missed an equilibrium. This does not change the point's status.
    Incomplete,
    /// An oscillation has not settled within the bound on work. This does not change the point's status.
    UnsettledCycle,
    /// What the empty lesion does could not be established. Nor does this.
    UnknownBehaviour,
}

impl Finding {
    /// The status of a point that has it.
    pub fn status(self) -> Status {
        match self {
            Self::BadRate { .. } | Self::NotAllowed { .. } => Status::OutsideDomain,
            Self::NegativeAmount(_) => Status::Failed,
            Self::Incomplete | Self::UnsettledCycle | Self::UnknownBehaviour => Status::Ok,
            _ => Status::NoEquilibrium,
        }
    }

    /// Adds the time at which a course has met it.
    pub(crate) fn at(mut self, met: f64) -> Self {
        if let Self::BadRate { time, .. } = &mut self {
            *time = Some((met as f32).to_bits());
        }
        self
    }

    /// Whether the two differ at most in where and when they were met.
    pub fn is_like(self, other: Self) -> bool {
        match (self, other) {
            (
                Self::BadRate { law, is_finite, .. },
                Self::BadRate { law: theirs, is_finite: too, .. },
            ) => (law, is_finite) == (theirs, too),
            _ => self == other,
        }
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Oscillates => write!(
                out,
                "the lesion oscillates, and reaches no equilibrium; solve it in time from the empty lesion"
            ),
            Self::Outgrows => write!(out, "the cells outgrow their losses"),
            Self::Unbounded(name) => write!(out, "{name} grows without bound"),
            Self::Unstable => write!(
                out,
                "the empty lesion comes to rest at an unstable equilibrium, which any disturbance would leave; the branches low and high take an equilibrium whether or not it is stable"
            ),
            Self::BadRate { law, class, is_finite, part, time } => {
                let fault = if is_finite { "negative" } else { "not finite" };
                write!(out, "the rate of {law} is {fault}")?;
                if let Some(class) = class {
                    write!(out, " in class {class}")?;
                }
                if let Some(time) = time.map(f32::from_bits).filter(|_| !is_finite) {
                    write!(out, " at t = {}", format!("{time:.3e}").parse().unwrap_or(time))?;
                }
                if let Some(part) = part {
                    write!(out, ", where `{part}` has no finite value")?;
                }
                write!(out, "; change its law")
            }
            Self::Incomplete => write!(
                out,
                "some equilibria may be missing, since those that were found cannot be all that a bounded lesion has; solve it in time from other starts"
            ),
            Self::UnsettledCycle => write!(
                out,
                "the oscillation does not settle into a cycle soon enough, as close to a Hopf point or in chaos, so its period and extremes are NaN; solve it in time"
            ),
            Self::UnknownBehaviour => write!(
                out,
                "what the empty lesion does cannot be established, so `behaviour` is 0 and the extremes are NaN; `plaque steady` there gives the cause"
            ),
            Self::NotAllowed { name, .. } => write!(out, "the value of {name} is not allowed"),
            Self::NegativeAmount(name) => {
                write!(out, "{name} turns negative; make its losses vanish when it is 0")
            }
        }
    }
}

/// Why a point has no answer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Trouble {
    /// The laws are the reason.
    Found(Finding),
    /// The solver is.
    Failed(Cause),
}

impl Trouble {
    pub fn status(self) -> Status {
        match self {
            Self::Found(finding) => finding.status(),
            Self::Failed(_) => Status::Failed,
        }
    }

    /// Its cause, if it gives the status 3.
    pub fn cause(self) -> Option<Cause> {
        match self {
            Self::Found(Finding::NegativeAmount(_)) => Some(Cause::NegativeAmount),
            Self::Found(_) => None,
            Self::Failed(cause) => Some(cause),
        }
    }

    /// Whether a course with it has left for infinity, or left the range of its laws.
    pub fn is_runaway(self) -> bool {
        !matches!(self, Self::Failed(_) | Self::Found(Finding::Oscillates | Finding::Unstable))
    }

    pub fn finding(self) -> Option<Finding> {
        if let Self::Found(finding) = self { Some(finding) } else { None }
    }
}
