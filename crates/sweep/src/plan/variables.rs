//! The datasets of a result, and their dimensions.

use plaque_core::{Branch, Quantity};

use super::{Input, Sweep};
use crate::outputs::table_column;

/// How a dataset's values are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Real,
    Integer,
    Code,
}

/// A dimension of a result: an axis, `point`, `equilibrium`, `t` or `j`.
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
    pub(crate) kind: Kind,
}

impl Dimension {
    pub(crate) fn of_axis(input: Input, len: u64) -> Self {
        Self {
            name: input.name,
            symbol: input.symbol(),
            meaning: input.meaning(),
            len,
            kind: input.kind(),
        }
    }

    pub(crate) fn of_rows(len: u64) -> Self {
        Self {
            name: "point",
            symbol: "",
            meaning: "row of the point table, from 0",
            len,
            kind: Kind::Integer,
        }
    }

    /// Whether the model also has values between its coordinates.
    pub fn is_continuous(&self) -> bool {
        self.kind == Kind::Real
    }
}

/// The variables that the store treats apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Column,
    Formula,
    Count,
    Status,
    Result,
}

/// A dataset with one entry, or one array, for each point.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Variable {
    /// Its path in the file, such as `a_c` or `dynamics/m_j`.
    pub name: String,
    /// Its symbol, with `_` before a subscript; empty if it has none.
    pub symbol: &'static str,
    /// What it stands for.
    pub meaning: &'static str,
    /// The sweep's dimensions, then `equilibrium`, `t` and `j` if it has them. A table's column has
    /// `point` alone.
    pub dimensions: Vec<Dimension>,
    /// The meaning of each value, if the values are codes.
    pub codes: Vec<&'static str>,
    /// The model's quantity that it holds, steady or in time, if it is one.
    pub quantity: Option<Quantity>,
    pub(crate) role: Role,
    pub(crate) kind: Kind,
    /// Values for each point.
    pub(crate) width: u64,
}

impl Variable {
    pub(crate) fn new(
        sweep: &Sweep,
        group: &str,
        [name, symbol, meaning]: [&'static str; 3],
        kind: Kind,
        inner: impl IntoIterator<Item = Dimension>,
    ) -> Self {
        let inner = Vec::from_iter(inner);
        Self {
            name: format!("{group}{name}"),
            symbol,
            meaning,
            width: inner.iter().map(|dimension| dimension.len).product(),
            dimensions: [sweep.dimensions(), inner].concat(),
            codes: Vec::new(),
            quantity: None,
            role: Role::Result,
            kind,
        }
    }

    /// Whether it says where the points are: it is a table's column, or given by a formula.
    pub fn is_input(&self) -> bool {
        matches!(self.role, Role::Column | Role::Formula)
    }

    /// Whether it belongs to the solutions in time.
    pub fn is_in_time(&self) -> bool {
        !self.place().0.is_empty()
    }

    /// Its group, which is empty for the root, and its name there.
    pub(crate) fn place(&self) -> (&str, &str) {
        self.name.rsplit_once('/').unwrap_or(("", &self.name))
    }

    pub(crate) fn bytes_per_point(&self) -> u64 {
        self.width * if self.kind == Kind::Code { 1 } else { 8 }
    }
}

impl Sweep {
    /// The dimensions that the points span.
    pub fn dimensions(&self) -> Vec<Dimension> {
        self.design.dimensions()
    }

    /// Those, and then `equilibrium`, `t` and `j` if some variable has them.
    pub fn all_dimensions(&self) -> Vec<Dimension> {
        let mut all = self.dimensions();
        all.extend(self.equilibria());
        all.extend(self.dynamics.is_some().then(|| self.times()));
        all.extend(self.stored.distribution.then(|| self.lipid_classes()));
        all
    }

    /// The variables of the result.
    pub fn variables(&self) -> Vec<Variable> {
        [self.crossed_columns(), self.tile_variables()].concat()
    }

    /// Those that the tiles write.
    pub(crate) fn tile_variables(&self) -> Vec<Variable> {
        self.outputs().iter().map(|output| output.variable(self)).collect()
    }

    /// The columns of a table that is crossed with axes.
    pub(crate) fn crossed_columns(&self) -> Vec<Variable> {
        let crossed = self.design.table.iter().filter(|_| !self.design.axes.is_empty());
        crossed
            .flat_map(|table| &table.outline.inputs)
            .map(|&input| table_column(self, input))
            .collect()
    }

    pub(crate) fn equilibria(&self) -> Option<Dimension> {
        let (meaning, len) = ("equilibrium, from 1 by increasing L", Branch::MOST as u64);
        self.stores_all_branches().then_some(Dimension {
            name: "equilibrium",
            symbol: "",
            meaning,
            len,
            kind: Kind::Integer,
        })
    }

    pub(crate) fn times(&self) -> Dimension {
        let len = self.dynamics.as_ref().map_or(0, |dynamics| dynamics.times().len() as u64);
        Dimension { name: "t", symbol: "t", meaning: "time", len, kind: Kind::Real }
    }

    pub(crate) fn lipid_classes(&self) -> Dimension {
        Dimension {
            name: "j",
            symbol: "j",
            meaning: "lipid class",
            len: self.classes() as u64,
            kind: Kind::Integer,
        }
    }

    /// The coordinates of a dimension, by index.
    pub(crate) fn coordinates(&self, dimension: &Dimension) -> impl Fn(u64) -> f64 {
        let axis = self.design.axis(dimension.name);
        let times = self.dynamics.as_ref().filter(|_| dimension.name == "t");
        let first = u64::from(dimension.name == "equilibrium");
        move |index| match (axis, times) {
            (Some(axis), _) => axis.values.at(index),
            (_, Some(dynamics)) => dynamics.times()[index as usize],
            _ => (first + index) as f64,
        }
    }
}
