use plaque_core::Parameter::J;
use plaque_core::{Field, interior};
use proptest::prelude::*;

use crate::common::*;

#[test]
fn the_interior_solution_matches_the_reference() {
    for row in table("interior") {
        assert_close(interior(row["p"], row["x"]), row["value"], 1e-9);
    }
}

#[test]
fn the_interior_solution_has_its_limits() {
    for x in [-1e9, -300.0, -2.0, 0.0, 0.3, 25.0, 1e9] {
        assert_close(interior(0.0, x), std::f64::consts::PI.sqrt() / 2.0 * libm::erfc(x), 1e-11);
    }
    assert_close(interior(-1.0 + 1e-15, 1.5), interior(-1.0, 1.5), 1e-12);
    assert!(interior(-2.0, 0.0).is_nan() && interior(0.0, f64::NAN).is_nan());
}

#[test]
fn the_asymptotic_form_closes_in_on_the_discrete_model() {
    // The largest deviation as a share of the peak, from mpmath's Hermite function in 30 digits.
    for (j_max, expected) in [(1e2, 0.092605441), (1e3, 0.029119108), (1e4, 0.0092329942)] {
        let equilibrium = only(&point(2.5, 1.0, &[(J, j_max)]));
        let density = equilibrium.distribution() * j_max;
        let form = ndarray::Array1::from_shape_fn(density.len(), |j| {
            equilibrium.asymptotic(j as f64 / j_max)
        });
        assert_close(peak((&form - &density).view()) / peak(density.view()), expected, 1e-7);
        assert_close(equilibrium.outer(0.2), density[(0.2 * j_max) as usize], 2.0 / j_max);
        assert_eq!(equilibrium.outer(equilibrium.get(Field::Ac)), 0.0);
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    /// The recurrence of the Hermite functions.
    #[test]
    fn neighbouring_orders_are_related(p in -0.999..60.0f64, x in -40.0..12.0f64) {
        let terms = [interior(p, x), 2.0 * x * interior(p + 1.0, x), 2.0 * (p + 2.0) * interior(p + 2.0, x)];
        prop_assert!((terms[0] - terms[1] - terms[2]).abs() < 1e-10 * terms[0].max(terms[2]));
    }

    #[test]
    fn the_asymptotic_form_is_never_nan(parameters in any_point(4.0, 1e7), a in 0.0..1.0f64) {
        let equilibrium = plaque_core::equilibria(&parameters).unwrap()[0];
        prop_assert!(equilibrium.asymptotic(a) >= 0.0 && equilibrium.outer(a) >= 0.0);
    }
}
