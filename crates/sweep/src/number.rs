//! A number as people type it.

use plaque_core::names::excerpt;

use crate::Error;

/// Reads one number with a decimal point.
pub fn parse_number(text: &str) -> Result<f64, Error> {
    let text = text.trim();
    let value = text.parse::<f64>().or_else(|_| text.replace('−', "-").parse());
    let has_digits =
        || text.split(['e', 'E']).next().is_some_and(|m| m.contains(|c| matches!(c, '1'..='9')));
    let problem = match value {
        Ok(value) if value == 0.0 && has_digits() => {
            "is too small for a 64-bit number; write 0 if you mean it"
        }
        Ok(value) => return Ok(value + 0.0), // −0 becomes 0
        Err(_) => "is not a number; write one such as 0.25 or 1e-3",
    };
    Err(Error::Argument(format!("`{}` {problem}", excerpt(text))))
}
