//! Cuts text into records and cells. A quoted cell may hold separators and line breaks.

/// Stands for any run of spaces and tabs.
pub const BLANK: u8 = b' ';
/// In the order in which they are tried.
pub const SEPARATORS: [u8; 5] = [b',', b';', b'\t', b'|', BLANK];
/// A spreadsheet's errors start like comments, but stand for a value.
const SHEET_ERRORS: [&str; 9] =
    ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#NV"];

#[derive(Clone, Copy, Debug)]
pub struct Cell<'a> {
    /// Without its padding and outer quotes. Quotes inside it are still doubled.
    pub text: &'a str,
    pub is_quoted: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Record<'a> {
    pub cells: Vec<Cell<'a>>,
    /// Its bytes in the text, with its last line break.
    pub len: usize,
    /// A quote was never closed, so the record ends with its first line.
    pub is_unclosed: bool,
}

fn is_padding(letter: char) -> bool {
    letter.is_whitespace() || matches!(letter, '\u{feff}' | '\u{200b}')
}

pub fn first_line(text: &str) -> &str {
    text.split_inclusive('\n').next().unwrap_or_default()
}

/// What follows the comment mark, if the text starts with a comment.
pub fn comment(text: &str) -> Option<&str> {
    let line = text.trim_start_matches(|letter| letter != '\n' && is_padding(letter));
    let is_comment =
        line.starts_with(['#', '%']) && !SHEET_ERRORS.iter().any(|error| line.starts_with(error));
    is_comment.then(|| first_line(line).trim_start_matches(['#', '%']))
}

impl<'a> Record<'a> {
    /// The record that the text starts with.
    pub fn of(text: &'a str, separator: u8) -> Self {
        let mut record = Self::default();
        record.read(text, separator);
        record
    }

    /// The same, in this one's memory.
    pub fn read(&mut self, text: &'a str, separator: u8) {
        let ends_cell =
            |byte: u8| byte == separator || byte == b'\n' || (separator == BLANK && byte == b'\t');
        let is_leading =
            |letter: char| is_padding(letter) && !(letter.is_ascii() && ends_cell(letter as u8));
        self.cells.clear();
        self.is_unclosed = false;
        let mut rest = text;
        loop {
            rest = rest.trim_start_matches(is_leading);
            let quoted = if rest.starts_with('"') { quoted_len(rest) } else { Some(0) };
            self.is_unclosed |= quoted.is_none();
            let quoted = quoted.unwrap_or(0);
            let end =
                rest[quoted..].bytes().position(ends_cell).map_or(rest.len(), |at| quoted + at);
            let raw = rest[..end].trim_end_matches(is_padding);
            let is_quoted = quoted > 0 && raw.len() == quoted;
            if separator != BLANK || !raw.is_empty() {
                let text =
                    if is_quoted { raw[1..quoted - 1].trim_matches(is_padding) } else { raw };
                self.cells.push(Cell { text, is_quoted });
            }
            let is_last = rest.as_bytes().get(end).is_none_or(|&byte| byte == b'\n');
            rest = rest.get(end + 1..).unwrap_or_default();
            if is_last {
                self.len = text.len() - rest.len();
                return;
            }
        }
    }

    /// The number of cells, without the empty ones at the end.
    pub fn width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.text.is_empty()).map_or(0, |last| last + 1)
    }
}

/// The length of the quoted text that this starts with, with both quotes.
fn quoted_len(text: &str) -> Option<usize> {
    let mut end = 1;
    loop {
        end += text[end..].find('"')? + 1;
        if !text[end..].starts_with('"') {
            return Some(end);
        }
        end += 1;
    }
}
