//! How the model's quantities look in any picture.

use plaque_core::Field;
use plaque_plot::{Axis, Colour, Grid, Panel, Scale, Style};

use crate::units::significant;

/// p crowds towards −1 and has a long tail above 0.
const P_LEVELS: [f64; 21] = [
    -1.0, -0.99, -0.98, -0.95, -0.9, -0.8, -0.6, -0.4, -0.2, 0.0, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0,
    100.0, 1e3, 1e6, 1e12, 1e300,
];

pub const LOAD_AXIS: &str = "lipid load, $a = j/J$";
pub const DENSITY_AXIS: &str = "density, $m(a) ∼ J m_j$";

/// A symbol with its meaning.
pub fn label(symbol: &str, meaning: &str) -> String {
    if symbol.is_empty() { meaning.into() } else { format!("{meaning}, ${symbol}$") }
}

/// A steady field's symbol, starred as in the paper.
pub fn starred(field: Field) -> String {
    match field {
        Field::Ac | Field::P | Field::RelaxationTime => field.symbol().into(),
        _ => field
            .symbol()
            .split(" + ")
            .map(|term| format!("{term}*"))
            .collect::<Vec<_>>()
            .join(" + "),
    }
}

pub fn equation(symbol: &str, value: f64) -> String {
    format!("${symbol}$ = {}", significant(value, 5).replace('-', "−"))
}

/// Whether the values lie more evenly on a logarithmic axis.
pub fn suits_log(values: &[f64]) -> bool {
    let off_centre = |stretch: fn(f64) -> f64| {
        let (low, high) = extent(values.iter().map(|&value| stretch(value)));
        (values.iter().map(|&value| (stretch(value) - low) / (high - low)).sum::<f64>()
            / values.len() as f64
            - 0.5)
            .abs()
    };
    values.iter().all(|&value| value > 0.0)
        && off_centre(f64::ln) < 0.5 * off_centre(|value| value) - 1e-9
}

/// The least and the greatest finite value.
pub fn extent(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values
        .filter(|value| value.is_finite())
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| {
            (low.min(value), high.max(value))
        })
}

/// An axis for values, logarithmic if they span decades and are no share.
pub fn value_axis(label: String, field: Option<Field>, values: impl Iterator<Item = f64>) -> Axis {
    let (low, high) = extent(values);
    Axis::new(label).log(matches!(scale(field), Scale::Auto) && low > 0.0 && high > 1e3 * low)
}

pub fn scale(field: Option<Field>) -> Scale {
    match field {
        Some(Field::P) => Scale::Diverging(P_LEVELS.into()),
        Some(Field::M | Field::Mu | Field::F | Field::Ac) => Scale::Linear,
        _ => Scale::Auto,
    }
}

/// Adds a field's filled contours. p also gets the lines at which the profile changes.
pub fn filled(panel: Panel, grid: Grid, field: Option<Field>, label: String) -> Panel {
    let panel = panel.filled(grid.clone(), scale(field), label);
    if field != Some(Field::P) {
        return panel;
    }
    panel.contour(grid.clone(), 0.0, Style::Line, equation("p", 0.0)).contour(
        grid,
        1.0,
        Style::Dashed,
        equation("p", 1.0),
    )
}

/// The colour of one of an ordered family of curves.
pub fn ordered(index: usize, count: usize) -> Colour {
    Colour::Ramp(index as f64 / count.saturating_sub(1).max(1) as f64)
}
