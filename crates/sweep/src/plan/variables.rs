//! The datasets of a result, and the dimensions of a sweep.

use plaque_core::internal::results::bin_centre;
use plaque_core::{Branch, Quantity};

use super::{Along, Dimension, Kind, Sweep};

/// What a variable holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// A column of the point table.
    Column,
    /// A parameter that a formula gives.
    Formula,
    /// `n_equilibria`
    Count,
    /// `status`
    Status,
    /// A quantity of the model.
    Quantity,
    /// `m_j` or `density`
    Distribution,
}

/// Where in a file a variable is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Group {
    Root,
    Dynamics,
}

impl Group {
    /// What the paths of its variables start with.
    pub fn prefix(self) -> &'static str {
        match self {
            Self::Root => "",
            Self::Dynamics => "dynamics/",
        }
    }
}

/// The name, the symbol and the meaning of a variable.
#[derive(Clone, Copy)]
pub struct Label {
    pub name: &'static str,
    pub symbol: &'static str,
    pub meaning: &'static str,
}

impl From<Quantity> for Label {
    fn from(quantity: Quantity) -> Self {
        Self { name: quantity.name(), symbol: quantity.symbol(), meaning: quantity.meaning() }
    }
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
    /// The sweep's dimensions, then `equilibrium`, `t`, and `j` or `a` if it has them. A table's column has
    /// `point` alone.
    pub dimensions: Vec<Dimension>,
    /// The meaning of each value, if the values are codes.
    pub codes: Vec<&'static str>,
    /// The model's quantity that it holds, steady or in time, if it is one.
    pub quantity: Option<Quantity>,
    /// What it holds.
    pub role: Role,
    /// Its name within its group, such as `m_j`.
    pub short_name: &'static str,
    pub(crate) group: Group,
    pub(crate) kind: Kind,
    /// Values for each point.
    pub(crate) width: u64,
}

impl Variable {
    pub(crate) fn new(
        sweep: &Sweep,
        group: Group,
        Label { name, symbol, meaning }: Label,
        kind: Kind,
        inner: impl IntoIterator<Item = Dimension>,
    ) -> Self {
        let mut dimensions = sweep.dimensions();
        let outer = dimensions.len();
        dimensions.extend(inner);
        Self {
            name: [group.prefix(), name].concat(),
            short_name: name,
            group,
            symbol,
            meaning,
            width: dimensions[outer..].iter().map(|dimension| dimension.len).product(),
            dimensions,
            codes: Vec::new(),
            quantity: None,
            role: Role::Quantity,
            kind,
        }
    }

    /// A real result, in the sweep's precision.
    pub(crate) fn real(
        sweep: &Sweep,
        group: Group,
        label: Label,
        inner: impl IntoIterator<Item = Dimension>,
    ) -> Self {
        let kind = if sweep.stored.is_single { Kind::Single } else { Kind::Real };
        Self::new(sweep, group, label, kind, inner)
    }

    /// Whether its values are rounded to 32 bits.
    pub fn is_single(&self) -> bool {
        self.kind == Kind::Single
    }

    /// Whether it says where the points are: it is a table's column, or given by a formula.
    pub fn is_input(&self) -> bool {
        matches!(self.role, Role::Column | Role::Formula)
    }

    /// Whether it belongs to the solutions in time.
    pub fn is_in_time(&self) -> bool {
        self.group == Group::Dynamics
    }

    /// Whether it does, or is one number for such a solution.
    pub fn follows_a_course(&self) -> bool {
        self.is_in_time() || matches!(self.quantity, Some(Quantity::Endpoint(_)))
    }

    /// Whether its values are bytes: codes, or the count of equilibria.
    pub fn holds_codes(&self) -> bool {
        self.kind == Kind::Code
    }

    /// Whether it has a dimension of this kind.
    pub fn runs_along(&self, along: Along) -> bool {
        self.dimensions.iter().any(|dimension| dimension.along == along)
    }

    /// The size of one value.
    pub fn bytes_per_value(&self) -> u64 {
        match self.kind {
            Kind::Code => 1,
            Kind::Single => 4,
            Kind::Real | Kind::Integer => 8,
        }
    }

    pub(crate) fn bytes_per_point(&self) -> u64 {
        self.width * self.bytes_per_value()
    }
}

impl Sweep {
    /// The dimensions that the points span.
    pub fn dimensions(&self) -> Vec<Dimension> {
        self.design.dimensions()
    }

    /// The coordinate along each of those of a point, which counts through the whole sweep with the
    /// last axis fastest.
    pub fn place_of(&self, mut point: u64) -> Vec<(Dimension, f64)> {
        let mut place = Vec::new();
        for dimension in self.dimensions().into_iter().rev() {
            place.insert(0, (dimension, self.coordinates(&dimension)(point % dimension.len)));
            point /= dimension.len;
        }
        place
    }

    /// The dimensions of its points, and then `equilibrium`, `t`, `j` and `a` if some variable has them.
    pub fn all_dimensions(&self) -> Vec<Dimension> {
        let mut all = self.dimensions();
        all.extend(self.equilibria());
        all.extend(self.dynamics.is_some().then(|| self.times()));
        all.extend(self.stored.distribution.then(|| self.lipid_classes()));
        all.extend(self.stored.bins.map(|bins| Dimension::new(Along::Bins, bins as u64)));
        all
    }

    pub(crate) fn equilibria(&self) -> Option<Dimension> {
        self.stores_all_branches().then(|| Dimension::new(Along::Equilibria, Branch::MOST as u64))
    }

    pub(crate) fn times(&self) -> Dimension {
        let len = self.dynamics.as_ref().map_or(0, |dynamics| dynamics.times().len());
        Dimension::new(Along::Time, len as u64)
    }

    pub(crate) fn lipid_classes(&self) -> Dimension {
        Dimension::new(Along::Classes, self.classes() as u64)
    }

    /// The coordinates of a dimension, by index.
    pub(crate) fn coordinates(&self, dimension: &Dimension) -> impl Fn(u64) -> f64 {
        let Dimension { along, len, .. } = *dimension;
        let axis = self.design.axis(dimension.name);
        move |index| match (along, axis, &self.dynamics) {
            (Along::Axis, Some(axis), _) => axis.values.at(index),
            (Along::Time, _, Some(dynamics)) => dynamics.times()[index as usize],
            (Along::Equilibria, ..) => (index + 1) as f64,
            (Along::Bins, ..) => bin_centre(index as usize, len as usize),
            _ => index as f64,
        }
    }
}
