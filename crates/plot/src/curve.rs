//! Curves and their looks.

use crate::page::{INK, Pen, Rgb};

/// The colour-blind-safe palette of Okabe and Ito.
const CATEGORIES: [Rgb; 7] = [
    [0x00, 0x72, 0xb2],
    [0xd5, 0x5e, 0x00],
    [0x00, 0x9e, 0x73],
    [0xcc, 0x79, 0xa7],
    [0xe6, 0x9f, 0x00],
    [0x56, 0xb4, 0xe9],
    [0xf0, 0xe4, 0x42],
];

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

/// A colour.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Colour {
    /// The colour of text.
    Black,
    /// One of seven distinct colours.
    Category(usize),
    /// A place from 0 to 1 in an ordered family.
    Ramp(f64),
    /// Red, green and blue.
    Rgb([u8; 3]),
}

impl Colour {
    /// The colour that [`Panel::regions`](crate::Panel::regions) gives to a code.
    pub fn of_region(code: usize) -> Self {
        Self::Category([5, 6, 4, 1, 2, 3, 0][code % 7])
    }

    pub(crate) fn rgb(self) -> Rgb {
        match self {
            Self::Black => INK,
            Self::Category(index) => CATEGORIES[index % CATEGORIES.len()],
            // The light end of viridis is too faint for a line.
            Self::Ramp(share) => colorous::VIRIDIS.eval_continuous(0.88 * share).as_array(),
            Self::Rgb(rgb) => rgb,
        }
    }
}

impl Style {
    pub(crate) fn pen(self, colour: Colour) -> Pen {
        Pen { colour: colour.rgb(), width: 1.6, is_dashed: self == Self::Dashed }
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
    /// A solid line. However long it is, a spike or a gap of one point shows.
    pub fn new(points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let points = points.into_iter().collect();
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
