//! Names as people type them.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

pub use plaque_formula::{excerpt, spelt_out};
use strsim::damerau_levenshtein;

/// A name without case, punctuation or Greek, so that `σ_L`, `Sigma.L` and `sigma_l` agree.
pub fn plain(name: &str) -> String {
    let mut plain = String::new();
    for letter in
        name.chars().filter(|c| c.is_alphanumeric() || matches!(c, '?' | '\u{fffd}')).take(64)
    {
        match spelt_out(letter) {
            Some(word) => plain.push_str(word),
            None => plain.extend(letter.to_lowercase()),
        }
    }
    plain
}

/// How a typed name compares with the options, whatever its case, punctuation or Greek letters.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Match {
    /// It means the option with this index.
    Same(usize),
    /// It may be a slip for this one.
    Near(usize),
    /// It is like none.
    Unknown,
}

/// Compares a typed name with the options.
#[doc(hidden)]
pub fn find(typed: &str, options: &[&str]) -> Match {
    if let Some(exact) = options.iter().position(|option| *option == typed) {
        return Match::Same(exact);
    }
    let wanted = plain(typed);
    let distances = options.iter().map(|option| damerau_levenshtein(&wanted, &plain(option)));
    let is_alone = || options.iter().filter(|option| plain(option) == wanted).count() == 1;
    let letters = wanted.chars().count();
    // Any letter is one step from any other, and no slip for it.
    let is_slip = |distance: usize, option: &str| {
        distance <= 1 + letters / 3 && distance < letters.max(plain(option).chars().count())
    };
    match distances.zip(0..).min() {
        // Users' names may differ in case alone, and then neither is meant more than the other.
        Some((0, nearest)) if is_alone() => Match::Same(nearest),
        Some((distance, nearest)) if is_slip(distance, options[nearest]) => Match::Near(nearest),
        _ => Match::Unknown,
    }
}

/// The index of the option that `typed` means, whatever its case, punctuation or Greek letters; or a
/// message that calls it an unknown `kind` and suggests the nearest.
pub fn choose(kind: &str, typed: &str, options: &[&str]) -> Result<usize, String> {
    let fix = match find(typed, options) {
        Match::Same(index) => return Ok(index),
        Match::Near(index) => format!("did you mean `{}`?", options[index]),
        Match::Unknown => format!("use one of {}", options.join(", ")),
    };
    Err(format!("unknown {kind} `{}`; {fix}", excerpt(typed)))
}

/// Dimensions and quantities are `Copy`, so their names live for ever. Each name is kept once.
pub fn interned(name: &str) -> &'static str {
    static NAMES: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(known) = names.get(name) {
        return known;
    }
    let kept = String::from(name).leak();
    names.insert(kept);
    kept
}
