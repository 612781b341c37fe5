//! Series and intervals, against plain values of the same formulas.

use plaque_formula::{
    Expression, Graph, Hidden, Interval, Kind, MOST_TERMS, Machine, Program, parse,
};

const SMOOTH: [&str; 12] = [
    "3 - t * (t + 1) / (2 + t^2)",
    "exp(-t^2) - 2 / t",
    "ln(1 + t) * log10(t)",
    "sqrt(t) + t^1.5 + t^-3",
    "2^t + t^t",
    "sin(3 * t) * cos(t^2)",
    "tanh(t - 1)",
    "hill(t, 0.8, 2.5) + hill(2, t, 3)",
    "abs(-t) + abs(t)",
    "min(t, 5) + max(t^2, -t) + min(9, t^3)",
    "(t < 5) * t + floor(t / 9) + ceil(t / 9) + round(t / 9)",
    "(t - 1.1)^2 + (t - 1.2)^3",
];

fn of_t(text: &str) -> Expression {
    parse(text, &mut |_| Ok(Expression::Column(0))).unwrap()
}

fn value(expression: &Expression, t: f64) -> f64 {
    let mut value = [0.0];
    expression.evaluate(&[vec![t]], &mut value);
    value[0]
}

/// Its sum at t + h, and whether it is smooth until then.
fn series(expression: &Expression, t: f64, h: f64) -> (f64, bool) {
    let mut graph = Graph::default();
    let time = graph.variable(Kind::SERIES);
    let result = graph.add_expression(expression, &[time]);
    let mut machine = Machine::new(Program::new(&graph, &[vec![result]]).into(), 0.0, MOST_TERMS);
    machine.row_mut(time).unwrap()[..2].copy_from_slice(&[t, h]);
    machine.prepare();
    let is_smooth = machine.expand(0, MOST_TERMS);
    (machine.row(result).iter().sum(), is_smooth)
}

#[test]
fn a_series_sums_to_the_value_further_on() {
    for (text, t) in SMOOTH.into_iter().flat_map(|text| [0.7, 1.0, 1.9].map(|t| (text, t))) {
        let (sum, is_smooth) = series(&of_t(text), t, 0.08);
        assert!(is_smooth && (sum - value(&of_t(text), t + 0.08)).abs() < 1e-13, "{text} at {t}");
    }
}

#[test]
fn a_series_knows_a_kink_or_a_jump_ahead() {
    for text in
        ["abs(t - 1)", "min(t, 1)", "max(1, t)", "t > 1", "floor(t)", "ceil(t)", "round(t / 2)"]
    {
        assert!(series(&of_t(text), 0.9, 0.09).1 && !series(&of_t(text), 0.9, 0.11).1, "{text}");
    }
}

#[test]
fn bounds_hold_every_value_and_shrink_with_their_interval() {
    for text in SMOOTH {
        let expression = &of_t(text);
        for (from, width) in [(0.1, 9.0), (0.5, 1.0), (1.15, 0.3), (1.3, 1e-6)] {
            let Interval(least, most) =
                expression.bounds(&[Interval(from, from + width)], &mut Hidden::Nothing);
            for k in 0..=500 {
                let found = value(expression, from + width * f64::from(k) / 500.0);
                assert!(least - 1e-12 <= found && found <= most + 1e-12, "{text} from {from}");
            }
            assert!(width > 1e-3 || most - least < 20.0 * width, "{text}");
        }
    }
}

#[test]
fn a_pulse_cannot_hide() {
    let pulses = [
        "exp(-((t - 5) / 0.001)^2)",
        "1 / (1 + ((t - 5) / 0.001)^2)",
        "tanh((t - 5) / 0.001) - tanh((t - 5.01) / 0.001)",
        "max(0, 1 - abs(t - 5) / 0.001)",
        "sin(t * 0.31416)^2000",
        "hill(t, 5, 900) - hill(t, 5.01, 900)",
        "sin(200 * t)",
    ];
    for text in pulses {
        let hidden = |from, to| {
            let mut hidden = Hidden::Nothing;
            of_t(text).bounds(&[Interval(from, to)], &mut hidden);
            hidden
        };
        assert!(hidden(4.0, 6.0) > Hidden::Nothing, "{text}");
        assert_eq!(hidden(4.0, 4.01), Hidden::Nothing, "{text}");
    }
}
