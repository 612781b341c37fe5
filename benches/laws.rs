//! What a user's laws cost on one core: against the shortcut for linear load, and as J grows.

mod common;

use std::hint::black_box;
use std::sync::Arc;

use common::{race, seconds};
use plaque_core::internal::laws::{Law, Laws};
use plaque_core::{Branch, Dynamics, Parameter, Parameters, Points, Status, SteadyStates};

const TIMES: [f64; 5] = [0.5, 1.0, 2.0, 5.0, 25.0];
const LINEAR_LOAD: (Law, &str) = (Law::Death, "1 + psi_beta * a");
const STEEP_DEATH: (Law, &str) = (Law::Death, "1 + 4 * hill(a, 0.5, 4)");
const DIVISION: (Law, &str) = (Law::Proliferation, "2 * (1 - a) / (1 + M)");

fn laws(rates: &[(Law, &str)], equations: &[(&str, &str)]) -> Arc<Laws> {
    Laws::new(rates, equations).unwrap().into()
}

/// Microseconds a point of the standard map at J = 100.
fn on_map(side: usize, psi_beta: f64, laws: Option<&Arc<Laws>>, work: impl Fn(&Points)) -> f64 {
    let influx = |index: usize| 10.0 * index as f64 / (side - 1) as f64;
    let (sigma_l, sigma_h): (Vec<_>, Vec<_>) =
        (0..side * side).map(|i| (influx(i / side), influx(i % side))).unzip();
    let points = Points::from(point(&[(Parameter::PsiBeta, psi_beta)])).with_laws(laws);
    let points = points.vary(Parameter::SigmaL, &sigma_l).unwrap();
    let points = points.vary(Parameter::SigmaH, &sigma_h).unwrap();
    1e6 * seconds(|| work(&points)) / points.len() as f64
}

fn point(settings: &[(Parameter, f64)]) -> Parameters {
    let influxes = [(Parameter::SigmaL, 2.5), (Parameter::SigmaH, 1.0)];
    Parameters::from_settings(&[&influxes, settings].concat()).unwrap()
}

fn at_rest(points: &Points) {
    assert!(!SteadyStates::new(points, Branch::Reached).status().contains(&Status::Failed));
}

fn in_time(points: &Points) {
    black_box(Dynamics::new(TIMES.into(), 1e-6).unwrap().time_courses(points));
}

fn against_the_shortcut() {
    let own = laws(&[LINEAR_LOAD], &[]);
    for (name, work, target) in [("at rest", at_rest as fn(&Points), 50), ("in time", in_time, 10)]
    {
        let time = |laws| on_map(48, 2.0, laws, work);
        let [shortcut, general] = race(5, [&mut || time(None), &mut || time(Some(&own))]);
        println!(
            "linear load {name}: {shortcut:.2} µs by its shortcut, {general:.1} µs as a law: {:.1} × (target {target} at most)",
            general / shortcut
        );
    }
}

fn harder_laws() {
    let pool = [
        ("P", "released - 2 * P * (kappa * M - A_M) - P"),
        ("L", "sigma_L + P - k_L * L * (kappa * M - A_M) - delta_L * L"),
    ];
    let recruitment = (Law::Recruitment, "L / (L_c + L) * (1 + 4 * hill(C, 1, 2.5))");
    for (name, own) in [
        ("steep death", laws(&[STEEP_DEATH], &[])),
        (
            "Hill feedback by a cytokine",
            laws(&[recruitment, STEEP_DEATH], &[("C", "0.2 * released - C")]),
        ),
        ("crowded proliferation", laws(&[DIVISION], &[])),
        ("apoptotic pool", laws(&[(Law::Uptake, "(k_L * L + 2 * P) * (1 - a)")], &pool)),
    ] {
        let time = |work| on_map(24, 0.0, Some(&own), work);
        let [rest, course] = race(3, [&mut || time(at_rest as fn(&Points)), &mut || time(in_time)]);
        println!("{name}: {rest:.0} µs at rest, {course:.0} µs in time");
    }
}

fn with_j() {
    let own = laws(&[DIVISION], &[]);
    let dynamics = Dynamics::new(vec![0.5], 1e-4).unwrap();
    println!("one point with crowded proliferation");
    for top in [1e3, 1e4, 1e5, 1e6] {
        let points = Points::from(point(&[(Parameter::J, top)])).with_laws(Some(&own));
        print!("  J = {top:e}: {:.1} µs a class at rest", 1e6 * seconds(|| at_rest(&points)) / top);
        if top <= 1e5 {
            let mut steps = 0.0;
            let count = &mut || {
                steps += 1.0;
                true
            };
            let time = seconds(|| drop(black_box(dynamics.time_courses_while(&points, count))));
            print!(", {:.0} ns a class in each of {steps} steps", 1e9 * time / (top * steps));
        }
        println!();
    }
}

fn course_with_j() {
    let own = laws(&[STEEP_DEATH], &[]);
    let time = |j_max| {
        let points = Points::from(point(&[(Parameter::J, j_max)])).with_laws(Some(&own));
        seconds(|| in_time(&points))
    };
    let [small, large] = race(3, [&mut || time(1e3), &mut || time(1e4)]);
    println!(
        "one course under steep death: {:.1} ms at J = 1000, and {:.1} × that at 10 000 (target 15 at most)",
        1e3 * small,
        large / small
    );
}

fn main() {
    println!("{}", plaque_core::instruction_set());
    against_the_shortcut();
    harder_laws();
    course_with_j();
    with_j();
}
