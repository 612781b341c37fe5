//! Names as people type them.

use plaque_core::{Parameter, Quantity};
use strsim::damerau_levenshtein;

use super::parse_number;
use crate::Error;
use crate::formula::FUNCTIONS;
use crate::plan::Input;

const MOST_LETTERS: usize = 60;
/// The names in a result that are no [`Quantity`].
const TAKEN: [&str; 9] =
    ["status", "n_equilibria", "m_j", "t", "j", "point", "label", "equilibrium", "dynamics"];

/// The Latin spelling of a Greek letter that the model uses.
pub fn spelt_out(letter: char) -> Option<&'static str> {
    match letter {
        'σ' | 'Σ' => Some("sigma"),
        'κ' | 'ϰ' => Some("kappa"),
        'γ' | 'Γ' => Some("gamma"),
        'δ' | 'Δ' => Some("delta"),
        'β' => Some("beta"),
        'ψ' => Some("psi"),
        'μ' | 'µ' => Some("mu"),
        _ => None,
    }
}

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

/// The index of the option that `typed` means, whatever its case, punctuation or Greek letters; or a
/// message that calls it an unknown `kind` and suggests the nearest.
pub fn choose(kind: &str, typed: &str, options: &[&str]) -> Result<usize, String> {
    if let Some(exact) = options.iter().position(|option| *option == typed) {
        return Ok(exact);
    }
    let wanted = plain(typed);
    let distances = options.iter().map(|option| damerau_levenshtein(&wanted, &plain(option)));
    let (distance, nearest) = distances.zip(0..).min().unwrap_or((usize::MAX, 0));
    let typed = excerpt(typed);
    match distance {
        0 => Ok(nearest),
        _ if distance <= 1 + wanted.len() / 3 => {
            Err(format!("unknown {kind} `{typed}`; did you mean `{}`?", options[nearest]))
        }
        _ => Err(format!("unknown {kind} `{typed}`; use one of {}", options.join(", "))),
    }
}

/// The start of a user's text, safe to print.
pub fn excerpt(text: &str) -> String {
    text.chars().take(60).map(|letter| if letter.is_control() { ' ' } else { letter }).collect()
}

pub fn parameter_names() -> Vec<&'static str> {
    Parameter::ALL.iter().map(|parameter| parameter.name()).collect()
}

pub fn parameter(typed: &str) -> Result<Parameter, String> {
    choose("parameter", typed, &parameter_names()).map(|index| Parameter::ALL[index])
}

/// A parameter however it is spelt, or else a name of the user's that is fit for a dataset.
pub fn input(typed: &str) -> Result<Input, String> {
    if let Ok(parameter) = parameter(typed) {
        return Ok(Input::of(parameter));
    }
    let is_word = typed.starts_with(|letter: char| letter.is_ascii_alphabetic())
        && typed.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
    if !is_word || typed.len() > MOST_LETTERS {
        let typed = excerpt(typed);
        return Err(format!(
            "`{typed}` cannot be a name; use up to {MOST_LETTERS} letters, digits and _, a letter first"
        ));
    }
    if TAKEN.contains(&typed) || Quantity::all().iter().any(|quantity| quantity.name() == typed) {
        return Err(format!("`{typed}` is the name of a dataset in results; choose another"));
    }
    if FUNCTIONS.contains(&typed) {
        return Err(format!(
            "`{typed}` is the name of a function; call it as {typed}(…), or choose another name"
        ));
    }
    Ok(Input::named(typed))
}

/// Reads `NAME=VALUE`, as given to `--set`.
pub fn parse_setting(setting: &str) -> Result<(Parameter, f64), Error> {
    let (name, value) = setting
        .split_once('=')
        .ok_or(Error::Argument("write NAME=VALUE, such as gamma=0.1".into()))?;
    let (parameter, value) = (parameter(name).map_err(Error::Argument)?, parse_number(value)?);
    parameter.check(&[value]).map_err(|error| Error::Argument(error.to_string()))?;
    Ok((parameter, value))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_a_parameter_agree() {
        for typed in ["sigma_L", "sigma_l", "σ_L", "σL", " Sigma.L ", r"$\sigma_{L}$"] {
            assert_eq!(parameter(typed), Ok(Parameter::SigmaL));
        }
        assert!(parameter("gama").unwrap_err().contains("did you mean `gamma`"));
    }
}
