//! Tables are worked out again only when what they read has changed.

use plaque_formula::{Expression, Graph, Kind, Machine, Program, parse};

#[test]
fn a_table_follows_its_own_settings_and_no_others() {
    let mut graph = Graph::default();
    let [slope, other] = [(); 2].map(|()| graph.variable(Kind::SETTING));
    let load = graph.variable(Kind::TABLE);
    let square = graph.multiply(slope, slope);
    let (row, value) = (graph.multiply(square, load), graph.add(slope, other));
    let mut machine = Machine::new(Program::new(&graph, &[vec![row, value]]).into(), 0.0, 3);
    machine.set_table(load, |j| j as f64);
    for (settings, is_new) in [([2.0, 1.0], true), ([2.0, 5.0], false), ([3.0, 5.0], true)] {
        machine.set(slope, settings[0]);
        machine.set(other, settings[1]);
        assert_eq!(machine.prepare_anew(), is_new);
        assert_eq!(machine.row(row), [0.0, 1.0, 2.0].map(|j| j * settings[0] * settings[0]));
        assert_eq!(machine.value(value), settings[0] + settings[1]);
    }
    machine.set_table(load, |_| 1.0);
    assert!(machine.prepare_anew());
    assert_eq!(machine.row(row), [9.0; 3]);
}

#[test]
fn only_sums_of_multiples_of_a_variable_count_as_linear() {
    let is_linear = |text| {
        let mut graph = Graph::default();
        let variables = [Kind::VALUE; 2].map(|kind| graph.variable(kind));
        let formula = parse(text, &mut |name| Ok(Expression::Column(usize::from(name == "y"))));
        let whole = graph.add_expression(&formula.unwrap(), &variables);
        graph.is_linear(whole, variables[0])
    };
    assert!(["y", "exp(y) * (1 - x) - x / y", "-(x + 2 * x)"].into_iter().all(is_linear));
    assert!(!["x * (1 - x)", "y / x", "min(x, y)", "x > 1", "y^x"].into_iter().any(is_linear));
}
