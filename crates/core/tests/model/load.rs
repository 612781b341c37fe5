use plaque_core::{
    Branch, Dynamics, Error, Field, Method, Parameter, Parameters, Points, QuinticRoots, Start,
    SteadyStates, equilibria, reached,
};
use proptest::prelude::*;

use crate::common::*;

fn any_loaded(decades: f64, largest_j: f64) -> impl Strategy<Value = Parameters> {
    (any_point(decades, largest_j), -2.0..2.0, -0.2..1.2f64).prop_map(
        |(parameters, death, stay)| {
            let parameters = parameters.with(Parameter::PsiBeta, 10f64.powf(death)).unwrap();
            parameters.with(Parameter::PsiGamma, stay.clamp(0.0, 1.0)).unwrap()
        },
    )
}

#[test]
fn equilibria_match_the_table() {
    for (parameters, rows) in by_point(&table("load_equilibria")) {
        let found = equilibria(&parameters).unwrap();
        assert_eq!(found.len(), rows.len(), "{parameters:?}");
        for (equilibrium, row) in found.iter().zip(rows) {
            Field::STEADY
                .iter()
                .for_each(|&field| assert_close(equilibrium.get(field), row[field.name()], 1e-10));
            assert_close(equilibrium.get(Field::RelaxationTime), row["relaxation_time"], 1e-6);
            assert_eq!(equilibrium.is_stable(), row["stable"] == 1.0);
            let [mass, lipid] = moments(&parameters, equilibrium.distribution().view());
            assert_close(mass, row["M"], 1e-10);
            assert_close(lipid, row["A_M"], 1e-10);
        }
    }
}

#[test]
fn a_sweep_runs_through_zero_without_a_seam() {
    let points =
        Points::from(point(2.5, 1.0, &[])).vary(Parameter::PsiBeta, &[1e-13, 0.0, 1e-13]).unwrap();
    let (states, mut m) = (SteadyStates::new(&points, Branch::Reached), vec![0.0; 303]);
    states.distributions(0..3, &mut m).unwrap();
    (0..101).for_each(|j| assert_close(m[j], m[101 + j], 1e-10));
    for &field in Field::ALL {
        assert_close(states.field(field)[0], states.field(field)[1], 1e-10);
        assert_eq!(
            states.field(field)[1],
            SteadyStates::new(&point(2.5, 1.0, &[]).into(), Branch::Reached).field(field)[0]
        );
    }
}

#[test]
fn what_is_not_derived_is_refused_and_the_outer_form_holds() {
    let parameters = point(
        1.5,
        1.0,
        &[(Parameter::PsiBeta, 1.0), (Parameter::PsiGamma, 0.5), (Parameter::J, 1e5)],
    );
    let continuum = Dynamics::new(vec![1.0], 1e-6).unwrap().with_method(Method::Continuum);
    assert!(matches!(continuum.distribution(&parameters), Err(Error::NotDerived(_))));
    let equilibrium = only(&parameters);
    assert!(QuinticRoots::new(&parameters).real.is_empty() && equilibrium.asymptotic(0.5).is_nan());
    assert_close(equilibrium.outer(0.5), 1e5 * equilibrium.distribution()[50_000], 1e-4);
}

#[test]
fn the_empty_lesion_reaches_where_a_long_solution_ends() {
    for sigma_l in [0.58, 0.6, 0.62, 0.66, 0.7, 0.75] {
        let parameters = point(sigma_l, 0.6, &[(Parameter::PsiGamma, 1.0)]);
        let (found, late) =
            (equilibria(&parameters).unwrap(), Dynamics::new(vec![1e5], 1e-8).unwrap());
        let end = late.time_courses(&parameters.into()).field(Field::L).unwrap()[[0, 0]];
        assert_close(found[reached(&found).unwrap().unwrap()].get(Field::L), end, 1e-7);
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn steady_distributions_keep_both_invariants(parameters in any_loaded(3.0, 1e4)) {
        for equilibrium in equilibria(&parameters)? {
            let [mass, lipid] = moments(&parameters, equilibrium.distribution().view());
            assert_close(mass, equilibrium.get(Field::M), 1e-10);
            assert_close(lipid, equilibrium.get(Field::AM), 1e-10);
            prop_assert!(equilibrium.get(Field::RelaxationTime) > 0.0);
        }
    }

    #[test]
    fn a_vanishing_load_gives_the_paper_s_model(parameters in any_point(2.0, 1e3)) {
        let faint = parameters.with(Parameter::PsiBeta, 1e-18)?;
        let (found, expected) = (equilibria(&faint)?, equilibria(&parameters)?);
        prop_assert_eq!(found.len(), expected.len());
        for (found, expected) in found.iter().zip(expected) {
            Field::IN_TIME.iter().for_each(|&field| assert_close(found.get(field), expected.get(field), 1e-10));
            assert_close(found.get(Field::RelaxationTime), expected.get(Field::RelaxationTime), 1e-6);
            prop_assert_eq!(found.is_stable(), expected.is_stable());
        }
        let dynamics = Dynamics::new(vec![5.0], 1e-7)?;
        let [found, expected] = [faint, parameters].map(|point| dynamics.time_courses(&point.into()));
        for &field in Field::IN_TIME {
            assert_close(found.field(field).unwrap()[[0, 0]], expected.field(field).unwrap()[[0, 0]], 2e-6);
        }
    }

    /// Each method checks both invariants against the moments, and they share nothing else.
    #[test]
    fn the_two_methods_agree(parameters in any_loaded(1.5, 500.0), is_steady: bool, dose in 0.0..3.0) {
        let treated = parameters.with(Parameter::LdlFactor, dose)?.with(Parameter::TStart, 0.5)?.with(Parameter::TStop, 2.0)?;
        let start = if is_steady { Start::Steady(Branch::High) } else { Start::Empty };
        let dynamics = Dynamics::new(vec![0.3, 2.0, 20.0], 1e-6)?.with_start(start)?;
        let [implicit, cohort] = [Method::Implicit, Method::Cohort].map(|method| dynamics.clone().with_method(method).distribution(&treated));
        let (implicit, cohort) = (implicit?, cohort?);
        for (a, b) in implicit.rows().into_iter().zip(cohort.rows()) {
            prop_assert!(peak((&a - &b).view()) <= 1e-5 * peak(a));
        }
    }
}
