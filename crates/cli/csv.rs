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
