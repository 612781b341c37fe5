//! Every equilibrium along one axis: stable ones solid, unstable ones dashed, joined at their folds, and with
//! their Hopf points.

use plaque_core::{Branch, Field, Quantity};
use plaque_plot::{Colour, Curve, Panel, Style};
use plaque_sweep::{Along, Equilibria, Slice, Variable};

use crate::contour::{Fold, folds_on, hopf_points_on};
use crate::drawn::Drawn;
use crate::reduce::Marks;
use crate::view::{Held, View};
use crate::window::{Bins, Window};
use crate::{Error, curves, cycles, style};

const L: Quantity = Quantity::Field(Field::L);
const UNKNOWN: Colour = Colour::Rgb([0x99; 3]);

pub fn draw(
    view: &View,
    variable: &Variable,
    held: &Held,
    x: &Window,
    pixels: usize,
) -> Result<Drawn, Error> {
    if view.allowance.is_spent() {
        let ranks = variable.dimensions.iter().find(|each| each.along == Along::Equilibria);
        let family = ranks.map(|&ranks| (ranks, (0..Branch::MOST).collect()));
        return curves::draw(view, variable, held, x, family.as_ref(), pixels);
    }
    let bins = Bins::new(x, pixels);
    let quantity = variable.quantity.unwrap_or(L);
    let marks = Marks::read(view, held, &[&bins])?;
    let slice = view.slice(&[x.dimension], held)?;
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
    let several = several(&slice, &places, &folds);
    // Derivatives and the relaxation time grow without bound at a fold.
    let is_bounded = matches!(quantity, Quantity::Field(field) if field != Field::RelaxationTime)
        || matches!(quantity, Quantity::Amount(_));
    let mut dots = Vec::new();
    for &(fold, far) in folds.iter().filter(|_| is_bounded) {
        let (without, with) = (fold.without[0], fold.with[0]);
        // The branches leave a fold as a square root does.
        places.extend(
            (0..8).map(|step| with + (far - with) * f64::from(step * step) / 64.0).chain([without]),
        );
        dots.push((with, fold.value(&slice, quantity)));
    }
    places.sort_by(f64::total_cmp);
    let mut births = Vec::new();
    if x.dimension.is_continuous() && view.file.sweep().laws().is_some() {
        births = hopf_points(&slice, quantity, &places);
        // The solid and the dashed line meet there.
        places.extend(
            births.iter().flat_map(|&(place, _)| [-1e-7, 1e-7].map(|share| place + share * place)),
        );
        places.sort_by(f64::total_cmp);
    }
    let [found, stable] =
        [quantity, Quantity::Stable].map(|quantity| along(&slice, quantity, &places));

    let extremes = cycles::extremes(view, variable, held, &bins)?;
    let values =
        found.iter().flat_map(|all| all.values).chain(extremes.iter().map(|point| point.1));
    let up = view.value_axis(variable, values);
    let mut panel = curves::shaded(
        Panel::new(view.axis(x), up),
        view,
        variable,
        &bins,
        &[marks],
        Some(several),
    )?;
    for (verdict, line, colour, label) in [
        (Some(true), Style::Line, Colour::Category(0), "stable"),
        (Some(false), Style::Dashed, Colour::Category(1), "unstable"),
        (None, Style::Dots, UNKNOWN, "stability unknown"),
    ] {
        let points = branches(&places, &found, |index, rank| {
            let code = stable[index].values[rank];
            (!code.is_nan()).then_some(code == 1.0) == verdict
        });
        let curve = Curve::new(points.iter().copied()).look(line, colour).label(label);
        panel = panel.curves(points.iter().any(|point| !point.1.is_nan()).then_some(curve));
    }
    panel = panel.curves(
        (!dots.is_empty()).then(|| Curve::new(dots).look(Style::Dots, Colour::Black).label("fold")),
    );
    births.retain(|_| quantity != Quantity::Field(Field::RelaxationTime));
    let births = (!births.is_empty())
        .then(|| Curve::new(births).look(Style::Dots, style::HOPF).label("Hopf point"));
    Ok(Drawn::of(panel.curves(cycles::curve(extremes)).curves(births), false))
}

/// Each with the quantity there. They are looked for wherever the stability changes from one place to the next.
fn hopf_points(slice: &Slice, quantity: Quantity, places: &[f64]) -> Vec<(f64, f64)> {
    let stable = Vec::from_iter(
        along(slice, Quantity::Stable, places).iter().map(|all| all.values.map(f64::to_bits)),
    );
    let changes = (1..places.len()).filter(|&next| stable[next - 1] != stable[next]);
    let edges = Vec::from_iter(changes.map(|next| [[places[next - 1], 0.0], [places[next], 0.0]]));
    let mut points = Vec::new();
    for hopf in hopf_points_on(slice, &edges, &mut || true).unwrap_or_default().found {
        let values = slice.equilibria(quantity, &[hopf.place])[0].values;
        points.push((hopf.place[0], values.get(hopf.rank).copied().unwrap_or(f64::NAN)));
    }
    points
}

fn along(slice: &Slice, quantity: Quantity, places: &[f64]) -> Vec<Equilibria> {
    slice.equilibria(quantity, &Vec::from_iter(places.iter().map(|&place| [place, 0.0])))
}

/// Each with the next stored place on the side of its two equilibria.
fn folds(slice: &Slice, places: &[f64]) -> Vec<(Fold, f64)> {
    let edges = Vec::from_iter(places.windows(2).map(|pair| [[pair[0], 0.0], [pair[1], 0.0]]));
    let with_far =
        |fold: Fold| (fold, places[fold.edge + usize::from(fold.with[0] > fold.without[0])]);
    folds_on(slice, &edges).found.into_iter().map(with_far).collect()
}

/// The stretches with several equilibria, which reach to the folds.
fn several(slice: &Slice, places: &[f64], folds: &[(Fold, f64)]) -> Vec<(f64, f64)> {
    let mut places = Vec::from_iter(places.iter().map(|&place| [place, 0.0]));
    places.extend(folds.iter().flat_map(|(fold, _)| [fold.without, fold.with]));
    places.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let counted = Vec::from_iter(places.iter().zip(slice.counts(&places)));
    let runs = counted.split(|(_, count)| *count < Some(2));
    runs.filter_map(|run| Some((run.first()?.0[0], run.last()?.0[0]))).collect()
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
