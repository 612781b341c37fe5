//! Reads the rows below a table's header. Each is a point, a comment, empty or an error.

use plaque_core::Parameter;

use super::header::Header;
use super::record::{Cell, Record, comment, first_line};
use super::{Column, Fault};
use crate::input::numbers::{Cells, is_number};

/// Labels of rows that a spreadsheet adds below its data. A sum is never meant as a point.
const SUMS: [&str; 5] = ["total", "totals", "sum", "subtotal", "grand total"];
const STATISTICS: [&str; 6] = ["mean", "average", "median", "sd", "std", "stdev"];

#[derive(Default)]
pub struct Rows {
    /// By column.
    pub values: Vec<Vec<f64>>,
    pub count: usize,
    pub comments: usize,
    pub warning: Option<String>,
    /// The position of the first column of text, from 1; 0 for row names without a heading.
    pub label: Option<usize>,
    pub labels: Vec<String>,
    numbers: Cells,
    /// The first row starts with a name that has no heading, so all must.
    has_names: Option<bool>,
}

pub fn read(text: &str, header: &Header, columns: &[Column]) -> Result<Rows, Fault> {
    let mut label = None;
    loop {
        let rows = read_labelled(text, header, columns, label)?;
        if rows.label == label {
            return Ok(rows);
        }
        label = rows.label;
    }
}

/// Stops as soon as a column before `label` turns out to hold text.
fn read_labelled(
    text: &str,
    header: &Header,
    columns: &[Column],
    label: Option<usize>,
) -> Result<Rows, Fault> {
    let mut rows = Rows { values: vec![Vec::new(); columns.len()], label, ..Rows::default() };
    let mut rest = &text[header.end..];
    let mut record = Record::default();
    let mut line = 1 + text[..header.end].matches('\n').count();
    while !rest.is_empty() {
        let mut len = first_line(rest).len();
        if comment(rest).is_some() {
            rows.comments += 1;
        } else {
            record.read(rest, header.separator);
            len = record.len;
            if record.width() > 0 {
                rows.add(&record, header, columns, line).map_err(|problem| {
                    repeated_header(rest, header, line).unwrap_or(Fault::at(line, problem))
                })?;
            }
        }
        if rows.label != label {
            return Ok(rows);
        }
        line += rest[..len].bytes().filter(|&byte| byte == b'\n').count();
        rest = &rest[len..];
    }
    let blame = |((line, name), problem)| Fault::at(line, format!("column {name}: {problem}"));
    rows.numbers.check(header.separator).map_err(blame)?;
    if rows.count == 0 {
        let problem = "there are no rows below the header; add one for each point";
        return Err(Fault::at(header.line, problem.into()));
    }
    Ok(rows)
}

impl Rows {
    fn add(
        &mut self,
        record: &Record,
        header: &Header,
        columns: &[Column],
        line: usize,
    ) -> Result<(), String> {
        self.count += 1;
        let row = self.count;
        if record.is_unclosed {
            return Err("a quotation mark is never closed; close or remove it".into());
        }
        if let Some(label) = label_among(&SUMS, &record.cells) {
            return Err(format!(
                "row {row} is labelled `{label}`; remove it, or rename it if it is a point"
            ));
        }
        if let Some(label) = label_among(&STATISTICS, &record.cells) {
            let warning =
                || format!("row {row} is labelled `{label}`, and is swept like any other");
            self.warning.get_or_insert_with(warning);
        }
        if row == 1 && !record.cells.iter().any(|cell| is_number(cell.text)) {
            return Err(
                "row 1 holds no numbers; if it gives units, remove it or start it with #".into()
            );
        }
        let cells = header.align(record).map_err(|problem| format!("row {row} {problem}"))?;
        let has_name = record.width() > cells.len();
        if *self.has_names.get_or_insert(has_name) != has_name {
            let count = record.width();
            return Err(format!(
                "row {row} has {count} cells, unlike row 1; give every row the same cells"
            ));
        }
        for (values, &(input, position)) in self.values.iter_mut().zip(columns) {
            let name = input.name;
            let place = |problem: String| format!("row {row}, column {name}: {problem}");
            let is_count = input.parameter == Some(Parameter::J);
            let value =
                self.numbers.parse(cells[position].text, (line, name), is_count).map_err(place)?;
            input.check(value).map_err(place)?;
            values.push(value);
        }
        let text_at = |position: usize| match position {
            0 if !has_name => "",
            0 => record.cells[0].text,
            _ => cells[position - 1].text,
        };
        let is_text = |&position: &usize| {
            let is_used = columns.iter().any(|column| column.1 + 1 == position);
            !(is_used || ["", "NA"].contains(&text_at(position)) || is_number(text_at(position)))
        };
        self.label = (0..self.label.unwrap_or(cells.len() + 1)).find(is_text).or(self.label);
        // A quoted cell doubles its quotation marks, and HDF5's text ends at a NUL.
        self.labels
            .extend(self.label.map(|at| text_at(at).replace("\"\"", "\"").replace('\0', " ")));
        Ok(())
    }
}

/// The one of the labels that the row starts with.
fn label_among(labels: &[&'static str], cells: &[Cell]) -> Option<&'static str> {
    let first = cells.iter().find(|cell| !cell.text.is_empty())?.text.trim_end_matches(':');
    labels.iter().copied().find(|label| first.eq_ignore_ascii_case(label))
}

/// A table in blocks fails at the header of its second block, or at the title just above that.
fn repeated_header(text: &str, header: &Header, line: usize) -> Option<Fault> {
    let repeats = |text: &str| {
        let record = Record::of(text, header.separator);
        record.cells[..record.width()].iter().map(|cell| cell.text).eq(header.names())
    };
    let below = text.lines().take(3).position(repeats)?;
    let problem = format!(
        "the header of line {} is repeated; keep one header, and only rows below it",
        header.line
    );
    Some(Fault::at(line + below, problem))
}
