use std::collections::HashMap;

use ndarray::ArrayView1;
use plaque_core::{Equilibrium, Parameter, Parameters, Start, equilibria};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

pub type Row = HashMap<String, f64>;

pub fn table(name: &str) -> Vec<Row> {
    let path = format!("{}/tests/reference/{name}.csv", env!("CARGO_MANIFEST_DIR"));
    // A word stands for its place among the parameters, or among the starts.
    let number = |cell: String| {
        let words = Parameter::ALL
            .iter()
            .map(|parameter| parameter.name())
            .zip(0..)
            .chain(Start::NAMES.into_iter().zip(0..));
        cell.parse()
            .unwrap_or_else(|_| f64::from(words.into_iter().find(|word| word.0 == cell).unwrap().1))
    };
    let parse = |row: HashMap<String, String>| {
        row.into_iter().map(|(key, cell)| (key, number(cell))).collect()
    };
    let rows: Vec<Row> = csv::Reader::from_path(path)
        .unwrap()
        .deserialize()
        .map(|row| parse(row.unwrap()))
        .collect();
    assert!(rows.len() > 30);
    rows
}

pub fn parameters_of(row: &Row) -> Parameters {
    let given = Parameter::ALL.iter().filter_map(|&p| Some((p, *row.get(p.name())?)));
    point(0.0, 0.0, &given.collect::<Vec<_>>())
}

/// Each point of a table with its rows.
pub fn by_point(rows: &[Row]) -> impl Iterator<Item = (Parameters, &[Row])> {
    rows.chunk_by(|a, b| parameters_of(a) == parameters_of(b))
        .map(|rows| (parameters_of(&rows[0]), rows))
}

pub fn point(sigma_l: f64, sigma_h: f64, changes: &[(Parameter, f64)]) -> Parameters {
    let start = Parameters::new(sigma_l, sigma_h).unwrap();
    changes.iter().fold(start, |point, &(parameter, value)| point.with(parameter, value).unwrap())
}

pub fn only(parameters: &Parameters) -> Equilibrium {
    let found = equilibria(parameters).unwrap();
    assert_eq!(found.len(), 1, "{parameters:?}");
    found[0]
}

#[track_caller]
pub fn assert_close(value: f64, expected: f64, relative: f64) {
    assert!((value - expected).abs() <= relative * expected.abs(), "{value:e} for {expected:e}");
}

pub fn peak(values: ArrayView1<f64>) -> f64 {
    values.fold(0.0, |peak, value| value.abs().max(peak))
}

/// M and A_M, from a distribution.
pub fn moments(parameters: &Parameters, m: ArrayView1<f64>) -> [f64; 2] {
    let unit = (parameters.get(Parameter::Kappa) - 1.0) / parameters.get(Parameter::J);
    [m.sum(), m.iter().enumerate().map(|(j, m)| m * (1.0 + unit * j as f64)).sum()]
}

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(2212),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Default::default()
    }
}

/// Parameters log-uniform within ±`decades`, and J log-uniform up to `largest_j`.
pub fn any_point(decades: f64, largest_j: f64) -> impl Strategy<Value = Parameters> {
    prop::array::uniform10(-1.0..1.0f64).prop_map(move |draws| {
        let value = |parameter, draw: f64| match parameter {
            Parameter::J => largest_j.powf(draw.abs()).round(),
            Parameter::Kappa => 1.0 + 10f64.powf(decades * draw),
            _ => 10f64.powf(decades * draw),
        };
        let changes = Parameter::ALL.iter().zip(draws).map(|(&p, draw)| (p, value(p, draw)));
        point(0.0, 0.0, &changes.collect::<Vec<_>>())
    })
}
