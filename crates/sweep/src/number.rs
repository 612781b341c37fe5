//! A number as people type it.

use crate::Error;

/// Reads one number with a decimal point.
pub fn parse_number(text: &str) -> Result<f64, Error> {
    plaque_formula::parse_number(text).map_err(Error::Argument)
}
