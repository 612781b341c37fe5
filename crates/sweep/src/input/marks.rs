//! A user's points to mark in pictures, from any file that a point table may be.

use std::path::Path;

use super::table::{self, Wanted};
use crate::Error;
use crate::plan::{Input, Sweep};

/// The columns of a table that are named as a result's dimensions or variables.
#[derive(Debug)]
pub struct MarkedPoints {
    /// By those names, without a group.
    pub columns: Vec<(&'static str, Vec<f64>)>,
    /// One for each row, or none.
    pub labels: Vec<String>,
    /// What was read, and then any warnings.
    pub notes: Vec<String>,
}

impl MarkedPoints {
    /// For the pictures of this sweep's result.
    pub fn read(path: &Path, sweep: &Sweep) -> Result<Self, Error> {
        let mut names = Vec::from_iter(sweep.all_dimensions().iter().map(|own| own.name));
        names.extend(sweep.variables().iter().map(|own| own.short_name));
        // Distributions with different J are drawn as densities.
        if names.contains(&"m_j") {
            names.extend(["a", "density"]);
        }
        let mut axes = Vec::new();
        for input in names.into_iter().map(Input::named) {
            axes.extend((!axes.contains(&input)).then_some(input));
        }
        let contents = table::read(path, &Wanted { axes: Some(axes), ..Wanted::default() })?;
        let warnings = contents.warnings.iter().map(|warning| format!("warning: {warning}"));
        Ok(Self {
            notes: [contents.summary.clone()].into_iter().chain(warnings).collect(),
            labels: contents.labels.iter().map(String::from).collect(),
            columns: contents
                .columns
                .into_iter()
                .map(|(input, values)| (input.name, values))
                .collect(),
        })
    }
}
