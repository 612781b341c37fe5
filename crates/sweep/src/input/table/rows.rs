//! Reads the rows below a table's header. Each is a point, a comment, empty or an error.

use plaque_core::Parameter;

use super::header::Header;
use super::labels::{self, Survey};
use super::lines::{Cursor, Lines};
use super::record::{Cell, Kind, Record, comment};
use super::wanted::{Column, Fault};
use crate::input::numbers::Cells;
use crate::input::text::{SPLIT_IT, check_memory};
use crate::plan::Labels;

/// Labels of rows that a spreadsheet adds below its data. A sum is never meant as a point.
const SUMS: [&str; 5] = ["total", "totals", "sum", "subtotal", "grand total"];
const STATISTICS: [&str; 6] = ["mean", "average", "median", "sd", "std", "stdev"];

/// A table whose header is known.
#[derive(Clone, Copy)]
pub struct Body<'a> {
    pub lines: Lines<'a>,
    pub header: &'a Header<'a>,
    pub columns: &'a [Column],
}

#[derive(Default)]
pub struct Rows<'a> {
    /// By column.
    pub values: Vec<Vec<f64>>,
    pub count: usize,
    pub comments: usize,
    /// The lines of those comments that have the shape of a row.
    pub commented_rows: Vec<usize>,
    /// The lines of the rows that a sheet hides.
    pub hidden: Vec<usize>,
    pub warning: Option<String>,
    /// Of the columns that could name the rows, by position from 1; 0 for row names without a heading.
    surveys: Vec<(usize, Survey<'a>)>,
    numbers: Cells,
    /// The first row starts with a name that has no heading, so all must.
    has_names: Option<bool>,
}

impl<'a> Body<'a> {
    /// `may_label` says which headings could name the rows.
    pub fn read(self, may_label: impl Fn(&str) -> bool) -> Result<Rows<'a>, Fault> {
        let mut rows = Rows { values: vec![Vec::new(); self.columns.len()], ..Rows::default() };
        if let Lines::Text(text) = self.lines {
            let most_rows = text.lines().filter(|line| !line.is_empty()).count();
            // The text stays until its labels have been copied.
            let bytes = 3 * text.len() + 8 * most_rows * self.columns.len();
            check_memory(bytes as u64, SPLIT_IT)
                .map_err(|problem| Fault { line: None, problem })?;
            rows.values.iter_mut().for_each(|column| column.reserve_exact(most_rows));
        }
        for (position, heading) in [""].into_iter().chain(self.header.names()).enumerate() {
            if may_label(heading) && self.columns.iter().all(|column| column.1 + 1 != position) {
                rows.surveys.push((position, Survey::new(heading)));
            }
        }
        self.each(|at, record| {
            let Some(record) = record else {
                rows.comments += 1;
                rows.commented_rows.extend(self.hides_a_row(at).then_some(at.line));
                return Ok(());
            };
            if let Lines::Sheet(sheet) = self.lines {
                rows.hidden.extend(sheet.hidden_rows.binary_search(&at.offset).map(|_| at.line));
            }
            let fault = |problem| self.repeated_header(at).unwrap_or(Fault::at(at.line, problem));
            rows.add(record, self, at.line).map_err(fault)
        })?;
        let blame = |((line, name), problem)| Fault::at(line, format!("column {name}: {problem}"));
        rows.numbers.check(self.header.separator).map_err(blame)?;
        if rows.count == 0 {
            let problem = "there are no rows below the header; add one for each point";
            return Err(Fault::at(self.header.line, problem.into()));
        }
        Ok(rows)
    }

    /// The text of each row at a position, from 1; 0 for row names without a heading.
    pub fn labels(self, position: usize) -> Result<Labels, Fault> {
        let mut labels = Labels::default();
        self.each(|at, record| {
            let Some(record) = record else { return Ok(()) };
            let cell = cell_at(record, self.header.align(record).unwrap_or_default(), position);
            if cell.kind == Kind::Uncomputed {
                return Err(Fault::at(at.line, format!("the label: {UNCOMPUTED}")));
            }
            if cell.is_quoted() {
                labels.push(&cell.text.replace("\"\"", "\""));
            } else {
                labels.push(cell.text);
            }
            Ok(())
        })?;
        Ok(labels)
    }

    /// Hands over each record that is not empty, and `None` for each comment.
    fn each(
        self,
        mut take: impl FnMut(Cursor, Option<&Record<'a>>) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let mut record = Record::default();
        let mut at = self.header.end;
        while !self.lines.ends_at(at) {
            if self.is_comment(at) {
                take(at, None)?;
                at = self.lines.next_line(at);
                continue;
            }
            let next = self.lines.read(at, self.header.separator, &mut record);
            if record.width() > 0 {
                take(at, Some(&record))?;
            }
            at = next;
        }
        Ok(())
    }

    /// In a sheet, a label such as #1 is a cell like any other.
    fn is_comment(self, at: Cursor) -> bool {
        let is_labelled_row = || self.is_point(&self.lines.record(at, self.header.separator));
        self.lines.is_marked(at) && !(self.lines.rest(at).is_none() && is_labelled_row())
    }

    fn is_point(self, record: &Record) -> bool {
        let has_numbers =
            |cells: &[Cell]| self.columns.iter().all(|column| cells[column.1].is_numeric());
        self.header.align(record).is_ok_and(has_numbers)
    }

    /// Whether a comment would be a point without its mark, or with the mark as its first cell.
    fn hides_a_row(self, at: Cursor) -> bool {
        let mut whole = self.lines.record(at, self.header.separator);
        whole.cells.iter_mut().take(1).for_each(|first| first.text = "0");
        let unmarked = self.lines.rest(at).and_then(comment);
        let is_point = |text| self.is_point(&Record::of(text, self.header.separator));
        unmarked.is_some_and(is_point) || whole.width() > 1 && self.is_point(&whole)
    }

    /// A table in blocks fails at the header of its second block, or at the title just above that.
    fn repeated_header(self, mut at: Cursor) -> Option<Fault> {
        for _ in 0..3 {
            let record = self.lines.record(at, self.header.separator);
            if record.cells[..record.width()].iter().map(|cell| cell.text).eq(self.header.names()) {
                let problem = format!(
                    "the header of line {} is repeated; keep one header, and only rows below it",
                    self.header.line
                );
                return Some(Fault::at(at.line, problem));
            }
            at = self.lines.next_line(at);
        }
        None
    }
}

const UNCOMPUTED: &str = "the workbook holds no computed value for this formula; open it in a spreadsheet program, recalculate it and save it";

fn cell_at<'a>(record: &Record<'a>, aligned: &[Cell<'a>], position: usize) -> Cell<'a> {
    match position.checked_sub(1) {
        Some(index) => aligned.get(index).copied().unwrap_or_default(),
        None if record.width() > aligned.len() => record.cells[0],
        None => Cell::default(),
    }
}

impl<'a> Rows<'a> {
    /// The position of the column that names the rows best.
    pub fn label(&self, rule: labels::Rule) -> Option<usize> {
        labels::best(&self.surveys, rule)
    }

    fn add(&mut self, record: &Record<'a>, body: Body, line: usize) -> Result<(), String> {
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
            let warning = || format!("row {row} is labelled `{label}`, and is used like any other");
            self.warning.get_or_insert_with(warning);
        }
        if row == 1 && !record.cells.iter().any(Cell::is_numeric) {
            return Err(
                "row 1 holds no numbers; if it gives units, remove it or start it with #".into()
            );
        }
        let cells = body.header.align(record).map_err(|problem| format!("row {row} {problem}"))?;
        let has_name = record.width() > cells.len();
        if *self.has_names.get_or_insert(has_name) != has_name {
            let count = record.width();
            return Err(format!(
                "row {row} has {count} cells, unlike row 1; give every row the same cells"
            ));
        }
        for (values, &(input, position)) in self.values.iter_mut().zip(body.columns) {
            let name = input.name;
            let Cell { text, kind } = cells[position];
            let value = match kind {
                Kind::Number => text.parse().map(|value: f64| value + 0.0).map_err(|_| text.into()),
                Kind::Uncomputed => Err(UNCOMPUTED.into()),
                Kind::Date => Err(format!(
                    "it is the date {text}, as Excel makes of 1.5 or 1/2; format the column as numbers and type it again"
                )),
                _ => self.numbers.parse(text, (line, name), input.parameter == Some(Parameter::J)),
            };
            let checked = value.and_then(|value| input.check(value).map(|()| value));
            values.push(checked.map_err(|problem| format!("row {row}, column {name}: {problem}"))?);
        }
        for (position, survey) in &mut self.surveys {
            survey.add(cell_at(record, cells, *position));
        }
        Ok(())
    }
}

/// The one of the labels that the row starts with.
fn label_among(labels: &[&'static str], cells: &[Cell]) -> Option<&'static str> {
    let first = cells.iter().find(|cell| !cell.text.is_empty())?.text.trim_end_matches(':');
    labels.iter().copied().find(|label| first.eq_ignore_ascii_case(label))
}
