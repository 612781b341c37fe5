//! `plaque steady --sensitivities`

use std::io::{self, Write};

use plaque_core::{Field, Quantity};
use serde_json::{Map, Value};

use super::equilibria::Listed;
use crate::units::significant;

/// The name and the value of all that has derivatives, with those.
fn differentiated(equilibrium: &Listed) -> impl Iterator<Item = (&'static str, f64, &Vec<f64>)> {
    let all = equilibrium.values.iter().zip(&equilibrium.derivatives);
    let real = all.filter(|(value, _)| value.0 != Quantity::Field(Field::RelaxationTime));
    real.map(|(&(quantity, value), derivatives)| (quantity.name(), value, derivatives))
}

/// By the names of their datasets.
pub fn derivatives(inputs: &[(&str, f64)], equilibrium: &Listed) -> Map<String, Value> {
    let mut all = Map::new();
    for (of, _, derivatives) in differentiated(equilibrium) {
        for ((by, _), &derivative) in inputs.iter().zip(derivatives) {
            all.insert(format!("d{of}_d{by}"), derivative.into());
        }
    }
    all
}

pub fn write_tables(
    out: &mut dyn Write,
    inputs: &[(&str, f64)],
    found: &[Listed],
) -> io::Result<()> {
    for (number, equilibrium) in (1..).zip(found) {
        writeln!(
            out,
            "\nelasticities of equilibrium {number}: the % change for 1% more of a parameter, largest first"
        )?;
        for (name, value, derivatives) in differentiated(equilibrium) {
            let elasticity = |(&(by, input), derivative): (&(_, f64), &f64)| {
                (by, derivative * input / value + 0.0)
            };
            let mut ranked: Vec<(&str, f64)> =
                inputs.iter().zip(derivatives).map(elasticity).collect();
            ranked.retain(|(_, value)| value.is_finite());
            ranked.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
            let cells: Vec<String> = ranked
                .iter()
                .map(|(by, value)| format!("{by} {}", significant(*value, 2)))
                .collect();
            let cells = if cells.is_empty() {
                "none, since it is 0 or infinite".into()
            } else {
                cells.join(", ")
            };
            writeln!(out, "{name:17}{cells}")?;
        }
    }
    Ok(())
}
