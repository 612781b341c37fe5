//! A variable along one dimension for many rows of a table: their median, and bands of quantiles.

use plaque_plot::{Colour, Curve, Panel, Style};
use plaque_sweep::{Role, Setting, Variable};

use crate::across::quantile;
use crate::curves::infinite_spans;
use crate::drawn::Drawn;
use crate::view::{Held, Pick, View};
use crate::window::Window;
use crate::{Error, periods, style};

const VALUES_AT_ONCE: usize = 1 << 22;
/// The share of the rows below each band and above it, from the widest band.
const BANDS: [(f64, [u8; 3], &str); 2] =
    [(0.05, [0xd4, 0xe6, 0xf4], "5% to 95%"), (0.25, [0x94, 0xc4, 0xe2], "25% to 75%")];
/// The pale forms of the colours of curves.
const TINTS: [[u8; 3]; 7] = [
    [0xc4, 0xdf, 0xee],
    [0xf6, 0xda, 0xc4],
    [0xc4, 0xe9, 0xdf],
    [0xf3, 0xe0, 0xeb],
    [0xf9, 0xe9, 0xc4],
    [0xd8, 0xee, 0xfa],
    [0xfc, 0xf9, 0xd4],
];

/// The quantiles of one arm.
struct Quantiles {
    medians: Vec<(f64, f64)>,
    bands: [Vec<[f64; 3]>; 2],
    /// The fewest and the most rows that have a value.
    used: [usize; 2],
    has_several: bool,
}

impl Quantiles {
    fn read(
        view: &View,
        variable: &Variable,
        held: &Held,
        [x, rows]: [&Window; 2],
        pixels: usize,
    ) -> Result<Self, Error> {
        let all_rows = (rows.dimension, rows.indices(0..rows.len()));
        let at = view.file.coordinates(&x.dimension);
        let mut found = Self {
            medians: Vec::new(),
            bands: Default::default(),
            used: [rows.len(), 0],
            has_several: false,
        };
        for indices in x.spread(pixels).chunks((VALUES_AT_ONCE / rows.len()).max(1)) {
            let picks = &[all_rows.clone(), (x.dimension, indices.to_vec())];
            let values = view.read(variable, held, picks)?;
            let counts = view.read(view.variable(Role::Count)?, held, picks)?;
            found.has_several |= counts.iter().any(|&count| count > 1.0);
            for (column, &index) in indices.iter().enumerate() {
                let mut sorted =
                    Vec::from_iter(values[column..].iter().copied().step_by(indices.len()));
                sorted.retain(|value| !value.is_nan());
                sorted.sort_by(f64::total_cmp);
                found.used = [found.used[0].min(sorted.len()), found.used[1].max(sorted.len())];
                found.medians.push((at(index), quantile(&sorted, 0.5)));
                for (band, (share, ..)) in found.bands.iter_mut().zip(BANDS) {
                    band.push([
                        at(index),
                        quantile(&sorted, share),
                        quantile(&sorted, 1.0 - share),
                    ]);
                }
            }
        }
        Ok(found)
    }
}

/// Each of several arms has its median and its middle half.
pub fn draw(
    view: &View,
    variable: &Variable,
    held: &Held,
    windows: [&Window; 2],
    arms: Option<&Pick>,
    pixels: usize,
) -> Result<Drawn, Error> {
    let [x, rows] = windows;
    let places = arms.map_or(vec![None], |(dimension, indices)| {
        indices.iter().map(|&index| Some((*dimension, index))).collect()
    });
    let helds = Vec::from_iter(places.iter().map(|place| [held, place.as_slice()].concat()));
    let all = helds
        .iter()
        .map(|held| Quantiles::read(view, variable, held, windows, pixels))
        .collect::<Result<Vec<_>, _>>()?;
    let widest = all.iter().flat_map(|arm| &arm.bands[usize::from(arms.is_some())]);
    let up = view.value_axis(variable, widest.flat_map(|&[_, low, high]| [low, high]));
    let sample = (rows.dimension, rows.spread(periods::MOST_ROWS));
    let mut panel = periods::marked(Panel::new(view.axis(x), up), view, &helds, x, Some(&sample))?;
    let spans = all.iter().flat_map(|arm| infinite_spans(&arm.medians)).collect();
    panel = panel.spans(
        spans,
        style::INFINITE_SHADE,
        format!("the median is {}", style::infinite(variable)),
    );

    let fewest = all.iter().map(|arm| arm.used[0]).min().unwrap_or(0);
    let most = all.iter().map(|arm| arm.used[1]).max().unwrap_or(0);
    let used = if fewest == most { most.to_string() } else { format!("{fewest} to {most}") };
    let mut curves = Vec::new();
    for (index, (arm, place)) in all.iter().zip(&places).enumerate() {
        let median = Curve::new(arm.medians.iter().copied());
        let Some((dimension, at)) = place else {
            for (band, (_, colour, label)) in arm.bands.iter().zip(BANDS) {
                panel = panel.band(band.clone(), Colour::Rgb(colour), label);
            }
            curves.push(
                median.look(Style::Line, Colour::Black).label(format!("median of {used} rows")),
            );
            continue;
        };
        let (name, colour) = (view.equation(dimension, *at), Colour::Category(index));
        panel = panel.band(
            arm.bands[1].clone(),
            Colour::Rgb(TINTS[index % TINTS.len()]),
            format!("{name}: {}", BANDS[1].2),
        );
        // A band may lie under another, and its edges still show.
        curves.extend([1, 2].map(|edge| {
            Curve::new(arm.bands[1].iter().map(|at| (at[0], at[edge]))).look(Style::Dashed, colour)
        }));
        curves.push(median.look(Style::Line, colour).label(format!("{name}: median")));
    }
    let mut drawn = Drawn::of(panel.curves(curves), all.iter().any(|arm| arm.has_several));
    drawn.notes.push(format!(
        "drawing the median and bands of quantiles of {used} rows; for single rows, use {} point=A,B,C", view.word(Setting::Held)
    ));
    if fewest < rows.len() {
        drawn.notes.push(format!(
            "warning: up to {} of the {} rows have no value of {}, and its quantiles leave them out; their `status` says why",
            rows.len() - fewest,
            rows.len(),
            variable.name
        ));
    }
    Ok(drawn)
}
