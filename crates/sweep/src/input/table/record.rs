//! Cuts text into records and cells. A quoted cell may hold separators and line breaks.

use crate::input::numbers::is_number;

/// Stands for any run of spaces and tabs.
pub const BLANK: u8 = b' ';
/// In the order in which they are tried.
pub const SEPARATORS: [u8; 5] = [b',', b';', b'\t', b'|', BLANK];
/// "Not available" in a spreadsheet, in several languages. Its other errors end in ! or ?.
const NOT_AVAILABLE: [&str; 8] =
    ["#N/A", "#NV", "#N/D", "#N/B", "#I/T", "#YOK", "#Н/Д", "#GETTING_DATA"];

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Kind {
    #[default]
    Text,
    Quoted,
    /// The rest come only from a workbook.
    Number,
    Date,
    /// A formula whose value is not stored.
    Uncomputed,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Cell<'a> {
    /// Without its padding and outer quotes. Quotes inside a quoted one are still doubled.
    pub text: &'a str,
    pub kind: Kind,
}

impl Cell<'_> {
    pub fn is_quoted(&self) -> bool {
        self.kind == Kind::Quoted
    }

    /// Whether it is a number, or stands for one.
    pub fn is_numeric(&self) -> bool {
        matches!(self.kind, Kind::Number | Kind::Uncomputed) || is_number(self.text)
    }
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

pub fn trimmed(text: &str) -> &str {
    text.trim_matches(is_padding)
}

/// A spreadsheet's error, such as #DIV/0! or #WERT!, starts like a comment but stands for a value.
fn starts_with_an_error(line: &str) -> bool {
    let word = line.split([',', ';', '\t', '|', ' ', '\n']).next().unwrap_or_default();
    let name = word.strip_prefix('#').and_then(|name| name.strip_suffix(['!', '?']));
    let is_capitals =
        |name: &str| name.contains(char::is_uppercase) && !name.contains(char::is_lowercase);
    // A word after it makes it a remark, as in "#NOTE! these are made up".
    let is_remark = line[word.len()..]
        .strip_prefix(' ')
        .is_some_and(|rest| rest.starts_with(char::is_alphabetic));
    NOT_AVAILABLE.contains(&word) || name.is_some_and(is_capitals) && !is_remark
}

pub fn first_line(text: &str) -> &str {
    text.split_inclusive('\n').next().unwrap_or_default()
}

/// What follows the comment mark, if the text starts with a comment.
pub fn comment(text: &str) -> Option<&str> {
    let line = text.trim_start_matches(|letter| letter != '\n' && is_padding(letter));
    let is_comment = line.starts_with(['#', '%']) && !starts_with_an_error(line);
    is_comment.then(|| first_line(line).trim_start_matches(['#', '%']))
}

impl<'a> Record<'a> {
    /// The record that the text starts with.
    pub fn of(text: &'a str, separator: u8) -> Self {
        let mut record = Self::default();
        record.read(text, separator);
        record
    }

    /// Reads another row into this one's memory.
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
                self.cells
                    .push(Cell { text, kind: if is_quoted { Kind::Quoted } else { Kind::Text } });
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
