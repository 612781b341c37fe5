//! What a sweep file asks of its table, and what can be wrong with one.

use plaque_core::Parameter;
use plaque_core::internal::laws::{Meaning, Symbols};

use super::headings;
use crate::plan::names::{excerpt, plain};
use crate::plan::{Input, TableOptions};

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
    pub reading: TableOptions,
    /// Columns that are no parameters, and that formulas use.
    pub names: Vec<Input>,
    /// The columns that a given start uses, each with the field that heads it.
    pub of_start: Vec<(&'static str, Input)>,
    /// Parameters that a formula or an axis gives, so that a column like them hides nothing.
    pub elsewhere: Vec<Parameter>,
    /// The user's names that already have a value, as constants or as axes.
    pub taken: Vec<&'static str>,
    /// For a table of points to mark in pictures, which has no sweep file: the only names that its columns may have.
    pub axes: Option<Vec<Input>>,
}

impl Wanted {
    /// What a column is used as. What the user says comes before any guess.
    pub fn meaning(&self, heading: &str) -> Option<Input> {
        if let Some(axes) = &self.axes {
            return headings::axis(heading, axes);
        }
        let columns = &self.reading.columns;
        if let Some((input, _)) = columns.iter().find(|column| is_same(heading, &column.1)) {
            return Some(*input);
        }
        let named = || self.names.iter().copied().find(|input| input.name == heading);
        let of_start = || self.of_start.iter().find(|own| own.0 == heading).map(|own| own.1);
        let guess = headings::parameter(heading).map(Input::of).or_else(named).or_else(of_start)?;
        (!self.is_settled(heading) && columns.iter().all(|column| column.0 != guess))
            .then_some(guess)
    }

    /// Refuses a name of the formulas that no column has, if an unused heading is like it.
    pub fn check_near_misses(&self, all: &[&str]) -> Result<(), String> {
        // These have a meaning without a column.
        let is_known = |name: &str| {
            matches!(
                Symbols::default().meaning(name),
                Meaning::Since | Meaning::Quantity(_) | Meaning::Total(_)
            )
        };
        let needed = self.names.iter().filter(|input| !is_known(input.name));
        for input in
            needed.filter(|&&input| all.iter().all(|heading| self.meaning(heading) != Some(input)))
        {
            let name = input.name;
            let is_like = |heading: &&&str| {
                let (words, parts) = (headings::words(heading), headings::words(name));
                let is_near =
                    strsim::damerau_levenshtein(&plain(heading), &plain(name)) <= name.len() / 4;
                self.meaning(heading).is_none()
                    && (is_near || words.windows(parts.len().max(1)).any(|run| run == parts))
            };
            if let Some(heading) = all.iter().find(is_like).map(|heading| excerpt(heading)) {
                return Err(format!(
                    "a formula uses `{name}`, and the nearest column is `{heading}`; if that is meant, add columns = {{ {name} = {heading:?} }} under [points]"
                ));
            }
        }
        Ok(())
    }

    /// The fix that suits: a line of `[points]`, or else a change to a table that has no sweep file.
    pub fn fix(&self, under_points: String, in_the_table: &str) -> String {
        if self.axes.is_some() { in_the_table.into() } else { under_points }
    }

    /// Whether the user has said what the column is.
    pub fn is_settled(&self, heading: &str) -> bool {
        let TableOptions { label, columns, ignore, .. } = &self.reading;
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
