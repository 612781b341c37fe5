//! The extremes of an oscillation, beside the steady states of the same field.

use plaque_core::Quantity;
use plaque_plot::{Curve, Style};
use plaque_sweep::Variable;

use crate::reduce::{Mean, reduce};
use crate::view::{Held, View};
use crate::window::Bins;
use crate::{Error, style};

/// The least and then the greatest values along an axis, with NaN where nothing oscillates. Empty unless both are stored.
pub fn extremes(
    view: &View,
    variable: &Variable,
    held: &Held,
    bins: &Bins,
) -> Result<Vec<(f64, f64)>, Error> {
    let is_steady = matches!(variable.quantity, Some(Quantity::Field(_) | Quantity::Amount(_)))
        && !variable.is_in_time();
    let stored = Quantity::extremes_of(variable.short_name).map(|end| view.stored(end));
    let ([Some(least), Some(greatest)], true) = (stored, is_steady) else { return Ok(Vec::new()) };
    let [least, greatest]: [Vec<Mean>; 2] =
        [reduce(view, least, held, &[bins])?, reduce(view, greatest, held, &[bins])?];
    let (mut points, middles) = (Vec::new(), bins.middles(view.file));
    for ends in [&least, &greatest] {
        for (bin, &place) in middles.iter().enumerate() {
            let swings = least[bin].middle < greatest[bin].middle;
            points.push((place, if swings { ends[bin].middle } else { f64::NAN }));
        }
        points.push((middles[0], f64::NAN));
    }
    Ok(points)
}

pub fn curve(extremes: Vec<(f64, f64)>) -> Option<Curve> {
    let has_any = extremes.iter().any(|point| !point.1.is_nan());
    has_any.then(|| {
        Curve::new(extremes).look(Style::Line, style::HOPF).label("extremes of the oscillation")
    })
}
