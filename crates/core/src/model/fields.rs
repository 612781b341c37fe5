//! What the model puts out: names, symbols and meanings.

use std::ops::Add;

use super::table::table;

table! {
    /// A real quantity of a state of the lesion.
    Field -> (&'static str, &'static str, &'static str) {
        M = ("M", "M", "macrophage population"),
        AM = ("A_M", "A_M", "intracellular lipid"),
        L = ("L", "L", "extracellular lipid"),
        H = ("H", "H", "HDL capacity"),
        /// (A_M − M)/((κ − 1)·M)
        Mu = ("mu", "μ", "mean lipid burden"),
        /// A_M/(A_M + L)
        F = ("f", "f", "intracellular share of lipid"),
        /// In the paper, k_L·L/(k_L·L + k_H·H).
        Ac = ("a_c", "a_c", "front of the lipid distribution"),
        /// In the paper, (1 + γ)/(k_L·L + k_H·H) − 1.
        P = ("p", "p", "shape exponent of the distribution"),
        TotalLipid = ("total_lipid", "A_M + L", "total lesion lipid"),
        /// 1/|Re λ| of the slowest eigenvalue
        RelaxationTime = ("relaxation_time", "τ", "slowest relaxation time"),
    }
}

/// [`Field::TotalLipid`], from the fields that every solver gives. They may be numbers or arrays.
#[inline(always)]
pub(crate) fn total_lipid<T: Add>(field: impl Fn(Field) -> T) -> T::Output {
    field(Field::AM) + field(Field::L)
}

impl Field {
    /// The fields that every steady solve gives.
    pub const STEADY: &[Self] = Self::ALL.split_at(STEADY_COUNT).0;
    /// The fields of a solution in time.
    pub const IN_TIME: &[Self] = Self::ALL.split_at(IN_TIME_COUNT).0;

    /// The name in files, such as `mu`.
    pub fn name(self) -> &'static str {
        self.row().0
    }

    /// The paper's symbol, with `_` before a subscript.
    pub fn symbol(self) -> &'static str {
        self.row().1
    }

    /// What it stands for.
    pub fn meaning(self) -> &'static str {
        self.row().2
    }
}

pub(crate) const STEADY_COUNT: usize = Field::TotalLipid as usize;
pub(crate) const IN_TIME_COUNT: usize = Field::Ac as usize;

/// The fields that have extremes on a cycle.
pub(crate) const CYCLING: [Field; IN_TIME_COUNT + 1] =
    [Field::M, Field::AM, Field::L, Field::H, Field::Mu, Field::F, Field::TotalLipid];

/// An amount below this counts as none: no tolerance holds for it, and its products are still within range.
pub const NEGLIGIBLE: f64 = 1e-100;

/// M, B = A_M − M, L and H.
pub type State<R> = [R; 4];
/// In the order of `Field::IN_TIME`.
pub type Fields<R> = [R; IN_TIME_COUNT];

/// The shape of the steady lipid distribution. `as u8` gives its code in result files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
#[non_exhaustive]
pub enum Profile {
    /// There is no steady state.
    None = 0,
    /// p is below the band.
    Peaked = 1,
    /// |p| is at most [`Profile::BAND`].
    QuasiUniform = 2,
    /// p is above the band, and at most 1.
    Concave = 3,
    /// p > 1.
    Convex = 4,
}

impl Profile {
    /// Every profile, by code.
    pub const ALL: &[Self] =
        &[Self::None, Self::Peaked, Self::QuasiUniform, Self::Concave, Self::Convex];
    /// How far p may be from 0 in a quasi-uniform profile.
    pub const BAND: f64 = 0.05;

    /// The profile that has the exponent `p`.
    #[inline]
    pub fn of(p: f64) -> Self {
        Self::ALL[usize::from(Self::code_of(p))]
    }

    /// With load-dependent rates, `p` gives the shape only at the front. The density rises from a = 0
    /// if `at_zero`, the exponent with the loss rate of an empty cell, is negative.
    pub(crate) fn with_load(p: f64, at_zero: f64) -> Self {
        match (Self::of(p), Self::of(at_zero)) {
            (_, Self::Peaked) => Self::Peaked,
            (Self::QuasiUniform, Self::Concave | Self::Convex) => Self::Concave,
            (at_front, _) => at_front,
        }
    }

    /// Counting thresholds, unlike branching on them, vectorises.
    #[inline(always)]
    pub(crate) fn code_of(p: f64) -> u8 {
        u8::from(!p.is_nan())
            + u8::from(p >= -Self::BAND)
            + u8::from(p > Self::BAND)
            + u8::from(p > 1.0)
    }

    /// The name, as one word.
    pub fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Peaked => "peaked",
            Self::QuasiUniform => "quasi-uniform",
            Self::Concave => "concave",
            Self::Convex => "convex",
        }
    }
}

/// What the empty lesion does in the long run. `as u8` gives its code in result files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
#[non_exhaustive]
pub enum Behaviour {
    /// It could not be established.
    Unknown = 0,
    /// It comes to rest at a stable steady state.
    Rests = 1,
    /// It oscillates for ever.
    Oscillates = 2,
    /// It grows without bound.
    Unbounded = 3,
}

impl Behaviour {
    /// Every behaviour, by code.
    pub const ALL: &[Self] = &[Self::Unknown, Self::Rests, Self::Oscillates, Self::Unbounded];

    /// The name, as one word.
    pub fn name(self) -> &'static str {
        match self {
            Self::Unknown => "unknown",
            Self::Rests => "comes_to_rest",
            Self::Oscillates => "oscillates",
            Self::Unbounded => "grows_without_bound",
        }
    }
}

/// What became of a point. `as u8` gives its code in result files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
#[non_exhaustive]
pub enum Status {
    /// Nothing yet.
    NotComputed = 0,
    /// Solved.
    Ok = 1,
    /// L or H grows without bound.
    NoEquilibrium = 2,
    /// The solver could not give a result that it trusts.
    Failed = 3,
    /// A formula put a parameter outside its domain.
    OutsideDomain = 4,
}

impl Status {
    /// Every status, by code.
    pub const ALL: &[Self] =
        &[Self::NotComputed, Self::Ok, Self::NoEquilibrium, Self::Failed, Self::OutsideDomain];

    /// The name, as one word.
    pub fn name(self) -> &'static str {
        match self {
            Self::NotComputed => "not_computed",
            Self::Ok => "ok",
            Self::NoEquilibrium => "no_finite_equilibrium",
            Self::Failed => "solver_failed",
            Self::OutsideDomain => "outside_domain",
        }
    }
}
