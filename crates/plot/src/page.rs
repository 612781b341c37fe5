//! A picture as a list of shapes, which every format draws alike. A unit is a hundredth of an inch.

use crate::text::Line;

pub type Rgb = [u8; 3];
pub const INK: Rgb = [0x1a; 3];
/// Covers what has no value.
pub const MASK: Rgb = [0xc8; 3];
pub const WHITE: Rgb = [0xff; 3];
pub const UNITS_AN_INCH: f64 = 100.0;
/// The radius of a mark.
pub const RING: f64 = 3.4;
pub const DASHES: [f32; 2] = [5.0, 3.0];

/// A place from the top left.
pub type Point = (f64, f64);
/// Runs of points. As an area, they enclose what lies inside an odd number of them.
pub type Path = Vec<Vec<Point>>;

#[derive(Clone, Copy, Debug)]
pub struct Rect {
    pub x: f64,
    pub y: f64,
    pub width: f64,
    pub height: f64,
}

impl Rect {
    pub fn right(self) -> f64 {
        self.x + self.width
    }

    pub fn bottom(self) -> f64 {
        self.y + self.height
    }

    pub fn grown(self, by: f64) -> Self {
        Self {
            x: self.x - by,
            y: self.y - by,
            width: self.width + 2.0 * by,
            height: self.height + 2.0 * by,
        }
    }

    pub fn contains(self, (x, y): Point) -> bool {
        (self.x..=self.right()).contains(&x) && (self.y..=self.bottom()).contains(&y)
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.x < other.right()
            && other.x < self.right()
            && self.y < other.bottom()
            && other.y < self.bottom()
    }

    pub fn path(self) -> Path {
        let left = self.x;
        let top = self.y;
        let right = self.right();
        let bottom = self.bottom();
        vec![vec![(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]]
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pen {
    pub colour: Rgb,
    pub width: f64,
    pub is_dashed: bool,
}

impl Pen {
    pub const FRAME: Self = Self::solid(INK, 0.9);

    pub const fn solid(colour: Rgb, width: f64) -> Self {
        Self { colour, width, is_dashed: false }
    }
}

#[derive(Debug)]
pub enum Shape {
    Fill(Path, Rgb),
    Stroke(Path, Pen),
    /// Their centres, and their radius.
    Dots(Vec<Point>, f64, Rgb),
    /// From the start of its baseline; turned to read upwards if the flag is set.
    Text(Point, bool, Line),
    /// The shapes, where they lie inside the path.
    Clipped(Path, Vec<Shape>),
}

#[derive(Debug)]
pub struct Page {
    pub width: f64,
    pub height: f64,
    pub shapes: Vec<Shape>,
}

/// The slant of a hatching's lines, from left to right.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Pattern {
    Falling,
    Rising,
}

impl Shape {
    pub fn line(from: Point, to: Point, pen: Pen) -> Self {
        Self::Stroke(vec![vec![from, to]], pen)
    }

    /// Text whose baseline has the point at the share `anchor` of its length.
    pub fn text((x, y): Point, anchor: f64, line: Line) -> Self {
        Self::Text((x - anchor * line.width(), y), false, line)
    }

    /// Centred text that reads upwards.
    pub fn upright_text((x, y): Point, line: Line) -> Self {
        Self::Text((x, y + line.width() / 2.0), true, line)
    }

    /// Marks that show on dark and on light.
    pub fn rings(centres: Vec<Point>) -> [Self; 3] {
        [(RING + 0.6, WHITE), (RING, INK), (RING - 1.3, WHITE)]
            .map(|(radius, colour)| Self::Dots(centres.clone(), radius, colour))
    }

    /// Dots across an area that lies within `bounds`, which set it apart from the greys of a scale.
    pub fn stippling(area: Path, bounds: Rect) -> Self {
        let along = |from: f64, length: f64| {
            (0..=(length / 5.0) as u32).map(move |index| from + 2.5 + 5.0 * f64::from(index))
        };
        let column = |x| along(bounds.y, bounds.height).map(move |y| (x, y));
        let centres = along(bounds.x, bounds.width).flat_map(column).collect();
        Self::Clipped(area, vec![Self::Dots(centres, 0.7, INK)])
    }

    /// Diagonal lines across an area that lies within `bounds`, which show on dark and on light.
    pub fn hatching(area: Path, bounds: Rect, pattern: Pattern) -> Self {
        let (first, last) = match pattern {
            Pattern::Falling => (bounds.y, bounds.bottom()),
            Pattern::Rising => (bounds.bottom(), bounds.y),
        };
        let count = ((bounds.width + bounds.height) / 9.0) as u32;
        let lines = |offset: f64, colour| {
            let line = |index| {
                let x = bounds.x + 9.0 * f64::from(index) + offset;
                vec![(x - bounds.height, first), (x, last)]
            };
            Self::Stroke((0..=count).map(line).collect(), Pen::solid(colour, 0.8))
        };
        Self::Clipped(area, vec![lines(0.0, WHITE), lines(1.1, INK)])
    }
}
