//! Marks the times of treatment above a picture, where they cannot be taken for data.

use plaque_plot::{Colour, Panel};
use plaque_sweep::{Along, Dimension};

use crate::Error;
use crate::view::{Pick, View};
use crate::window::Window;

const TREATED: Colour = Colour::Rgb([0x90; 3]);
/// Of a cohort, the treatments of so many rows are marked.
pub const MOST_ROWS: usize = 1000;

/// For curves along `x`. With each of the `helds` there is one for each member of the family, or else one.
pub fn marked(
    panel: Panel,
    view: &View,
    helds: &[Vec<(Dimension, usize)>],
    x: &Window,
    family: Option<&Pick>,
) -> Result<Panel, Error> {
    if x.dimension.along != Along::Time || !view.file.sweep().is_treated() {
        return Ok(panel);
    }
    let rows = view.rows_across()?.map(|(_, (rows, all))| {
        (rows, Vec::from_iter(all.iter().copied().step_by(all.len().div_ceil(MOST_ROWS))))
    });
    let picks = Vec::from_iter(family.into_iter().chain(&rows));
    let coordinates = |pick: Option<&&Pick>| {
        pick.map_or(vec![0.0], |(along, indices)| {
            indices.iter().copied().map(view.file.coordinates(along)).collect()
        })
    };
    let (mut periods, mut doses) = (Vec::new(), Vec::new());
    for held in helds {
        let slice = view.file.slice(&Vec::from_iter(picks.iter().map(|pick| pick.0)), held)?;
        for first in coordinates(picks.first()) {
            for second in coordinates(picks.get(1)) {
                periods = joined([periods, slice.treated_periods([first, second])].concat());
                doses = joined(
                    doses
                        .into_iter()
                        .chain(
                            slice.dose_times([first, second]).into_iter().map(|time| (time, time)),
                        )
                        .collect(),
                );
            }
        }
    }
    let whose = if picks.is_empty() { "" } else { ", of any curve" };
    Ok(panel.bars(periods, TREATED, format!("treatment{whose}")).bars(
        doses,
        Colour::Black,
        format!("doses{whose}"),
    ))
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
