//! The general solver against the shortcuts, on wide random points.

use std::sync::Arc;

use plaque_lanes::Isa;
use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};

use crate::integrate::Task;
use crate::model::laws::Laws;
use crate::testing::{Samples, often_bistable, points_of, random_columns, with_loads};
use crate::{
    Branch, Dynamics, Field, Parameter, Points, Quantity, Start, Status, SteadyStates, TimeCourses,
};

/// PLAQUE_SCALE=100 tries so many times the points.
fn scaled(count: usize) -> usize {
    count * std::env::var("PLAQUE_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

/// Points of the paper's model, and then those with load. A tenth of the rates that may be 0 are.
fn wide_points(count: usize, decades: f64) -> [Samples; 4] {
    let plain = || random_columns(scaled(count), decades, 0.1);
    let all = [
        plain(),
        often_bistable(plain()),
        with_loads(plain()),
        with_loads(often_bistable(plain())),
    ];
    all.map(|mut columns| {
        let mut rng = TestRng::deterministic_rng(RngAlgorithm::ChaCha);
        let j_maxima = (0..scaled(count)).map(|_| [1.0, 2.0, 7.0, 30.0][rng.random_range(0..4)]);
        columns.retain(|column| column.0 != Parameter::J);
        columns.push((Parameter::J, j_maxima.collect()));
        columns
    })
}

fn defaults() -> Arc<Laws> {
    Laws::new(&[], &[]).unwrap().into()
}

/// Collects the disagreements, so that one run shows them all.
#[derive(Default)]
struct Comparison {
    compared: usize,
    faults: Vec<String>,
}

impl Comparison {
    fn hold(&mut self, holds: bool, points: &Points, index: usize, what: impl FnOnce() -> String) {
        self.compared += 1;
        if !holds {
            self.faults.push(format!("{} at {:?}", what(), points.at(index).0));
        }
    }

    #[track_caller]
    fn finish(self, least: usize) {
        let shown = &self.faults[..self.faults.len().min(25)];
        assert!(
            shown.is_empty(),
            "{} of {}:\n{}",
            self.faults.len(),
            self.compared,
            shown.join("\n")
        );
        assert!(self.compared >= least, "only {} comparisons", self.compared);
    }
}

fn is_near(found: f64, expected: f64, allowed: f64) -> bool {
    found == expected
        || (found - expected).abs() <= allowed
        || (found.is_nan() && expected.is_nan())
}

#[test]
fn equilibria_are_those_of_the_shortcuts() {
    let (laws, mut comparison) = (defaults(), Comparison::default());
    for columns in wide_points(500, 3.0) {
        let points = points_of(&columns);
        for branch in [Branch::Low, Branch::High, Branch::Reached] {
            let [general, shortcut] =
                [points.with_laws(Some(&laws)), points].map(|own| SteadyStates::new(&own, branch));
            for index in
                (0..points.len()).filter(|&index| shortcut.status()[index] != Status::Failed)
            {
                let [found, expected] = [&general, &shortcut]
                    .map(|all| (all.status()[index], all.n_equilibria()[index]));
                let why = || {
                    format!(
                        "{branch:?}: {found:?} {:?} {:?} for {expected:?}",
                        general.cause(index),
                        general.finding(index)
                    )
                };
                comparison.hold(found == expected, &points, index, why);
                for &field in Field::STEADY.iter().filter(|_| found == expected) {
                    let [found, expected] =
                        [&general, &shortcut].map(|all| all.field(field)[index]);
                    let allowed = 1e-8 * (expected.abs() + f64::from(field == Field::P));
                    let why = || format!("{branch:?} {field:?}: {found:e} for {expected:e}");
                    comparison.hold(is_near(found, expected, allowed), &points, index, why);
                }
            }
        }
    }
    comparison.finish(50_000);
}

#[test]
fn stability_derivatives_and_distributions_are_those_of_the_shortcuts() {
    let (laws, mut comparison) = (defaults(), Comparison::default());
    for columns in wide_points(60, 1.5) {
        let points = points_of(&columns);
        let [general, shortcut] = [points.with_laws(Some(&laws)), points]
            .map(|own| SteadyStates::new(&own, Branch::All).spread());
        let is_solved = |place: &usize| {
            shortcut.status()[*place] == Status::Ok && shortcut.field(Field::L)[*place] > 0.0
        };
        let places = Vec::from_iter((0..Branch::MOST * points.len()).filter(is_solved));
        let mut quantities = vec![Quantity::Stable, Quantity::Field(Field::RelaxationTime)];
        for by in [
            Parameter::SigmaL,
            Parameter::Kappa,
            Parameter::KH,
            Parameter::Gamma,
            Parameter::PsiBeta,
        ] {
            quantities.extend(Field::STEADY.iter().map(|&field| Quantity::Derivative(field, by)));
        }
        for quantity in quantities {
            let [found, expected] =
                [&general, &shortcut].map(|all| all.values(quantity).into_reals());
            for &place in places.iter().filter(|&&place| expected[place].is_finite()) {
                let mut expected = expected[place];
                let mut size = expected.abs();
                if let Quantity::Derivative(field, _) = quantity {
                    size += 1e-4 * (shortcut.field(field)[place].abs() + 1.0);
                } else if quantity != Quantity::Stable
                    && !points.at(place / Branch::MOST).is_load_dependent()
                    && points.get(Parameter::J, place / Branch::MOST) > 1.0
                {
                    // The four equations lack the modes of the distribution, of which this is the slowest.
                    let value = |parameter| points.get(parameter, place / Branch::MOST);
                    let [l, h] = [Field::L, Field::H].map(|field| shortcut.field(field)[place]);
                    let turnover = value(Parameter::KL) * l + value(Parameter::KH) * h;
                    expected = expected.max(1.0 / (1.0 + value(Parameter::Gamma) + 2.0 * turnover));
                }
                let why = || format!("{quantity:?}: {:e} for {expected:e}", found[place]);
                comparison.hold(
                    is_near(found[place], expected, 1e-6 * size),
                    &points,
                    place / Branch::MOST,
                    why,
                );
            }
        }
        for &place in &places {
            let [found, expected] = [&general, &shortcut].map(|all| {
                let mut m = vec![0.0; points.at(place / Branch::MOST).classes()];
                all.distributions(place..place + 1, &mut m).unwrap();
                m
            });
            let peak = expected.iter().fold(0.0, |peak, &m| m.max(peak));
            let holds = found.iter().zip(&expected).all(|(&a, &b)| is_near(a, b, 1e-9 * peak));
            comparison.hold(holds, &points, place / Branch::MOST, || "m_j".into());
        }
    }
    comparison.finish(5000);
}

#[test]
fn courses_are_those_of_the_shortcuts() {
    let (laws, mut comparison) = (defaults(), Comparison::default());
    let starts = [Start::Empty, Start::Steady(Branch::Low)].into_iter().cycle();
    for ((mut columns, start), isa) in wide_points(40, 2.0)
        .into_iter()
        .zip(starts)
        .zip(Vec::from_iter(Isa::available()).into_iter().cycle())
    {
        let [factors, stops] =
            [0, 4].map(|column| Vec::from_iter(columns[column].1.iter().rev().copied()));
        columns.extend([(Parameter::LdlFactor, factors), (Parameter::TStop, stops)]);
        let points = points_of(&columns);
        let dynamics = |tolerance| {
            Dynamics::new(vec![0.0, 0.05, 2.0, 40.0], tolerance).unwrap().with_start(start).unwrap()
        };
        let general = TimeCourses::solve(
            Task { isa, ..Task::new(&dynamics(1e-6).protocol, &points.with_laws(Some(&laws))) },
            &mut || true,
        );
        let shortcut = dynamics(1e-8).time_courses(&points);
        for index in (0..points.len()).filter(|&index| shortcut.status()[index] != Status::Failed) {
            let [found, expected] = [&general, &shortcut].map(|all| all.status()[index]);
            comparison.hold(found == expected, &points, index, || {
                format!("{start:?}: {} for {expected:?}", general.error(index))
            });
            for &field in Field::IN_TIME.iter().filter(|_| found == expected) {
                let [found, expected] =
                    [&general, &shortcut].map(|all| all.field(field).unwrap().row(index).to_vec());
                let allowed = 1e-5 * expected.iter().fold(1e-95, |peak, &value| value.max(peak));
                let cells = shortcut.field(Field::M).unwrap();
                let is_unknown = |time: usize| {
                    field == Field::Mu && found[time].is_nan() && cells[[index, time]] < 1e-99
                };
                let holds = (0..found.len())
                    .all(|time| is_near(found[time], expected[time], allowed) || is_unknown(time));
                comparison.hold(holds, &points, index, || {
                    format!("{start:?} {field:?}: {found:?} for {expected:?}")
                });
            }
        }
    }
    comparison.finish(1000);
}
