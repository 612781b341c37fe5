//! Seeded properties of random formulas.

use plaque_formula::{Expression, Factored, Graph, Kind, Machine, Program, parse};
use plaque_lanes::{Isa, Kernel, Lanes};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const NAMES: [&str; 3] = ["x", "a", "k"];
const LOADS: [f64; 3] = [0.15, 0.6, 0.95];

fn parsed(text: &str) -> Result<Expression, String> {
    let place = |name: &str| NAMES.iter().position(|known| *known == name);
    parse(text, &mut |name| place(name).map(Expression::Column).ok_or_else(String::new))
}

/// Finite wherever the names are positive.
fn formulas() -> impl Strategy<Value = String> {
    let forms = [
        "(A + B)",
        "(A - B)",
        "(A * B)",
        "(A / (2 + B^2))",
        "(A)^3",
        "(1 + A^2)^-2",
        "(1 + A^2)^tanh(B)",
        "exp(sin(A))",
        "ln(1 + A^2)",
        "log10(2 + cos(A))",
        "sqrt(1 + A^2)",
        "abs(A)",
        "min(A, B)",
        "max(A, B)",
        "hill(A^2, 1 + B^2, 4)",
        "hill(1 + A^2, k, x)",
        "(A * (a < 0.5))",
        "(-A)",
    ];
    let leaf =
        prop::sample::select(vec!["x", "x", "a", "a", "k", "0", "1", "2.5"]).prop_map(String::from);
    leaf.prop_recursive(4, 24, 2, move |inner| {
        (prop::sample::select(forms.to_vec()), inner.clone(), inner).prop_map(
            |(form, first, second)| {
                form.replace('A', &format!("({first})")).replace('B', &format!("({second})"))
            },
        )
    })
}

fn direct(expression: &Expression, values: [f64; 3]) -> f64 {
    let mut out = [0.0];
    expression.evaluate(&values.map(|value| vec![value]), &mut out);
    out[0]
}

/// The formula and its derivatives by each name, at each load. It runs first at another x.
struct Run<'a>(&'a Expression, f64, f64);

impl Kernel for Run<'_> {
    type Output = Vec<Vec<f64>>;

    fn run<R: Lanes>(self, zero: R) -> Self::Output {
        let Self(expression, x, k) = self;
        let mut graph = Graph::default();
        let names = [Kind::VALUE, Kind::TABLE, Kind::SETTING].map(|kind| graph.variable(kind));
        let ones = graph.variable(Kind::TABLE);
        let value = graph.add_expression(expression, &names);
        let mut results = vec![value];
        results.extend(names.map(|name| graph.derivative(value, name)));
        let results = Vec::from_iter(results.into_iter().map(|id| graph.factored(id, ones)));
        let parts = Vec::from_iter(results.iter().flat_map(|each| [each.scale, each.row]));
        let program = Program::new(&graph, &[parts[..2].into(), parts[2..].into()]);
        let mut machine = Machine::new(program.into(), zero, LOADS.len());
        machine.set_table(names[1], |index| LOADS[index]);
        machine.set_table(ones, |_| 1.0);
        machine.set(names[2], zero + k);
        machine.prepare();
        for x in [7.0, x] {
            machine.set(names[0], zero + x);
            machine.run(0);
            machine.run(1);
        }
        let last_lane = |Factored { scale, row, .. }| {
            let products = machine.row(row).iter().map(|&each| each * machine.value(scale));
            products.map(|each| each.spill()[R::LANES - 1]).collect()
        };
        results.into_iter().map(last_lane).collect()
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 1500, ..Default::default() })]

    #[test]
    fn programs_give_the_formula_and_its_differences(text in formulas(), x in 0.3..2.0, k in 0.3..2.0) {
        prop_assume!(text.len() < 1000);
        let expression = parsed(&text).unwrap();
        for isa in Isa::available() {
            let found = isa.run(Run(&expression, x, k));
            for (index, a) in LOADS.into_iter().enumerate() {
                let value = direct(&expression, [x, a, k]);
                prop_assert!((found[0][index] - value).abs() <= 1e-9 * (1.0 + value.abs()));
                for name in 0..3 {
                    let [ahead, behind] = [1e-6, -1e-6].map(|step| {
                        let mut values = [x, a, k];
                        values[name] += step;
                        direct(&expression, values)
                    });
                    let (slope, difference) = (found[1 + name][index], (ahead - behind) / 2e-6);
                    let allowed = 1e-5 * (1.0 + slope.abs() + value.abs());
                    prop_assert!((slope - difference).abs() <= allowed, "{slope} for {difference}");
                }
            }
        }
    }

    #[test]
    fn no_text_panics(text in "(x|a|hill|min|sin|1|\\.5|e|E|[-+*/^(),<>= ≤σ−]|\\PC){0,24}") {
        if let Ok(expression) = parsed(&text) {
            Isa::SCALAR.run(Run(&expression, 1.0, 1.0));
        }
    }
}

#[test]
fn a_product_of_values_and_tables_is_never_multiplied_out() {
    for (text, is_fixed) in [
        ("k * x * (1 - hill(a, k, 4))", true),
        ("2 * (1 - a) / (1 + x)", true),
        ("a * x / (0.5 + a) * exp(x)", true),
        ("x * (1 - a) + sqrt(x) * (1 - a)", true),
        ("x", true),
        ("hill(a, x, 4)", false),
    ] {
        let mut graph = Graph::default();
        let names = [Kind::VALUE, Kind::TABLE, Kind::SETTING].map(|kind| graph.variable(kind));
        let ones = graph.variable(Kind::TABLE);
        let value = graph.add_expression(&parsed(text).unwrap(), &names);
        for part in [value, graph.derivative(value, names[0])] {
            assert_eq!(graph.factored(part, ones).is_fixed, is_fixed, "{text}");
        }
    }
}

struct AtEdges;

impl Kernel for AtEdges {
    type Output = ();

    fn run<R: Lanes>(self, zero: R) {
        let sizes = [0.0, 5e-324, 1e-305, 1e-20, 0.3, 1.0, 2.5, 3.0, 705.0, 720.0, 750.0, 1e305];
        let mut edges = Vec::from_iter(sizes.iter().flat_map(|&size| [size, -size]));
        edges.extend([f64::INFINITY, f64::NEG_INFINITY, f64::NAN]);
        for text in ["exp(x)", "ln(x)", "x^k"] {
            let (expression, mut graph) = (parsed(text).unwrap(), Graph::default());
            let names = [Kind::VALUE; 3].map(|kind| graph.variable(kind));
            let value = graph.add_expression(&expression, &names);
            let mut machine = Machine::new(Program::new(&graph, &[vec![value]]).into(), zero, 0);
            for xs in edges.windows(R::LANES) {
                for &k in &edges {
                    machine.set(names[0], zero.load(xs));
                    machine.set(names[2], zero + k);
                    machine.run(0);
                    for (&x, found) in xs.iter().zip(machine.value(value).spill()) {
                        let expected = expression.value(&[x, 0.0, k]);
                        let share = if text == "x^k" { 4e-16 * (2.0 + k.abs()) } else { 5e-16 };
                        let is_same = found == expected || (found.is_nan() && expected.is_nan());
                        let is_close = (found / expected - 1.0).abs() < share.min(1e-12);
                        assert!(is_same || is_close, "{text} at {x:e} and {k:e}: {found:e}");
                    }
                }
            }
        }
    }
}

#[test]
fn each_lane_gets_the_value_of_the_library_at_the_edges_of_a_function() {
    Isa::available().for_each(|isa| isa.run(AtEdges));
}
