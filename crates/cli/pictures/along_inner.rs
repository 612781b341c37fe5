//! Time courses and lipid distributions, for a few of a sweep's points.

use plaque_core::Parameter;
use plaque_plot::{Axis, Curve, Figure, Panel, Style};
use plaque_sweep::{Dimension, Variable};

use super::style;
use super::view::{Pick, View, field_of, label_of, spread};
use crate::failure::Failure;

const MOST_CURVES: usize = 7;
const MOST_PANELS: usize = 6;

/// Curves along t or j. They differ in one more dimension, and the panels in another.
pub fn figure(view: &View, variable: &Variable, along: Dimension) -> Result<Figure, Failure> {
    let mut others: Vec<Dimension> =
        view.inner(variable).into_iter().filter(|&inner| inner != along).collect();
    others.extend(&view.free);
    let family = others.first().map(|&dimension| {
        if dimension.name == "t" { early_times(dimension) } else { spread(dimension, MOST_CURVES) }
    });
    let middles: Vec<Pick> = others
        .iter()
        .skip(2)
        .map(|&dimension| (dimension, vec![dimension.len as usize / 2]))
        .collect();
    let panel = |place: Option<Pick>| {
        let places: Vec<Pick> = place.into_iter().chain(middles.clone()).collect();
        let names: Vec<String> =
            places.iter().map(|(dimension, index)| view.equation(dimension, index[0])).collect();
        Ok(curves(view, variable, along, family.as_ref(), &places)?
            .title(view.title(variable, &names)))
    };
    let panels = each(others.get(1).map(|&dimension| spread(dimension, MOST_PANELS)).as_ref())
        .into_iter()
        .map(panel);
    let panels = panels.collect::<Result<Vec<Panel>, Failure>>()?;
    Ok(Figure::new(if panels.len() == 4 { 2 } else { 3 }, panels))
}

/// Each index alone, or one `None` if there is no pick.
fn each(pick: Option<&Pick>) -> Vec<Option<Pick>> {
    pick.map_or(vec![None], |(dimension, indices)| {
        indices.iter().map(|&index| Some((*dimension, vec![index]))).collect()
    })
}

/// The front moves early, so of many times the ones shown halve from the last.
fn early_times(times: Dimension) -> Pick {
    if times.len as usize <= MOST_CURVES {
        return spread(times, MOST_CURVES);
    }
    let mut indices: Vec<usize> =
        (0..MOST_CURVES).rev().map(|halvings| (times.len as usize - 1) >> halvings).collect();
    indices.dedup();
    (times, indices)
}

fn curves(
    view: &View,
    variable: &Variable,
    along: Dimension,
    family: Option<&Pick>,
    places: &[Pick],
) -> Result<Panel, Failure> {
    let whole = spread(along, usize::MAX);
    let x = view.coordinates(&whole);
    // Distributions with different J compare as densities.
    let is_density = along.name == "j" && view.file.sweep().swept().contains(&Parameter::J);
    let (members, mut curves, mut ends) = (each(family), Vec::new(), Vec::new());
    for (index, member) in members.iter().enumerate() {
        let picks: Vec<Pick> = member.iter().chain(places).chain([&whole]).cloned().collect();
        let values = view.read(variable, &picks)?;
        let top = if is_density {
            values.iter().rposition(|value| !value.is_nan()).unwrap_or(0).max(1) as f64
        } else {
            1.0
        };
        let shown = if is_density { top as usize + 1 } else { x.len() };
        let label = member
            .as_ref()
            .map_or(String::new(), |(dimension, index)| view.equation(dimension, index[0]));
        let curve =
            Curve::new(x.iter().zip(&values).take(shown).map(|(x, value)| (x / top, value * top)));
        let colour = style::ordered(index, members.len());
        curves.extend((shown <= 30).then(|| curve.clone().look(Style::Dots, colour)));
        curves.push(curve.look(Style::Line, colour).label(label));
        ends.extend(<[f64; 2]>::from(style::extent(values.into_iter())));
    }
    let panel = match along.name {
        _ if is_density => Panel::new(Axis::new(style::LOAD_AXIS), Axis::new(style::DENSITY_AXIS)),
        "j" => Panel::new(view.axis(&whole), Axis::new(label_of(variable))),
        _ => Panel::new(
            view.axis(&whole),
            style::value_axis(label_of(variable), field_of(variable), ends.into_iter()),
        ),
    };
    Ok(panel.curves(curves))
}
