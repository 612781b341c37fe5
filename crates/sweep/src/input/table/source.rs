//! Gets a table's text: from a file or standard input, plain, gzipped or in an Excel workbook.

use std::io::{self, Cursor};
use std::path::{Path, PathBuf};

use calamine::{DataRef, Reader, Xlsx, XlsxError};
use flate2::read::MultiGzDecoder;

use super::header;
use crate::Error;
use crate::input::names::excerpt;
use crate::input::text;

/// The file name that stands for standard input.
pub const STDIN: &str = "-";
const MOST_MEGABYTES: u64 = 4000;
const GZIP: &[u8] = b"\x1f\x8b";
const ZIP: &[u8] = b"PK\x03\x04";
/// Excel's own limits on rows and columns.
const SHEET_SIZE: (u32, u32) = (1 << 20, 1 << 14);

/// What to call the table, and its text. The kind of file shows in its first bytes.
pub fn read(path: &Path, wanted: &super::Wanted) -> Result<(PathBuf, String), Error> {
    let (name, mut bytes) = if path.as_os_str() == STDIN {
        let name = Path::new("standard input");
        (name, text::read_bytes(io::stdin(), name, MOST_MEGABYTES)?)
    } else {
        (path, text::read_file(path, MOST_MEGABYTES)?)
    };
    if bytes.starts_with(GZIP) {
        bytes = text::read_bytes(MultiGzDecoder::new(&bytes[..]), name, MOST_MEGABYTES)?;
    }
    if !bytes.starts_with(ZIP) {
        return Ok((name.into(), text::decode(bytes, name)?));
    }
    let mut sheets = sheets(bytes).map_err(|error| {
        Error::input(
            name,
            None,
            format!("it is no readable .xlsx workbook ({error}); save it as CSV"),
        )
    })?;
    if sheets.iter().any(|(_, text)| header::find(text, wanted).is_ok()) {
        sheets.retain(|(_, text)| header::find(text, wanted).is_ok());
        if let [(one, _), (other, _), ..] = &sheets[..] {
            let problem = format!(
                "both the sheets `{one}` and `{other}` could be the table; save one of them alone"
            );
            return Err(Error::input(name, None, problem));
        }
    }
    let (sheet, text) = sheets.into_iter().next().unwrap_or_default();
    Ok((format!("{}, sheet `{sheet}`", name.display()).into(), text))
}

/// The name of each worksheet, and its cells as CSV with a line for each row.
fn sheets(bytes: Vec<u8>) -> Result<Vec<(String, String)>, XlsxError> {
    let mut workbook = Xlsx::new(Cursor::new(bytes))?;
    let mut sheets = Vec::new();
    for name in workbook.sheet_names() {
        let mut cells = match workbook.worksheet_cells_reader(&name) {
            Err(XlsxError::NotAWorksheet(_)) => continue,
            cells => cells?,
        };
        let mut rows: Vec<Vec<(u32, String)>> = Vec::new();
        while let Some(cell) = cells.next_cell()? {
            let (row, column) = cell.get_position();
            if row >= SHEET_SIZE.0 || column >= SHEET_SIZE.1 {
                return Err(XlsxError::Unexpected("a cell lies outside the sheet"));
            }
            if let Some(text) = as_csv(cell.get_value()) {
                rows.resize(rows.len().max(row as usize + 1), Vec::new());
                rows[row as usize].push((column, text));
            }
        }
        sheets.push((excerpt(&name), joined(&rows)?));
    }
    Ok(sheets)
}

fn as_csv(value: &DataRef) -> Option<String> {
    let text = match value {
        DataRef::Empty => return None,
        DataRef::Int(number) => return Some(number.to_string()),
        DataRef::Float(number) => return Some(format!("{number:e}")),
        DataRef::String(text) => text.clone(),
        DataRef::SharedString(text) => (*text).into(),
        DataRef::Error(error) => error.to_string(),
        DataRef::Bool(truth) => truth.to_string(),
        // Excel turns 1.5 or 1/2 into a date, and its day count is no parameter value.
        _ => "a date or time".into(),
    };
    let text = text.replace(['\n', '\r'], " ");
    let is_bare = text.starts_with(['#', '%']) && !text.contains([',', '"']);
    Some(if is_bare { text } else { format!("\"{}\"", text.replace('"', "\"\"")) })
}

/// Every line gets all the columns, since a sheet does not store its empty cells.
fn joined(rows: &[Vec<(u32, String)>]) -> Result<String, XlsxError> {
    let width = rows.iter().flatten().map(|(column, _)| *column as usize + 1).max().unwrap_or(0);
    if (width * rows.len()) as u64 > MOST_MEGABYTES * 100_000 {
        return Err(XlsxError::Unexpected("a sheet has too many cells"));
    }
    let mut text = String::new();
    for row in rows {
        let mut cells = vec![""; width];
        for (column, cell) in row {
            cells[*column as usize] = cell;
        }
        text += &cells.join(",");
        text += ",\n";
    }
    Ok(text)
}
