//! Names as people type them.

use encoding_rs::{WINDOWS_1252, WINDOWS_1253};
use plaque_core::{Field, Parameter};
use strsim::damerau_levenshtein;

use super::parse_number;
use crate::Error;

/// The Latin spelling of a Greek letter that the model uses.
pub fn spelt_out(letter: char) -> Option<&'static str> {
    match letter {
        'σ' | 'Σ' => Some("sigma"),
        'κ' | 'ϰ' => Some("kappa"),
        'γ' | 'Γ' => Some("gamma"),
        'δ' | 'Δ' => Some("delta"),
        'μ' | 'µ' => Some("mu"),
        _ => None,
    }
}

/// A name without case, punctuation or Greek, so that `σ_L`, `Sigma.L` and `sigma_l` agree.
fn plain(name: &str) -> String {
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

/// The parameter that a column's name resembles without being it.
pub fn misspelt_parameter(typed: &str) -> Option<Parameter> {
    let name = plain(typed);
    if Field::ALL.iter().any(|field| plain(field.name()) == name) {
        return None;
    }
    // Greek saved in its own code page, or replaced by question marks in another.
    let as_greek = WINDOWS_1253.decode(&WINDOWS_1252.encode(typed).0).0.into_owned();
    let first_word = typed.split(|c: char| !(c.is_alphanumeric() || c == '_')).next().unwrap_or("");
    let lost = |parameter: &Parameter| {
        let symbol = parameter.symbol().replace(|c: char| !c.is_ascii(), "?");
        plain(&symbol) == name.replace('\u{fffd}', "?")
    };
    let resembles = |parameter: &Parameter| match plain(parameter.name()) {
        known if known.len() > 2 => {
            name.contains(&known) || damerau_levenshtein(&name, &known) <= 2
        }
        known => {
            known.len() == 2
                && name.len() > 1
                && name.starts_with(&known[..1])
                && damerau_levenshtein(&name, &known) == 1
        }
    };
    let all = || Parameter::ALL.iter().copied();
    let nearest =
        all().filter(resembles).min_by_key(|p| damerau_levenshtein(&name, &plain(p.name())));
    parameter(&as_greek).or(parameter(first_word)).ok().or(all().find(lost)).or(nearest)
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

    #[test]
    fn near_misses_differ_from_other_columns() {
        for typed in
            ["sigma", "simga_L", "gamma.1", "k_L (1/h)", "k_I", "?_L", "?", "ã", "log_kappa"]
        {
            assert!(misspelt_parameter(typed).is_some(), "{typed}");
        }
        for typed in
            ["id", "patient", "pH", "L", "LDL", "age", "name", "sample", "Größe", "Unnamed: 0", "X"]
        {
            assert_eq!(misspelt_parameter(typed), None, "{typed}");
        }
    }
}
