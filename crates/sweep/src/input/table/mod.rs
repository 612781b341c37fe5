//! Reads a point table: one parameter set a row.

mod header;
mod headings;
mod labels;
mod lines;
mod parts;
mod record;
mod rows;
mod source;
#[cfg(test)]
mod tests;
mod wanted;
mod workbook;

use std::path::Path;

use plaque_core::Parameter;

use crate::Error;
use crate::plan::names::excerpt;
use crate::plan::{Input, Labels};
use header::Header;
use labels::Rule;
use lines::Lines;
use rows::{Body, Rows};
use source::Opened;
pub use source::{EXAMPLE, EXAMPLE_TABLE, STDIN};
pub use wanted::Wanted;
use wanted::{Column, Fault, is_same};

/// The most ignored columns that the summary names.
const MOST_NAMED: usize = 8;

/// A table as it was read.
#[derive(Debug)]
pub struct Contents {
    pub columns: Vec<(Input, Vec<f64>)>,
    /// Theirs, as they are written.
    pub headings: Vec<String>,
    /// What names each row, if anything does.
    pub labels: Labels,
    /// The digest of those that release 0.3.0 took, if they are others.
    pub former_labels: Option<u64>,
    /// One line on what was read.
    pub summary: String,
    pub warnings: Vec<String>,
}

pub fn read(path: &Path, wanted: &Wanted) -> Result<Contents, Error> {
    let (name, source) = source::read(path, wanted)?;
    let lines = match &source {
        Opened::Text(decoded) => Lines::Text(&decoded.text),
        Opened::Sheet(sheet, _) => Lines::Sheet(sheet),
    };
    let mut contents = parse(lines, wanted)
        .map_err(|Fault { line, problem }| Error::input(&name, line, problem))?;
    contents.warn_about(&source, wanted);
    for note in contents.warnings.iter_mut().chain([&mut contents.summary]) {
        *note = format!("{}: {note}", name.display());
    }
    Ok(contents)
}

impl Contents {
    fn warn_about(&mut self, source: &Opened, wanted: &Wanted) {
        match source {
            Opened::Text(decoded) if decoded.is_guessed => {
                let foreign = self.labels.iter().find(|label| !label.is_ascii());
                self.warnings.extend(foreign.map(|label| format!(
                    "the file is not Unicode, so labels such as `{}` were read in the Western European code page; if that is wrong, save it as CSV UTF-8",
                    excerpt(label)
                )));
            }
            Opened::Text(_) => {}
            Opened::Sheet(sheet, rivals) => {
                let fix = wanted.fix(
                    "`sheet` under [points] chooses one".into(),
                    "save it alone if it is meant",
                );
                self.warnings.extend(rivals.iter().map(|name| {
                    format!("the hidden sheet `{name}` holds points too, and was left out; {fix}")
                }));
                if sheet.may_be_stale {
                    self.warnings.push("the workbook is set to manual calculation, so its formulas may hold old values; recalculate and save it".into());
                }
                for row in &sheet.totals_rows {
                    self.summary += &format!("; skipped the totals on line {}", row + 1);
                }
            }
        }
    }
}

fn parse(lines: Lines, wanted: &Wanted) -> Result<Contents, Fault> {
    let header = header::find(lines, wanted)?;
    let mut warnings = Vec::new();
    let at_header = |problem| Fault::at(header.line, problem);
    let columns = columns(&header, wanted, &mut warnings).map_err(at_header)?;
    let named = wanted.reading.label.as_ref().map(|typed| position_of(&header, "label", typed));
    let named = named.transpose().map_err(at_header)?;
    let body = Body { lines, header: &header, columns: &columns };
    let mut rows = body.read(|heading| named.is_none() && !wanted.is_settled(heading))?;
    let [label, former] = [Rule::Present, Rule::Former]
        .map(|rule| named.map(|position| position + 1).or(rows.label(rule)));
    let former = former.filter(|_| former != label).map(|position| body.labels(position));

    warnings.extend(rows.warning.take());
    warnings.extend(rows.commented_rows.first().map(|line| format!(
        "skipped {} with the shape of a row, the first on line {line}; if it is a point, remove the mark, or put a label such as \"#1\" in quotes",
        counted(rows.commented_rows.len(), "comment")
    )));
    warnings.extend(rows.hidden.first().map(|line| {
        format!(
            "used {} that the sheet hides, the first on line {line}; delete any that is not meant",
            counted(rows.hidden.len(), "row")
        )
    }));
    let heading = |column: &Column| header.names().nth(column.1).unwrap_or_default().to_owned();
    if let Lines::Sheet(sheet) = lines {
        for column in &columns {
            warnings.extend(sheet.percentage_below(header.line, column.1).map(|held| format!(
                "the column `{}` is shown as percentages, and is read as the fractions that it holds: {}% is {held}; do not divide it by 100",
                excerpt(&heading(column)),
                (held * 1e12).round() / 1e10,
            )));
        }
    }
    Ok(Contents {
        headings: columns.iter().map(heading).collect(),
        summary: summary(&header, &columns, &rows, label),
        labels: label.map(|position| body.labels(position)).transpose()?.unwrap_or_default(),
        former_labels: former.transpose()?.and_then(|labels| labels.digest()),
        columns: columns.iter().map(|column| column.0).zip(rows.values).collect(),
        warnings,
    })
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `label` counts from 1, and is 0 for row names without a heading.
fn summary(header: &Header, columns: &[Column], rows: &Rows, label: Option<usize>) -> String {
    let used = Vec::from_iter(columns.iter().map(|(input, _)| input.name)).join(", ");
    let count = counted(rows.count, "row");
    let mut summary = format!("read {count} below the header on line {}; used {used}", header.line);
    let mut labels = label.map(|_| "the row names".to_owned());
    let mut ignored = Vec::new();
    for (position, name) in header.names().enumerate().filter(|(_, name)| !name.is_empty()) {
        let name = format!("`{}`", excerpt(name));
        if label == Some(position + 1) {
            labels = Some(name);
        } else if columns.iter().all(|column| column.1 != position) {
            ignored.push(name);
        }
    }
    if let Some(labels) = labels {
        summary += &format!("; labels from {labels}");
    }
    if !ignored.is_empty() {
        summary += &format!("; ignored {}", ignored[..ignored.len().min(MOST_NAMED)].join(", "));
    }
    if ignored.len() > MOST_NAMED {
        summary += &format!(" and {} more", ignored.len() - MOST_NAMED);
    }
    if rows.comments > 0 {
        summary += &format!("; skipped {}", counted(rows.comments, "comment"));
    }
    summary
}

/// Where the heading is that a key of `[points]` names.
fn position_of(header: &Header, key: &str, typed: &str) -> Result<usize, String> {
    header.names().position(|heading| is_same(heading, typed)).ok_or_else(|| {
        let all =
            Vec::from_iter(header.names().take(30).map(|name| format!("`{}`", excerpt(name))));
        format!(
            "`{key}` names `{}`, and the headings are {}; correct it",
            excerpt(typed),
            all.join(", ")
        )
    })
}

/// The columns that are used.
fn columns(
    header: &Header,
    wanted: &Wanted,
    warnings: &mut Vec<String>,
) -> Result<Vec<Column>, String> {
    for (_, heading) in &wanted.reading.columns {
        position_of(header, "columns", heading)?;
    }
    warnings.extend(
        wanted.reading.ignore.iter().filter_map(|typed| position_of(header, "ignore", typed).err()),
    );
    let mut present = wanted.elsewhere.clone();
    present.extend(header.names().filter_map(|name| wanted.meaning(name)?.parameter));
    let mut columns = Vec::<Column>::new();
    for (position, name) in header.names().enumerate() {
        let meaning = wanted.meaning(name);
        if !wanted.is_settled(name) && wanted.axes.is_none() {
            check_guess(name, meaning, &present, wanted, warnings)?;
        }
        let Some(input) = meaning else { continue };
        if columns.iter().any(|column| column.0 == input) {
            let choose = format!(
                "remove one, or if their headings differ, choose under [points] with columns = {{ {} = {:?} }}",
                input.name,
                excerpt(name)
            );
            return Err(format!(
                "two columns are {}; {}",
                input.name,
                wanted.fix(choose, "remove one")
            ));
        }
        columns.push((input, position));
    }
    wanted.check_near_misses(&Vec::from_iter(header.names()))?;
    Ok(columns)
}

/// Refuses to guess where a heading leaves doubt.
fn check_guess(
    heading: &str,
    meaning: Option<Input>,
    present: &[Parameter],
    wanted: &Wanted,
    warnings: &mut Vec<String>,
) -> Result<(), String> {
    if wanted.taken.contains(&heading) {
        return Err(format!(
            "`{heading}` is given twice, as a column and in the sweep file; remove it there, or add ignore = [{heading:?}] under [points]"
        ));
    }
    let parameter = meaning.and_then(|input| input.parameter);
    if parameter == Some(Parameter::J) && !heading.contains('J') {
        warnings.push("the column `j` is read as J, the highest lipid class; if it is an index, add ignore = [\"j\"] under [points]".into());
    }
    let doubt = match (meaning, parameter) {
        (None, _) => headings::doubt(heading, present),
        (_, Some(parameter)) => headings::alteration(heading, parameter),
        _ => None,
    };
    doubt.map_or(Ok(()), Err)
}
