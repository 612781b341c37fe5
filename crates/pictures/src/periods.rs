//! Shades the times at which a treatment is in force.

use plaque_plot::{Colour, Panel};
use plaque_sweep::Along;
use plaque_sweep::seams::views::Tracing;

use crate::Error;
use crate::view::{Held, Pick, View};
use crate::window::Window;

const SHADE: Colour = Colour::Rgb([0xe4, 0xf2, 0xe0]);

/// For curves along `x` of these members of a family, or of the one held point.
pub fn shaded(
    panel: Panel,
    view: &View,
    held: &Held,
    x: &Window,
    family: Option<&Pick>,
) -> Result<Panel, Error> {
    if x.dimension.along != Along::Time || !view.file.sweep().is_treated() {
        return Ok(panel);
    }
    let mut each = Vec::new();
    match family {
        Some((dimension, indices)) => {
            let (slice, at) =
                (view.file.slice(&[*dimension], held)?, view.file.coordinates(dimension));
            each.extend(indices.iter().map(|&index| slice.treated_periods([at(index), 0.0])));
        }
        None => each.push(view.file.slice(&[], held)?.treated_periods([0.0; 2])),
    }
    // A curve without any is the control.
    each.retain(|periods| !periods.is_empty());
    each.dedup();
    let label = if each.len() > 1 { "treatment, on some curve" } else { "treatment" };
    Ok(panel.spans(joined(each.concat()), SHADE, label))
}

fn joined(mut periods: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
    periods.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut joined: Vec<(f64, f64)> = Vec::new();
    for (start, stop) in periods {
        match joined.last_mut() {
            Some(last) if start <= last.1 => last.1 = last.1.max(stop),
            // A logarithmic axis has no place for 0.
            _ => joined.push((start.max(f64::MIN_POSITIVE), stop)),
        }
    }
    joined
}
