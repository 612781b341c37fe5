//! Figures 5, 6, 7 and 10.

use ndarray::Array2;
use plaque_core::{Branch, Field, Parameter, Parameters, Points, QuinticRoots, SteadyStates};
use plaque_plot::{Axis, Colour, Curve, Figure, Grid, Panel, Style};

use super::{Drawn, even, lettered};
use crate::pictures::style;

fn axis(parameter: Parameter) -> Axis {
    Axis::new(style::label(parameter.symbol(), parameter.meaning()))
}

pub fn roots() -> Drawn {
    let influxes = even(0.0, 2.0, 3999);
    let all =
        influxes.iter().map(|&sigma_l| Ok(QuinticRoots::new(&Parameters::new(sigma_l, 1.0)?)));
    let all = all.collect::<Result<Vec<QuinticRoots>, plaque_core::Error>>()?;
    let curve = |value: &dyn Fn(&QuinticRoots) -> f64| {
        Curve::new(influxes.iter().copied().zip(all.iter().map(value)))
    };
    let ranked = |rank: usize| {
        curve(&|roots| {
            roots.real.iter().rev().nth(rank).copied().filter(|&l| l > 0.0).unwrap_or(f64::NAN)
        })
    };
    let physical = ranked(0).look(Style::Line, Colour::Black).label("physical root, $L$*");
    let others = [1, 2].map(|rank| {
        ranked(rank).look(Style::Line, Colour::Category(5)).label("other positive roots")
    });
    let dashed = |colour, label, value| {
        curve(value).look(Style::Dashed, Colour::Category(colour)).label(label)
    };
    let panel = |letter| {
        let lipid = Axis::new(style::label(Field::L.symbol(), Field::L.meaning())).range(0.0, 1.2);
        Panel::new(axis(Parameter::SigmaL), lipid)
            .title(lettered(letter, &[(Parameter::SigmaH.symbol(), 1.0)]))
    };
    let left = panel(0)
        .curves(others)
        .curves([physical.clone(), dashed(1, "$L_{min}$", &|roots| roots.l_min)]);
    // By the paper's formula, the root that it calls L₂₊ is the one with the minus sign.
    let right = panel(1).curves([
        physical,
        dashed(2, "$L_{1,+}$", &|roots| roots.l_1[0]),
        dashed(3, "$L_{2,−}$", &|roots| roots.l_2[1]),
    ]);
    Ok(Figure::new(2, vec![left, right]))
}

fn maps(fields: &[Field], largest_influx: f64, columns: usize) -> Drawn {
    let influxes = even(0.0, largest_influx, 500);
    let side = influxes.len();
    let sigma_l: Vec<f64> = influxes.iter().flat_map(|&value| vec![value; side]).collect();
    let sigma_h = influxes.repeat(side);
    let points = Points::from(Parameters::new(0.0, 0.0)?)
        .vary(Parameter::SigmaL, &sigma_l)?
        .vary(Parameter::SigmaH, &sigma_h)?;
    let states = SteadyStates::new(&points, Branch::Reached);
    let mut panels = Vec::new();
    for (letter, &field) in fields.iter().enumerate() {
        let values = states.field(field);
        let grid = Grid::new(
            &influxes,
            &influxes,
            Array2::from_shape_fn((side, side), |(i, k)| values[i * side + k]).view(),
        )?;
        let panel = Panel::new(axis(Parameter::SigmaL), axis(Parameter::SigmaH))
            .title(lettered(letter, &[]));
        panels.push(style::filled(
            panel,
            grid,
            Some(field),
            style::label(&style::starred(field), field.meaning()),
        ));
    }
    Ok(Figure::new(columns, panels))
}

pub fn composition() -> Drawn {
    maps(&[Field::M, Field::AM, Field::L, Field::H], 10.0, 2)
}

pub fn lipid() -> Drawn {
    maps(&[Field::Mu, Field::F, Field::TotalLipid], 10.0, 3)
}

pub fn front_and_shape() -> Drawn {
    maps(&[Field::Ac, Field::P], 4.0, 2)
}
