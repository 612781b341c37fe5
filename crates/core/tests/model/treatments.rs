use plaque_core::{Branch, Dynamics, Error, Field, Method, Parameter, Points, Start, Status};

use crate::common::*;

fn steady_start(times: &[f64], branch: Branch) -> Dynamics {
    Dynamics::new(times.into(), 1e-6).unwrap().with_start(Start::Steady(branch)).unwrap()
}

/// The table also holds the cases with load-dependent rates.
#[test]
fn courses_and_distributions_match_the_tables() {
    let (courses, distributions) = (table("courses"), table("course_distributions"));
    for (rows, tolerance) in courses
        .chunk_by(|a, b| a["case"] == b["case"])
        .flat_map(|rows| [1e-3, 1e-6, 1e-9].map(|t| (rows, t)))
    {
        let (case, parameters) = (rows[0]["case"], parameters_of(&rows[0]));
        let start =
            if rows[0]["start"] == 1.0 { Start::Steady(Branch::High) } else { Start::Empty };
        let dynamics = Dynamics::new(rows.iter().map(|row| row["t"]).collect(), tolerance)
            .unwrap()
            .with_start(start)
            .unwrap();
        let found = dynamics.time_courses(&parameters.into());
        for field in [Field::M, Field::AM, Field::L, Field::H] {
            let values = found.field(field).unwrap();
            for (value, row) in values.iter().zip(rows) {
                let error = (value - row[field.name()]).abs() / peak(values.row(0));
                assert!(error <= 10.0 * tolerance, "case {case}, {field:?}, {tolerance}: {error}");
            }
        }
        for method in [Method::Implicit, Method::Cohort] {
            let m = dynamics.clone().with_method(method).distribution(&parameters);
            let m =
                m.unwrap_or_else(|error| panic!("case {case}, {method:?}, {tolerance}: {error}"));
            for row in distributions.iter().filter(|row| row["case"] == case) {
                let snapshot = m.row(dynamics.times().iter().position(|&t| t == row["t"]).unwrap());
                let error = (snapshot[row["j"] as usize] - row["m_j"]).abs() / peak(snapshot);
                assert!(error <= 10.0 * tolerance, "case {case}, {method:?}, {tolerance}: {error}");
            }
        }
    }
}

#[test]
fn a_pulse_far_shorter_than_a_step_acts_by_its_dose_alone() {
    let pulse = |length: f64| {
        let (start, stop) = (512.0, 512.0 + length);
        point(
            2.5,
            1.0,
            &[
                (Parameter::LdlFactor, 1.0 / (stop - start)),
                (Parameter::TStart, start),
                (Parameter::TStop, stop),
            ],
        )
    };
    for method in [Method::Implicit, Method::Cohort, Method::Continuum] {
        let dynamics = steady_start(&[500.0, 513.0], Branch::Reached).with_method(method);
        let [short, shorter] =
            [1e-6, 1e-10].map(|length| dynamics.distribution(&pulse(length)).unwrap());
        assert!(peak((&short - &shorter).row(1)) < 2e-5 * peak(short.row(1)), "{method:?}");
        assert!(
            peak((&short.row(0) - &short.row(1)).view()) > 0.1 * peak(short.row(1)),
            "{method:?}"
        );
    }
}

#[test]
fn an_untreated_steady_start_stays() {
    let parameters = point(2.5, 1.0, &[(Parameter::J, 2000.0)]);
    let steady = only(&parameters).distribution();
    for (method, allowed) in
        [(Method::Implicit, 1e-5), (Method::Cohort, 1e-5), (Method::Continuum, 1e-2)]
    {
        let m = steady_start(&[0.0, 3.0], Branch::Reached)
            .with_method(method)
            .distribution(&parameters)
            .unwrap();
        assert!(peak((&m.row(0) - &m.row(1)).view()) < 1e-5 * peak(steady.view()), "{method:?}");
        assert!(peak((&m.row(0) - &steady).view()) < allowed * peak(steady.view()), "{method:?}");
    }
}

#[test]
fn a_point_without_an_equilibrium_has_no_start() {
    let (dynamics, shared) =
        (steady_start(&[1.0], Branch::Reached), point(1.0, 1.0, &[(Parameter::DeltaH, 0.0)]));
    let courses =
        dynamics.time_courses(&Points::from(shared).vary(Parameter::SigmaH, &[0.5, 3.0]).unwrap());
    assert_eq!(courses.status(), [Status::Ok, Status::NoEquilibrium]);
    assert!(courses.field(Field::L).unwrap()[[1, 0]].is_nan());
    assert_eq!(
        dynamics.distribution(&shared.with(Parameter::SigmaH, 3.0).unwrap()),
        Err(Error::NoStart)
    );
    assert_eq!(dynamics.with_start(Start::Steady(Branch::All)), Err(Error::SeveralStarts));
}

#[test]
fn no_influx_means_its_limit_under_treatment_too() {
    let changes = [
        (Parameter::DeltaL, 2.0),
        (Parameter::LdlFactor, 5.0),
        (Parameter::TStart, 1.0),
        (Parameter::TStop, 2.0),
    ];
    let points =
        Points::from(point(0.0, 1.0, &changes)).vary(Parameter::SigmaL, &[0.0, 1e-12]).unwrap();
    let steady = steady_start(&[0.5, 1.2, 2.5], Branch::Reached);
    for dynamics in [steady.clone().with_start(Start::Empty).unwrap(), steady] {
        let courses = dynamics.time_courses(&points);
        let f = courses.field(Field::F).unwrap();
        assert!(peak((&f.row(0) - &f.row(1)).view()) < 1e-5, "{f}");
    }
}
