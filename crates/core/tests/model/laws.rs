//! A user's laws, against the table that SciPy made of the whole chain.

use std::sync::Arc;

use plaque_core::internal::laws::{Law, Laws};
use plaque_core::internal::regimen::Source;
use plaque_core::{
    Branch, Dynamics, Field, Finding, Parameter, Parameters, Points, Quantity, Status, SteadyStates,
};
use serde_json::Value;

use crate::common::assert_close;

struct Case {
    table: Value,
    laws: Arc<Laws>,
    parameters: Parameters,
}

fn texts(section: &Value) -> Vec<(&str, &str)> {
    let entries = section.as_object().into_iter().flatten();
    entries.map(|(key, text)| (&**key, text.as_str().unwrap())).collect()
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

fn law(name: &str) -> Law {
    *Law::ALL.iter().find(|law| law.name() == name).unwrap()
}

fn cases() -> Vec<Case> {
    let tables: Vec<Value> = serde_json::from_str(include_str!("../reference/laws.json")).unwrap();
    let case = |table: Value| {
        let rates = texts(&table["rates"]).into_iter().map(|(name, text)| (law(name), text));
        let laws = Laws::new(&Vec::from_iter(rates), &texts(&table["equations"])).unwrap();
        let constant = |name: &&str| Source::Number(table["constants"][name].as_f64().unwrap());
        let sources = laws.names().iter().map(constant).collect();
        let given = Parameter::ALL
            .iter()
            .filter_map(|&p| Some((p, table["parameters"][p.name()].as_f64()?)));
        let parameters = Parameters::from_settings(&Vec::from_iter(given)).unwrap();
        Case { laws: laws.with_sources(sources).into(), parameters, table }
    };
    tables.into_iter().map(case).collect()
}

impl Case {
    /// One alone is solved without lanes.
    fn points(&self, count: usize) -> Points<'_> {
        Points::repeating(self.parameters, count).with_laws(Some(&self.laws))
    }

    fn quantities(&self, fields: &[Field]) -> Vec<Quantity> {
        let fields = fields.iter().chain(&[Field::TotalLipid]).map(|&field| Quantity::Field(field));
        fields.chain(self.laws.own_amounts().iter().map(|name| Quantity::Amount(name))).collect()
    }
}

#[track_caller]
fn assert_within(found: &[f64], expected: &[f64], share: f64) {
    let peak = expected.iter().fold(0.0, |peak, &value| value.max(peak));
    assert_eq!(found.len(), expected.len());
    assert!(
        found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= share * peak),
        "{found:?} for {expected:?}"
    );
}

#[test]
fn every_equilibrium_matches_the_table() {
    for (case, count) in cases().iter().flat_map(|case| [(case, 1), (case, 3)]) {
        let expected = case.table["equilibria"].as_array().unwrap();
        let states = SteadyStates::new(&case.points(count), Branch::All);
        assert_eq!(usize::from(states.n_equilibria()[0]), expected.len(), "{}", case.table["name"]);
        let spread = states.spread();
        for (rank, expected) in expected.iter().enumerate() {
            let value = |quantity| spread.values(quantity).into_reals()[rank];
            for quantity in case.quantities(Field::STEADY) {
                assert_close(value(quantity), expected[quantity.name()].as_f64().unwrap(), 1e-10);
            }
            let mut m = vec![0.0; case.parameters.classes()];
            spread.distributions(rank..rank + 1, &mut m).unwrap();
            assert_within(&m, &numbers(&expected["m_j"]), 1e-10);
            assert_eq!(value(Quantity::Stable) == 1.0, expected["stable"]);
            let rightmost = expected["slowest_rate"].as_f64().unwrap();
            let slowest = 1.0 / value(Quantity::Field(Field::RelaxationTime));
            if rightmost < 0.0 {
                assert_close(slowest, -rightmost, 1e-6);
            } else {
                assert!(slowest <= rightmost * (1.0 + 1e-6));
            }
        }
    }
}

#[test]
fn the_empty_lesion_reaches_a_stable_equilibrium_or_none() {
    for case in cases() {
        let states = SteadyStates::new(&case.points(2), Branch::Reached);
        if case.table["name"] == "oscillation" {
            assert_eq!(
                (states.status()[0], states.finding(0)),
                (Status::NoEquilibrium, Some(Finding::Oscillates))
            );
        } else {
            assert_close(
                states.field(Field::L)[0],
                case.table["equilibria"][0]["L"].as_f64().unwrap(),
                1e-10,
            );
        }
    }
}

#[test]
fn courses_keep_their_tolerance() {
    for case in cases() {
        let expected = &case.table["from_empty"];
        for (tolerance, count) in [(1e-3, 2), (1e-6, 1), (1e-6, 2), (1e-9, 2)] {
            let dynamics = Dynamics::new(numbers(&case.table["times"]), tolerance).unwrap();
            let courses = dynamics.time_courses(&case.points(count));
            for quantity in case.quantities(Field::IN_TIME) {
                let found = &courses.values(quantity).unwrap()[..3];
                assert_within(found, &numbers(&expected[quantity.name()]), 10.0 * tolerance);
            }
            let mut taken = Vec::new();
            let take = &mut |point, time: usize, m: &[f64]| {
                assert_within(m, &numbers(&expected["m_j"][time]), 10.0 * tolerance);
                taken.push(3 * point + time);
                true
            };
            dynamics.stream_distributions(&case.points(count), &(), &mut |_| true, take).unwrap();
            assert_eq!(taken, Vec::from_iter(0..3 * count));
        }
    }
}
