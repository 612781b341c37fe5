//! The datasets that say where each point is: a table's columns, and what formulas make of them.

use std::sync::Arc;

use bytemuck::cast_slice;

use super::{Append, Output, Solved};
use crate::plan::{Input, Kind, Role};
use crate::run::Fault;
use crate::{Sweep, Variable};

#[derive(Debug)]
struct Column {
    group: &'static str,
    input: Input,
    /// Its place among the tile's columns.
    position: usize,
    is_formula: bool,
}

/// Each group gets its own, so that it opens alone.
pub fn outputs(sweep: &Sweep, group: &'static str) -> Vec<Arc<dyn Output>> {
    let inputs = sweep.design.inputs();
    // A table that is crossed with axes is written once, with the layout.
    let read = if sweep.design.axes.is_empty() { inputs.len() } else { 0 };
    let all = inputs.iter().copied().chain(sweep.formulas.varying().map(Input::of)).enumerate();
    let written = all.filter(|&(position, _)| position < read || position >= inputs.len());
    let output = |(position, input)| {
        Arc::new(Column { group, input, position, is_formula: position >= inputs.len() }) as _
    };
    written.map(output).collect()
}

/// A column of a table that is crossed with axes.
pub fn table_column(sweep: &Sweep, input: Input) -> Variable {
    let mut variable = Column { group: "", input, position: 0, is_formula: false }.variable(sweep);
    variable.dimensions.truncate(1);
    variable
}

impl Column {
    /// A formula may give NaN, so its J is no integer.
    fn kind(&self) -> Kind {
        if self.is_formula { Kind::Real } else { self.input.kind() }
    }
}

impl Output for Column {
    fn variable(&self, sweep: &Sweep) -> Variable {
        let label = [self.input.name, self.input.symbol(), self.input.meaning()];
        let role = if self.is_formula { Role::Formula } else { Role::Column };
        Variable { role, ..Variable::new(sweep, self.group, label, self.kind(), []) }
    }

    fn write(&self, tile: &mut Solved, append: Append) -> Result<(), Fault> {
        let values = &tile.columns.values[self.position];
        if self.is_formula {
            append(cast_slice(&tile.columns.blanked(values, 1)))?;
        } else if self.kind() == Kind::Integer {
            append(cast_slice(&Vec::from_iter(values.iter().map(|&top| top as i64))))?;
        } else {
            append(cast_slice(values))?;
        }
        Ok(())
    }
}
