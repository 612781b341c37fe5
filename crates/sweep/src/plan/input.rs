//! What an axis or a table's column varies: a parameter, or a name that formulas use.

use plaque_core::Parameter;
use plaque_core::names::interned;

/// How a dataset's values are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Real,
    /// A real number in 32 bits.
    Single,
    Integer,
    Code,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Input {
    pub name: &'static str,
    pub parameter: Option<Parameter>,
}

impl Input {
    pub fn of(parameter: Parameter) -> Self {
        Self { name: parameter.name(), parameter: Some(parameter) }
    }

    /// The parameter of exactly this name, or else a name of the user's.
    pub fn named(name: &str) -> Self {
        let parameter = Parameter::ALL.iter().copied().find(|parameter| parameter.name() == name);
        parameter.map_or_else(|| Self { name: interned(name), parameter: None }, Self::of)
    }

    pub fn symbol(self) -> &'static str {
        self.parameter.map_or("", Parameter::symbol)
    }

    pub fn meaning(self) -> &'static str {
        self.parameter.map_or(self.name, Parameter::meaning)
    }

    pub fn kind(self) -> Kind {
        if self.parameter == Some(Parameter::J) { Kind::Integer } else { Kind::Real }
    }

    pub fn check(self, value: f64) -> Result<(), String> {
        match self.parameter {
            Some(parameter) => parameter.check(&[value]).map_err(|error| error.to_string()),
            None if value.is_finite() => Ok(()),
            None => Err("use a finite number".into()),
        }
    }
}
