//! The worksheets of an Excel workbook, as cells that know what they are.

use std::io::Cursor;

use calamine::{DataRef, Reader, SheetVisible, Xlsx, XlsxError};

use super::parts::{Area, Parts, Problem};
use super::record::Kind;
use crate::input::text::check_memory;

/// Excel's own limits.
const MOST_ROWS: usize = 1 << 20;
const MOST_COLUMNS: usize = 1 << 14;
/// Empty ones count too, since every row is as wide as the widest.
const MOST_CELLS: usize = 400_000_000;

#[derive(Clone)]
pub struct Entry {
    pub column: usize,
    pub text: String,
    pub kind: Kind,
}

#[derive(Default)]
pub struct Sheet {
    pub name: String,
    pub is_hidden: bool,
    /// The cells of each row that are not empty, in order.
    pub rows: Vec<Vec<Entry>>,
    pub width: usize,
    pub hidden_rows: Vec<usize>,
    /// The rows whose totals were taken out.
    pub totals_rows: Vec<usize>,
    /// It has formulas, which Excel is set not to keep up to date.
    pub may_be_stale: bool,
    /// The row and the column of each cell that is shown as a percentage.
    percentages: Vec<(usize, usize)>,
}

pub fn sheets(bytes: &[u8]) -> Result<Vec<Sheet>, Problem> {
    let mut parts = Parts::new(bytes)?;
    // A cell takes about three times its XML.
    check_memory(parts.unpacked_size().min(1 << 50) * 4, "it is too large")?;
    let mut workbook = Xlsx::new(Cursor::new(bytes))?;
    let mut sheets = Vec::new();
    for about in workbook.sheets_metadata().to_vec() {
        let mut cells = match workbook.worksheet_cells_reader(&about.name) {
            Err(XlsxError::NotAWorksheet(_)) => continue,
            cells => cells?,
        };
        let layout = parts.layout(&about.name)?;
        let is_hidden = about.visible != SheetVisible::Visible;
        let mut sheet = Sheet { name: about.name, is_hidden, ..Sheet::default() };
        while let Some(cell) = cells.next_cell_with_formula_metadata()? {
            let is_formula = cell.formula.is_some();
            sheet.may_be_stale |= is_formula && parts.is_manual;
            let value = if is_formula && is_unknown(&cell.value, parts.awaits_calculation) {
                Some(("=".into(), Kind::Uncomputed))
            } else {
                value_of(&cell.value)
            };
            if let Some((text, kind)) = value {
                sheet
                    .put(cell.pos.0 as usize, Entry { column: cell.pos.1 as usize, text, kind })?;
            }
        }
        if parts.awaits_calculation {
            layout.arrays.iter().for_each(|area| sheet.doubt_zeros(area));
        }
        for area in &layout.merged {
            sheet.fill_down(area)?;
        }
        layout.totals.iter().for_each(|area| sheet.remove(area));
        sheet.hidden_rows = layout.hidden_rows;
        sheet.percentages = layout.percentages;
        sheets.push(sheet);
    }
    Ok(sheets)
}

/// openpyxl stores no value for a formula, and XlsxWriter stores 0.
fn is_unknown(value: &DataRef, awaits_calculation: bool) -> bool {
    match value {
        DataRef::Empty => true,
        DataRef::Int(0) | DataRef::Float(0.0) => awaits_calculation,
        DataRef::String(text) => awaits_calculation && text.is_empty(),
        _ => false,
    }
}

fn value_of(value: &DataRef) -> Option<(String, Kind)> {
    let text = match value {
        DataRef::Empty => return None,
        DataRef::Int(number) => return Some((number.to_string(), Kind::Number)),
        DataRef::Float(number) => return Some((number.to_string(), Kind::Number)),
        DataRef::String(text) => text.clone(),
        DataRef::SharedString(text) => (*text).into(),
        DataRef::Error(error) => error.to_string(),
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::DateTime(date) => {
            let (year, month, day, hour, minute, ..) = date.to_ymd_hms_milli();
            let text = format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}");
            return Some((text.trim_end_matches(" 00:00").into(), Kind::Date));
        }
        DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            return Some((text.clone(), Kind::Date));
        }
    };
    let text = text.replace(['\n', '\r'], " ");
    let text = super::record::trimmed(&text);
    (!text.is_empty()).then(|| (text.into(), Kind::Text))
}

impl Sheet {
    /// A number in a column that is shown as a percentage, below a line that counts from 1.
    pub fn percentage_below(&self, line: usize, column: usize) -> Option<f64> {
        let mut cells = self.percentages.iter().filter(|cell| cell.0 >= line && cell.1 == column);
        cells.find_map(|&(row, _)| {
            let entry = self.rows.get(row)?.iter().find(|entry| entry.column == column)?;
            entry.text.parse().ok().filter(|_| entry.kind == Kind::Number)
        })
    }

    /// The cells of an array formula that was never computed hold 0.
    fn doubt_zeros(&mut self, array: &Area) {
        let rows = self.rows.iter_mut().take(array.rows.end().saturating_add(1));
        for entry in rows.skip(*array.rows.start()).flatten() {
            if array.columns.contains(&entry.column)
                && entry.kind == Kind::Number
                && entry.text == "0"
            {
                (entry.text, entry.kind) = ("=".into(), Kind::Uncomputed);
            }
        }
    }

    fn put(&mut self, row: usize, entry: Entry) -> Result<(), Problem> {
        if row >= MOST_ROWS || entry.column >= MOST_COLUMNS {
            return Err("a cell lies outside the sheet".into());
        }
        self.rows.resize(self.rows.len().max(row + 1), Vec::new());
        self.width = self.width.max(entry.column + 1);
        if self.width * self.rows.len() > MOST_CELLS {
            return Err("a sheet has too many cells".into());
        }
        match self.rows[row].binary_search_by_key(&entry.column, |other| other.column) {
            Ok(place) => self.rows[row][place] = entry,
            Err(place) => self.rows[row].insert(place, entry),
        }
        Ok(())
    }

    /// A cell that is merged over several rows belongs to each of them.
    fn fill_down(&mut self, area: &Area) -> Result<(), Problem> {
        let first = self.rows.get(*area.rows.start()).map_or(&[][..], Vec::as_slice);
        let Some(entry) = first.iter().find(|entry| entry.column == *area.columns.start()).cloned()
        else {
            return Ok(());
        };
        let end = self.rows.len().min(area.rows.end().saturating_add(1));
        (area.rows.start() + 1..end).try_for_each(|row| self.put(row, entry.clone()))
    }

    fn remove(&mut self, totals: &Area) {
        if let Some(row) = self.rows.get_mut(*totals.rows.start()) {
            row.retain(|entry| !totals.columns.contains(&entry.column));
            self.totals_rows.push(*totals.rows.start());
        }
    }
}
