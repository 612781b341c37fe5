//! A table as lines of cells, from text or from a worksheet. The header and the rows are found alike in
//! both.

use super::record::{Cell, Record, comment, first_line};
use super::workbook::Sheet;

#[derive(Clone, Copy)]
pub enum Lines<'a> {
    Text(&'a str),
    Sheet(&'a Sheet),
}

/// Where a line starts.
#[derive(Clone, Copy)]
pub struct Cursor {
    /// The byte of a text, or the row of a sheet.
    pub offset: usize,
    /// From 1.
    pub line: usize,
}

impl Cursor {
    pub const START: Self = Self { offset: 0, line: 1 };
}

impl<'a> Lines<'a> {
    pub fn ends_at(self, at: Cursor) -> bool {
        match self {
            Self::Text(text) => at.offset >= text.len(),
            Self::Sheet(sheet) => at.offset >= sheet.rows.len(),
        }
    }

    /// The text from here on, if this is a text.
    pub fn rest(self, at: Cursor) -> Option<&'a str> {
        if let Self::Text(text) = self { text.get(at.offset..) } else { None }
    }

    /// Whether the line starts with the mark of a comment.
    pub fn is_marked(self, at: Cursor) -> bool {
        match self {
            Self::Text(text) => comment(&text[at.offset..]).is_some(),
            Self::Sheet(sheet) => {
                let first = sheet.rows.get(at.offset).and_then(|row| row.first());
                first.is_some_and(|cell| cell.column == 0 && comment(&cell.text).is_some())
            }
        }
    }

    /// Cuts the record that starts here, and returns where the next one does.
    pub fn read(self, at: Cursor, separator: u8, record: &mut Record<'a>) -> Cursor {
        let sheet = match self {
            Self::Text(text) => {
                record.read(&text[at.offset..], separator);
                let breaks = text[at.offset..][..record.len].bytes().filter(|&byte| byte == b'\n');
                return Cursor { offset: at.offset + record.len, line: at.line + breaks.count() };
            }
            Self::Sheet(sheet) => sheet,
        };
        // A sheet does not store its empty cells.
        let row = sheet.rows.get(at.offset).map_or(&[][..], Vec::as_slice);
        record.cells.clear();
        record.cells.resize(if row.is_empty() { 0 } else { sheet.width }, Cell::default());
        for cell in row {
            record.cells[cell.column] = Cell { text: &cell.text, kind: cell.kind };
        }
        self.next_line(at)
    }

    pub fn record(self, at: Cursor, separator: u8) -> Record<'a> {
        let mut record = Record::default();
        self.read(at, separator, &mut record);
        record
    }

    /// A comment ends with its line, whatever quotation marks it has.
    pub fn next_line(self, at: Cursor) -> Cursor {
        let len = self.rest(at).map_or(1, |rest| first_line(rest).len());
        Cursor { offset: at.offset + len, line: at.line + 1 }
    }
}
