//! The number of equilibria over two axes, with the exact folds between its regions and their cusps.

use plaque_plot::{Colour, Curve, Grid, Panel, Style};
use plaque_sweep::{Along, Dimension, Place, Variable};

use crate::drawn::Drawn;
use crate::view::{Held, View};
use crate::{Error, Request, contour};

/// By the number of equilibria.
const COLOURS: [[u8; 3]; 6] = [
    [0xc8; 3],
    [0xf7, 0xf5, 0xf0],
    [0xcf, 0xe5, 0xd5],
    [0xbc, 0xd6, 0xea],
    [0xd3, 0xc9, 0xe6],
    [0x9a, 0xb5, 0xd6],
];
const FOLD: Colour = Colour::Rgb([0x1f, 0x4e, 0x79]);

/// `grid` has the stored counts, and `axes` are those across and upwards.
pub fn draw(
    panel: Panel,
    (grid, names): (Grid, Vec<String>),
    view: &View,
    variable: &Variable,
    held: &Held,
    axes: [Dimension; 2],
    has_several: bool,
) -> Result<Drawn, Error> {
    let panel = panel.regions_in(grid, names.into_iter().zip(COLOURS.map(Colour::Rgb)).collect());
    let is_continuous = axes.iter().all(|axis| axis.along == Along::Axis && axis.is_continuous());
    if !has_several || !is_continuous || view.allowance.is_spent() {
        return Ok(Drawn::of(panel, has_several));
    }
    let others = variable.dimensions.iter().filter(|each| !axes.contains(each));
    let held = Vec::from_iter(held.iter().copied().chain(others.map(|&each| (each, 0))));
    let request = Request { held, ..Request::default() };
    let own = View::new(view.file, &request, variable, view.allowance.clone())?;
    let found = contour::find(&own, variable, &[], &mut |_, _| true)?;
    let point = |place: &Place| {
        if found.axes[0] == axes[0] { (place[0], place[1]) } else { (place[1], place[0]) }
    };
    let folds = found.lines.iter().map(|line| {
        Curve::new(line.vertices.iter().map(point)).look(Style::Line, FOLD).label("fold")
    });
    let cusps = Curve::new(found.cusps.iter().map(point))
        .look(Style::Dots, Colour::Category(1))
        .label("cusp");
    let mut drawn = Drawn::of(
        panel.curves(folds).curves((!found.cusps.is_empty()).then_some(cusps)),
        has_several,
    );
    drawn.notes.extend(found.warnings.iter().map(|warning| format!("warning: {warning}")));
    Ok(drawn)
}
