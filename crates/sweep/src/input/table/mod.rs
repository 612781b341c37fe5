//! Reads a point table: one parameter set a row.

use std::path::Path;

use plaque_core::Parameter;

use super::header::{self, Header};
use super::numbers::Cells;
use super::{names, text};
use crate::Error;

const MOST_MEGABYTES: u64 = 4000;
/// Labels of rows that a spreadsheet adds below its data. A sum is never meant as a point.
const SUMS: [&str; 5] = ["total", "totals", "sum", "subtotal", "grand total"];
const STATISTICS: [&str; 6] = ["mean", "average", "median", "sd", "std", "stdev"];

pub fn read(path: &Path, warnings: &mut Vec<String>) -> Result<Vec<(Parameter, Vec<f64>)>, Error> {
    let text = text::read(path, MOST_MEGABYTES)?;
    let fail = |line, problem: String| Error::input(path, Some(line), problem);
    let header = header::find(&text).ok_or_else(|| {
        let known = names::parameter_names().join(", ");
        Error::input(
            path,
            None,
            format!("no header names a parameter; start with a line of names from {known}"),
        )
    })?;
    let mut notes = Vec::new();
    let columns = header.columns(&mut notes).map_err(|problem| fail(header.line, problem))?;
    if text.lines().take(header.line - 1).any(|line| line.contains(char::is_alphanumeric)) {
        notes.push(format!(
            "the text above the header, which is on line {}, is ignored",
            header.line
        ));
    }

    let body = &text[header.end..];
    let mut values: Vec<_> =
        columns.iter().map(|&(parameter, _)| (parameter, Vec::new())).collect();
    let (mut reader, mut record) =
        (header::reader(body, header.separator), csv::StringRecord::new());
    let (mut numbers, mut shift, mut rows) = (Cells::default(), None, 0);
    let (mut line, mut start, mut statistic) = (header.line + 1, 0, None);
    while reader.read_record(&mut record).map_err(|error| fail(line, error.to_string()))? {
        let end = reader.position().byte() as usize;
        let raw = body[start..end].trim_start_matches('\n');
        let here = line + (end - start - raw.len());
        (line, start) = (here + raw.matches('\n').count(), end);
        let cells: Vec<&str> = header::cells(&record, header.separator).collect();
        if cells.iter().all(|cell| cell.is_empty()) {
            continue;
        }
        rows += 1;
        if raw.trim_end().contains('\n') && raw.matches('"').count() % 2 == 1 {
            return Err(fail(here, "a quotation mark is never closed; close or remove it".into()));
        }
        if let Some(label) = label_among(&SUMS, &cells) {
            let problem = format!(
                "row {rows} is labelled `{label}`; remove it, or rename it if it is a point"
            );
            return Err(fail(here, problem));
        }
        statistic = statistic.or(label_among(&STATISTICS, &cells).map(|label| (rows, label)));
        let shift = *shift.get_or_insert_with(|| usize::from(has_row_names(&header, raw, &cells)));
        let cells = &cells[shift..];
        check_width(&header, cells)
            .map_err(|problem| fail(here, format!("row {rows} {problem}")))?;
        for ((parameter, column), &(_, position)) in values.iter_mut().zip(&columns) {
            let checked = |value| {
                parameter.check(&[value]).map(|()| value).map_err(|error| error.to_string())
            };
            let value = numbers.parse(
                cells[position],
                (here, parameter.name()),
                *parameter == Parameter::J,
            );
            let place =
                |problem| fail(here, format!("row {rows}, column {}: {problem}", parameter.name()));
            column.push(value.and_then(checked).map_err(place)?);
        }
    }
    numbers
        .check(header.separator)
        .map_err(|((line, name), problem)| fail(line, format!("column {name}: {problem}")))?;
    if rows == 0 {
        return Err(fail(
            header.line,
            "there are no rows below the header; add one for each point".into(),
        ));
    }
    notes.extend(statistic.map(|(row, label)| {
        format!("row {row} is labelled `{label}`, and is swept like any other")
    }));
    warnings.extend(notes.iter().map(|note| format!("{}: {note}", path.display())));
    Ok(values)
}

/// The first of the labels that the row starts with.
fn label_among(labels: &[&'static str], cells: &[&str]) -> Option<&'static str> {
    let first = cells.iter().find(|cell| !cell.is_empty())?.trim_end_matches(':');
    labels.iter().copied().find(|label| first.eq_ignore_ascii_case(label))
}

/// R's `write.table` starts each row with a name that has no heading. Between commas, only quotes
/// tell such a name from the first half of a number with a decimal comma.
fn has_row_names(header: &Header, raw: &str, cells: &[&str]) -> bool {
    let has_extra_cell =
        cells.len() == header.names.len() + 1 && cells.last().is_some_and(|cell| !cell.is_empty());
    has_extra_cell && (raw.starts_with("\"1\"") || (header.separator != b',' && cells[0] == "1"))
}

/// A row of another width than the header may have its cells under the wrong names.
fn check_width(header: &Header, cells: &[&str]) -> Result<(), String> {
    let named = header.names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
    if let Some(missing) = header.names[..named].get(cells.len()) {
        return Err(format!("ends before the column {}; fill it in", names::excerpt(missing)));
    }
    if cells[named..].iter().any(|cell| !cell.is_empty()) {
        let count = cells.len();
        return Err(format!(
            "has {count} cells, but the header has {named}; name every column, and write numbers with a decimal point"
        ));
    }
    Ok(())
}
