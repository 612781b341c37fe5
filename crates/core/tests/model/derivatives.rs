use plaque_core::{
    Branch, Field, Parameter, Parameters, Points, Quantity, SteadyStates, equilibria,
};
use proptest::prelude::*;

use crate::common::*;

#[test]
fn they_match_the_table() {
    for row in table("derivatives") {
        let (parameters, by) = (parameters_of(&row), Parameter::ALL[row["by"] as usize]);
        let rank = row["equilibrium"] as usize - 1;
        let spread = SteadyStates::new(&Points::from(parameters), Branch::All).spread();
        for &field in Field::STEADY {
            assert_close(
                equilibria(&parameters).unwrap()[rank].derivative(field, by),
                row[field.name()],
                1e-9,
            );
            assert_close(
                spread.values(Quantity::Derivative(field, by)).into_reals()[rank],
                row[field.name()],
                1e-9,
            );
        }
    }
}

/// Against a one-sided difference of second order.
fn assert_match_differences(parameters: Parameters) {
    let found = equilibria(&parameters).unwrap();
    for &by in Parameter::ALL.iter().filter(|&&by| by != Parameter::J && by != Parameter::TStop) {
        let value = parameters.get(by);
        let h =
            if value == 0.0 { 1e-7 } else { -1e-6 * (value - f64::from(by == Parameter::Kappa)) };
        let [once, twice] = [h, 2.0 * h]
            .map(|step| equilibria(&parameters.with(by, value + step).unwrap()).unwrap());
        for (rank, here) in found.iter().enumerate() {
            for &field in Field::STEADY.iter().chain(&[Field::TotalLipid]) {
                let difference =
                    (4.0 * once[rank].get(field) - twice[rank].get(field) - 3.0 * here.get(field))
                        / (2.0 * h);
                let (exact, noise) =
                    (here.derivative(field, by), 1e-12 * (1.0 + here.get(field).abs()) / h.abs());
                assert!(
                    (exact - difference).abs() < 1e-5 * exact.abs() + noise,
                    "{field:?} by {by:?}: {exact} for {difference} at {parameters:?}"
                );
            }
        }
    }
}

#[test]
fn they_are_one_sided_at_the_edges_of_the_domain() {
    for zero in [
        Parameter::SigmaL,
        Parameter::SigmaH,
        Parameter::KH,
        Parameter::Gamma,
        Parameter::DeltaL,
        Parameter::DeltaH,
    ] {
        assert_match_differences(point(2.5, 1.0, &[(zero, 0.0)]));
        assert_match_differences(point(
            1.2,
            1.0,
            &[(zero, 0.0), (Parameter::PsiBeta, 0.3), (Parameter::PsiGamma, 0.1)],
        ));
    }
    // The limit of an empty lesion.
    assert_match_differences(point(0.0, 1.0, &[(Parameter::DeltaL, 2.0)]));
}

#[test]
fn there_is_none_towards_parameters_without_an_equilibrium() {
    for death in [0.0, 1.0] {
        let no_sink = [(Parameter::KH, 0.0), (Parameter::DeltaH, 0.0), (Parameter::PsiBeta, death)];
        assert!(equilibria(&point(1.0, 1e-9, &no_sink)).unwrap().is_empty());
        let found = only(&point(1.0, 0.0, &no_sink));
        assert!(found.derivative(Field::H, Parameter::SigmaH).is_nan());
        assert!(found.derivative(Field::L, Parameter::SigmaL) > 0.0);
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn they_match_differences_with_and_without_load(parameters in any_point(1.0, 1e3), death in 0.0..20.0, stay in 0.0..1.0) {
        assert_match_differences(parameters);
        assert_match_differences(parameters.with(Parameter::PsiBeta, death)?.with(Parameter::PsiGamma, stay)?);
    }
}

#[test]
fn the_relaxation_time_has_no_derivative() {
    for load in [0.0, 2.0] {
        let equilibrium = only(&point(2.5, 1.0, &[(Parameter::PsiBeta, load)]));
        for &parameter in Parameter::ALL {
            assert!(equilibrium.derivative(Field::RelaxationTime, parameter).is_nan());
        }
    }
}
