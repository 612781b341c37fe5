//! Reads text however it was saved.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::Error;

/// Less is taken without asking the system.
const LITTLE_MEMORY: u64 = 30_000_000;

/// Refuses input that would take more bytes to read than there are. The program would be ended.
pub fn check_memory(bytes: u64, fix: &str) -> Result<(), String> {
    if bytes < LITTLE_MEMORY {
        return Ok(());
    }
    // The program itself needs some.
    let needed = bytes + 5 * LITTLE_MEMORY;
    match plaque_machine::memory_limit() {
        Some(limit) if limit < needed => Err(format!(
            "reading it needs about {} of memory, and {} is available; {fix}",
            plaque_machine::in_bytes(needed as f64),
            plaque_machine::in_bytes(limit as f64)
        )),
        _ => Ok(()),
    }
}

pub const SPLIT_IT: &str = "split it, or ask for more memory";

pub fn read(path: &Path, most_megabytes: u64) -> Result<String, Error> {
    Ok(decode(read_file(path, most_megabytes)?, path)?.text)
}

pub fn read_file(path: &Path, most_megabytes: u64) -> Result<Vec<u8>, Error> {
    let file = File::open(path).map_err(|error| unreadable(path, &error))?;
    let size = file.metadata().map_or(0, |stated| stated.len());
    if size > most_megabytes * 1_000_000 {
        return Err(too_large(path, most_megabytes));
    }
    check_memory(2 * size, SPLIT_IT).map_err(|problem| Error::input(path, None, problem))?;
    read_bytes(file, path, most_megabytes)
}

pub fn read_bytes(source: impl Read, path: &Path, most_megabytes: u64) -> Result<Vec<u8>, Error> {
    let limit = most_megabytes * 1_000_000;
    let mut bytes = Vec::new();
    source.take(limit + 1).read_to_end(&mut bytes).map_err(|error| unreadable(path, &error))?;
    bytes.shrink_to_fit();
    if bytes.len() as u64 > limit { Err(too_large(path, most_megabytes)) } else { Ok(bytes) }
}

fn unreadable(path: &Path, error: &io::Error) -> Error {
    Error::input(path, None, format!("cannot read it: {error}"))
}

fn too_large(path: &Path, most_megabytes: u64) -> Error {
    let problem =
        format!("it is larger than the limit of {most_megabytes} MB; is it the right file?");
    Error::input(path, None, problem)
}

pub struct Decoded {
    /// With "\n" between lines.
    pub text: String,
    /// The file is not Unicode, so letters beyond ASCII may be wrong.
    pub is_guessed: bool,
}

/// A file that is not Unicode is read as Windows-1252. All code pages agree on ASCII, and a name
/// with any other letter then matches no parameter, so the choice cannot change a number.
pub fn decode(bytes: Vec<u8>, path: &Path) -> Result<Decoded, Error> {
    let fail = |problem: String| Error::input(path, None, problem);
    // Another encoding, or other line endings, take copies.
    if bytes.contains(&b'\r') || str::from_utf8(&bytes).is_err() || bytes.contains(&0) {
        check_memory(4 * bytes.len() as u64, SPLIT_IT).map_err(fail)?;
    }
    let Decoded { mut text, is_guessed } = to_unicode(bytes);
    if text.contains('\0') {
        return Err(fail("it is not a text file; save it as plain text or CSV, in UTF-8".into()));
    }
    for ending in ["\r\r\n", "\r\n", "\r"] {
        if text.contains(ending) {
            text = text.replace(ending, "\n");
        }
    }
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    Ok(Decoded { text, is_guessed })
}

fn to_unicode(bytes: Vec<u8>) -> Decoded {
    // Without a byte-order mark, UTF-16 shows as a zero in every other byte of ASCII.
    let mostly_zero = |parity: usize| {
        let half = || bytes.iter().take(200).skip(parity).step_by(2);
        2 * half().filter(|&&byte| byte == 0).count() > half().count()
    };
    let marked = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding);
    let wide = marked.or(mostly_zero(1).then_some(UTF_16LE)).or(mostly_zero(0).then_some(UTF_16BE));
    let unicode = match wide {
        Some(encoding) => Ok(encoding.decode(&bytes).0.into_owned()),
        None => String::from_utf8(bytes),
    };
    let is_guessed = unicode.is_err();
    let text = unicode.unwrap_or_else(|error| WINDOWS_1252.decode(error.as_bytes()).0.into_owned());
    Decoded { text, is_guessed }
}
