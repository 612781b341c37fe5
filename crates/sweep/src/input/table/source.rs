//! Gets a table: from a file or standard input, plain, gzipped or in an Excel workbook.

use std::io;
use std::path::{Path, PathBuf};

use flate2::read::MultiGzDecoder;

use super::header;
use super::lines::Lines;
use super::wanted::Wanted;
use super::workbook::{Sheet, sheets};
use crate::Error;
use crate::input::text;
use crate::plan::names::{self, excerpt};

/// The file name that stands for standard input.
pub const STDIN: &str = "-";
/// The name that stands for the table of the examples.
pub const EXAMPLE: &str = "example:patients";
/// A made-up cohort, as CSV.
pub const EXAMPLE_TABLE: &str = include_str!("patients.csv");
const MOST_MEGABYTES: u64 = 4000;
const GZIP: &[u8] = b"\x1f\x8b";
const ZIP: &[u8] = b"PK\x03\x04";

pub enum Opened {
    Text(text::Decoded),
    /// With the names of hidden sheets that could be the table too.
    Sheet(Sheet, Vec<String>),
}

/// What to call the table, and the table. The kind of file shows in its first bytes.
pub fn read(path: &Path, wanted: &Wanted) -> Result<(PathBuf, Opened), Error> {
    let (name, mut bytes) = if path.as_os_str() == STDIN {
        let name = Path::new("standard input");
        (name, text::read_bytes(io::stdin(), name, MOST_MEGABYTES)?)
    } else if path.as_os_str() == EXAMPLE {
        (path, EXAMPLE_TABLE.into())
    } else {
        (path, text::read_file(path, MOST_MEGABYTES)?)
    };
    let refuse = |problem: String| Error::input(name, None, problem);
    if bytes.starts_with(GZIP) {
        bytes = text::read_bytes(MultiGzDecoder::new(&bytes[..]), name, MOST_MEGABYTES)?;
    }
    if !bytes.starts_with(ZIP) {
        if wanted.reading.sheet.is_some() {
            return Err(refuse("it is no workbook; remove `sheet` from [points]".into()));
        }
        return Ok((name.into(), Opened::Text(text::decode(bytes, name)?)));
    }
    let sheets = sheets(&bytes).map_err(|error| {
        refuse(format!("it is no readable .xlsx workbook ({error}); save it as CSV"))
    })?;
    let (sheet, rivals) = choose(sheets, wanted).map_err(refuse)?;
    let name = format!("{}, sheet `{}`", name.display(), excerpt(&sheet.name));
    Ok((name.into(), Opened::Sheet(sheet, rivals)))
}

/// The sheet that the user names, or else the one visible sheet that holds points.
fn choose(mut sheets: Vec<Sheet>, wanted: &Wanted) -> Result<(Sheet, Vec<String>), String> {
    if let Some(typed) = &wanted.reading.sheet {
        let known = Vec::from_iter(sheets.iter().map(|sheet| &*sheet.name));
        let index = names::choose("sheet", typed, &known)?;
        return Ok((sheets.swap_remove(index), Vec::new()));
    }
    let holds_points = |sheet: &Sheet| {
        let lines = Lines::Sheet(sheet);
        header::find(lines, wanted).is_ok_and(|header| header.has_numbers_below(lines))
    };
    let (tables, others): (Vec<_>, Vec<_>) = sheets.into_iter().partition(holds_points);
    let (hidden, mut visible): (Vec<_>, Vec<_>) =
        tables.into_iter().partition(|sheet| sheet.is_hidden);
    let hidden = Vec::from_iter(hidden.iter().map(|sheet| excerpt(&sheet.name)));
    if let [one, other, ..] = &visible[..] {
        let [one, other] = [one, other].map(|sheet| excerpt(&sheet.name));
        let fix = wanted.fix(
            format!("choose one under [points], as with sheet = {one:?}"),
            "save one of them alone",
        );
        return Err(format!("both the sheets `{one}` and `{other}` could be the table; {fix}"));
    }
    if let Some(sheet) = visible.pop() {
        return Ok((sheet, hidden));
    }
    if let Some(name) = hidden.first() {
        let fix = wanted.fix(format!("add sheet = {name:?} under [points]; if another is, name its headings, as with columns = {{ sigma_L = \"LDL\" }}"), "unhide it");
        return Err(format!(
            "only the hidden sheet `{name}` names parameters. If it is meant, {fix}"
        ));
    }
    // Reading the likeliest one says what is wrong with it.
    let rank = |sheet: &Sheet| {
        (sheet.is_hidden, header::find(Lines::Sheet(sheet), wanted).is_err(), sheet.rows.is_empty())
    };
    Ok((others.into_iter().min_by_key(rank).unwrap_or_default(), Vec::new()))
}
