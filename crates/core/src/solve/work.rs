//! Snapshots of the work that standard points take. A change that moves one should say why.

use std::sync::Arc;

use plaque_lanes::Isa;

use crate::general::Cases;
use crate::general::steady::{Neighbours, SharedSearch, Solver};
use crate::integrate::Task;
use crate::model::laws::{Law, Laws};
use crate::numerics::counts::{COUNTS, Effort};
use crate::{Branch, Dynamics, Parameter, Parameters, Points, Status, SteadyStates, TimeCourses};

/// Taylor steps, stiff steps, readings of the balances and frequencies: for the steady state, and for a course.
fn work(influxes: [f64; 2], more: &[(Parameter, f64)], rates: &[(Law, &str)]) -> [[u32; 4]; 2] {
    let influxes = [(Parameter::SigmaL, influxes[0]), (Parameter::SigmaH, influxes[1])];
    let laws = (!rates.is_empty()).then(|| Arc::new(Laws::new(rates, &[]).unwrap()));
    let parameters = Parameters::from_settings(&[&influxes, more].concat()).unwrap();
    let point = &Points::from(parameters).with_laws(laws.as_ref());
    let mut states = SteadyStates::default();
    states.solve_on(Isa::SCALAR, point, None, Branch::Reached, &mut || true).unwrap();
    let steady = COUNTS.take();
    let protocol = &Dynamics::new(vec![1.0, 25.0], 1e-6).unwrap().protocol;
    let task = Task { isa: Isa::SCALAR, ..Task::new(protocol, point) };
    let courses = TimeCourses::solve(task, &mut || true);
    assert_eq!([states.status(), courses.status()], [[Status::Ok]; 2]);
    [steady, COUNTS.take()]
}

#[test]
fn standard_points_take_the_work_that_they_did() {
    let found = [
        ("paper", work([2.5, 1.0], &[], &[])),
        ("bistable", work([0.05, 0.17], &[(Parameter::Gamma, 0.05)], &[])),
        ("stiff", work([2.5, 1.0], &[(Parameter::KL, 1e4)], &[])),
        ("load", work([2.5, 1.0], &[(Parameter::PsiBeta, 2.0)], &[])),
        ("steep death", work([2.5, 1.0], &[], &[(Law::Death, "1 + 4 * hill(a, 0.5, 4)")])),
        ("feedback", work([2.5, 1.0], &[], &[(Law::Proliferation, "2 * (1 - a) / (1 + M)")])),
    ];
    let expected = [
        ("paper", [[0, 0, 0, 0], [59, 0, 0, 0]]),
        ("bistable", [[0, 45, 0, 0], [39, 0, 0, 0]]),
        ("stiff", [[0, 0, 0, 0], [14, 234, 0, 0]]),
        ("load", [[0, 0, 0, 0], [0, 237, 0, 0]]),
        ("steep death", [[0, 0, 41, 12], [0, 154, 0, 0]]),
        ("feedback", [[0, 25, 155, 10], [0, 148, 0, 0]]),
    ];
    assert_eq!(found, expected);
}

#[test]
fn the_steps_of_the_fields_do_not_grow_with_the_classes() {
    let [few, many] = [100.0, 3000.0].map(|j_max| {
        let death = (Law::Death, "1 + 4 * hill(a, 0.5, 4)");
        work([2.5, 1.0], &[(Parameter::J, j_max)], &[death])[1][Effort::StiffStep as usize]
    });
    assert!(10 * many < 11 * few, "{few} and {many}");
}

#[test]
fn a_shared_map_takes_about_two_readings_a_point() {
    const SIDE: u64 = 257;
    let laws = Arc::new(Laws::new(&[(Law::Proliferation, "2 * (1 - a) / (1 + M)")], &[]).unwrap());
    let cases_at = |places: &[u64]| {
        let influx = |index: u64| 1.0 + index as f64 / SIDE as f64;
        let (sigma_l, sigma_h): (Vec<_>, Vec<_>) =
            places.iter().map(|place| (influx(place / SIDE), influx(place % SIDE))).unzip();
        let shared = Parameters::new(1.0, 1.0).ok()?.with(Parameter::J, 4.0).ok()?;
        let points = Points::from(shared).vary(Parameter::SigmaL, &sigma_l).ok()?;
        Some(Cases::of(&points.vary(Parameter::SigmaH, &sigma_h).ok()?, &laws))
    };
    let search = &SharedSearch::over(&[(SIDE, true); 2]).unwrap();
    let cases = cases_at(&Vec::from_iter(0..SIDE * SIDE)).unwrap();
    let neighbours = Neighbours { search, first: 0, cases_at: &cases_at };
    Solver::new(Isa::SCALAR, &cases, &[]).equilibria_among(neighbours, true, &mut || true).unwrap();
    let readings = f64::from(COUNTS.take()[Effort::Reading as usize]) / (SIDE * SIDE) as f64;
    assert!((2.0..2.15).contains(&readings), "{readings}");
}
