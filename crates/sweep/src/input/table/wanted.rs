//! What a sweep file asks of its table, and what can be wrong with one.

use plaque_core::Parameter;

use super::headings;
use crate::plan::Input;

/// What is wrong with a table.
#[derive(Debug)]
pub struct Fault {
    pub line: Option<usize>,
    pub problem: String,
}

impl Fault {
    pub fn at(line: usize, problem: String) -> Self {
        Self { line: Some(line), problem }
    }
}

/// What the rest of the sweep file means for the table.
#[derive(Default)]
pub struct Wanted {
    /// Columns that are no parameters, and that formulas use.
    pub names: Vec<Input>,
    /// Parameters that a formula or an axis gives, so that a column like them hides nothing.
    pub elsewhere: Vec<Parameter>,
}

impl Wanted {
    pub fn meaning(&self, heading: &str) -> Option<Input> {
        headings::parameter(heading).map(Input::of).or(self
            .names
            .iter()
            .copied()
            .find(|input| input.name == heading))
    }
}

/// A column that is used, and its position in a row.
pub type Column = (Input, usize);
