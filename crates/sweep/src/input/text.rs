//! Reads text however it was saved.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::Error;

pub fn read(path: &Path, most_megabytes: u64) -> Result<String, Error> {
    Ok(decode(read_file(path, most_megabytes)?, path)?.text)
}

pub fn read_file(path: &Path, most_megabytes: u64) -> Result<Vec<u8>, Error> {
    let file = File::open(path).map_err(|error| unreadable(path, &error))?;
    if file.metadata().is_ok_and(|stated| stated.len() > most_megabytes * 1_000_000) {
        return Err(too_large(path, most_megabytes));
    }
    read_bytes(file, path, most_megabytes)
}

pub fn read_bytes(source: impl Read, path: &Path, most_megabytes: u64) -> Result<Vec<u8>, Error> {
    let limit = most_megabytes * 1_000_000;
    let mut bytes = Vec::new();
    source.take(limit + 1).read_to_end(&mut bytes).map_err(|error| unreadable(path, &error))?;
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
    let Decoded { text, is_guessed } = to_unicode(bytes);
    if text.contains('\0') {
        return Err(fail("it is not a text file; save it as plain text or CSV, in UTF-8".into()));
    }
    let text = if text.contains('\r') {
        text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text
    };
    let text = if text.starts_with('\u{feff}') {
        text.trim_start_matches('\u{feff}').into()
    } else {
        text
    };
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
