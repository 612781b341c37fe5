//! Which column names the rows, if the sweep file does not say.

use std::collections::HashSet;

use super::headings::words;
use super::record::{Cell, Kind};
use crate::input::numbers::truth_of;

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
#[derive(Default)]
pub struct Survey<'a> {
    heading: &'a str,
    has_text: bool,
    has_date: bool,
    has_fraction: bool,
    /// One that is more than the `.0` which pandas adds.
    has_true_fraction: bool,
    has_value: bool,
    /// Some cell starts with a 0 that a number would lose.
    is_padded: bool,
    /// Some cell is empty, or comes twice.
    has_repeat: bool,
    seen: HashSet<&'a str>,
}

impl<'a> Survey<'a> {
    pub fn new(heading: &'a str) -> Self {
        Self { heading, ..Self::default() }
    }

    pub fn add(&mut self, cell: Cell<'a>) {
        if ["", "NA"].contains(&cell.text) || cell.kind == Kind::Uncomputed {
            self.has_repeat = true;
            return;
        }
        self.has_value = true;
        self.is_padded |= matches!(cell.text.as_bytes(), [b'0', b'0'..=b'9', ..]);
        if !self.has_repeat && self.seen.len() < MOST_COMPARED {
            self.has_repeat = !self.seen.insert(cell.text);
        }
        if cell.kind == Kind::Date {
            self.has_date = true;
        } else if !self.has_text && !cell.text.bytes().all(|byte| byte.is_ascii_digit()) {
            self.has_fraction = true;
            self.has_true_fraction |= !cell.text.ends_with(".0");
            self.has_text = !cell.is_numeric() || truth_of(cell.text).is_some();
        }
    }

    /// Whether its heading and its cells are those of an identifier.
    fn identifies(&self, rule: Rule) -> bool {
        let has_fraction =
            if rule == Rule::Present { self.has_true_fraction } else { self.has_fraction };
        let is_whole = !(has_fraction || self.has_date);
        let says_so = words(self.heading).iter().any(|word| IDENTIFIERS.contains(&&**word));
        says_so && self.has_value && (self.has_text || is_whole)
    }

    /// How well it names the rows, from 0 for the best.
    fn rank(&self, rule: Rule) -> Option<u8> {
        match (self.has_text, self.has_repeat) {
            (true, false) if self.identifies(rule) => Some(0),
            (false, false) if self.identifies(rule) => Some(1),
            (_, true) if self.identifies(rule) && rule == Rule::Present => Some(2),
            (true, false) => Some(3),
            (true, true) => Some(4),
            _ => self.has_date.then_some(5),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Rule {
    Present,
    /// The rule of release 0.3.0, whose partial files have the labels that it chose.
    Former,
}

/// The position of the best column. A table of numbers alone has no labels, but an identifier such as 0012 is text.
pub fn best(surveys: &[(usize, Survey)], rule: Rule) -> Option<usize> {
    let is_code =
        |survey: &Survey| survey.is_padded && survey.identifies(rule) && rule == Rule::Present;
    if !surveys.iter().any(|(_, survey)| survey.has_text || survey.has_date || is_code(survey)) {
        return None;
    }
    let ranked =
        surveys.iter().filter_map(|(position, survey)| Some((survey.rank(rule)?, *position)));
    Some(ranked.min()?.1)
}
