//! `plaque steady --sensitivities`

use std::io::{self, Write};

use plaque_core::{Equilibrium, Field, Parameter, Parameters, Quantity};
use serde_json::{Map, Value};

use crate::units::significant;

/// Those that a steady state depends on, and that are real.
fn real_parameters(parameters: &Parameters) -> impl Iterator<Item = Parameter> {
    let all = if parameters.is_load_dependent() { Parameter::ALL } else { Parameter::OF_PAPER };
    all.iter().copied().filter(|parameter| {
        *parameter != Parameter::J && !Parameter::OF_TREATMENT.contains(parameter)
    })
}

fn fields() -> impl Iterator<Item = Field> {
    Field::STEADY.iter().copied().chain([Field::TotalLipid])
}

/// By the names of their datasets.
pub fn derivatives(parameters: &Parameters, equilibrium: &Equilibrium) -> Map<String, Value> {
    let mut all = Map::new();
    for field in fields() {
        for parameter in real_parameters(parameters) {
            all.insert(
                Quantity::Derivative(field, parameter).name().into(),
                equilibrium.derivative(field, parameter).into(),
            );
        }
    }
    all
}

pub fn write_tables(
    out: &mut dyn Write,
    parameters: &Parameters,
    found: &[Equilibrium],
) -> io::Result<()> {
    for (number, equilibrium) in (1..).zip(found) {
        writeln!(
            out,
            "\nelasticities of equilibrium {number}: the % change for 1% more of a parameter, largest first"
        )?;
        for field in fields() {
            let elasticity = |by| {
                (
                    by,
                    equilibrium.derivative(field, by) * parameters.get(by) / equilibrium.get(field)
                        + 0.0,
                )
            };
            let mut ranked: Vec<(Parameter, f64)> =
                real_parameters(parameters).map(elasticity).collect();
            ranked.retain(|(_, value)| value.is_finite());
            ranked.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
            let cells: Vec<String> = ranked
                .iter()
                .map(|(by, value)| format!("{} {}", by.name(), significant(*value, 2)))
                .collect();
            let cells = if cells.is_empty() {
                "none, since it is 0 or infinite".into()
            } else {
                cells.join(", ")
            };
            writeln!(out, "{:17}{cells}", field.name())?;
        }
    }
    Ok(())
}
