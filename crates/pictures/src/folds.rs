//! The exact folds with their cusps, and the Hopf curves, on a map of codes.

use plaque_plot::{Colour, Curve, Panel, Style};
use plaque_sweep::{Along, Dimension, Place, Role, Variable};

use crate::drawn::Drawn;
use crate::view::{Held, View};
use crate::{Error, Request, contour, style};

/// By the number of equilibria.
pub const COLOURS: [[u8; 3]; 6] = [
    [0xc8; 3],
    [0xf7, 0xf5, 0xf0],
    [0xcf, 0xe5, 0xd5],
    [0xbc, 0xd6, 0xea],
    [0xd3, 0xc9, 0xe6],
    [0x9a, 0xb5, 0xd6],
];
const FOLD: Colour = Colour::Rgb([0x1f, 0x4e, 0x79]);

/// `axes` are those across and upwards.
pub fn draw(
    panel: Panel,
    view: &View,
    variable: &Variable,
    held: &Held,
    axes: [Dimension; 2],
    has_several: bool,
) -> Result<Drawn, Error> {
    let is_continuous = axes.iter().all(|axis| axis.along == Along::Axis && axis.is_continuous());
    // The built-in laws are not known to have a Hopf point.
    let has_laws = view.file.sweep().laws().is_some();
    if !(has_several || has_laws) || !is_continuous || view.allowance.is_spent() {
        return Ok(Drawn::of(panel, has_several));
    }
    let others = variable.dimensions.iter().filter(|each| !axes.contains(each));
    let held = Vec::from_iter(held.iter().copied().chain(others.map(|&each| (each, 0))));
    let (request, counts) = (Request { held, ..Request::default() }, view.variable(Role::Count)?);
    let own = View::new(view.file, &request, counts, view.allowance.clone())?;
    let go_on = &mut |_, _| true;
    let found = if has_laws {
        contour::bifurcations(&own, go_on)
    } else {
        contour::find(&own, counts, &[], go_on)
    }?;
    let point = |place: &Place| {
        if found.axes[0] == axes[0] { (place[0], place[1]) } else { (place[1], place[0]) }
    };
    let curves = found.lines.iter().map(|line| {
        let is_hopf = line.frequencies.iter().any(|&frequency| frequency > 0.0);
        let (colour, label) = if is_hopf { (style::HOPF, "Hopf curve") } else { (FOLD, "fold") };
        Curve::new(line.vertices.iter().map(point)).look(Style::Line, colour).label(label)
    });
    let cusps = Curve::new(found.cusps.iter().map(point))
        .look(Style::Dots, Colour::Category(1))
        .label("cusp");
    let mut drawn = Drawn::of(
        panel.curves(curves).curves((!found.cusps.is_empty()).then_some(cusps)),
        has_several,
    );
    drawn.notes.extend(found.warnings.iter().map(|warning| format!("warning: {warning}")));
    Ok(drawn)
}
