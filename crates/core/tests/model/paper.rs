//! The paper's statements that hold, and the corrected forms of those that do not.

use plaque_core::Parameter::{DeltaH, DeltaL, J};
use plaque_core::*;

use crate::common::*;

fn steady(sigma_l: f64, sigma_h: f64, field: Field) -> f64 {
    only(&point(sigma_l, sigma_h, &[])).get(field)
}

#[test]
fn the_nine_cases_have_their_profiles() {
    use Profile::{Concave, Convex, Peaked, QuasiUniform};
    let rows = [
        (2.4, [Peaked; 3]),
        (0.6, [Concave, QuasiUniform, Peaked]),
        (0.15, [Convex, Concave, Peaked]),
    ];
    for (sigma_h, profiles) in rows {
        let profile = |excess: f64| only(&point(sigma_h + excess, sigma_h, &[])).profile();
        assert_eq!([0.0, 1.0, 2.0].map(profile), profiles);
    }
}

#[test]
fn p_vanishes_where_the_paper_says_and_is_finite_at_the_origin() {
    assert!(steady(1.84652, 1.0, Field::P) > 0.0 && steady(1.84654, 1.0, Field::P) < 0.0);
    assert!(steady(1.845, 1.0, Field::P).abs() < 1e-3 && steady(1.6, 0.6, Field::P).abs() < 1e-3);
    assert_close(steady(0.0, 0.0, Field::P), 5.360, 1e-4);
}

#[test]
fn the_intracellular_share_has_its_plateau() {
    for sigma_l in [1.5, 2.0, 2.5, 3.0] {
        assert_close(steady(sigma_l, 1.0, Field::F), 0.8, 0.05);
    }
    for (sigma_l, sigma_h, f) in [(2.0, 4.0, 0.383), (6.0, 2.0, 0.661), (6.0, 1.0, 0.395)] {
        assert_close(steady(sigma_l, sigma_h, Field::F), f, 2e-3);
    }
}

#[test]
fn the_approximate_roots_are_the_limit_of_small_losses() {
    for sigma_l in [0.2, 1.5, 3.0] {
        let roots = QuinticRoots::new(&point(sigma_l, 1.0, &[(DeltaL, 1e-9), (DeltaH, 1e-9)]));
        let mut approximate = [roots.l_1, roots.l_2].concat();
        approximate.retain(|root| !root.is_nan());
        approximate.sort_by(f64::total_cmp);
        assert_eq!(roots.real.len(), approximate.len() + 1);
        assert!(roots.real[0] < -1e8);
        roots.real[1..]
            .iter()
            .zip(approximate)
            .for_each(|(root, limit)| assert_close(*root, limit, 1e-6));
        assert_close(roots.l_min, roots.l_1[0], 1e-6);
    }
    let roots = |sigma_l| QuinticRoots::new(&point(sigma_l, 1.0, &[]));
    assert_close(roots(0.3).l_1[0], steady(0.3, 1.0, Field::L), 0.02);
    assert_close(roots(3.0).l_2[1], steady(3.0, 1.0, Field::L), 0.02);
}

#[test]
fn the_continuum_model_has_the_known_deviation() {
    for (j_max, expected) in [(10.0, [1.5e-3, 9.6e-4, 6.5e-4]), (100.0, [4.7e-5, 1.8e-5, 6.1e-6])] {
        let dynamics = Dynamics::new(vec![0.5, 1.0, 25.0], 1e-6).unwrap().with_held_h(0.3).unwrap();
        let solve = |method| {
            dynamics.clone().with_method(method).distribution(&point(3.0, 0.0, &[(J, j_max)]))
        };
        let difference = solve(Method::Cohort).unwrap() - solve(Method::Continuum).unwrap();
        for (snapshot, expected) in difference.rows().into_iter().zip(expected) {
            // The known values have two digits.
            assert_close(j_max * snapshot.dot(&snapshot), expected, 0.034);
        }
    }
}
