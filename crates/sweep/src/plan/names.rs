//! The names of parameters, and those that users make up.

use plaque_core::internal::laws::Laws;
pub use plaque_core::names::{choose, excerpt, plain, spelt_out};
use plaque_core::{Parameter, Quantity};

use super::Input;
use crate::Error;
use crate::formulas::FIRST_FUNCTIONS;
use crate::number::parse_number;

const MOST_LETTERS: usize = 60;
/// The names in a result that are no [`Quantity`].
const TAKEN: [&str; 9] =
    ["status", "n_equilibria", "m_j", "t", "j", "point", "label", "equilibrium", "dynamics"];

pub fn parameter_names() -> Vec<&'static str> {
    Parameter::ALL.iter().map(|parameter| parameter.name()).collect()
}

pub fn parameter(typed: &str) -> Result<Parameter, String> {
    let index = choose("parameter", typed, &parameter_names());
    index.map(|index| Parameter::ALL[index]).map_err(|problem| Laws::hint(typed).unwrap_or(problem))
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
    // The names of summaries and of later quantities are taken only where those are stored.
    let is_named = |quantity: &Quantity| {
        quantity.name() == typed && !quantity.is_summary() && !quantity.needs_format_5()
    };
    if TAKEN.contains(&typed) || Quantity::all().iter().any(is_named) {
        return Err(format!("`{typed}` is the name of a dataset in results; choose another"));
    }
    if FIRST_FUNCTIONS.contains(&typed) {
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
    let parameter = parameter(name).map_err(Error::Argument)?;
    let value = parse_number(value)?;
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
