//! The model's parameters: their names, defaults and domains.

use plaque_lanes::{Isa, Kernel, Lanes};

use super::table::table;
use crate::Error;
use Domain::{AboveOne, AboveZero, Count, FromZero, Share, ToHundred};

pub(crate) const LARGEST_VALUE: f64 = 1e12;
const LARGEST_J: f64 = 1e7;
/// A user's formula may miss the value that is meant, such as 0 or a whole number, by this share of its size.
pub(crate) const ROUNDING: f64 = 1e-12;

table! {
    /// A dimensionless parameter of the model.
    Parameter -> (&'static str, &'static str, &'static str, Option<f64>, Domain) {
        SigmaL = ("sigma_L", "σ_L", "LDL lipid influx", None, FromZero),
        SigmaH = ("sigma_H", "σ_H", "HDL capacity influx", None, FromZero),
        Kappa = ("kappa", "κ", "macrophage lipid capacity", Some(30.0), AboveOne),
        J = ("J", "J", "highest lipid class", Some(100.0), Count),
        KL = ("k_L", "k_L", "phagocytosis rate", Some(1.0), AboveZero),
        KH = ("k_H", "k_H", "offloading rate", Some(1.0), FromZero),
        Gamma = ("gamma", "γ", "emigration rate", Some(0.25), FromZero),
        Lc = ("L_c", "L_c", "lipid at half-maximal recruitment", Some(1.0), AboveZero),
        DeltaL = ("delta_L", "δ_L", "extracellular lipid loss rate", Some(0.01), FromZero),
        DeltaH = ("delta_H", "δ_H", "HDL loss rate", Some(0.01), FromZero),
        PsiBeta = ("psi_beta", "ψ_β", "extra death rate at full load", Some(0.0), ToHundred),
        PsiGamma = ("psi_gamma", "ψ_γ", "share of emigration lost at full load", Some(0.0), Share),
        LdlFactor = ("ldl_factor", "c_L", "factor on LDL influx in treatment", Some(1.0), FromZero),
        HdlFactor = ("hdl_factor", "c_H", "factor on HDL influx in treatment", Some(1.0), FromZero),
        TStart = ("t_start", "t_{start}", "start of treatment", Some(0.0), FromZero),
        TStop = ("t_stop", "t_{stop}", "end of treatment", Some(LARGEST_VALUE), FromZero),
    }
}

#[derive(Clone, Copy)]
enum Domain {
    FromZero,
    AboveZero,
    AboveOne,
    Count,
    Share,
    ToHundred,
}

pub(crate) const COUNT: usize = Parameter::ALL.len();

impl Parameter {
    /// The parameters of the paper's model. The others change nothing at their defaults.
    pub const OF_PAPER: &[Self] = Self::ALL.split_at(Self::PsiBeta as usize).0;
    /// The parameters of a treatment, which act only in time.
    pub const OF_TREATMENT: &[Self] = Self::ALL.split_at(Self::LdlFactor as usize).1;

    /// The parameters that are factors, each with the rate that it multiplies.
    #[doc(hidden)]
    pub const FACTORS_ON: [(Self, Self); 2] =
        [(Self::LdlFactor, Self::SigmaL), (Self::HdlFactor, Self::SigmaH)];

    /// The name in files and on the command line, such as `sigma_L`.
    pub fn name(self) -> &'static str {
        self.row().0
    }

    /// The paper's symbol, with `_` before a subscript, such as `σ_L`.
    pub fn symbol(self) -> &'static str {
        self.row().1
    }

    /// What it stands for.
    pub fn meaning(self) -> &'static str {
        self.row().2
    }

    /// The paper's value, or the one that leaves its model as it is. The two influxes have none.
    pub fn default_value(self) -> Option<f64> {
        self.row().3
    }

    /// The allowed values, in words.
    pub fn domain(self) -> &'static str {
        match self.row().4 {
            FromZero => "a number from 0 to 1e12",
            AboveZero => "a number above 0, up to 1e12",
            AboveOne => "a number above 1, up to 1e12",
            Count => "a whole number from 1 to 1e7",
            Share => "a number from 0 to 1",
            ToHundred => "a number from 0 to 100",
        }
    }

    /// The least and the greatest value, and whether it must be whole.
    fn bounds(self) -> (f64, f64, bool) {
        match self.row().4 {
            FromZero => (0.0, LARGEST_VALUE, false),
            AboveZero => (0f64.next_up(), LARGEST_VALUE, false),
            AboveOne => (1f64.next_up(), LARGEST_VALUE, false),
            Count => (1.0, LARGEST_J, true),
            Share => (0.0, 1.0, false),
            ToHundred => (0.0, 100.0, false),
        }
    }

    /// Whether the value is in the domain.
    #[inline]
    pub fn allows(self, value: f64) -> bool {
        let (lowest, highest, is_whole) = self.bounds();
        (lowest..=highest).contains(&value) && (!is_whole || f64::from(value as u32) == value)
    }

    /// Checks that every value is in the domain.
    pub fn check(self, values: &[f64]) -> Result<(), Error> {
        let (lowest, highest, is_whole) = self.bounds();
        if !is_whole && values.len() > 16 && Isa::best().run(AllWithin { values, lowest, highest })
        {
            return Ok(());
        }
        match values.iter().find(|&&value| !self.allows(value)) {
            Some(&value) => Err(Error::Domain { parameter: self, value }),
            None => Ok(()),
        }
    }
}

struct AllWithin<'a> {
    values: &'a [f64],
    lowest: f64,
    highest: f64,
}

impl Kernel for AllWithin<'_> {
    type Output = bool;

    /// Without an early exit, the compiler vectorises this.
    #[inline(always)]
    fn run<R: Lanes>(self, _: R) -> bool {
        let mut inside = 0;
        for &x in self.values {
            inside += usize::from((x >= self.lowest) & (x <= self.highest));
        }
        inside == self.values.len()
    }
}

/// A value for every parameter, each within its domain.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Parameters(pub(crate) [f64; COUNT]);

impl Parameters {
    /// Whether death or emigration depends on a cell's lipid load, which is beyond the paper.
    pub fn is_load_dependent(&self) -> bool {
        self.get(Parameter::PsiBeta) > 0.0 || self.get(Parameter::PsiGamma) > 0.0
    }

    /// The given influxes, and the paper's values for the rest.
    pub fn new(sigma_l: f64, sigma_h: f64) -> Result<Self, Error> {
        Self::from_settings(&[(Parameter::SigmaL, sigma_l), (Parameter::SigmaH, sigma_h)])
    }

    /// The given values, and the paper's for the rest. Of two for one parameter, the later counts.
    pub fn from_settings(settings: &[(Parameter, f64)]) -> Result<Self, Error> {
        let mut given = [None; COUNT];
        for &(parameter, value) in settings {
            given[parameter as usize] = Some(value);
        }
        let mut parameters = Self([0.0; COUNT]);
        for &parameter in Parameter::ALL {
            match (given[parameter as usize], parameter.default_value()) {
                (Some(value), _) => parameters = parameters.with(parameter, value)?,
                (None, Some(default)) => parameters.0[parameter as usize] = default,
                (None, None) => return Err(Error::Missing(parameter)),
            }
        }
        Ok(parameters)
    }

    /// These parameters with one changed.
    pub fn with(mut self, parameter: Parameter, value: f64) -> Result<Self, Error> {
        parameter.check(&[value])?;
        self.0[parameter as usize] = value + 0.0; // −0 becomes 0
        Ok(self)
    }

    /// One value.
    pub fn get(&self, parameter: Parameter) -> f64 {
        self.0[parameter as usize]
    }

    pub(crate) fn is_off_default(&self, parameter: Parameter) -> bool {
        parameter.default_value() != Some(self.get(parameter))
    }

    /// The paper's parameters with their values, and any other that is off its default.
    #[doc(hidden)]
    pub fn listed(&self) -> Vec<(Parameter, f64)> {
        let is_listed = |&p: &Parameter| Parameter::OF_PAPER.contains(&p) || self.is_off_default(p);
        Parameter::ALL.iter().copied().filter(is_listed).map(|p| (p, self.get(p))).collect()
    }

    /// Refuses a treatment that stops before it starts. Among many points, such a one is untreated.
    #[doc(hidden)]
    pub fn check_treatment(&self) -> Result<(), Error> {
        if self.get(Parameter::TStop) < self.get(Parameter::TStart) {
            Err(Error::StopsBeforeStart)
        } else {
            Ok(())
        }
    }

    /// Refuses a treatment, for a caller that wants only steady states.
    #[doc(hidden)]
    pub fn check_untreated(&self) -> Result<(), Error> {
        match Parameter::OF_TREATMENT.iter().find(|&&parameter| self.is_off_default(parameter)) {
            Some(&parameter) => Err(Error::OnlyInTime(parameter)),
            None => Ok(()),
        }
    }

    /// J + 1, the length of a distribution.
    pub fn classes(&self) -> usize {
        self.get(Parameter::J) as usize + 1
    }
}

/// Lets a closure that gives each parameter's value be named and still be marked for inlining.
#[inline(always)]
pub(crate) fn inlined<R, F: Fn(Parameter) -> R + Copy>(value: F) -> F {
    value
}
