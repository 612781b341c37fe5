//! Seeded random points for the unit tests.

use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};

use crate::{Parameter, Parameters, Points};

pub type Samples = Vec<(Parameter, Vec<f64>)>;

/// Values log-uniform within ±`decades`. The share `zeros` of those that may be 0 are 0.
pub fn random_columns(len: usize, decades: f64, zeros: f64) -> Samples {
    let mut rng = TestRng::deterministic_rng(RngAlgorithm::XorShift);
    let mut draw = |parameter: Parameter| {
        let value = 10f64.powf(rng.random_range(-decades..decades));
        match parameter {
            Parameter::Kappa => 1.0 + value,
            _ if parameter.check(&[0.0]).is_ok() && rng.random_bool(zeros) => 0.0,
            _ => value,
        }
    };
    let varied = Parameter::OF_PAPER.iter().filter(|&&parameter| parameter != Parameter::J);
    varied.map(|&parameter| (parameter, (0..len).map(|_| draw(parameter)).collect())).collect()
}

/// Little emigration and little loss make several equilibria common.
pub fn often_bistable(mut columns: Samples) -> Samples {
    for (parameter, values) in &mut columns {
        if matches!(parameter, Parameter::Gamma | Parameter::DeltaL | Parameter::DeltaH) {
            values.iter_mut().for_each(|value| *value *= 0.01);
        }
    }
    columns
}

/// Adds ψ_β, ψ_γ and J, over their whole domains.
pub fn with_loads(mut columns: Samples) -> Samples {
    let mut rng = TestRng::deterministic_rng(RngAlgorithm::ChaCha);
    let len = columns[0].1.len();
    let mut add = |parameter, value: fn(f64) -> f64| {
        columns.push((parameter, (0..len).map(|_| value(rng.random_range(0.0..1.0))).collect()));
    };
    add(Parameter::PsiBeta, |draw| if draw < 0.2 { 0.0 } else { 10f64.powf(5.0 * draw - 3.0) });
    add(Parameter::PsiGamma, |draw| (1.5 * draw - 0.25).clamp(1e-3, 1.0));
    add(Parameter::J, |draw| 1e7f64.powf(draw * draw).round());
    columns
}

pub fn points_of(columns: &Samples) -> Points<'_> {
    let start = Points::from(Parameters::new(1.0, 1.0).unwrap());
    columns
        .iter()
        .fold(start, |points, (parameter, values)| points.vary(*parameter, values).unwrap())
}
