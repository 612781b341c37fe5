//! Each kind of dataset is one unit, which knows its name, shape, cost and values.

mod distributions;
mod in_time;
mod inputs;
mod output;
mod rooms;
mod steady;

use plaque_core::Quantity;

use crate::plan::Group;
use crate::{Sweep, Variable};
use distributions::Distributions;
pub use output::{Fault, Output, Solved, Turn};
pub use rooms::{Rooms, Rounding};

impl Sweep {
    /// What each tile writes, in the order of the file.
    pub(crate) fn outputs(&self) -> Vec<Box<dyn Output>> {
        let mut all = inputs::outputs(self, Group::Root);
        for &quantity in self.stored.quantities.iter().filter(|quantity| !quantity.is_summary()) {
            all.push(match quantity {
                Quantity::Derivative(field, parameter) => {
                    Box::new(steady::Derivative(field, parameter))
                }
                _ => Box::new(steady::OfState(quantity)),
            });
        }
        all.extend(
            self.stored
                .endpoints
                .iter()
                .map(|&endpoint| Box::new(in_time::Endpoint(endpoint)) as _),
        );
        if self.stored.is_steady || self.starts_steady() {
            all.push(Box::new(steady::Count));
        }
        all.push(Box::new(steady::Outcome));
        if self.solves_steady_distributions() {
            all.push(Box::new(Distributions(Group::Root)));
        }
        if self.dynamics.is_some() {
            all.extend(inputs::outputs(self, Group::Dynamics));
            for &quantity in self.stored.in_time.iter().filter(|quantity| !quantity.is_summary()) {
                all.push(Box::new(in_time::Course(quantity)));
            }
            if self.solves_distributions_in_time() {
                all.push(Box::new(Distributions(Group::Dynamics)));
            }
        }
        all
    }

    /// The variables of the result.
    pub fn variables(&self) -> Vec<Variable> {
        [self.crossed_columns(), self.tile_variables()].concat()
    }

    /// The variables that the tiles write.
    pub(crate) fn tile_variables(&self) -> Vec<Variable> {
        let outputs = self.outputs();
        let mut all = Vec::with_capacity(outputs.len());
        for output in outputs {
            all.extend(output.variables(self));
        }
        all
    }

    /// The columns of a table that is crossed with axes.
    pub(crate) fn crossed_columns(&self) -> Vec<Variable> {
        let crossed = self.design.table.iter().filter(|_| !self.design.axes.is_empty());
        let columns = crossed.flat_map(|table| &table.outline.inputs);
        columns.map(|&input| inputs::table_column(self, input)).collect()
    }

    /// Roughly what its outputs add to a point.
    fn nanoseconds(&self) -> u64 {
        let outputs: u64 = self.outputs().iter().map(|output| output.nanoseconds(self)).sum();
        outputs + in_time::nanoseconds(self)
    }

    pub(crate) fn solves_points_alone(&self) -> bool {
        self.solves_whole_chains() && self.solves_points_alone_for(self.nanoseconds())
    }

    pub(crate) fn released_tile_points(&self) -> u64 {
        self.released_tile_points_for(self.nanoseconds())
    }

    /// For a new result. Threads can then share costly points, and a kill keeps those that are done.
    pub(crate) fn tile_points(&self) -> u64 {
        if self.solves_points_alone() { 1 } else { self.released_tile_points() }
    }

    /// The size of the variables, unless it or the number of points overflows.
    pub(crate) fn checked_bytes(&self) -> Option<u64> {
        let per_point: u64 = self.tile_variables().iter().map(Variable::bytes_per_point).sum();
        let bytes =
            self.design.dimensions().iter().try_fold(per_point, |size, d| size.checked_mul(d.len));
        bytes.filter(|&bytes| bytes < 1 << 62)
    }
}
