//! The bands of a colour scale.

use crate::axis::FLAT;
use crate::page::Rgb;
use crate::{Palette, ticks};

const USUAL_BANDS: usize = 16;
/// A logarithmic scale leaves what is smaller than this share of its top to its lowest band.
const LEAST_SHARE: f64 = 1e-12;

/// How values become colours.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Scale {
    /// Even steps of viridis.
    Linear,
    /// Even ratios if the values are skewed over decades, else even steps.
    Auto,
    /// Blue below 0 and red above, at those of these increasing levels that the values reach. The
    /// levels alone decide a value's colour.
    Diverging(Vec<f64>),
    /// Even ratios. Negative values get a colour outside the scale.
    Log,
    /// Even steps between these two values, or even ratios if it says so. What lies beyond gets a band too.
    Between([f64; 2], bool),
}

/// Where the bands of a scale end.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum Bands {
    /// Where the scale likes.
    #[default]
    Auto,
    /// At round numbers, into about this many or fewer.
    About(usize),
    /// At these increasing levels. What lies beyond them gets a band too.
    At(Vec<f64>),
}

impl Bands {
    /// The most bands that a scale has.
    pub const MOST: usize = 200;
}

#[derive(Clone)]
pub(crate) struct Levels {
    /// One more than there are bands. A constant field has two equal ones, and an open end is infinite.
    pub edges: Vec<f64>,
    pub colours: Vec<Rgb>,
    pub is_log: bool,
}

impl Levels {
    /// `None` if no value is finite.
    pub fn new(
        values: impl Iterator<Item = f64> + Clone,
        scale: &Scale,
        bands: &Bands,
        palette: Palette,
    ) -> Option<Self> {
        let finite = values.filter(|value| value.is_finite());
        let mut low = f64::MAX;
        let mut high = f64::MIN;
        let mut least_positive = f64::MAX;
        let mut count = 0;
        for value in finite.clone() {
            low = low.min(value);
            high = high.max(value);
            count += 1;
            least_positive = if value > 0.0 { least_positive.min(value) } else { least_positive };
        }
        if count == 0 {
            return None;
        }
        let is_log = match scale {
            Scale::Auto if low >= 0.0 && high > 100.0 * least_positive => {
                2 * finite.filter(|&value| value < 0.25 * high).count() > count
            }
            Scale::Log => high > 0.0,
            Scale::Between([least, _], is_log) => *is_log && *least > 0.0,
            _ => false,
        };
        if is_log {
            low = low.max(0.0);
        }
        let most = if let Bands::About(count) = bands {
            (*count).clamp(1, Bands::MOST)
        } else {
            USUAL_BANDS
        };
        let mut edges = match (bands, scale) {
            (Bands::At(given), _) if !given.is_empty() => {
                given.iter().copied().take(Bands::MOST).collect()
            }
            (_, &Scale::Between([least, greatest], _)) if least < greatest => {
                let mut inner = if is_log {
                    ticks::logarithmic(least, greatest, most)
                } else {
                    ticks::linear(least, greatest, most)
                };
                let margin = 1e-9 * (greatest - least);
                inner.retain(|&edge| least + margin < edge && edge < greatest - margin);
                [&[least], &inner[..], &[greatest]].concat()
            }
            _ if high - low <= FLAT * high.abs() => {
                vec![format!("{low:.5e}").parse().unwrap_or(low); 2]
            }
            (Bands::Auto, Scale::Diverging(given)) if (2..Bands::MOST).contains(&given.len()) => {
                ticks::covering(given.clone(), low, high)
            }
            _ if is_log => ticks::logarithmic(least_positive.max(LEAST_SHARE * high), high, most),
            _ => ticks::linear(low, high, most),
        };
        let slack = 1e-5 * low.abs().max(high.abs()).min(edges[0].abs());
        if low < edges[0] - slack || edges.len() == 1 {
            edges.insert(0, if low == 0.0 && edges[0] > 0.0 { 0.0 } else { f64::NEG_INFINITY });
        }
        if high - 1e-5 * high.abs() > edges[edges.len() - 1] {
            edges.push(f64::INFINITY);
        }
        let colour = |(band, ends): (usize, &[f64])| match scale {
            Scale::Diverging(given) if palette == Palette::Usual => {
                diverging(given, ends).as_array()
            }
            _ => palette.at((band as f64 + 0.5) / (edges.len() - 1) as f64),
        };
        let colours = edges.windows(2).enumerate().map(colour).collect();
        Some(Self { edges, colours, is_log })
    }

    /// The edges between two bands.
    pub fn inner_edges(&self) -> &[f64] {
        &self.edges[1..self.colours.len()]
    }

    pub fn colour_of(&self, value: f64) -> Rgb {
        self.colours[self.inner_edges().partition_point(|&edge| edge <= value)]
    }
}

/// The colour of a band, from where its ends lie among the levels.
fn diverging(levels: &[f64], ends: &[f64]) -> colorous::Color {
    let place = |value: f64| {
        let steps =
            levels.windows(2).map(|step| ((value - step[0]) / (step[1] - step[0])).clamp(0.0, 1.0));
        steps.sum::<f64>()
    };
    let offset = (place(ends[0]) + place(ends[1])) / 2.0 - place(0.0);
    let share = if offset < 0.0 {
        0.55 - 0.44 * offset / place(0.0)
    } else {
        0.45 - 0.44 * offset / (place(f64::MAX) - place(0.0)).max(1.0)
    };
    colorous::RED_BLUE.eval_continuous(share)
}
