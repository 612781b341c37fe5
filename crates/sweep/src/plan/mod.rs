//! A validated sweep, and how it divides into variables, tiles and shards.

mod arrays;
mod canonical;
mod columns;
mod cost;
mod deal;
mod design;
mod dimension;
mod input;
mod labels;
mod laws;
pub mod names;
mod regimen;
mod scope;
mod search;
mod sensitivity;
mod shard;
mod spacing;
mod stored;
mod survey;
mod tiles;
mod variables;

use std::sync::Arc;

use plaque_core::internal::laws::Laws;
use plaque_core::{Branch, Dynamics, Parameter, Parameters, Quantity, Start};

pub use arrays::{Array, Arrays, Target};
pub use columns::Columns;
pub use deal::Deal;
pub use design::{Axis, Design, Table, TableOptions, TableOutline};
pub use dimension::{Along, Dimension};
pub use input::{Input, Kind};
pub use labels::Labels;
pub use regimen::Point;
pub use scope::{Scope, Typed};
pub use search::Search;
pub use shard::Shard;
pub use spacing::{Spacing, Values};
pub use stored::Stored;
pub use tiles::{Tile, Tiling};
pub use variables::{Group, Label, Role, Variable};

use crate::Error;
use crate::formulas::Formulas;

/// What to compute, checked and ready to run.
#[derive(Clone, Debug)]
pub struct Sweep {
    pub(crate) fixed: Parameters,
    /// A user's, in place of the defaults.
    pub(crate) laws: Option<Arc<Laws>>,
    pub(crate) design: Design,
    pub(crate) branch: Branch,
    pub(crate) search: Search,
    pub(crate) dynamics: Option<Dynamics>,
    pub(crate) stored: Stored,
    pub(crate) formulas: Formulas,
    /// The largest J, if a formula gives it and distributions are solved.
    pub(crate) formula_j_max: Option<u64>,
    pub(crate) warnings: Vec<String>,
}

impl Sweep {
    /// One point in time, with or without its lipid distribution.
    #[doc(hidden)]
    pub fn of_point(
        parameters: Parameters,
        dynamics: Dynamics,
        distribution: bool,
    ) -> Result<Self, plaque_core::Error> {
        let branch =
            if let Start::Steady(branch) = dynamics.start() { branch } else { Branch::default() };
        let stored = Stored::new(Quantity::usual(), distribution);
        Self::of_arrays(
            (parameters, None, Scope::default()),
            Vec::new(),
            Vec::new(),
            branch,
            Some(dynamics),
            stored,
        )
    }

    /// Refuses a treatment that stops before it starts at every point.
    pub(crate) fn check_treatment(&self) -> Result<(), plaque_core::Error> {
        let is_swept =
            self.swept().iter().any(|p| matches!(p, Parameter::TStart | Parameter::TStop));
        if is_swept { Ok(()) } else { self.fixed.check_treatment() }
    }

    /// The number of points.
    pub fn points(&self) -> u64 {
        self.design.dimensions().iter().map(|dimension| dimension.len).product()
    }

    /// The parameters that differ between points.
    pub fn swept(&self) -> Vec<Parameter> {
        self.column_meanings().into_iter().flatten().collect()
    }

    /// The parameter, if any, of each of the [`Columns`].
    pub(crate) fn column_meanings(&self) -> Vec<Option<Parameter>> {
        let inputs = self.design.inputs().into_iter().map(|input| input.parameter);
        inputs.chain(self.formulas.varying().map(Some)).collect()
    }

    /// The parameters that change along one of its dimensions, directly or through formulas.
    #[doc(hidden)]
    pub fn swept_along(&self, dimension: &Dimension) -> Vec<Parameter> {
        let meanings = self.reached_along(dimension).into_iter().zip(self.column_meanings());
        meanings.filter_map(|(is_reached, meant)| meant.filter(|_| is_reached)).collect()
    }

    /// Which of the [`Columns`] change along a dimension.
    fn reached_along(&self, dimension: &Dimension) -> Vec<bool> {
        let inputs = self.design.inputs();
        let mut reached = vec![false; inputs.len() + self.formulas.columns()];
        for (position, input) in inputs.iter().enumerate() {
            let is_along = match self.design.axis(input.name) {
                Some(_) => dimension.name == input.name,
                None => dimension.along == Along::Rows,
            };
            if is_along {
                let own = self.formulas.reach_of(position, inputs.len());
                reached.iter_mut().zip(own).for_each(|(any, own)| *any |= own);
            }
        }
        reached
    }

    /// The parameters that formulas give, with the formulas as they were typed.
    pub fn formulas(&self) -> &[(Parameter, String)] {
        &self.formulas.texts
    }

    /// What it solves for in time, if anything.
    pub fn dynamics(&self) -> Option<&Dynamics> {
        self.dynamics.as_ref()
    }

    pub(crate) fn stores_all_branches(&self) -> bool {
        self.branch == Branch::All
    }

    pub(crate) fn solves_steady_distributions(&self) -> bool {
        self.stored.is_steady && self.stored.needs_distributions(Group::Root)
    }

    pub(crate) fn solves_distributions_in_time(&self) -> bool {
        self.dynamics.is_some() && self.stored.needs_distributions(Group::Dynamics)
    }

    /// The oldest format that can hold it.
    pub(crate) fn format_version(&self) -> i64 {
        if self.formulas.need_format_5
            || self.search != Search::default()
            || self.stored.quantities.iter().any(Quantity::needs_format_5)
            || self.laws.as_ref().is_some_and(|laws| laws.has_sum_or_mean())
        {
            return 5;
        }
        let is_by_name = |quantity: &Quantity| matches!(quantity, Quantity::Sensitivity(..));
        if self.laws.is_some()
            || self.stored.quantities.iter().any(is_by_name)
            || self.formulas.need_format_4()
            || self.stored.derived.is_some()
            || self.regimen_needs_format_4()
        {
            return 4;
        }
        if self.design.table.as_ref().is_some_and(|table| table.reading != TableOptions::default())
            || !self.regimen().is_empty()
            || self.stored.in_time != Quantity::usual_in_time()
            || !self.stored.summaries(Group::Root).is_empty()
            || self.stored.is_single
        {
            return 3;
        }
        let is_first =
            |quantity: &Quantity| matches!(quantity, Quantity::Field(_) | Quantity::Profile);
        let has_new_table =
            |table: &Table| table.outline.label_digest.is_some() || !self.design.axes.is_empty();
        let is_new = self.stores_all_branches()
            || self.starts_steady()
            || self.changes(&Parameter::ALL[Parameter::OF_PAPER.len()..]).is_some()
            || !self.stored.quantities.iter().all(is_first)
            || !(self.formulas.texts.is_empty() && self.formulas.constants.is_empty())
            || self.design.table.as_ref().is_some_and(has_new_table);
        1 + i64::from(is_new)
    }

    /// The other parameters, with their values: all of the paper's that its laws use, and the rest where
    /// they are off their defaults.
    pub fn fixed(&self) -> Vec<(Parameter, f64)> {
        let mut fixed = self.fixed.listed();
        let swept = self.swept();
        fixed.retain(|(parameter, _)| !swept.contains(parameter) && self.needs(*parameter));
        fixed
    }

    /// The first of the parameters that is swept, or off its default.
    pub(crate) fn changes(&self, parameters: &[Parameter]) -> Option<Parameter> {
        let swept = self.swept();
        parameters
            .iter()
            .copied()
            .find(|p| swept.contains(p) || p.default_value() != Some(self.fixed.get(*p)))
    }

    /// Whether death or emigration may depend on load at some point.
    pub fn is_load_dependent(&self) -> bool {
        self.changes(&[Parameter::PsiBeta, Parameter::PsiGamma]).is_some()
    }

    /// Whether a treatment may act at some point. The steady states are those without it.
    pub fn is_treated(&self) -> bool {
        let has_factors = self.changes(&[Parameter::LdlFactor, Parameter::HdlFactor]).is_some();
        self.dynamics.as_ref().is_some_and(|dynamics| {
            has_factors
                || !dynamics.regimen().treatments.is_empty()
                || !dynamics.regimen().drug_names.is_empty()
        })
    }

    /// Whether its solutions in time start from an equilibrium.
    pub fn starts_steady(&self) -> bool {
        self.dynamics.as_ref().is_some_and(|dynamics| matches!(dynamics.start(), Start::Steady(_)))
    }

    /// Which equilibrium is stored where there are several.
    pub fn branch(&self) -> Branch {
        self.branch
    }

    /// One line on what was read from the point table: its rows, and the columns used and ignored.
    pub fn table_summary(&self) -> Option<&str> {
        self.design.table.as_ref()?.summary.as_deref()
    }

    /// What may not be meant as it was read.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// A sweep that was read back from a result has only the outline of its point table.
    pub(crate) fn check_rows(&self) -> Result<(), Error> {
        match self.design.table.as_ref().filter(|table| table.columns.is_empty()) {
            Some(table) => Err(Error::Argument(format!(
                "the rows of {} are not loaded; parse the sweep's TOML to run it again",
                table.file
            ))),
            None => Ok(()),
        }
    }

    /// J + 1 for the largest J.
    pub(crate) fn classes(&self) -> usize {
        self.design
            .largest_j()
            .or(self.formula_j_max)
            .map_or(self.fixed.classes(), |j_max| j_max as usize + 1)
    }
}

/// A [`Sweep`] over a caller's own arrays, without a sweep file.
#[doc(hidden)]
impl Sweep {
    /// The points of arrays that [fit](Array::fits) the shape. `fixed` has the other parameters.
    /// The regimen, the laws and the derived results must have their sources from the scope.
    pub fn of_arrays(
        (fixed, laws, Scope { formulas, .. }): (Parameters, Option<Arc<Laws>>, Scope),
        shape: Vec<usize>,
        arrays: Vec<Array>,
        branch: Branch,
        dynamics: Option<Dynamics>,
        stored: Stored,
    ) -> Result<Self, plaque_core::Error> {
        for array in &arrays {
            if let Target::Parameter(parameter) = array.target {
                parameter.check(&array.values)?;
            }
        }
        let design = Design { arrays: Arrays::new(shape, arrays), ..Design::default() };
        let warnings = Vec::new();
        let formula_j_max = None;
        let mut sweep = Self {
            fixed,
            laws,
            design,
            branch,
            search: Search::default(),
            dynamics,
            stored,
            formulas,
            formula_j_max,
            warnings,
        };
        sweep.fit_to_laws()?;
        let Some(dynamics) = &sweep.dynamics else {
            let treated = sweep.changes(Parameter::OF_TREATMENT);
            return treated
                .map_or(Ok(sweep), |parameter| Err(plaque_core::Error::OnlyInTime(parameter)));
        };
        sweep.check_treatment()?;
        sweep.check_regimen()?;
        if sweep.solves_distributions_in_time() || sweep.stored.derives_from_distributions() {
            let mut hardest = fixed;
            for parameter in [Parameter::J, Parameter::PsiBeta, Parameter::PsiGamma] {
                let largest = sweep.design.arrays.largest(parameter);
                hardest = hardest.with(parameter, largest.unwrap_or(fixed.get(parameter)))?;
            }
            dynamics.check_distribution(&hardest)?;
        }
        Ok(sweep)
    }

    /// Gives the arrays back.
    pub fn into_arrays(self) -> Vec<Array> {
        self.design.arrays.members
    }

    /// What it stores.
    pub fn stored(&self) -> &Stored {
        &self.stored
    }
}
