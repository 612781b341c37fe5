//! Bounds on rounding, against forms of the same formulas in which no digits cancel.

use plaque_formula::{Expression, Graph, Kind, Machine, Program, parse};

/// The value of a formula of x, and the bound on its error.
fn bounded(text: &str, x: f64) -> [f64; 2] {
    let mut graph = Graph::default();
    let variable = graph.variable(Kind::VALUE);
    let expression = parse(text, &mut |_| Ok(Expression::Column(0))).unwrap();
    let value = graph.add_expression(&expression, &[variable]);
    let bound = graph.rounding_bounds(&[value], &[])[0];
    let mut machine = Machine::new(Program::new(&graph, &[vec![value, bound]]).into(), 0.0, 0);
    machine.set(variable, x);
    machine.prepare();
    machine.run(0);
    [machine.value(value), f64::EPSILON * machine.value(bound)]
}

#[test]
fn the_bound_holds_where_digits_cancel_and_is_close_where_none_do() {
    for (cancelling, stable) in [
        ("1 - hill(x, 2, 4)", "1 / (1 + (x / 2)^4)"),
        ("x * (sqrt(1 + x^2) - x)", "x / (sqrt(1 + x^2) + x)"),
        ("1 - cos(x / (1 + x))", "2 * sin(x / (2 + 2 * x))^2"),
        ("(1 - tanh(ln(x))) / x", "2 / (x * (1 + x^2))"),
    ] {
        let mut worst = 0.0f64;
        for x in (-40..=40).map(|k| 1.7f64.powi(k)) {
            let [[found, bound], [exact, own]] = [cancelling, stable].map(|text| bounded(text, x));
            assert!((found - exact).abs() <= bound + own, "{cancelling} at {x}");
            assert!(own < 1e-14 * exact, "{stable} at {x}");
            worst = worst.max((found - exact).abs() / exact);
        }
        assert!(worst > 0.1, "{cancelling} never loses its digits");
    }
}

#[test]
fn a_threshold_is_exact_until_it_is_all_but_reached() {
    assert_eq!(bounded("max(0, x - 1)", 0.999), [0.0; 2]);
    for x in [1.0 - 1e-12, 1.0, 1.5] {
        assert!((1e-16..1e-15).contains(&bounded("max(0, x - 1)", x)[1]));
    }
}
