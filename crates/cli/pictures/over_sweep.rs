//! Pictures of one number a point: a map, a curve, or scatter plots for a point table.

use ndarray::ArrayView2;
use plaque_core::Status;
use plaque_plot::{Axis, Colour, Curve, Figure, Grid, Panel, Style};
use plaque_sweep::Variable;

use super::style;
use super::view::{Pick, View, field_of, label_of, spread};
use crate::failure::Failure;
use crate::selection::columns_and_results;

/// The most grid points drawn along each axis of a map, and along a curve or a table.
const MAP_SAMPLES: usize = 1024;
const LINE_SAMPLES: usize = 4000;
const SEVERAL: &str = "several equilibria";

/// The sampled points, and what is special about them.
pub struct Marks {
    picks: Vec<Pick>,
    status: Vec<f64>,
    counts: Vec<f64>,
}

impl Marks {
    pub fn read(view: &View) -> Result<Self, Failure> {
        let most = if view.free.len() == 2 { MAP_SAMPLES } else { LINE_SAMPLES };
        let picks: Vec<Pick> = view.free.iter().map(|&dimension| spread(dimension, most)).collect();
        let read = |name| {
            view.variable(name).map_or(Ok(Vec::new()), |variable| view.read(&variable, &picks))
        };
        Ok(Self { status: read("status")?, counts: read("n_equilibria")?, picks })
    }
}

pub fn figure(view: &View, variable: &Variable, marks: &Marks) -> Result<Option<Figure>, Failure> {
    let values = view.read(variable, &marks.picks)?;
    let panels = match &marks.picks[..] {
        [x, y] => vec![map(view, variable, [x, y], &values, marks)?],
        [rows] if rows.0.name == "point" => {
            let scatter = |column: &Variable| {
                let x = view.read(column, &marks.picks)?;
                let axis = Axis::new(label_of(column)).log(style::suits_log(&x));
                Ok(chart(variable, axis, &x, &values, marks, Style::Dots))
            };
            columns_and_results(view.file).0.iter().map(scatter).collect::<Result<_, Failure>>()?
        }
        [x] => {
            let line = if variable.symbol.is_empty() { Style::Dots } else { Style::Line };
            vec![chart(variable, view.axis(x), &view.coordinates(x), &values, marks, line)]
        }
        _ => return Ok(None),
    };
    let title = view.title(variable, &[]);
    Ok(Some(Figure::new(3, panels.into_iter().map(|panel| panel.title(&title)).collect())))
}

fn map(
    view: &View,
    variable: &Variable,
    picks: [&Pick; 2],
    values: &[f64],
    marks: &Marks,
) -> Result<Panel, Failure> {
    let [x, y] = picks.map(|pick| view.coordinates(pick));
    let grid = |values: &[f64]| {
        Grid::new(
            &x,
            &y,
            ArrayView2::from_shape((x.len(), y.len()), values)
                .map_err(|_| plaque_plot::Error::Shape)?,
        )
    };
    // Most maps have nothing to mark.
    let marked = |codes: &[f64], test: &dyn Fn(f64) -> bool| {
        let flags = codes
            .iter()
            .any(|&code| test(code))
            .then(|| codes.iter().map(|&code| f64::from(test(code))));
        flags.map(|flags| grid(&flags.collect::<Vec<_>>())).transpose()
    };
    let mut panel = Panel::new(view.axis(picks[0]), view.axis(picks[1]));
    panel = match &*variable.name {
        "profile" => panel.regions(
            grid(&values.iter().map(|code| code - 1.0).collect::<Vec<_>>())?,
            code_names(variable).split_off(1),
        ),
        "status" => return Ok(panel.regions(grid(values)?, code_names(variable))),
        "n_equilibria" => {
            return Ok(panel.regions(
                grid(values)?,
                (0..=5).map(|count| format!("equilibria: {count}")).collect(),
            ));
        }
        _ => style::filled(panel, grid(values)?, field_of(variable), label_of(variable)),
    };
    // Solutions in time exist without an equilibrium.
    let is_steady = !variable.name.starts_with("dynamics/");
    let masks = [
        (Status::Failed, "solver failed", true),
        (Status::NoEquilibrium, "no finite equilibrium", is_steady),
    ];
    for (status, label, applies) in masks {
        if let Some(mask) =
            marked(&marks.status, &|code| applies && code == f64::from(status as u8))?
        {
            panel = panel.masked(mask, label);
        }
    }
    Ok(marked(&marks.counts, &|count| count > 1.0)?
        .into_iter()
        .fold(panel, |panel, grid| panel.hatched(grid, SEVERAL)))
}

fn code_names(variable: &Variable) -> Vec<String> {
    variable.codes.iter().map(|code| code.replace('_', " ")).collect()
}

fn chart(
    variable: &Variable,
    axis: Axis,
    x: &[f64],
    values: &[f64],
    marks: &Marks,
    line: Style,
) -> Panel {
    let mut order: Vec<usize> = (0..x.len()).collect();
    order.sort_by(|&a, &b| x[a].total_cmp(&x[b]));
    let points = |keep: &dyn Fn(usize) -> bool| {
        Curve::new(order.iter().filter(|&&i| keep(i)).map(|&i| (x[i], values[i])))
    };
    let mut curves = Vec::new();
    for (code, name) in code_names(variable)
        .into_iter()
        .enumerate()
        .filter(|(code, _)| values.contains(&(*code as f64)))
    {
        curves.push(
            points(&|i| values[i] == code as f64)
                .look(Style::Dots, Colour::Category(code))
                .label(format!("{code}: {name}")),
        );
    }
    if curves.is_empty() {
        curves.push(points(&|_| true).look(line, Colour::Category(0)));
        curves.extend(
            (x.len() <= 30).then(|| points(&|_| true).look(Style::Dots, Colour::Category(0))),
        );
        let has_several = |i: usize| marks.counts.get(i).is_some_and(|&count| count > 1.0);
        curves.extend(
            (0..x.len()).any(has_several).then(|| {
                points(&has_several).look(Style::Dots, Colour::Category(1)).label(SEVERAL)
            }),
        );
    }
    let up = style::value_axis(label_of(variable), field_of(variable), values.iter().copied());
    // Variables without a symbol are small whole numbers.
    Panel::new(axis, if variable.symbol.is_empty() { up.range(-0.5, 4.5) } else { up })
        .curves(curves)
}
