//! How the model's quantities look in any picture.

use plaque_core::{Field, Parameter, Quantity, Status};
use plaque_plot::{Axis, Colour, Curve, Grid, Panel, Scale, Style};
use plaque_sweep::{Role, Variable};

/// p crowds towards −1 and has a long tail above 0.
const P_LEVELS: [f64; 18] = [
    -1.0, -0.99, -0.98, -0.95, -0.9, -0.8, -0.6, -0.4, -0.2, 0.0, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0,
    100.0, 1000.0,
];
/// A logarithmic axis leaves out what is this many decades below its top.
const MOST_DECADES: f64 = 8.0;

pub const SEVERAL: &str = "several equilibria";
pub const SEVERAL_SHADE: Colour = Colour::Rgb([0xfb, 0xf1, 0xd0]);
pub const INFINITE_SHADE: Colour = Colour::Rgb([0xf3, 0xe3, 0xd3]);
pub const UNSTABLE: &str = "unstable";
pub const UNSTABLE_SHADE: Colour = Colour::Rgb([0xf6, 0xdd, 0xd0]);
/// By the code of each behaviour.
pub const BEHAVIOURS: [(Colour, &str); 4] = [
    (Colour::Rgb([0x99; 3]), "not known"),
    (Colour::Rgb([0xf7, 0xf5, 0xf0]), "comes to rest"),
    (Colour::Rgb([0xf2, 0xc9, 0xde]), "oscillates"),
    (Colour::Rgb([0xb9, 0xa8, 0x94]), "grows without bound"),
];
pub const HOPF: Colour = Colour::Rgb([0xa3, 0x1f, 0x68]);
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
    // The paper does not have these two symbols.
    let meaning = match symbol {
        _ if symbol == Parameter::LdlFactor.symbol() => "LDL factor ",
        _ if symbol == Parameter::HdlFactor.symbol() => "HDL factor ",
        _ => "",
    };
    format!("{meaning}${symbol}$ = {}", number(value))
}

pub fn number(value: f64) -> String {
    significant(value, 5).replace('-', "−")
}

/// At most `digits` significant digits, with an exponent only for very small and large numbers.
pub fn significant(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits.saturating_sub(1)).parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    }
}

pub fn label_of(variable: &Variable) -> String {
    match variable.quantity {
        Some(Quantity::Field(field)) if !variable.is_in_time() => {
            label(&starred(field), variable.meaning)
        }
        _ => label(variable.symbol, variable.meaning),
    }
}

/// What it means that a variable is infinite.
pub fn infinite(variable: &Variable) -> &'static str {
    if matches!(variable.quantity, Some(Quantity::Endpoint(_))) {
        "never (inf)"
    } else {
        "infinite"
    }
}

/// The outcomes that leave a point without a value. Solutions in time need no equilibrium.
pub fn flags(
    needs_equilibrium: bool,
    may_oscillate: bool,
) -> impl Iterator<Item = (Status, Colour, &'static str)> {
    let none = if may_oscillate { "no equilibrium reached" } else { "no finite equilibrium" };
    let all = [
        (Status::NoEquilibrium, Colour::Rgb([0xc8; 3]), none),
        (Status::OutsideDomain, Colour::Rgb([0xe8; 3]), "outside the domain"),
        (Status::Failed, Colour::Rgb([0xe0, 0x30, 0xc0]), "solver failed"),
    ];
    all.into_iter().skip(usize::from(!needs_equilibrium))
}

/// The first code that is drawn, and the names from that one on; `None` for a real variable.
pub fn code_names(variable: &Variable) -> Option<(usize, Vec<String>)> {
    if variable.role == Role::Count {
        return Some((0, (0..=5).map(|count| format!("equilibria: {count}")).collect()));
    }
    let first = usize::from(variable.quantity == Some(Quantity::Profile));
    let names = variable.codes.iter().skip(first).map(|code| code.replace('_', " "));
    (!variable.codes.is_empty()).then(|| (first, names.collect()))
}

/// The points that have the code with this index among those drawn, in the colour that maps give it.
pub fn code_curve(points: Vec<(f64, f64)>, first: usize, index: usize, name: &str) -> Curve {
    Curve::new(points)
        .look(Style::Dots, Colour::of_region(index))
        .label(format!("{}: {name}", first + index))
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

/// An axis for values. Left to choice, it is logarithmic if they span decades and are no share.
pub fn value_axis(
    variable: &Variable,
    label: String,
    is_log: Option<bool>,
    values: impl Iterator<Item = f64>,
) -> Axis {
    let axis = Axis::new(label);
    let (low, high) = extent(values);
    if code_names(variable).is_some() {
        return axis.range(-0.5, 4.5);
    }
    let spans_decades =
        matches!(scale(variable.quantity, None), Scale::Auto) && low > 0.0 && high > 1e3 * low;
    axis.log(is_log.unwrap_or(spans_decades)).decades(MOST_DECADES)
}

pub fn scale(quantity: Option<Quantity>, is_log: Option<bool>) -> Scale {
    match (quantity, is_log) {
        (_, Some(true)) => Scale::Log,
        (Some(Quantity::GrowthRate | Quantity::Frequency | Quantity::CyclePeriod), None) => {
            Scale::Linear
        }
        (Some(Quantity::Field(Field::P)), _) => Scale::Diverging(P_LEVELS.into()),
        (Some(Quantity::Field(Field::M | Field::Mu | Field::F | Field::Ac)), _)
        | (Some(Quantity::Mode | Quantity::FoamShare), _)
        | (_, Some(false)) => Scale::Linear,
        _ => Scale::Auto,
    }
}

/// Adds a field's filled contours. p also gets the lines at which the profile changes.
pub fn filled(
    panel: Panel,
    grid: Grid,
    quantity: Option<Quantity>,
    is_log: Option<bool>,
    label: String,
) -> Panel {
    filled_on(panel, grid, quantity, scale(quantity, is_log), label)
}

/// A filled map on a given scale.
pub fn filled_on(
    panel: Panel,
    grid: Grid,
    quantity: Option<Quantity>,
    scale: Scale,
    label: String,
) -> Panel {
    let panel = panel.filled(grid.clone(), scale, label);
    if quantity != Some(Quantity::Field(Field::P)) {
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
