//! Reads a point table: one parameter set a row.

mod header;
mod headings;
mod record;
mod rows;
mod source;
#[cfg(test)]
mod tests;
mod wanted;

use std::path::Path;

use plaque_core::Parameter;

use super::names::excerpt;
use crate::Error;
use crate::plan::Input;
use header::Header;
pub use source::STDIN;
pub use wanted::Wanted;
use wanted::{Column, Fault};

/// The most ignored columns that the summary names.
const MOST_NAMED: usize = 8;

/// A table as it was read.
#[derive(Debug)]
pub struct Contents {
    pub columns: Vec<(Input, Vec<f64>)>,
    /// The first column of text, if there is one.
    pub labels: Vec<String>,
    /// One line on what was read.
    pub summary: String,
    pub warnings: Vec<String>,
}

pub fn read(path: &Path, wanted: &Wanted) -> Result<Contents, Error> {
    let (name, text) = source::read(path, wanted)?;
    let mut contents = parse(&text, wanted)
        .map_err(|Fault { line, problem }| Error::input(&name, line, problem))?;
    for note in contents.warnings.iter_mut().chain([&mut contents.summary]) {
        *note = format!("{}: {note}", name.display());
    }
    Ok(contents)
}

fn parse(text: &str, wanted: &Wanted) -> Result<Contents, Fault> {
    let header = header::find(text, wanted)?;
    let mut warnings = Vec::new();
    let (columns, mut ignored) = columns(&header, wanted, &mut warnings)
        .map_err(|problem| Fault::at(header.line, problem))?;
    let rows = rows::read(text, &header, &columns)?;
    warnings.extend(rows.warning);

    let used: Vec<&str> = columns.iter().map(|(input, _)| input.name).collect();
    let plural = |count: usize| if count == 1 { "" } else { "s" };
    let mut summary = format!(
        "read {} row{} below the header on line {}; used {}",
        rows.count,
        plural(rows.count),
        header.line,
        used.join(", ")
    );
    if let Some(position) = rows.label {
        let name = position.checked_sub(1).and_then(|position| header.names().nth(position));
        let name = name.filter(|name| !name.is_empty()).map(|name| format!("`{}`", excerpt(name)));
        ignored.retain(|other| Some(other) != name.as_ref());
        summary += &format!("; labels from {}", name.as_deref().unwrap_or("the row names"));
    }
    if !ignored.is_empty() {
        summary += &format!("; ignored {}", ignored[..ignored.len().min(MOST_NAMED)].join(", "));
    }
    if ignored.len() > MOST_NAMED {
        summary += &format!(" and {} more", ignored.len() - MOST_NAMED);
    }
    if rows.comments > 0 {
        summary += &format!("; skipped {} comment{}", rows.comments, plural(rows.comments));
    }
    let columns = columns.iter().map(|column| column.0).zip(rows.values).collect();
    Ok(Contents { columns, labels: rows.labels, summary, warnings })
}

/// The columns that are used, and the names of the others.
fn columns(
    header: &Header,
    wanted: &Wanted,
    warnings: &mut Vec<String>,
) -> Result<(Vec<Column>, Vec<String>), String> {
    let present: Vec<Parameter> = header
        .names()
        .filter_map(headings::parameter)
        .chain(wanted.elsewhere.iter().copied())
        .collect();
    let mut columns = Vec::<Column>::new();
    let mut ignored = Vec::new();
    for (position, name) in header.names().enumerate() {
        if let Some(input) = wanted.meaning(name) {
            if columns.iter().any(|column| column.0 == input) {
                return Err(format!("two columns are {}; remove one", input.name));
            }
            if input.parameter == Some(Parameter::J) && !name.contains('J') {
                warnings.push(
                    "the column `j` is read as J, the highest lipid class; rename it if it is an index"
                        .into(),
                );
            }
            columns.push((input, position));
        } else if let Some(problem) = headings::doubt(name, &present) {
            return Err(problem);
        } else if !name.is_empty() {
            ignored.push(format!("`{}`", excerpt(name)));
        }
    }
    Ok((columns, ignored))
}
