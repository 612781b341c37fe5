use ndarray::Array2;
use plaque_core::Parameter::{DeltaH, DeltaL, Gamma, J, KH, KL, Kappa, Lc, SigmaL};
use plaque_core::*;
use proptest::prelude::*;

use crate::common::*;

fn distribution(
    parameters: &Parameters,
    times: &[f64],
    method: Method,
    tolerance: f64,
) -> Array2<f64> {
    let dynamics = Dynamics::new(times.to_vec(), tolerance).unwrap().with_method(method);
    dynamics.distribution(parameters).unwrap_or_else(|e| panic!("{e}: {dynamics:?} {parameters:?}"))
}

fn times_of(rows: &[Row]) -> Vec<f64> {
    let mut times: Vec<f64> = rows.iter().map(|row| row["t"]).collect();
    times.dedup();
    times
}

#[test]
fn time_courses_match_the_reference() {
    for (parameters, rows) in by_point(&table("dynamics")) {
        for tolerance in [1e-3, 1e-6, 1e-10] {
            let courses =
                Dynamics::new(times_of(rows), tolerance).unwrap().time_courses(&parameters.into());
            for &field in &Field::IN_TIME[..4] {
                let expected: ndarray::Array1<f64> =
                    rows.iter().map(|row| row[field.name()]).collect();
                let error = &courses.field(field).unwrap().row(0) - &expected;
                assert!(error.iter().all(|e| e.abs() <= 10.0 * tolerance * peak(expected.view())));
            }
        }
    }
}

#[test]
fn distributions_match_the_reference() {
    for (parameters, rows) in by_point(&table("dynamic_distribution")) {
        let times = times_of(rows);
        for method in [Method::Implicit, Method::Cohort] {
            for tolerance in [1e-3, 1e-6, 1e-9] {
                let m = distribution(&parameters, &times, method, tolerance);
                for row in rows {
                    let snapshot = m.row(times.iter().position(|&t| t == row["t"]).unwrap());
                    let error = (snapshot[row["j"] as usize] - row["m_j"]).abs() / peak(snapshot);
                    assert!(
                        error <= 10.0 * tolerance,
                        "{method:?} {tolerance}: {error} in {row:?}"
                    );
                }
            }
        }
    }
}

/// Holds each method against a finer run of the other, and against both invariants.
fn cross_check(parameters: &Parameters, times: &[f64], tolerance: f64) {
    let courses = Dynamics::new(times.to_vec(), 1e-11).unwrap().time_courses(&(*parameters).into());
    for (method, other) in [(Method::Implicit, Method::Cohort), (Method::Cohort, Method::Implicit)]
    {
        let m = distribution(parameters, times, method, tolerance);
        let exact = distribution(parameters, times, other, tolerance / 10.0);
        assert!(m.iter().all(|&m| m >= 0.0));
        for (index, (m, exact)) in m.rows().into_iter().zip(exact.rows()).enumerate() {
            let error = peak((&m - &exact).view());
            assert!(
                error <= 9.0 * tolerance * peak(exact),
                "{method:?} {index}: {error} {parameters:?}"
            );
            for (value, field) in moments(parameters, m).into_iter().zip([Field::M, Field::AM]) {
                assert_close(value, courses.field(field).unwrap()[[0, index]], 10.0 * tolerance);
            }
        }
    }
}

#[test]
fn stiff_corners_keep_the_promise() {
    for j_max in [1.0, 100.0, 3000.0] {
        for parameters in [
            point(12.0, 1.0, &[]),
            point(2.0, 4.0, &[]),
            point(2.5, 1.0, &[(KL, 1000.0)]),
            point(2.5, 1.0, &[(KH, 1000.0)]),
            point(1e-9, 1.0, &[]),
            point(3.0, 0.0, &[]),
            point(0.0, 1.0, &[]),
        ] {
            cross_check(&parameters.with(J, j_max).unwrap(), &[0.0, 1e-6, 0.5, 25.0, 1e4], 1e-6);
        }
    }
}

#[test]
fn rates_that_dwarf_the_losses_keep_the_promise() {
    let fast = point(1e4, 1e4, &[(KL, 1e4), (KH, 1e4), (Kappa, 1.0001)]);
    let slow = [(KL, 4e-7), (KH, 1e-5), (Gamma, 0.0), (Lc, 4e-8), (DeltaL, 0.0), (DeltaH, 0.0)];
    let late = point(2500.0, 2e6, &[&slow[..], &[(Kappa, 1.00001), (J, 20.0)]].concat());
    for (parameters, times, tolerance) in [(fast, [1.0, 25.0], 1e-10), (late, [1.0, 1e12], 1e-6)] {
        let m = distribution(&parameters, &times, Method::Implicit, tolerance);
        let exact = distribution(&parameters, &times, Method::Cohort, tolerance);
        for (m, exact) in m.rows().into_iter().zip(exact.rows()) {
            assert!(peak((&m - &exact).view()) <= 10.0 * tolerance * peak(exact));
        }
    }
}

#[test]
fn the_earliest_times_have_their_cells() {
    let times = [1e-100, 1e-30, 1e-20, 1e-9, 25.0];
    for method in [Method::Implicit, Method::Cohort] {
        let m = distribution(&point(2.5, 1.0, &[(J, 10.0)]), &times, method, 1e-6);
        for (index, t) in times[..4].iter().enumerate() {
            assert_close(m[[index, 0]], 1.25 * t * t, 1e-5);
        }
    }
}

#[test]
fn the_continuum_model_fails_at_once_without_offloading() {
    let dynamics = Dynamics::new(vec![25.0], 1e-6).unwrap().with_method(Method::Continuum);
    let mut questions = 0;
    let mut count = |_| {
        questions += 1;
        true
    };
    let outcome = dynamics.stream_distribution(&point(3.0, 0.0, &[]), &mut count, &mut |_, _| true);
    assert_eq!(outcome.unwrap_err(), Error::NotConverged);
    assert!(questions < 2000, "{questions} steps");
}

#[test]
fn a_million_classes_settle_on_the_steady_distribution() {
    let parameters = point(2.5, 1.0, &[(J, 1e6)]);
    let steady = only(&parameters).distribution();
    let late = distribution(&parameters, &[500.0], Method::Cohort, 1e-8);
    assert!(peak((&late.row(0) - &steady).view()) <= 1e-7 * peak(steady.view()));
}

#[test]
fn a_snapshot_costs_the_same_among_many() {
    let panels_each = |count: u32| {
        let times = (1..=count).map(|step| 25.0 * f64::from(step) / f64::from(count)).collect();
        let dynamics = Dynamics::new(times, 1e-6).unwrap().with_method(Method::Cohort);
        let work =
            dynamics.stream_distribution(&point(2.5, 1.0, &[]), &mut |_| true, &mut |_, _| true);
        work.unwrap().steps as f64 / f64::from(count)
    };
    assert_close(panels_each(2000), panels_each(50), 0.1);
}

#[test]
fn no_influx_is_the_limit_of_a_small_one() {
    let dynamics = Dynamics::new(vec![0.0, 0.1, 5.0], 1e-9).unwrap();
    for delta_l in [0.01, 0.8, 3.0] {
        let points = Points::from(point(0.0, 1.0, &[(DeltaL, delta_l)]))
            .vary(SigmaL, &[0.0, 1e-14])
            .unwrap();
        let courses = dynamics.time_courses(&points);
        for values in Field::IN_TIME.iter().map(|&field| courses.field(field).unwrap()) {
            assert!((&values.row(0) - &values.row(1)).iter().all(|e| e.abs() < 1e-8), "{values}");
        }
    }
}

#[test]
fn the_continuum_model_keeps_its_tolerance() {
    for parameters in
        [point(2.5, 1.0, &[(J, 10.0)]), point(2.0, 4.0, &[]), point(6.0, 1.0, &[(J, 300.0)])]
    {
        let exact = distribution(&parameters, &[0.0, 0.1, 25.0], Method::Continuum, 1e-7);
        let m = distribution(&parameters, &[0.0, 0.1, 25.0], Method::Continuum, 1e-4);
        for (m, exact) in m.rows().into_iter().zip(exact.rows()) {
            assert!(peak((&m - &exact).view()) <= 1e-3 * peak(exact));
        }
    }
}

#[test]
fn impossible_requests_are_refused_and_long_ones_can_be_stopped() {
    for times in [vec![], vec![1.0, 1.0], vec![-1.0], vec![f64::NAN]] {
        assert_eq!(Dynamics::new(times, 1e-6), Err(Error::Times));
    }
    assert!(matches!(Dynamics::new(vec![1.0], 1e-15), Err(Error::Tolerance { .. })));
    let dynamics = Dynamics::new(vec![1.0], 1e-9).unwrap().with_method(Method::Implicit);
    assert!(matches!(
        dynamics.distribution(&point(1.0, 1.0, &[(J, 1e6)])),
        Err(Error::Tolerance { .. })
    ));
    let stopped = dynamics.stream_distribution(
        &point(1.0, 1.0, &[]),
        &mut |share| share < 0.5,
        &mut |_, _| panic!(),
    );
    assert_eq!(stopped.unwrap_err(), Error::Interrupted);
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn the_two_methods_check_each_other(parameters in any_point(2.0, 2000.0), digits in 2.0..8.0f64) {
        cross_check(&parameters, &[0.05, 1.0, 30.0], 10f64.powf(-digits));
    }
}
