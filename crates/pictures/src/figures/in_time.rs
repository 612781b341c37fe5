//! Figures 2 to 4.

use plaque_core::{Dynamics, Field, Parameter, Parameters, TimeCourses};
use plaque_plot::{Axis, Colour, Curve, Figure, Panel, Style};

use super::{Drawn, even, influx_title, lettered};
use crate::failure::Failure;
use crate::pictures::style;

const TIME_AXIS: &str = "time, $t$";

/// Cases a to i, in the order of the paper's text; its caption has the rows the other way up.
fn nine_cases(panel: impl Fn(Parameters) -> Result<Panel, Failure>) -> Drawn {
    let cases = [2.4, 0.6, 0.15]
        .into_iter()
        .flat_map(|sigma_h| [0.0, 1.0, 2.0].map(|excess| (sigma_h + excess, sigma_h)));
    let titled = |(index, (sigma_l, sigma_h))| {
        Ok(panel(Parameters::new(sigma_l, sigma_h)?)?.title(influx_title(index, sigma_l, sigma_h)))
    };
    Ok(Figure::new(3, cases.enumerate().map(titled).collect::<Result<_, Failure>>()?))
}

fn until_25() -> Result<Dynamics, Failure> {
    Ok(Dynamics::new(even(0.0, 25.0, 500), Dynamics::DEFAULT_TOLERANCE)?)
}

fn course(dynamics: &Dynamics, courses: &TimeCourses, field: Field) -> Curve {
    Curve::new(
        dynamics.times().iter().copied().zip(courses.field(field).into_iter().flatten().copied()),
    )
}

pub fn composition() -> Drawn {
    let dynamics = until_25()?;
    nine_cases(|parameters| {
        let courses = dynamics.time_courses(&parameters.into());
        let curves = [Field::M, Field::AM, Field::L, Field::H].into_iter().enumerate().map(
            |(index, field)| {
                course(&dynamics, &courses, field)
                    .look(Style::Line, Colour::Category(index))
                    .label(style::label(field.symbol(), field.meaning()))
            },
        );
        Ok(Panel::new(Axis::new(TIME_AXIS), Axis::new("amount")).curves(curves))
    })
}

pub fn distribution() -> Drawn {
    let dynamics = Dynamics::new(vec![0.5, 1.0, 2.0, 5.0, 25.0], Dynamics::DEFAULT_TOLERANCE)?;
    nine_cases(|parameters| {
        let snapshots = dynamics.distribution(&parameters)?;
        let curves = dynamics.times().iter().enumerate().map(|(index, &t)| {
            let curve = Curve::new((0..).map(f64::from).zip(snapshots.row(index).iter().copied()));
            curve
                .look(Style::Line, style::ordered(index, snapshots.nrows()))
                .label(style::equation("t", t))
        });
        Ok(Panel::new(Axis::new("lipid class, $j$"), Axis::new("$m_j$")).curves(curves))
    })
}

pub fn burden() -> Drawn {
    let (dynamics, influxes) = (until_25()?, [0.75, 1.5, 3.0, 6.0, 12.0]);
    let mut panels = Vec::new();
    for (letter, field) in [Field::Mu, Field::F].into_iter().enumerate() {
        let mut curves = Vec::new();
        for (index, sigma_l) in influxes.into_iter().enumerate() {
            let curve = course(
                &dynamics,
                &dynamics.time_courses(&Parameters::new(sigma_l, 1.0)?.into()),
                field,
            );
            curves.push(
                curve
                    .look(Style::Line, style::ordered(index, influxes.len()))
                    .label(style::equation(Parameter::SigmaL.symbol(), sigma_l)),
            );
        }
        let values = Axis::new(style::label(field.symbol(), field.meaning())).range(0.0, 1.0);
        panels.push(
            Panel::new(Axis::new(TIME_AXIS), values)
                .curves(curves)
                .title(lettered(letter, &[(Parameter::SigmaH.symbol(), 1.0)])),
        );
    }
    Ok(Figure::new(2, panels))
}
