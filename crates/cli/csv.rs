//! Cells and lines of CSV. Numbers read back exactly, and NaN is an empty cell.

use std::io::{self, Write};

pub fn push_number(line: &mut Vec<u8>, value: f64) {
    let whole = value as i64;
    if whole as f64 == value && value.abs() < 1e15 {
        line.extend(itoa::Buffer::new().format(whole).as_bytes());
    } else if !value.is_nan() {
        line.extend(zmij::Buffer::new().format(value).as_bytes());
    }
}

/// The number with the fewest digits that has the same 32 bits: 0.1, and not 0.10000000149011612.
pub fn shortest_single(value: f64) -> f64 {
    zmij::Buffer::new().format(value as f32).parse().unwrap_or(value)
}

/// Text that a spreadsheet would run as a formula gets an apostrophe first (OWASP, "CSV injection").
pub fn push_text(line: &mut Vec<u8>, text: &str) {
    let is_formula =
        text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
    if is_formula || text.contains(['"', ',', ';', '\t', '\n', '\r', '#']) {
        let guard = if is_formula { "'" } else { "" };
        line.extend(format!("\"{guard}{}\"", text.replace('"', "\"\"")).bytes());
    } else {
        line.extend(text.bytes());
    }
}

pub fn csv_row(out: &mut dyn Write, values: impl IntoIterator<Item = f64>) -> io::Result<()> {
    let mut line = Vec::with_capacity(256);
    for value in values {
        push_number(&mut line, value);
        line.push(b',');
    }
    line.pop();
    line.push(b'\n');
    out.write_all(&line)
}
