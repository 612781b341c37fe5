//! A variable along one dimension for many rows of a table: their median, and bands of quantiles.

use plaque_plot::{Colour, Curve, Panel, Style};
use plaque_sweep::{Role, Setting, Variable};

use crate::drawn::Drawn;
use crate::view::{Held, View};
use crate::window::Window;
use crate::{Error, periods, style};

const VALUES_AT_ONCE: usize = 1 << 22;
/// The treatments of so many rows are shaded.
const MOST_SHADED: usize = 1000;
/// The share of the rows below each band and above it, from the widest band.
const BANDS: [(f64, [u8; 3], &str); 2] =
    [(0.05, [0xd4, 0xe6, 0xf4], "5% to 95%"), (0.25, [0x94, 0xc4, 0xe2], "25% to 75%")];

pub fn draw(
    view: &View,
    variable: &Variable,
    held: &Held,
    x: &Window,
    rows: &Window,
    pixels: usize,
) -> Result<Drawn, Error> {
    let all_rows = (rows.dimension, rows.indices(0..rows.len()));
    let at = view.file.coordinates(&x.dimension);
    let mut medians = Vec::new();
    let mut bands = BANDS.map(|_| Vec::new());
    let (mut fewest, mut most) = (rows.len(), 0);
    let mut has_several = false;
    for indices in x.spread(pixels).chunks((VALUES_AT_ONCE / rows.len()).max(1)) {
        let picks = &[all_rows.clone(), (x.dimension, indices.to_vec())];
        let values = view.read(variable, held, picks)?;
        let counts = view.read(view.variable(Role::Count)?, held, picks)?;
        has_several |= counts.iter().any(|&count| count > 1.0);
        for (column, &index) in indices.iter().enumerate() {
            let mut sorted =
                Vec::from_iter(values[column..].iter().copied().step_by(indices.len()));
            sorted.retain(|value| !value.is_nan());
            sorted.sort_by(f64::total_cmp);
            (fewest, most) = (fewest.min(sorted.len()), most.max(sorted.len()));
            medians.push((at(index), quantile(&sorted, 0.5)));
            for (band, (share, ..)) in bands.iter_mut().zip(BANDS) {
                band.push([at(index), quantile(&sorted, share), quantile(&sorted, 1.0 - share)]);
            }
        }
    }
    let up = view.value_axis(variable, bands[0].iter().flat_map(|&[_, low, high]| [low, high]));
    let sample = (rows.dimension, rows.spread(MOST_SHADED));
    let mut panel = periods::shaded(Panel::new(view.axis(x), up), view, held, x, Some(&sample))?;
    let infinite = medians.chunk_by(|a, b| a.1 == b.1).filter(|run| run[0].1.is_infinite());
    let spans = infinite.map(|run| (run[0].0, run[run.len() - 1].0)).collect();
    panel = panel.spans(
        spans,
        style::INFINITE_SHADE,
        format!("the median is {}", style::infinite(variable)),
    );
    for (band, (_, colour, label)) in bands.into_iter().zip(BANDS) {
        panel = panel.band(band, Colour::Rgb(colour), label);
    }
    let count = rows.len();
    let used = if fewest == most { most.to_string() } else { format!("{fewest} to {most}") };
    let median = Curve::new(medians).look(Style::Line, Colour::Black);
    let mut drawn =
        Drawn::of(panel.curves([median.label(format!("median of {used} rows"))]), has_several);
    drawn.notes.push(format!(
        "drawing the median and bands of quantiles of {used} rows; for single rows, use {} point=A,B,C", view.word(Setting::Held)
    ));
    if fewest < count {
        drawn.notes.push(format!(
            "warning: up to {} of the {count} rows have no value of {}, and its quantiles leave them out; their `status` says why",
            count - fewest,
            variable.name
        ));
    }
    Ok(drawn)
}

/// Linear between the two nearest values, as is the default of R and NumPy (Hyndman and Fan's type 7).
fn quantile(sorted: &[f64], share: f64) -> f64 {
    let Some(last) = sorted.len().checked_sub(1) else { return f64::NAN };
    let place = share * last as f64;
    let (below, above) = (sorted[place as usize], sorted[place.ceil() as usize]);
    if below == above { below } else { below + place.fract() * (above - below) }
}

#[test]
fn quantiles_lie_between_the_nearest_values() {
    let sorted = [1.0, 2.0, 4.0, 8.0];
    assert_eq!([0.0, 0.25, 0.5, 1.0].map(|share| quantile(&sorted, share)), [1.0, 1.75, 3.0, 8.0]);
    assert!(quantile(&[], 0.5).is_nan());
}
