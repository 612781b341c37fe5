//! Writes tables in random dialects, and reads them back.

use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};

use super::*;

fn pick<T: Copy>(rng: &mut TestRng, options: &[T]) -> T {
    options[rng.random_range(0..options.len())]
}

fn random_table(rng: &mut TestRng) -> (String, Vec<(Parameter, Vec<f64>)>) {
    let separator = pick(rng, &[",", ", ", ";", "\t", "|", " ", "   "]);
    let has_decimal_commas = separator == ";" && rng.random_bool(0.5);
    let header_mark = pick(rng, &["", "", "", "# ", "%"]);
    let has_row_names = header_mark.is_empty() && rng.random_bool(0.2);
    let quote = if has_row_names || rng.random_bool(0.3) { "\"" } else { "" };
    let rows = rng.random_range(1..6);

    let mut names = vec!["sigma_L", "σ_H", "Gamma", "k_L", "note", "lp__"];
    for index in 1..names.len() {
        names.swap(index, rng.random_range(0..=index));
    }
    names.retain(|&name| name == "sigma_L" || name == "σ_H" || rng.random_bool(0.6));
    let mut columns: Vec<_> =
        names.iter().filter_map(|name| Some((headings::parameter(name)?, Vec::new()))).collect();

    let titles = ["", "", "\n", "A study\n", "\"two\nsigma_L lines\"\n", "# seed = 4\n", "run,7\n"];
    let headings: Vec<String> = names.iter().map(|name| format!("{quote}{name}{quote}")).collect();
    let mut text = format!("{}{header_mark}{}\n", pick(rng, &titles), headings.join(separator));
    for row in 0..rows {
        text += pick(rng, &["", "", "", "\n", "# a remark\n", "#9,9,9\n", "% 1 2\n"]);
        let mut cells = Vec::from_iter(has_row_names.then(|| format!("\"{}\"", row + 3)));
        let mut values = columns.iter_mut();
        for name in &names {
            let value = 10f64.powf(rng.random_range(-6.0..6.0));
            let number = match rng.random_range(0..4) {
                0 => format!("{value}"),
                form => format!("{value:e}").replace('e', ["E", "D", "*^"][form - 1]),
            };
            if *name == "note" {
                cells.push(
                    pick(rng, &["x", "\"a, b; c\"", "\"one\n# cell\"", "\"5\"\" 2\""]).into(),
                );
                continue;
            }
            if *name != "lp__" {
                values.next().unwrap().1.push(value);
            }
            cells.push(if has_decimal_commas { number.replace('.', ",") } else { number });
        }
        text += &(cells.join(separator) + "\n");
    }
    (text, columns)
}

#[test]
fn every_dialect_reads_back_exactly() {
    let mut rng = TestRng::deterministic_rng(RngAlgorithm::XorShift);
    for _ in 0..3000 {
        let (text, columns) = random_table(&mut rng);
        let read = parse(Lines::Text(&text), &super::Wanted::default())
            .unwrap_or_else(|fault| panic!("{fault:?} in\n{text}"));
        assert_eq!(
            Vec::from_iter(
                read.columns.into_iter().map(|(input, values)| (input.parameter.unwrap(), values))
            ),
            columns,
            "in\n{text}"
        );
    }
}
