//! Everything that can be asked of a steady state, by name.

use crate::Field;

/// One value for each steady state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Quantity {
    /// A real field.
    Field(Field),
    /// The code of the [`Profile`](crate::Profile).
    Profile,
    /// 1 if it is stable, else 0.
    Stable,
}

/// A quantity at many points.
#[derive(Clone, Debug)]
pub enum Values<'a> {
    /// NaN where there is no steady state.
    Real(std::borrow::Cow<'a, [f64]>),
    /// 0 where there is none.
    Codes(Vec<u8>),
}

impl Values<'_> {
    /// The values as real numbers.
    pub fn into_reals(self) -> Vec<f64> {
        match self {
            Self::Real(values) => values.into_owned(),
            Self::Codes(codes) => codes.into_iter().map(f64::from).collect(),
        }
    }
}

impl Quantity {
    /// Every quantity, in the order of a result's datasets.
    pub fn all() -> Vec<Self> {
        let fields = Field::ALL.iter().copied().map(Self::Field);
        fields.chain([Self::Profile, Self::Stable]).collect()
    }

    /// Those that a solve gives unless others are asked for.
    pub fn usual() -> Vec<Self> {
        Field::STEADY.iter().copied().map(Self::Field).chain([Self::Profile]).collect()
    }

    fn declaration(self) -> [&'static str; 3] {
        match self {
            Self::Field(field) => [field.name(), field.symbol(), field.meaning()],
            Self::Profile => ["profile", "", "shape of the lipid distribution"],
            Self::Stable => ["stable", "", "stability of the equilibrium"],
        }
    }

    /// The name in files, such as `mu`.
    pub fn name(self) -> &'static str {
        self.declaration()[0]
    }

    /// Its symbol, with `_` before a subscript; empty if it has none.
    pub fn symbol(self) -> &'static str {
        self.declaration()[1]
    }

    /// What it stands for.
    pub fn meaning(self) -> &'static str {
        self.declaration()[2]
    }

    /// The meaning of each value, if the values are codes.
    pub fn codes(self) -> Vec<&'static str> {
        match self {
            Self::Profile => crate::Profile::ALL.iter().map(|profile| profile.name()).collect(),
            Self::Stable => vec!["not_stable", "stable"],
            _ => Vec::new(),
        }
    }
}
