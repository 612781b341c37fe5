use plaque_core::Parameter::{DeltaH, DeltaL, Gamma, J, KH, KL, Kappa, Lc, SigmaH, SigmaL};
use plaque_core::*;
use proptest::prelude::*;

use crate::common::*;

fn solve(parameters: Parameters, branch: Branch) -> SteadyStates {
    SteadyStates::new(&parameters.into(), branch)
}

fn assert_matches(value: impl Fn(Field) -> f64, row: &Row) {
    for &field in Field::STEADY {
        let expected = row[field.name()];
        let size = if field == Field::P { expected.abs().max(1.0) } else { expected };
        assert!(
            (value(field) - expected).abs() <= 1e-12 * size,
            "{field:?} = {} in {row:?}",
            value(field)
        );
    }
}

#[test]
fn every_reference_equilibrium_is_found_on_both_paths() {
    for (parameters, rows) in by_point(&table("equilibria")) {
        let found = equilibria(&parameters).unwrap();
        assert_eq!(found.len(), rows.len());
        for (index, (equilibrium, row)) in found.iter().zip(rows).enumerate() {
            assert_matches(|field| equilibrium.get(field), row);
            assert_eq!(equilibrium.is_stable(), index != 1, "{row:?}");
        }
        let expected = rows.iter().position(|row| row["reached"] == 1.0).unwrap();
        assert_eq!(reached(&found), Ok(Some(expected)));
        for (branch, index) in
            [(Branch::Reached, expected), (Branch::Low, 0), (Branch::High, rows.len() - 1)]
        {
            let states = solve(parameters, branch);
            assert_eq!(states.n_equilibria(), [rows.len() as u8]);
            assert_matches(|field| states.field(field)[0], &rows[index]);
        }
    }
}

#[test]
fn distributions_match_the_reference_in_every_entry() {
    for (parameters, rows) in by_point(&table("steady_distribution")) {
        let single = only(&parameters).distribution();
        let mut padded = vec![0.0; parameters.classes() + 2];
        solve(parameters, Branch::Low).distributions(0..1, &mut padded).unwrap();
        assert!(padded[parameters.classes()..].iter().all(|m| m.is_nan()));
        for row in rows {
            for value in [single[row["j"] as usize], padded[row["j"] as usize]] {
                assert!(
                    (value - row["m_j"]).abs() <= 1e-10 * row["m_j"].max(1e-200),
                    "{value} in {row:?}"
                );
            }
        }
    }
}

#[test]
fn unbounded_growth_gives_a_status_and_nan() {
    for parameters in [
        point(6.1, 1.0, &[(DeltaL, 0.0)]),
        point(1.0, 3.0, &[(DeltaH, 0.0)]),
        point(1.0, 1.0, &[(DeltaH, 0.0), (KH, 0.0)]),
        point(1.0, 0.0, &[(DeltaL, 0.0), (Gamma, 0.0)]),
        point(0.0, 1.0, &[(DeltaH, 0.0), (DeltaL, 2.0)]),
    ] {
        let states = solve(parameters, Branch::Reached);
        assert_eq!(
            (states.status(), states.n_equilibria()),
            (&[Status::NoEquilibrium][..], &[0][..])
        );
        assert!(Field::ALL.iter().all(|&field| states.field(field)[0].is_nan()));
    }
    assert!(only(&point(5.9, 1.0, &[(DeltaL, 0.0)])).get(Field::L) > 100.0);
}

#[test]
fn the_empty_lesion_may_escape_past_a_stable_equilibrium() {
    let parameters = point(0.5, 0.75, &[(Gamma, 0.02), (DeltaH, 0.0)]);
    let states = solve(parameters, Branch::Reached);
    assert_eq!((states.status(), states.n_equilibria()), (&[Status::NoEquilibrium][..], &[2][..]));
    assert_eq!(solve(parameters, Branch::High).status(), [Status::Ok]);
    let late = Dynamics::new(vec![1e6], 1e-6).unwrap().time_courses(&parameters.into());
    assert!(late.field(Field::H).unwrap()[[0, 0]] > 1e4);
}

#[test]
fn zeros_are_the_limits_of_small_values() {
    let bases = [
        point(2.5, 1.0, &[]),
        point(0.3, 0.2, &[(DeltaL, 2.0)]),
        point(0.05, 0.1, &[(Gamma, 0.05)]),
    ];
    for (base, parameter) in
        bases.iter().flat_map(|base| [SigmaL, SigmaH, Gamma, KH].map(|p| (base, p)))
    {
        let [zero, small] =
            [0.0, 1e-15].map(|x| solve(base.with(parameter, x).unwrap(), Branch::Reached));
        assert_eq!(zero.n_equilibria(), small.n_equilibria());
        for &field in Field::ALL {
            let (zero, small) = (zero.field(field)[0], small.field(field)[0]);
            assert!(
                (zero - small).abs() <= 1e-9 * small.abs().max(1.0),
                "{parameter:?} {field:?} {zero} {small}"
            );
        }
    }
}

#[test]
fn cancelling_influxes_lose_no_digits() {
    // With δ_L = δ_H = 0 and σ_L = σ_H, M = γ·B at equilibrium, whatever the size of the influxes.
    let parameters = point(1e8, 1e8, &[(DeltaL, 0.0), (DeltaH, 0.0)]);
    assert_close(solve(parameters, Branch::Low).field(Field::Mu)[0], 1.0 / (0.25 * 29.0), 1e-13);
}

#[test]
fn underflow_is_a_failure_and_not_a_result() {
    assert_eq!(solve(point(1e-200, 1.0, &[(DeltaL, 2.0)]), Branch::Low).status(), [Status::Failed]);
}

#[test]
fn relaxation_time_is_the_rate_at_which_solutions_settle() {
    for parameters in [point(2.0, 4.0, &[]), point(1e4, 1.0, &[(KL, 1e4)]), point(2.5, 1.0, &[])] {
        let equilibrium = only(&parameters);
        let tau = equilibrium.get(Field::RelaxationTime);
        let dynamics = Dynamics::new(vec![10.0 * tau, 11.0 * tau], 1e-11).unwrap();
        let courses = dynamics.time_courses(&parameters.into());
        let gap = courses.field(Field::L).unwrap().mapv(|l| l - equilibrium.get(Field::L));
        assert_close((gap[[0, 0]] / gap[[0, 1]]).ln(), 1.0, 2e-3);
    }
    // Saturated macrophages leave L to decay alone, 24 decades below the fastest mode.
    let stiff = only(&point(1e8, 1.0, &[(DeltaL, 1e-8)]));
    assert_close(stiff.get(Field::RelaxationTime), 1e8, 1e-9);
}

#[test]
fn bad_values_are_errors() {
    for (parameter, value) in
        [(J, 10.5), (J, 0.0), (Kappa, 1.0), (KL, 0.0), (Lc, f64::NAN), (Gamma, -1.0), (KH, 2e12)]
    {
        assert!(matches!(point(1.0, 1.0, &[]).with(parameter, value), Err(Error::Domain { .. })));
    }
    let points = Points::from(point(1.0, 1.0, &[])).vary(SigmaL, &[1.0, 2.0]).unwrap();
    assert!(matches!(points.vary(SigmaH, &[1.0]), Err(Error::Length { .. })));
    let states = SteadyStates::new(&points, Branch::Low);
    assert!(states.distributions(0..2, &mut [0.0; 200]).is_err());
    assert!(states.distributions(1..3, &mut [0.0; 202]).is_err());
}

/// The lipid balance F(L) and the size of its terms, by a route that shares nothing with the quintic.
fn balance(parameters: &Parameters, l: f64) -> (f64, f64) {
    let get = |parameter| parameters.get(parameter);
    let (g, u, e) = (1.0 + get(Gamma), get(KL) * l, get(DeltaH) / get(KH));
    let m = l / (get(Lc) + l) / g;
    let c = (get(Kappa) - 1.0) * m;
    let (b, constant) = (c * u + e * (u + g) - get(SigmaH), get(SigmaH) * (u + g));
    let root = (b * b + 4.0 * e * constant).sqrt();
    let w = if b > 0.0 { 2.0 * constant / (b + root) } else { (root - b) / (2.0 * e) };
    (get(SigmaL) + m - (get(Gamma) + w) * c * u / (u + w + g) - get(DeltaL) * l, get(SigmaL) + m)
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn equilibria_are_the_sign_changes_of_the_lipid_balance(parameters in any_point(2.0, 1.0)) {
        let is_gaining = |step: i32| balance(&parameters, 10f64.powf(f64::from(step) / 200.0)).0 > 0.0;
        let changes = (-2000..2000).filter(|&step| is_gaining(step) != is_gaining(step + 1)).count();
        prop_assert_eq!(equilibria(&parameters).unwrap().len(), changes);
    }

    #[test]
    fn extreme_equilibria_are_physical(parameters in any_point(8.0, 300.0)) {
        let found = equilibria(&parameters).unwrap();
        prop_assert_eq!(found.len() % 2, 1);
        for equilibrium in found {
            let (residual, size) = balance(&parameters, equilibrium.get(Field::L));
            prop_assert!(residual.abs() < 1e-12 * size);
            for field in [Field::Mu, Field::F, Field::Ac] {
                prop_assert!(equilibrium.get(field) > 0.0 && equilibrium.get(field) <= 1.0);
            }
            prop_assert!(equilibrium.get(Field::RelaxationTime) > 0.0);
            let [m, a_m] = moments(&parameters, equilibrium.distribution().view());
            assert_close(m, equilibrium.get(Field::M), 1e-12);
            assert_close(a_m, equilibrium.get(Field::AM), 1e-12);
        }
    }

    #[test]
    fn quintic_roots_above_l_min_are_the_equilibria(parameters in any_point(2.0, 1.0)) {
        let (roots, found) = (QuinticRoots::new(&parameters), equilibria(&parameters).unwrap());
        let physical = &roots.real[roots.real.len() - found.len()..];
        prop_assert!(roots.real.len() % 2 == 1 && physical[0] >= roots.l_min);
        for (root, equilibrium) in physical.iter().zip(found) {
            assert_close(*root, equilibrium.get(Field::L), 1e-14);
        }
    }
}
