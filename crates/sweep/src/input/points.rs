//! `[points]`: the table, and how to read it.

use std::path::Path;

use super::document::{Entry, Section};
use super::parameters::Given;
use super::table;
use crate::Error;
use crate::plan::{Input, Table, TableOptions, TableOutline};

const KEYS: [&str; 5] = ["file", "sheet", "label", "columns", "ignore"];

pub fn refuse_standard_input(section: &Entry) -> Result<(), Error> {
    match section.section(&KEYS)?.get("file") {
        Some(file) if [table::STDIN, "/dev/stdin", "/dev/fd/0"].contains(&file.text()?) => Err(file.error(
            "a table on standard input would not reach every shard; save it as a file, and name that here",
        )),
        _ => Ok(()),
    }
}

/// The table, and the names that its used columns go by.
pub fn read_points(
    section: &Entry,
    path: &Path,
    outline: Option<TableOutline>,
    given: &Given,
    axes: &[Input],
    warnings: &mut Vec<String>,
) -> Result<(Table, Vec<String>), Error> {
    let keys = section.section(&KEYS)?;
    let reading = read_reading(&keys)?;
    let entry = keys
        .get("file")
        .ok_or_else(|| section.error("`file` is missing; add file = \"samples.csv\""))?;
    let file = entry.text()?.to_owned();
    if let Some(outline) = outline {
        let (columns, labels, former_labels, summary) = Default::default();
        return Ok((
            Table { file, reading, outline, columns, labels, former_labels, summary },
            Vec::new(),
        ));
    }
    let is_no_path = [table::STDIN, table::EXAMPLE].contains(&&*file);
    let location =
        if is_no_path { file.clone().into() } else { path.with_file_name("").join(&file) };
    if !is_no_path && !location.exists() {
        return Err(entry.error(format!(
            "there is no file {location:?}; the path is relative to the sweep file"
        )));
    }
    let elsewhere =
        [given.with_formulas(), axes.iter().filter_map(|axis| axis.parameter).collect()].concat();
    let own_axes = axes.iter().filter(|axis| axis.parameter.is_none()).map(|axis| axis.name);
    let taken = Vec::from_iter(given.constant_names().chain(own_axes));
    if let Some((twice, _)) = reading.columns.iter().find(|column| taken.contains(&column.0.name)) {
        return Err(section.error(format!("`{}` is given twice; remove one", twice.name)));
    }
    let wanted = table::Wanted {
        reading,
        names: given.wanted_columns(axes),
        of_start: given.regimen.columns_of_start.clone(),
        elsewhere,
        taken,
        axes: None,
    };
    let contents = table::read(&location, &wanted)?;
    if let Some((twice, _)) = contents.columns.iter().find(|column| axes.contains(&column.0)) {
        return Err(entry
            .error(format!("{} is both a column and an axis; remove one of the two", twice.name)));
    }
    warnings.extend(contents.warnings);
    let mut names = contents.headings;
    names.extend(keys.get("columns").filter(|columns| columns.spells("j")).map(|_| "j".into()));
    let table = Table::new(file, wanted.reading, contents.columns, contents.labels);
    Ok((
        Table { summary: Some(contents.summary), former_labels: contents.former_labels, ..table },
        names,
    ))
}

fn read_reading(keys: &Section) -> Result<TableOptions, Error> {
    let text = |entry: &Entry| entry.text().map(String::from);
    let mut reading = TableOptions {
        sheet: keys.get("sheet").map(text).transpose()?,
        label: keys.get("label").map(text).transpose()?,
        ..TableOptions::default()
    };
    if let Some(ignore) = keys.get("ignore") {
        for item in ignore.items("a list of headings, such as [\"notes\"]")? {
            reading.ignore.push(text(&item)?);
        }
    }
    for (input, entry) in keys.get("columns").map(Entry::inputs).transpose()?.unwrap_or_default() {
        let heading = text(&entry)?;
        let mut others = reading.columns.iter().map(|column| &column.1).chain(&reading.ignore);
        if others.any(|other| *other == heading) {
            return Err(entry.error("this heading is named twice; remove one, or use a formula"));
        }
        reading.columns.push((input, heading));
    }
    Ok(reading)
}
