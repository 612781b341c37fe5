//! Figures 2 to 4.

use plaque_core::{Dynamics, Field, Parameter, Parameters, TimeCourses};
use plaque_plot::{Axis, Colour, Curve, Figure, Panel, Style};

use super::parts::{Drawn, even, influx_title, lettered};
use crate::Error;
use crate::style;

const TIME_AXIS: &str = "time, $t$";

/// Cases a to i, in the order of the paper's text; its caption has the rows the other way up.
fn nine_cases(panel: impl Fn(Parameters) -> Result<Panel, Error>) -> Drawn {
    let cases = [2.4, 0.6, 0.15]
        .into_iter()
        .flat_map(|sigma_h| [0.0, 1.0, 2.0].map(|excess| (sigma_h + excess, sigma_h)));
    let titled = |(index, (sigma_l, sigma_h))| {
        Ok(panel(Parameters::new(sigma_l, sigma_h)?)?.title(influx_title(index, sigma_l, sigma_h)))
    };
    Ok(Figure::new(3, cases.enumerate().map(titled).collect::<Result<_, Error>>()?))
}

fn until_25() -> Result<Dynamics, Error> {
    Ok(Dynamics::new(even(0.0, 25.0, 500), Dynamics::DEFAULT_TOLERANCE)?)
}

fn course(dynamics: &Dynamics, courses: &TimeCourses, field: Field) -> Curve {
    Curve::new(
        dynamics.times().iter().copied().zip(courses.field(field).into_iter().flatten().copied()),
    )
}

pub fn composition() -> Drawn {
    let late = until_25()?;
    let early = Dynamics::new(even(0.0, 0.3, 60), Dynamics::DEFAULT_TOLERANCE)?;
    nine_cases(|parameters| {
        let curves = |dynamics: &Dynamics| {
            let courses = dynamics.time_courses(&parameters.into());
            let curve = |(index, field): (usize, Field)| {
                course(dynamics, &courses, field)
                    .look(Style::Line, Colour::Category(index))
                    .label(style::label(field.symbol(), field.meaning()))
            };
            [Field::M, Field::AM, Field::L, Field::H]
                .into_iter()
                .enumerate()
                .map(curve)
                .collect::<Vec<Curve>>()
        };
        let sigma_l = parameters.get(Parameter::SigmaL);
        let sigma_h = parameters.get(Parameter::SigmaH);
        if sigma_l != sigma_h || sigma_h > 1.0 {
            return Ok(Panel::new(Axis::new(TIME_AXIS), Axis::new("amount")).curves(curves(&late)));
        }
        // Cases d and g show their start in an inset, above the curves.
        let inset = Panel::new(Axis::new(""), Axis::new("")).curves(curves(&early));
        let amounts = Axis::new("amount").range(0.0, if sigma_h > 0.5 { 2.5 } else { 1.8 });
        Ok(Panel::new(Axis::new(TIME_AXIS), amounts)
            .curves(curves(&late))
            .inset(inset, [0.45, 0.63, 0.45, 0.3]))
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
    let dynamics = until_25()?;
    let influxes = [0.75, 1.5, 3.0, 6.0, 12.0];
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
