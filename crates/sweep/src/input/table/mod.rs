//! Reads a point table: one parameter set a row.

mod header;
mod headings;
mod record;
mod rows;
mod source;
#[cfg(test)]
mod tests;

use std::path::Path;

use plaque_core::Parameter;

use super::names::excerpt;
use crate::Error;
use header::Header;
pub use source::STDIN;

/// The most ignored columns that the summary names.
const MOST_NAMED: usize = 8;

/// What is wrong with a table.
#[derive(Debug)]
pub struct Fault {
    line: Option<usize>,
    problem: String,
}

impl Fault {
    fn at(line: usize, problem: String) -> Self {
        Self { line: Some(line), problem }
    }
}

/// A table as it was read.
#[derive(Debug)]
pub struct Contents {
    pub columns: Vec<(Parameter, Vec<f64>)>,
    /// One line on what was read.
    pub summary: String,
    pub warnings: Vec<String>,
}

pub fn read(path: &Path) -> Result<Contents, Error> {
    let (name, text) = source::read(path)?;
    let mut contents =
        parse(&text).map_err(|Fault { line, problem }| Error::input(&name, line, problem))?;
    for note in contents.warnings.iter_mut().chain([&mut contents.summary]) {
        *note = format!("{}: {note}", name.display());
    }
    Ok(contents)
}

fn parse(text: &str) -> Result<Contents, Fault> {
    let header = header::find(text)?;
    let mut warnings = Vec::new();
    let (columns, ignored) =
        columns(&header, &mut warnings).map_err(|problem| Fault::at(header.line, problem))?;
    let rows = rows::read(text, &header, &columns)?;
    warnings.extend(rows.warning);

    let used: Vec<&str> = columns.iter().map(|(parameter, _)| parameter.name()).collect();
    let plural = |count: usize| if count == 1 { "" } else { "s" };
    let mut summary = format!(
        "read {} row{} below the header on line {}; used {}",
        rows.count,
        plural(rows.count),
        header.line,
        used.join(", ")
    );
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
    Ok(Contents { columns, summary, warnings })
}

/// A parameter and its position in a row.
type Column = (Parameter, usize);

/// The parameter columns, and the names of the others.
fn columns(
    header: &Header,
    warnings: &mut Vec<String>,
) -> Result<(Vec<Column>, Vec<String>), String> {
    let present: Vec<Parameter> = header.names().filter_map(headings::parameter).collect();
    let (mut columns, mut ignored) = (Vec::<Column>::new(), Vec::new());
    for (position, name) in header.names().enumerate() {
        if let Some(parameter) = headings::parameter(name) {
            if columns.iter().any(|column| column.0 == parameter) {
                return Err(format!("two columns are {}; remove one", parameter.name()));
            }
            if parameter == Parameter::J && !name.contains('J') {
                warnings.push(
                    "the column `j` is read as J, the highest lipid class; rename it if it is an index"
                        .into(),
                );
            }
            columns.push((parameter, position));
        } else if let Some(problem) = headings::doubt(name, &present) {
            return Err(problem);
        } else if !name.is_empty() {
            ignored.push(format!("`{}`", excerpt(name)));
        }
    }
    Ok((columns, ignored))
}
