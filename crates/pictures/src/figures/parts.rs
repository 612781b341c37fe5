//! What several figures share.

use plaque_core::Parameter;
use plaque_plot::Figure;

use crate::{Error, style};

pub type Drawn = Result<Figure, Error>;

/// Evenly spaced values, with both ends.
pub fn even(from: f64, to: f64, steps: u32) -> Vec<f64> {
    (0..=steps).map(|step| from + (to - from) * f64::from(step) / f64::from(steps)).collect()
}

/// A panel's title: its letter, and the values that set it apart.
pub fn lettered(index: usize, values: &[(&str, f64)]) -> String {
    let equations: Vec<String> =
        values.iter().map(|&(symbol, value)| style::equation(symbol, value)).collect();
    format!("({})  {}", char::from(b'a' + index as u8), equations.join(",  "))
}

pub fn influx_title(index: usize, sigma_l: f64, sigma_h: f64) -> String {
    lettered(index, &[(Parameter::SigmaL.symbol(), sigma_l), (Parameter::SigmaH.symbol(), sigma_h)])
}
