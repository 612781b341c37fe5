//! Finds a point table's header, and how its rows line up with it.
//!
//! The header stands above the first row of numbers, names a parameter and holds no number. Of
//! several such records, those as wide as that row come first, and then the one that names all the
//! parameters of the others and more. It may be a comment, as NumPy and MATLAB write it, but a
//! comment never replaces a plain header.

use super::headings;
use super::lines::{Cursor, Lines};
use super::record::{BLANK, Cell, Record, SEPARATORS, comment, first_line};
use super::wanted::{Fault, Wanted};
use crate::plan::Input;
use crate::plan::names::{excerpt, parameter_names};

/// The header must be within this many records and bytes of the top.
const MOST_RECORDS: usize = 1000;
const MOST_BYTES: usize = 2_000_000;
/// A table has a point within this many records of its header.
const FIRST_ROWS: usize = 50;

#[derive(Clone)]
pub struct Header<'a> {
    /// From 1.
    pub line: usize,
    /// Where the rows start.
    pub end: Cursor,
    /// What separates the cells in the rows.
    pub separator: u8,
    pub record: Record<'a>,
    /// What each column is used as.
    meanings: Vec<Option<Input>>,
    is_comment: bool,
}

/// The first record of the text, cut where that shows the most parameters, or else the most cells.
fn split<'a>(text: &'a str, wanted: &Wanted) -> (u8, Record<'a>, Vec<Option<Input>>) {
    let cut = |separator| {
        let record = Record::of(text, separator);
        let meanings = record.cells.iter().map(|cell| wanted.meaning(cell.text)).collect();
        (separator, record, meanings)
    };
    let by_blanks: (u8, Record, Vec<Option<Input>>) = cut(BLANK);
    let has_mark = |cell: &Cell| !cell.is_quoted() && cell.text.contains([',', ';', '|']);
    if !(by_blanks.1.cells.iter().any(has_mark) || first_line(text).trim().contains('\t'))
        && by_blanks.1.width() > 1
    {
        return by_blanks;
    }
    let marks = SEPARATORS.into_iter().filter(|&separator| separator != BLANK);
    let best = marks.rev().map(cut).max_by_key(|(_, record, meanings)| {
        (meanings.iter().flatten().count(), record.cells.len())
    });
    best.unwrap_or(by_blanks)
}

/// The record that starts here as if it were the header.
fn candidate<'a>(lines: Lines<'a>, at: Cursor, wanted: &Wanted) -> Header<'a> {
    let is_comment = lines.is_marked(at);
    let (separator, record, meanings) = match lines.rest(at) {
        Some(rest) => split(comment(rest).unwrap_or(rest), wanted),
        None => {
            let record = lines.record(at, BLANK);
            let meanings = record.cells.iter().map(|cell| wanted.meaning(cell.text)).collect();
            (BLANK, record, meanings)
        }
    };
    let end = if is_comment {
        lines.next_line(at)
    } else {
        lines.read(at, separator, &mut Record::default())
    };
    Header { line: at.line, end, separator, record, meanings, is_comment }
}

pub fn find<'a>(mut lines: Lines<'a>, wanted: &Wanted) -> Result<Header<'a>, Fault> {
    if let Lines::Text(text) = &mut lines {
        *text =
            (0..=MOST_BYTES).rev().find_map(|end| text.get(..end.min(text.len()))).unwrap_or(text);
    }
    let mut candidates = Vec::<Header>::new();
    let mut near_miss = None;
    let mut at = Cursor::START;
    for _ in 0..MOST_RECORDS {
        if lines.ends_at(at) {
            break;
        }
        let header = candidate(lines, at, wanted);
        let cells = &header.record.cells;
        let has_number =
            cells.iter().any(|cell| cell.is_numeric() && !wanted.is_settled(cell.text));
        if has_number && !header.is_comment && !candidates.is_empty() {
            break;
        }
        at = header.end;
        if !has_number && header.named() > 0 {
            candidates.push(header);
        } else if !has_number && near_miss.is_none() && wanted.axes.is_none() {
            let mut open = cells.iter().filter(|cell| !wanted.is_settled(cell.text));
            let hint = open.find_map(|cell| headings::doubt(cell.text, &[]));
            let hint = hint.or(wanted.check_near_misses(&Vec::from_iter(header.names())).err());
            near_miss = hint.map(|problem| Fault::at(header.line, problem));
        }
    }
    let header = choose(candidates.clone(), &|separator| lines.record(at, separator))?;
    let header = header.ok_or_else(|| near_miss.unwrap_or_else(|| no_header(wanted)))?;
    candidates.iter().try_for_each(|above| header.check_not_split_with(above))?;
    Ok(header)
}

fn no_header(wanted: &Wanted) -> Fault {
    if let Some(axes) = &wanted.axes {
        let names = Vec::from_iter(axes.iter().map(|axis| axis.name)).join(", ");
        let problem = format!(
            "no header names an axis of a picture; start with a line of names from {names}"
        );
        return Fault { line: None, problem };
    }
    let mut known = parameter_names();
    known.extend(wanted.names.iter().map(|input| input.name));
    let problem = match wanted.reading.columns.first() {
        Some((_, heading)) => {
            format!("no header has the heading `{}`; correct `columns`", excerpt(heading))
        }
        None => format!(
            "no header names a parameter; start with a line of names from {}, or say what your headings mean under [points], as with columns = {{ sigma_L = \"LDL\" }}",
            known.join(", ")
        ),
    };
    Fault { line: None, problem }
}

/// The first row of numbers, cut at a separator.
type FirstRow<'r, 'a> = &'r dyn Fn(u8) -> Record<'a>;

fn choose<'a>(
    mut candidates: Vec<Header<'a>>,
    row: FirstRow<'_, 'a>,
) -> Result<Option<Header<'a>>, Fault> {
    for candidate in candidates.iter_mut().filter(|candidate| candidate.is_comment) {
        candidate.adopt_separator_of(row);
    }
    let (comments, plain): (Vec<_>, Vec<_>) = candidates.into_iter().partition(|c| c.is_comment);
    let plain = best(plain, row)?;
    // Below a title that names a parameter, a comment that names more is the header.
    let outranks = |comment: &Header<'a>| {
        plain.as_ref().is_none_or(|plain| {
            comment.line > plain.line && comment.named() > plain.named() && comment.fits(row)
        })
    };
    match (best(comments.into_iter().filter(outranks).collect(), row)?, plain) {
        (Some(comment), Some(plain)) if plain.fits(row) => Err(two_readings(&plain, &comment)),
        (comment, plain) => Ok(comment.or(plain)),
    }
}

fn best<'a>(
    mut candidates: Vec<Header<'a>>,
    row: FirstRow<'_, 'a>,
) -> Result<Option<Header<'a>>, Fault> {
    let some_fit = candidates.iter().any(|candidate| candidate.fits(row));
    candidates.retain(|candidate| !some_fit || candidate.fits(row));
    let Some(best) = candidates.iter().max_by_key(|candidate| candidate.named()) else {
        return Ok(None);
    };
    let gives_way = |other: &&Header| {
        let is_covered = other.meanings.iter().flatten().all(|&p| best.meanings.contains(&Some(p)));
        other.meanings == best.meanings || (is_covered && other.named() < best.named())
    };
    match candidates.iter().find(|other| !gives_way(other)) {
        Some(other) if some_fit => Err(two_readings(other, best)),
        _ => Ok(Some(best.clone())),
    }
}

fn two_readings(one: &Header, other: &Header) -> Fault {
    let [one, other] = [one, other].map(|header| {
        let names: Vec<&str> = header.names().collect();
        (header.line, format!("line {} (`{}`)", header.line, excerpt(&names.join(" "))))
    });
    let problem = format!("both {} and {} could be the header; remove one", one.1, other.1);
    Fault::at(one.0, problem)
}

impl<'a> Header<'a> {
    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.record.cells[..self.record.width()].iter().map(|cell| cell.text)
    }

    /// Whether a column that it names has a number in one of the first rows. A glossary has none.
    pub fn has_numbers_below(&self, lines: Lines<'a>) -> bool {
        let mut at = self.end;
        let mut record = Record::default();
        (0..FIRST_ROWS).any(|_| {
            at = lines.read(at, self.separator, &mut record);
            let mut pairs = record.cells.iter().zip(&self.meanings);
            pairs.any(|(cell, meaning)| meaning.is_some() && cell.is_numeric())
        })
    }

    /// Refuses a header in two rows, of which the upper names a column that the lower leaves blank.
    fn check_not_split_with(&self, above: &Self) -> Result<(), Fault> {
        if above.end.line != self.line || above.is_comment || above.separator != self.separator {
            return Ok(());
        }
        for (position, meaning) in above.meanings.iter().enumerate() {
            let is_blank = self.record.cells.get(position).is_some_and(|cell| cell.text.is_empty());
            if let Some(input) = meaning.filter(|_| is_blank && !self.meanings.contains(meaning)) {
                let problem = format!(
                    "{} stands above a column that the header on line {} leaves blank; move it down into that line",
                    input.name, self.line
                );
                return Err(Fault::at(above.line, problem));
            }
        }
        Ok(())
    }

    fn named(&self) -> usize {
        self.meanings.iter().flatten().count()
    }

    fn fits(&self, row: FirstRow<'_, 'a>) -> bool {
        self.align(&row(self.separator)).is_ok()
    }

    /// A comment is free text, so the rows below it may be separated in another way.
    fn adopt_separator_of(&mut self, row: FirstRow<'_, 'a>) {
        let own = self.separator;
        for separator in [own].into_iter().chain(SEPARATORS) {
            self.separator = separator;
            let record = row(separator);
            let Ok(cells) = self.align(&record) else { continue };
            let mut pairs = cells.iter().zip(&self.meanings);
            if pairs.all(|(cell, meaning)| meaning.is_none() || cell.is_numeric()) {
                return;
            }
        }
        self.separator = own;
    }

    /// A row's cells, one for each name; or why they may not be under the right names.
    pub fn align<'r, 't>(&self, row: &'r Record<'t>) -> Result<&'r [Cell<'t>], String> {
        let named = self.record.width();
        let count = row.width();
        if count == named + 1 && self.starts_with_its_name(row) {
            return Ok(&row.cells[1..count]);
        }
        if let Some(missing) = self.names().nth(row.cells.len()) {
            return Err(format!("ends before the column {}; fill it in", excerpt(missing)));
        }
        if count <= named {
            return Ok(&row.cells[..named]);
        }
        let readings = if count == named + 1 {
            ": either the first cell is a row name, or the last column has no name"
        } else {
            ""
        };
        let decimals =
            if self.separator == b',' { ", and write numbers with a decimal point" } else { "" };
        Err(format!(
            "has {count} cells, but the header has {named}{readings}; name every column{decimals}"
        ))
    }

    /// R's `write.table` starts each row with a name that has no heading. Such a name is quoted
    /// where numbers are not, or is text where a number is due.
    fn starts_with_its_name(&self, row: &Record) -> bool {
        let name = row.cells[0];
        let is_number_due = self.meanings[0].is_some();
        let mut pairs = row.cells[1..].iter().zip(&self.meanings);
        let are_numbers_bare = pairs.all(|(cell, meaning)| meaning.is_none() || !cell.is_quoted());
        let is_quoted_as_by_r = name.is_quoted()
            && are_numbers_bare
            && !name.text.contains(',')
            && (is_number_due || self.record.cells[0].is_quoted());
        let is_word = !name.is_numeric() && !["", "NA"].contains(&name.text);
        !self.is_comment && (is_quoted_as_by_r || (is_number_due && is_word))
    }
}
