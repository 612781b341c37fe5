//! Figures 5, 6, 7 and 10.

use ndarray::Array2;
use plaque_core::{
    Branch, Field, Parameter, Parameters, Points, Quantity, QuinticRoots, SteadyStates, equilibria,
};
use plaque_plot::{Axis, Colour, Curve, Figure, Grid, Panel, Style};

use super::parts::{Drawn, even, lettered};
use crate::{Error, style};

fn axis(parameter: Parameter) -> Axis {
    Axis::new(style::label(parameter.symbol(), parameter.meaning()))
}

/// Influxes that close in on each place where two roots meet, so that their curves do too.
fn near_folds(influxes: &[f64]) -> Result<Vec<f64>, Error> {
    let count =
        |sigma_l| Ok::<_, Error>(QuinticRoots::new(&Parameters::new(sigma_l, 1.0)?).real.len());
    let mut near = Vec::new();
    for pair in influxes.windows(2) {
        let mut ends = [pair[0], pair[1]];
        let before = count(pair[0])?;
        if before.abs_diff(count(pair[1])?) == 2 {
            for _ in 0..30 {
                let middle = ends[0].midpoint(ends[1]);
                ends[usize::from(count(middle)? != before)] = middle;
                near.push(middle);
            }
        }
    }
    Ok(near)
}

pub fn roots() -> Drawn {
    let mut influxes = even(0.0, 2.0, 3999);
    influxes.extend(near_folds(&influxes)?);
    influxes.sort_by(f64::total_cmp);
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

fn maps(fields: &[Field], largest_influx: f64) -> Result<Vec<Panel>, Error> {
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
            Some(Quantity::Field(field)),
            None,
            style::label(&style::starred(field), field.meaning()),
        ));
    }
    Ok(panels)
}

pub fn composition() -> Drawn {
    Ok(Figure::new(2, maps(&[Field::M, Field::AM, Field::L, Field::H], 10.0)?))
}

pub fn lipid() -> Drawn {
    Ok(Figure::new(3, maps(&[Field::Mu, Field::F, Field::TotalLipid], 10.0)?))
}

pub fn front_and_shape() -> Drawn {
    let mut panels = maps(&[Field::Ac, Field::P], 4.0)?;
    let mut exponent = panels.remove(1);
    // Each shape is that of the point which its line leads to.
    let shapes = [
        ("p<0", (3.3, 2.2), [0.72, 0.7]),
        ("p=0", (1.84653, 1.0), [0.72, 0.06]),
        ("0<p<1", (1.2, 1.0), [0.39, 0.7]),
        ("p>1", (0.15, 0.15), [0.06, 0.7]),
    ];
    for (name, (sigma_l, sigma_h), [left, bottom]) in shapes {
        let m = equilibria(&Parameters::new(sigma_l, sigma_h)?)?
            .first()
            .map(|found| found.distribution())
            .unwrap_or_default();
        let curve = Curve::new((0..).map(f64::from).zip(m)).look(Style::Line, Colour::Black);
        let sketch = Panel::new(Axis::new("").bare(), Axis::new("").bare())
            .title(format!("${name}$"))
            .curves([curve]);
        let lead = Curve::new([(sigma_l, sigma_h), (4.0 * (left + 0.11), 4.0 * (bottom + 0.07))])
            .look(Style::Line, Colour::Rgb([0x70; 3]));
        let dot = Curve::new([(sigma_l, sigma_h)]).look(Style::Dots, Colour::Black);
        exponent = exponent.curves([lead, dot]).inset(sketch, [left, bottom, 0.23, 0.15]);
    }
    panels.push(exponent);
    Ok(Figure::new(2, panels))
}
