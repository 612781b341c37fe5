//! The datasets of a result.

use plaque_core::{Field, Parameter, Profile, Status};

use super::Sweep;

/// How a dataset's values are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Real,
    Integer,
    Code,
}

impl Kind {
    fn of(parameter: Parameter) -> Self {
        if parameter == Parameter::J { Self::Integer } else { Self::Real }
    }
}

/// A dimension of a result: an axis, `point`, `t` or `j`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dimension {
    /// The name of its coordinate dataset.
    pub name: &'static str,
    /// Its symbol, with `_` before a subscript.
    pub symbol: &'static str,
    /// What it stands for.
    pub meaning: &'static str,
    /// Its length.
    pub len: u64,
    pub(crate) kind: Kind,
}

impl Dimension {
    pub(crate) fn of_axis(parameter: Parameter, len: u64) -> Self {
        Self {
            name: parameter.name(),
            symbol: parameter.symbol(),
            meaning: parameter.meaning(),
            len,
            kind: Kind::of(parameter),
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
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    /// The table's column at this position.
    Column(usize),
    Steady(Field),
    Profile,
    Count,
    Status,
    SteadyDistribution,
    Course(Field),
    Snapshots,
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
    /// The sweep's dimensions, then `t` and `j` if it has them.
    pub dimensions: Vec<Dimension>,
    /// The meaning of each value, if the values are codes.
    pub codes: Vec<&'static str>,
    pub(crate) content: Content,
    pub(crate) kind: Kind,
    /// Values for each point.
    pub(crate) width: u64,
}

impl Variable {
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

    /// Those, and then `t` and `j` if some variable has them.
    pub fn all_dimensions(&self) -> Vec<Dimension> {
        let of_each = self.variables().into_iter().map(|variable| variable.dimensions);
        of_each.max_by_key(Vec::len).unwrap_or_default()
    }

    /// The variables of the result.
    pub fn variables(&self) -> Vec<Variable> {
        let columns = || {
            (0..self.design.table().map_or(0, |t| t.outline.parameters.len())).map(Content::Column)
        };
        let steady = columns()
            .chain(self.output.fields.iter().copied().map(Content::Steady))
            .chain(self.output.profile.then_some(Content::Profile))
            .chain([Content::Count, Content::Status])
            .chain(self.output.distribution.then_some(Content::SteadyDistribution));
        let mut variables: Vec<Variable> =
            steady.map(|content| self.variable("", content)).collect();
        if self.dynamics.is_some() {
            let courses = Field::IN_TIME.iter().copied().map(Content::Course);
            let in_time = columns()
                .chain(courses)
                .chain(self.output.distribution.then_some(Content::Snapshots));
            variables.extend(in_time.map(|content| self.variable("dynamics/", content)));
        }
        variables
    }

    fn variable(&self, group: &str, content: Content) -> Variable {
        let times = self.dynamics.as_ref().map_or(0, |dynamics| dynamics.times().len());
        let t = Dimension {
            name: "t",
            symbol: "t",
            meaning: "time",
            len: times as u64,
            kind: Kind::Real,
        };
        let j = Dimension {
            name: "j",
            symbol: "j",
            meaning: "lipid class",
            len: self.classes() as u64,
            kind: Kind::Integer,
        };
        let (name, symbol, meaning, kind) = match content {
            Content::Column(position) => {
                let parameter = self.swept()[position];
                (parameter.name(), parameter.symbol(), parameter.meaning(), Kind::of(parameter))
            }
            Content::Steady(field) | Content::Course(field) => {
                (field.name(), field.symbol(), field.meaning(), Kind::Real)
            }
            Content::Profile => ("profile", "", "shape of the lipid distribution", Kind::Code),
            Content::Count => ("n_equilibria", "", "number of finite equilibria", Kind::Code),
            Content::Status => ("status", "", "outcome at this point", Kind::Code),
            Content::SteadyDistribution | Content::Snapshots => {
                ("m_j", "m_j", "macrophages in the class", Kind::Real)
            }
        };
        let inner = match content {
            Content::SteadyDistribution => vec![j],
            Content::Course(_) => vec![t],
            Content::Snapshots => vec![t, j],
            _ => Vec::new(),
        };
        let codes = match content {
            Content::Profile => Profile::ALL.iter().map(|profile| profile.name()).collect(),
            Content::Status => Status::ALL.iter().map(|status| status.name()).collect(),
            _ => Vec::new(),
        };
        let width = inner.iter().map(|dimension| dimension.len).product();
        let dimensions = [self.dimensions(), inner].concat();
        Variable {
            name: format!("{group}{name}"),
            symbol,
            meaning,
            dimensions,
            codes,
            content,
            kind,
            width,
        }
    }

    /// The coordinates of a dimension, by index.
    pub(crate) fn coordinates(&self, dimension: &Dimension) -> impl Fn(u64) -> f64 {
        let axis = self.design.axis(dimension.name);
        let times = self.dynamics.as_ref().filter(|_| dimension.name == "t");
        move |index| match (axis, times) {
            (Some(axis), _) => axis.values.at(index),
            (_, Some(dynamics)) => dynamics.times()[index as usize],
            _ => index as f64,
        }
    }
}
