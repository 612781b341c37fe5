//! Curves and their looks.

use crate::svg::{self, INK};

/// Longer curves are thinned to about this many points.
const MOST_POINTS: usize = 4000;
/// The colour-blind-safe palette of Okabe and Ito.
const CATEGORIES: [&str; 7] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#f0e442"];

/// How a curve is drawn.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Style {
    /// A solid line.
    Line,
    /// A dashed line.
    Dashed,
    /// A dot at each point.
    Dots,
}

/// A curve's colour.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Colour {
    /// The colour of text.
    Black,
    /// One of seven distinct colours.
    Category(usize),
    /// A place from 0 to 1 in an ordered family.
    Ramp(f64),
}

impl Colour {
    pub(crate) fn hex(self) -> String {
        match self {
            Self::Black => INK.into(),
            Self::Category(index) => CATEGORIES[index % CATEGORIES.len()].into(),
            // The light end of viridis is too faint for a line.
            Self::Ramp(share) => format!("#{:x}", colorous::VIRIDIS.eval_continuous(0.88 * share)),
        }
    }
}

impl Style {
    pub(crate) fn paint(self, colour: Colour) -> String {
        match self {
            Self::Line => svg::stroke(&colour.hex(), 1.7),
            Self::Dashed => svg::stroke(&colour.hex(), 1.7) + r#" stroke-dasharray="6 4""#,
            Self::Dots => svg::fill(&colour.hex()),
        }
    }
}

/// Points in order. A NaN leaves a gap.
#[derive(Clone, Debug)]
pub struct Curve {
    pub(crate) points: Vec<(f64, f64)>,
    pub(crate) label: String,
    pub(crate) style: Style,
    pub(crate) colour: Colour,
}

impl Curve {
    /// A solid line. A long one is thinned, keeping the extremes and gaps of each stretch.
    pub fn new(points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let mut points: Vec<(f64, f64)> = points.into_iter().collect();
        if points.len() > MOST_POINTS {
            points =
                points.chunks(points.len().div_ceil(MOST_POINTS / 3)).flat_map(landmarks).collect();
        }
        Self { points, label: String::new(), style: Style::Line, colour: Colour::Category(0) }
    }

    /// Names it in the legend.
    #[must_use]
    pub fn label(self, label: impl Into<String>) -> Self {
        Self { label: label.into(), ..self }
    }

    /// Changes its style and colour.
    #[must_use]
    pub fn look(self, style: Style, colour: Colour) -> Self {
        Self { style, colour, ..self }
    }
}

/// The lowest and highest point and the first gap, in their order.
fn landmarks(stretch: &[(f64, f64)]) -> Vec<(f64, f64)> {
    let present = || (0..stretch.len()).filter(|&i| !stretch[i].1.is_nan());
    let by_height = |a: &usize, b: &usize| stretch[*a].1.total_cmp(&stretch[*b].1);
    let gap = stretch.iter().position(|point| point.1.is_nan());
    let mut kept: Vec<usize> = [present().min_by(by_height), present().max_by(by_height), gap]
        .into_iter()
        .flatten()
        .collect();
    kept.sort_unstable();
    kept.dedup();
    kept.into_iter().map(|index| stretch[index]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_a_spike() {
        let curve = Curve::new((0..1_000_000).map(|i| (f64::from(i), f64::from(i == 123_457))));
        assert!(curve.points.len() <= MOST_POINTS && curve.points.contains(&(123_457.0, 1.0)));
    }
}
