//! The dimensions of a result.

use super::input::{Input, Kind};

/// What a dimension runs along.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Along {
    /// An axis of the sweep.
    Axis,
    /// The rows of a point table: `point`.
    Rows,
    /// The equilibria of a point: `equilibrium`.
    Equilibria,
    /// The output times: `t`.
    Time,
    /// The lipid classes: `j`.
    Classes,
    /// The bins of the density: `a`.
    Bins,
}

/// A dimension of a result: an axis, `point`, `equilibrium`, `t`, `j` or `a`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dimension {
    /// The name of its coordinate dataset.
    pub name: &'static str,
    /// Its symbol, with `_` before a subscript; empty if it has none.
    pub symbol: &'static str,
    /// What it stands for.
    pub meaning: &'static str,
    /// Its length.
    pub len: u64,
    /// What it runs along.
    pub along: Along,
    pub(crate) kind: Kind,
}

impl Dimension {
    pub(crate) fn of_axis(input: Input, len: u64) -> Self {
        Self {
            name: input.name,
            symbol: input.symbol(),
            meaning: input.meaning(),
            len,
            along: Along::Axis,
            kind: input.kind(),
        }
    }

    /// One that the program names. An axis of a caller's arrays has no name.
    pub(crate) fn new(along: Along, len: u64) -> Self {
        let (name, symbol, meaning, kind) = match along {
            Along::Axis => ("", "", "", Kind::Integer),
            Along::Rows => ("point", "", "row of the point table, from 0", Kind::Integer),
            Along::Equilibria => {
                ("equilibrium", "", "equilibrium, from 1 by increasing L", Kind::Integer)
            }
            Along::Time => ("t", "t", "time", Kind::Real),
            Along::Classes => ("j", "j", "lipid class", Kind::Integer),
            Along::Bins => ("a", "a", "lipid load", Kind::Real),
        };
        Self { name, symbol, meaning, len, along, kind }
    }

    /// Whether the model also has values between its coordinates.
    pub fn is_continuous(&self) -> bool {
        self.kind == Kind::Real
    }
}
