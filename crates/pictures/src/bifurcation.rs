//! Every equilibrium along one axis: stable ones solid, unstable ones dashed, joined at their folds.

use plaque_core::{Branch, Field, Quantity};
use plaque_plot::{Colour, Curve, Panel, Style};
use plaque_sweep::{Equilibria, Slice, Variable};

use crate::contour::fold_between;
use crate::drawn::Drawn;
use crate::reduce::Marks;
use crate::view::{Held, View};
use crate::window::{Bins, Window};
use crate::{Error, curves, style};

const L: Quantity = Quantity::Field(Field::L);

pub fn draw(
    view: &View,
    variable: &Variable,
    held: &Held,
    x: &Window,
    pixels: usize,
) -> Result<Drawn, Error> {
    let bins = Bins::new(x, pixels);
    let quantity = variable.quantity.unwrap_or(L);
    let marks = Marks::read(view, held, &[&bins])?;
    let slice = view.file.slice(&[x.dimension], held)?;
    let mut places = bins.middles(view.file);
    // A strip of several equilibria may be narrower than a pixel.
    for bin in (0..bins.len()).filter(|&bin| marks.counts[bin].is_mixed()) {
        places.extend(
            x.indices(bins.places(bin)).into_iter().map(view.file.coordinates(&x.dimension)),
        );
    }
    places.sort_by(f64::total_cmp);
    places.dedup();
    let folds = if x.dimension.is_continuous() { folds(&slice, &places) } else { Vec::new() };
    // Derivatives and the relaxation time grow without bound at a fold.
    let is_bounded = matches!(quantity, Quantity::Field(field) if field != Field::RelaxationTime);
    let mut dots = Vec::new();
    for &[without, with, far] in folds.iter().filter(|_| is_bounded) {
        // The branches leave a fold as a square root does.
        places.extend(
            (0..8).map(|step| with + (far - with) * f64::from(step * step) / 64.0).chain([without]),
        );
        let [lipid, values] =
            [L, quantity].map(|quantity| slice.equilibria(quantity, &[[with, 0.0]])[0].values);
        let first = usize::from(lipid[2] / lipid[1] < lipid[1] / lipid[0]);
        dots.push((with, values[first].midpoint(values[first + 1])));
    }
    places.sort_by(f64::total_cmp);
    let [found, stable] =
        [quantity, Quantity::Stable].map(|quantity| along(&slice, quantity, &places));

    let up =
        style::value_axis(variable, view.request.is_log, found.iter().flat_map(|all| all.values));
    let mut panel = curves::shaded(Panel::new(view.axis(x), up), view, variable, &bins, &[marks]);
    for (is_stable, line, label) in
        [(true, Style::Line, "stable"), (false, Style::Dashed, "unstable")]
    {
        let points = branches(&places, &found, |index, rank| {
            (stable[index].values[rank] == 1.0) == is_stable
        });
        let curve = Curve::new(points.iter().copied())
            .look(line, Colour::Category(usize::from(!is_stable)))
            .label(label);
        panel = panel.curves(points.iter().any(|point| !point.1.is_nan()).then_some(curve));
    }
    panel = panel.curves(
        (!dots.is_empty()).then(|| Curve::new(dots).look(Style::Dots, Colour::Black).label("fold")),
    );
    Ok(Drawn { panels: vec![panel], has_several: false })
}

fn along(slice: &Slice, quantity: Quantity, places: &[f64]) -> Vec<Equilibria> {
    slice.equilibria(quantity, &Vec::from_iter(places.iter().map(|&place| [place, 0.0])))
}

/// Each as a place just without its two equilibria, one just with them, and the next stored one with.
fn folds(slice: &Slice, places: &[f64]) -> Vec<[f64; 3]> {
    let found = along(slice, L, places);
    let mut edges = Vec::new();
    for index in 1..places.len() {
        if let (Some(before), Some(after)) = (found[index - 1].count, found[index].count) {
            let [a, b] = [places[index - 1], places[index]].map(|place| [place, 0.0]);
            edges.extend((before != after).then_some(if before < after { [a, b] } else { [b, a] }));
        }
    }
    let folds = fold_between(slice, &edges).into_iter().zip(edges);
    folds
        .filter_map(|(fold, edge)| fold.map(|[without, with]| [without[0], with[0], edge[1][0]]))
        .collect()
}

/// Neighbours with as many equilibria are joined rank by rank.
fn branches(
    places: &[f64],
    found: &[Equilibria],
    is_drawn: impl Fn(usize, usize) -> bool,
) -> Vec<(f64, f64)> {
    let mut points = Vec::new();
    for rank in 0..Branch::MOST {
        for (index, (&place, all)) in places.iter().zip(found).enumerate() {
            if index == 0 || found[index - 1].count != all.count {
                points.push((place, f64::NAN));
            }
            points.push((place, if is_drawn(index, rank) { all.values[rank] } else { f64::NAN }));
        }
    }
    points
}
