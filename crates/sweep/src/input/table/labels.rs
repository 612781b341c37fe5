//! Which column names the rows, if the sweep file does not say.

use std::collections::HashSet;

use super::headings::words;
use super::record::{Cell, Kind};

/// Words of a heading that say that its column identifies the rows.
const IDENTIFIERS: [&str; 10] = [
    "id",
    "name",
    "label",
    "patient",
    "subject",
    "participant",
    "sample",
    "case",
    "animal",
    "mouse",
];
/// The rows that are searched for a repeat.
const MOST_COMPARED: usize = 1000;

/// What has been seen of a column that the model does not use.
pub struct Survey<'a> {
    heading: &'a str,
    has_text: bool,
    has_date: bool,
    has_fraction: bool,
    /// Some cell is empty, or comes twice.
    has_repeat: bool,
    seen: HashSet<&'a str>,
}

impl<'a> Survey<'a> {
    pub fn new(heading: &'a str) -> Self {
        let (has_text, has_date, has_fraction, has_repeat, seen) = Default::default();
        Self { heading, has_text, has_date, has_fraction, has_repeat, seen }
    }

    pub fn add(&mut self, cell: Cell<'a>) {
        if ["", "NA"].contains(&cell.text) || cell.kind == Kind::Uncomputed {
            self.has_repeat = true;
            return;
        }
        if !self.has_repeat && self.seen.len() < MOST_COMPARED {
            self.has_repeat = !self.seen.insert(cell.text);
        }
        if cell.kind == Kind::Date {
            self.has_date = true;
        } else if !self.has_text && !cell.text.bytes().all(|byte| byte.is_ascii_digit()) {
            self.has_fraction = true;
            self.has_text = !cell.is_numeric();
        }
    }

    /// How well it names the rows, from 0 for the best.
    fn rank(&self) -> Option<u8> {
        let is_whole = !(self.has_fraction || self.has_date || self.heading.is_empty());
        let says_so = words(self.heading).iter().any(|word| IDENTIFIERS.contains(&&**word));
        match (self.has_text, self.has_repeat) {
            (true, false) if says_so => Some(0),
            (false, false) if says_so && is_whole => Some(1),
            (true, false) => Some(2),
            (true, true) => Some(3),
            _ => self.has_date.then_some(4),
        }
    }
}

/// The position of the best column. A table of numbers alone has no labels.
pub fn best(surveys: &[(usize, Survey)]) -> Option<usize> {
    if !surveys.iter().any(|(_, survey)| survey.has_text || survey.has_date) {
        return None;
    }
    let ranked = surveys.iter().filter_map(|(position, survey)| Some((survey.rank()?, *position)));
    Some(ranked.min()?.1)
}
