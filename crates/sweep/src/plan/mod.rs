//! A validated sweep, and how it divides into variables, tiles and shards.

mod canonical;
mod cost;
mod design;
mod shard;
mod spacing;
mod tiles;
mod variables;

use plaque_core::{Branch, Dynamics, Field, Parameter, Parameters};

pub use design::{Axis, Design, Table, TableOutline};
pub use shard::Shard;
pub use spacing::{Spacing, Values};
pub use tiles::{Tile, Tiling};
pub use variables::{Content, Dimension, Kind, Variable};

use crate::Error;

/// What to compute, checked and ready to run.
#[derive(Clone, Debug)]
pub struct Sweep {
    pub(crate) fixed: Parameters,
    pub(crate) design: Design,
    pub(crate) branch: Branch,
    pub(crate) dynamics: Option<Dynamics>,
    pub(crate) output: Output,
    pub(crate) warnings: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Output {
    pub fields: Vec<Field>,
    pub profile: bool,
    pub distribution: bool,
}

impl Default for Output {
    fn default() -> Self {
        Self { fields: Field::STEADY.into(), profile: true, distribution: false }
    }
}

impl Sweep {
    /// One point in time, with or without its lipid distribution.
    pub fn of_point(
        parameters: Parameters,
        dynamics: Dynamics,
        distribution: bool,
    ) -> Result<Self, plaque_core::Error> {
        if distribution {
            dynamics.method_for(parameters.classes())?;
        }
        Ok(Self {
            fixed: parameters,
            design: Design::Grid(Vec::new()),
            branch: Branch::default(),
            dynamics: Some(dynamics),
            output: Output { distribution, ..Output::default() },
            warnings: Vec::new(),
        })
    }

    /// The number of points.
    pub fn points(&self) -> u64 {
        self.design.dimensions().iter().map(|dimension| dimension.len).product()
    }

    /// The parameters that differ between points.
    pub fn swept(&self) -> Vec<Parameter> {
        self.design.swept()
    }

    /// The other parameters, with their values.
    pub fn fixed(&self) -> Vec<(Parameter, f64)> {
        let swept = self.swept();
        Parameter::ALL
            .iter()
            .filter(|p| !swept.contains(p))
            .map(|&p| (p, self.fixed.get(p)))
            .collect()
    }

    /// Which equilibrium is stored where there are several.
    pub fn branch(&self) -> Branch {
        self.branch
    }

    /// One line on what was read from the point table: its rows, and the columns used and ignored.
    pub fn table_summary(&self) -> Option<&str> {
        self.design.table()?.summary.as_deref()
    }

    /// What may not be meant as it was read.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// A sweep that was read back from a result has only the outline of its point table.
    pub(crate) fn check_rows(&self) -> Result<(), Error> {
        match self.design.table().filter(|table| table.columns.is_empty()) {
            Some(table) => Err(Error::Argument(format!(
                "the rows of {} are not loaded; parse the sweep's TOML to run it again",
                table.file
            ))),
            None => Ok(()),
        }
    }

    /// J + 1 for the largest J.
    pub(crate) fn classes(&self) -> usize {
        self.design.largest_j().map_or(self.fixed.classes(), |top| top as usize + 1)
    }

    /// The size of the variables, unless it or the number of points overflows.
    pub(crate) fn checked_bytes(&self) -> Option<u64> {
        let per_point: u64 = self.variables().iter().map(Variable::bytes_per_point).sum();
        let bytes =
            self.design.dimensions().iter().try_fold(per_point, |size, d| size.checked_mul(d.len));
        bytes.filter(|&bytes| bytes < 1 << 62)
    }
}
