//! The keys of the treatments, the drugs and a given start. The value of each is one number, or a column with one
//! for each point.

use std::fmt;

use crate::{Field, Parameter};

/// The parameters that a treatment can change.
pub const TREATED_RATES: [Parameter; 8] = [
    Parameter::SigmaL,
    Parameter::SigmaH,
    Parameter::KL,
    Parameter::KH,
    Parameter::Gamma,
    Parameter::Lc,
    Parameter::DeltaL,
    Parameter::DeltaH,
];

/// One for each of the [`TREATED_RATES`].
pub type Factors<R> = [R; 8];

/// Where one of the [`TREATED_RATES`] is among them.
pub const fn place_of_rate(rate: Parameter) -> usize {
    let mut place = 0;
    while TREATED_RATES[place] as usize != rate as usize {
        place += 1;
    }
    place
}

/// Names one value of a regimen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Key {
    /// One of [`Key::STATE`], at t = 0.
    Start(Field),
    /// The user's amount of this name, at t = 0.
    Amount(&'static str),
    /// Of the treatment with this index.
    Treatment(usize, Part),
    /// Of the drug with this name.
    Drug(&'static str, Dosing),
    /// The lifespans in one unit of all times.
    TimeUnit,
}

/// One value of a treatment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Part {
    /// `t_start`
    Start,
    /// `t_stop`
    Stop,
    /// `every`
    Every,
    /// `count`
    Count,
    /// The factor on one of the [`TREATED_RATES`].
    Factor(Parameter),
    /// The factor on a name in a user's laws.
    FactorOn(&'static str),
}

/// One value of a drug.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Dosing {
    /// `dose`, if that is the same each time.
    Dose,
    /// `t_start`
    Start,
    /// `every`
    Every,
    /// `count`
    Count,
    /// `half_life`
    HalfLife,
    /// `absorption_half_life`
    AbsorptionHalfLife,
    /// The entry of `times` with this index.
    ListedTime(usize),
    /// The entry with this index, of a list under `dose`.
    ListedDose(usize),
}

/// Where a setting's value is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Source {
    /// All points share it.
    Number(f64),
    /// Among the columns of [`with_regimen`](crate::Points::with_regimen).
    Column(usize),
}

impl Default for Source {
    fn default() -> Self {
        Self::Number(0.0)
    }
}

impl Key {
    /// The fields of a given start.
    pub const STATE: [Field; 4] = [Field::M, Field::AM, Field::L, Field::H];

    /// Its last part in a sweep file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Start(field) => field.name(),
            Self::Amount(name) => name,
            Self::Treatment(_, part) => part.name(),
            Self::Drug(_, dosing) => dosing.name(),
            Self::TimeUnit => "time_unit",
        }
    }

    /// Whether the two belong to one treatment, to one drug or to the start.
    pub fn is_beside(self, other: Self) -> bool {
        match (self, other) {
            (Self::Treatment(ours, _), Self::Treatment(theirs, _)) => ours == theirs,
            (Self::Drug(ours, _), Self::Drug(theirs, _)) => ours == theirs,
            _ => self.is_of_start() && other.is_of_start(),
        }
    }

    /// Whether it belongs to a given start.
    pub fn is_of_start(self) -> bool {
        matches!(self, Self::Start(_) | Self::Amount(_))
    }
}

impl Part {
    /// The keys that say when a treatment acts.
    pub const TIMING: [Self; 4] = [Self::Start, Self::Stop, Self::Every, Self::Count];

    /// Its key in a sweep file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Start => "t_start",
            Self::Stop => "t_stop",
            Self::Every => "every",
            Self::Count => "count",
            Self::Factor(rate) => rate.name(),
            Self::FactorOn(name) => name,
        }
    }

    /// Whether it is one of the `factors`.
    pub fn is_factor(self) -> bool {
        matches!(self, Self::Factor(_) | Self::FactorOn(_))
    }
}

impl Dosing {
    /// The keys that are no entry of a list.
    pub const SINGLE: [Self; 6] = [
        Self::Dose,
        Self::Start,
        Self::Every,
        Self::Count,
        Self::HalfLife,
        Self::AbsorptionHalfLife,
    ];

    /// Its key in a sweep file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Dose | Self::ListedDose(_) => "dose",
            Self::Start => "t_start",
            Self::Every => "every",
            Self::Count => "count",
            Self::HalfLife => "half_life",
            Self::AbsorptionHalfLife => "absorption_half_life",
            Self::ListedTime(_) => "times",
        }
    }

    /// Its index in a list, if it is in one.
    pub fn index(self) -> Option<usize> {
        match self {
            Self::ListedTime(index) | Self::ListedDose(index) => Some(index),
            _ => None,
        }
    }
}

/// As a name, such as `start_L`, `statin_dose` or `treatment_1_k_L_factor`. Treatments and lists count from 1.
impl fmt::Display for Key {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Start(field) => write!(out, "start_{}", field.name()),
            Self::Amount(name) => write!(out, "start_{name}"),
            Self::Treatment(index, part) => {
                let kind = if part.is_factor() { "_factor" } else { "" };
                write!(out, "treatment_{}_{}{kind}", index + 1, part.name())
            }
            Self::Drug(name, dosing) => match dosing.index() {
                Some(index) => write!(out, "{name}_{}_{}", dosing.name(), index + 1),
                None => write!(out, "{name}_{}", dosing.name()),
            },
            Self::TimeUnit => write!(out, "time_unit"),
        }
    }
}

/// The kinds of fault that one setting may have. A run counts each apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rule {
    /// It must go with the other keys.
    Keys,
    /// It must lie in its range.
    Range,
    /// It must not be 0, or next to it.
    Positive,
    /// It must be whole.
    Whole,
    /// It must fit another value.
    Fit,
    /// It must not ask for too much work.
    Work,
    /// Rounding must not change it.
    Digits,
}
