//! Formulas that can be read, but not as their writer meant them.

use plaque_core::Parameter;
use plaque_core::internal::results::names_used_in;

use crate::plan::names;

/// Refuses what cannot be meant as it would be read, and returns a doubt for each name that may not be. `spells`
/// says whether J gets its value under such a name.
pub fn check_spelling(
    text: &str,
    is_law: bool,
    spells: &dyn Fn(&str) -> bool,
) -> Result<Vec<String>, String> {
    check_raised_dots(text)?;
    let words = Vec::from_iter(text.split(|letter| !is_of_a_word(letter)));
    let is_class =
        is_law || names_used_in(text).is_ok_and(|used| used.iter().all(|name| name != "j"));
    let mut doubts = Vec::new();
    for &name in words.iter().filter(|&&name| !(is_class && name == "j")) {
        let Some((parameter, meaning)) = other_meaning(name) else { continue };
        let own = parameter.name();
        if parameter != Parameter::J {
            doubts.push(format!(
                "`{name}` is read as the parameter {own}; if it is {meaning}, give it another name"
            ));
        } else if words.contains(&own) || !spells(name) {
            return Err(if is_law {
                format!(
                    "`{name}` could be either; write j for the class of a cell, or J for the highest class"
                )
            } else {
                format!(
                    "a parameter is the same for all cells, so it cannot depend on their class `{name}`; for the highest class write J, and for a rate that depends on load write a law under [rates]"
                )
            });
        }
    }
    Ok(doubts)
}

fn is_of_a_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// Some journals print the decimal point so. In 2·10^3 it can only multiply.
fn check_raised_dots(text: &str) -> Result<(), String> {
    let is_number = |word: &str| word.starts_with(|letter: char| letter.is_ascii_digit());
    for (at, dot) in text.match_indices('·') {
        let (before, after) = (&text[..at], &text[at + dot.len()..]);
        let last_word = before.rsplit(|letter| !is_of_a_word(letter)).next().unwrap_or_default();
        if is_number(last_word) && is_number(after) && !after.starts_with("10^") {
            return Err("a raised dot between digits could be a decimal point or a product; write . or * in its place".into());
        }
    }
    Ok(())
}

/// The usual meaning of a name that differs from a parameter's only in the case of its first letter.
fn other_meaning(typed: &str) -> Option<(Parameter, &'static str)> {
    let first = typed.chars().find(|&letter| letter != '_')?;
    let parameter = "jKDΔ".contains(first).then(|| names::parameter(typed).ok()).flatten()?;
    let meaning = match first {
        'j' => "the class of a cell",
        'K' if parameter == Parameter::Kappa => return None,
        'K' => "a half-saturation constant",
        _ => "a difference",
    };
    Some((parameter, meaning))
}
