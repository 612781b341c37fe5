//! The datasets that say where each point is: a table's columns, and what formulas make of them.

use bytemuck::cast_slice;

use super::output::{Fault, Output, Solved};
use super::rooms::Rooms;
use crate::plan::{Group, Input, Kind, Label, Role};
use crate::{Sweep, Variable};

struct Column {
    group: Group,
    input: Input,
    /// Its place among the tile's columns.
    position: usize,
    is_formula: bool,
}

/// Each group gets its own, so that it opens alone.
pub fn outputs(sweep: &Sweep, group: Group) -> Vec<Box<dyn Output>> {
    let inputs = sweep.design.inputs();
    // A table that is crossed with axes is written once, with the layout.
    let read =
        if sweep.design.table.is_some() && sweep.design.axes.is_empty() { inputs.len() } else { 0 };
    let all = inputs.iter().copied().chain(sweep.formulas.varying().map(Input::of)).enumerate();
    let written = all.filter(|&(position, _)| position < read || position >= inputs.len());
    let output = |(position, input)| {
        Box::new(Column { group, input, position, is_formula: position >= inputs.len() }) as _
    };
    written.map(output).collect()
}

/// A column of a table that is crossed with axes.
pub fn table_column(sweep: &Sweep, input: Input) -> Variable {
    let mut variable =
        Column { group: Group::Root, input, position: 0, is_formula: false }.variable(sweep);
    variable.dimensions.truncate(1);
    variable
}

impl Column {
    fn variable(&self, sweep: &Sweep) -> Variable {
        let label = Label {
            name: self.input.name,
            symbol: self.input.symbol(),
            meaning: self.input.meaning(),
        };
        let role = if self.is_formula { Role::Formula } else { Role::Column };
        Variable { role, ..Variable::new(sweep, self.group, label, self.kind(), []) }
    }

    /// A formula may give NaN, so its J is no integer.
    fn kind(&self) -> Kind {
        if self.is_formula { Kind::Real } else { self.input.kind() }
    }
}

impl Output for Column {
    fn variables(&self, sweep: &Sweep) -> Vec<Variable> {
        vec![self.variable(sweep)]
    }

    fn write(&self, tile: &mut Solved, rooms: &mut Rooms) -> Result<(), Fault> {
        let values = &tile.columns.values[self.position];
        if self.is_formula {
            rooms.bytes(cast_slice(&tile.columns.blanked(values, 1)))?;
        } else if self.kind() == Kind::Integer {
            rooms.bytes(cast_slice(&Vec::from_iter(values.iter().map(|&top| top as i64))))?;
        } else {
            rooms.bytes(cast_slice(values))?;
        }
        Ok(())
    }
}
