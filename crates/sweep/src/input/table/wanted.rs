//! What a sweep file asks of its table, and what can be wrong with one.

use plaque_core::Parameter;

use super::headings;
use crate::plan::{Input, Reading};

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
    /// What `[points]` says.
    pub reading: Reading,
    /// Columns that are no parameters, and that formulas use.
    pub names: Vec<Input>,
    /// Parameters that a formula or an axis gives, so that a column like them hides nothing.
    pub elsewhere: Vec<Parameter>,
    /// The user's names that already have a value, as constants or as axes.
    pub taken: Vec<&'static str>,
}

impl Wanted {
    /// What a column is used as. What the user says comes before any guess.
    pub fn meaning(&self, heading: &str) -> Option<Input> {
        let columns = &self.reading.columns;
        if let Some((input, _)) = columns.iter().find(|column| is_same(heading, &column.1)) {
            return Some(*input);
        }
        let named = || self.names.iter().copied().find(|input| input.name == heading);
        let guess = headings::parameter(heading).map(Input::of).or_else(named)?;
        (!self.is_settled(heading) && columns.iter().all(|column| column.0 != guess))
            .then_some(guess)
    }

    /// Whether the user has said what the column is.
    pub fn is_settled(&self, heading: &str) -> bool {
        let Reading { label, columns, ignore, .. } = &self.reading;
        let mut named = columns.iter().map(|column| &column.1).chain(label).chain(ignore);
        named.any(|typed| is_same(heading, typed))
    }
}

/// A quoted cell still has its quotation marks doubled.
pub fn is_same(heading: &str, typed: &str) -> bool {
    heading == typed.trim() || heading.replace("\"\"", "\"") == typed.trim()
}

/// A column that is used, and its position in a row.
pub type Column = (Input, usize);
