//! The bands of a colour scale.

use crate::axis::{FLAT, extent};
use crate::ticks;

const MOST_BANDS: usize = 16;
const FEWEST_GIVEN_BANDS: usize = 6;

/// How values become colours.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Scale {
    /// Even steps of viridis.
    Linear,
    /// Even ratios if the values are skewed over decades, else even steps.
    Auto,
    /// Blue below 0 and red above, at those of these increasing levels that the values reach; at
    /// even steps if they reach only a few.
    Diverging(Vec<f64>),
}

pub(crate) struct Levels {
    /// One more than there are bands. A constant field has two equal ones.
    pub edges: Vec<f64>,
    pub colours: Vec<String>,
    pub is_log: bool,
}

impl Levels {
    /// `None` if no value is finite.
    pub fn new(values: impl Iterator<Item = f64>, scale: &Scale) -> Option<Self> {
        let finite: Vec<f64> = values.filter(|value| value.is_finite()).collect();
        let (low, high) = extent(finite.iter().copied())?;
        let least_positive =
            finite.iter().copied().filter(|&value| value > 0.0).fold(high, f64::min);
        let is_skewed =
            2 * finite.iter().filter(|&&value| value < 0.25 * high).count() > finite.len();
        let is_log = matches!(scale, Scale::Auto)
            && low >= 0.0
            && high > 100.0 * least_positive
            && is_skewed;
        let mut edges = ticks::linear(low, high, MOST_BANDS);
        if high - low <= FLAT * high.abs() {
            edges = vec![format!("{low:.5e}").parse().unwrap_or(low); 2];
        } else if is_log {
            edges = ticks::logarithmic(least_positive, high, MOST_BANDS);
            edges.splice(..0, (low == 0.0).then_some(0.0));
        } else if let Scale::Diverging(given) = scale {
            let given = ticks::covering(given.clone(), low, high);
            if given.len() > FEWEST_GIVEN_BANDS && given[0] <= low && high <= given[given.len() - 1]
            {
                edges = given;
            }
        }
        let bands = edges.len() - 1;
        let negative = edges[..bands].iter().filter(|&&edge| edge < 0.0).count();
        let colour = |band: usize| match scale {
            Scale::Diverging(_) if band < negative => colorous::RED_BLUE
                .eval_continuous(0.53 + 0.45 * (negative - band) as f64 / negative as f64),
            Scale::Diverging(_) => colorous::RED_BLUE.eval_continuous(
                0.47 - 0.45 * (band + 1 - negative) as f64 / (bands - negative) as f64,
            ),
            _ => colorous::VIRIDIS.eval_continuous((band as f64 + 0.5) / bands as f64),
        };
        Some(Self {
            colours: (0..bands).map(|band| format!("#{:x}", colour(band))).collect(),
            edges,
            is_log,
        })
    }

    pub fn colour_of(&self, value: f64) -> &str {
        &self.colours[self.edges[1..self.colours.len()].partition_point(|&edge| edge <= value)]
    }
}
