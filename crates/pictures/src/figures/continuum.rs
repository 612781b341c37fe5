//! Figures 8, 9, 11, 12 and 13.

use ndarray::ArrayView1;
use plaque_core::{
    Dynamics, Equilibrium, Field, Method, Parameter, Parameters, equilibria, interior,
};
use plaque_plot::{Axis, Colour, Curve, Figure, Panel, Scale, Style};

use super::parts::{Drawn, even, lettered};
use crate::Error;
use crate::style;

const DISCRETE: &str = "discrete model";
const CONTINUUM: &str = "continuum model";

fn panel(densities: Axis) -> Panel {
    Panel::new(Axis::new(style::LOAD_AXIS), densities)
}

fn density(m: ArrayView1<f64>) -> Curve {
    let j_max = (m.len() - 1) as f64;
    Curve::new((0..).map(f64::from).zip(m).map(|(j, m)| (j / j_max, m * j_max)))
}

/// σ_L = 3, with k_H·H held at 0.3.
fn held_case(j_max: f64, times: &[f64]) -> Result<(Parameters, Dynamics), Error> {
    let parameters = Parameters::new(3.0, 0.0)?.with(Parameter::J, j_max)?;
    Ok((parameters, Dynamics::new(times.into(), Dynamics::DEFAULT_TOLERANCE)?.with_held_h(0.3)?))
}

pub fn against_discrete() -> Drawn {
    let times = [0.5, 1.0, 25.0];
    let mut panels = Vec::new();
    for j_max in [10.0, 20.0, 100.0] {
        let (parameters, dynamics) = held_case(j_max, &times)?;
        let discrete = dynamics.distribution(&parameters)?;
        let continuum = dynamics.continuum_density(&parameters, 400)?;
        for (index, t) in times.into_iter().enumerate() {
            let curves = [
                Curve::new(even(0.0, 1.0, 400).into_iter().zip(continuum.row(index).to_vec()))
                    .look(Style::Line, Colour::Category(1))
                    .label(CONTINUUM),
                density(discrete.row(index)).look(Style::Dots, Colour::Black).label(DISCRETE),
            ];
            let title = lettered(panels.len(), &[("ε", 1.0 / j_max), ("t", t)]);
            panels.push(panel(Axis::new(style::DENSITY_AXIS)).curves(curves).title(title));
        }
    }
    Ok(Figure::new(3, panels))
}

pub fn deviation() -> Drawn {
    let times = [0.1, 0.2, 0.3, 0.5, 0.7, 1.0, 1.5, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 25.0];
    let mut samples = Vec::new();
    for j_max in [10.0, 13.0, 16.0, 20.0, 25.0, 32.0, 40.0, 50.0, 63.0, 80.0, 100.0] {
        let (parameters, dynamics) = held_case(j_max, &times)?;
        let difference = dynamics.distribution(&parameters)?
            - dynamics.with_method(Method::Continuum).distribution(&parameters)?;
        samples.extend(
            times
                .iter()
                .zip(difference.rows())
                .map(|(&t, row)| [t, 1.0 / j_max, j_max * row.dot(&row)]),
        );
    }
    let axes = Panel::new(
        Axis::new("time, $t$").log(true).range(0.08, 31.0),
        Axis::new("$ε = 1/J$").log(true).range(0.0088, 0.114),
    );
    Ok(Figure::new(1, vec![axes.scatter(samples, Scale::Auto, "mean squared error")]))
}

/// The concave, quasi-uniform and peaked cases at σ_H = 1.
fn three_shapes(curves: impl Fn(&Parameters, &Equilibrium) -> Result<Vec<Curve>, Error>) -> Drawn {
    let mut panels = Vec::new();
    for (letter, sigma_l) in [1.3, 1.845, 2.5].into_iter().enumerate() {
        let parameters = Parameters::new(sigma_l, 1.0)?;
        for equilibrium in equilibria(&parameters)? {
            let p = (1e3 * equilibrium.get(Field::P)).round() / 1e3;
            let title = lettered(letter, &[(Parameter::SigmaL.symbol(), sigma_l), ("p", p)]);
            let densities =
                Axis::new(style::DENSITY_AXIS).range(0.0, if p < 0.0 { 1.2 } else { 0.7 });
            panels.push(panel(densities).curves(curves(&parameters, &equilibrium)?).title(title));
        }
    }
    Ok(Figure::new(3, panels))
}

pub fn outer() -> Drawn {
    let dynamics =
        Dynamics::new(vec![200.0], Dynamics::DEFAULT_TOLERANCE)?.with_method(Method::Continuum);
    three_shapes(|parameters, equilibrium| {
        let a_c = equilibrium.get(Field::Ac);
        let left =
            even(0.0, a_c * (1.0 - 1e-12), 1000).into_iter().map(|a| (a, equilibrium.outer(a)));
        let edge = equilibrium.outer(a_c * (1.0 - 1e-12));
        Ok(vec![
            density(dynamics.distribution(parameters)?.row(0))
                .look(Style::Line, Colour::Black)
                .label(format!("{CONTINUUM} at $t$ = 200")),
            Curve::new(left.chain([(a_c, f64::NAN), (a_c, 0.0), (1.0, 0.0)]))
                .look(Style::Line, Colour::Category(1))
                .label("outer solution"),
            Curve::new([(a_c, 0.0), (a_c, edge)])
                .look(Style::Dashed, Colour::Category(1))
                .label("its jump at $a_c$"),
        ])
    })
}

pub fn asymptotic() -> Drawn {
    three_shapes(|_, equilibrium| {
        let form =
            Curve::new(even(0.0, 1.0, 400).into_iter().map(|a| (a, equilibrium.asymptotic(a))));
        Ok(vec![
            form.look(Style::Line, Colour::Category(1)).label("asymptotic solution"),
            density(equilibrium.distribution().view())
                .look(Style::Dots, Colour::Black)
                .label(DISCRETE),
        ])
    })
}

pub fn interior_solution() -> Drawn {
    let curves = [-1.0, -0.5, 0.0, 1.0].into_iter().enumerate().map(|(index, p)| {
        let curve = Curve::new(even(-4.0, 4.0, 400).into_iter().map(|x| (x, interior(p, x))));
        curve.look(Style::Line, Colour::Category(index)).label(style::equation("p", p))
    });
    let values = Axis::new("exp$(−ã^2) H_{−1−p}(ã)$").range(0.0, 3.0);
    Ok(Figure::new(1, vec![Panel::new(Axis::new("interior variable, $ã$"), values).curves(curves)]))
}
