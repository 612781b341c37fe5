//! Short texts within a frame, which keep clear of each other.

use crate::axis::Ruler;
use crate::page::{Path, Point, RING, Rect, Shape, WHITE};
use crate::text::Line;

const HEIGHT: f64 = 14.0;
const PADDING: f64 = 1.5;
/// In the points of [`evenly`].
const LONG_LINE: usize = 25;
/// The texts of more marks than this would hide the picture.
const MOST_TAGGED_MARKS: usize = 200;

/// The marks that a frame does not show in full.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Unmarked {
    /// Those that lie outside it.
    pub outside: usize,
    /// Those whose text has no room.
    pub untagged: usize,
}

pub struct Tags {
    frame: Rect,
    taken: Vec<Rect>,
    pub shapes: Vec<Shape>,
}

impl Tags {
    pub fn within(frame: Rect) -> Self {
        Self { frame, taken: Vec::new(), shapes: Vec::new() }
    }

    /// Writes the text around the first of these centres that has room, and returns whether one had.
    fn write(&mut self, line: Line, centres: impl IntoIterator<Item = Point>) -> bool {
        let width = line.width() + 2.0 * PADDING;
        let around =
            |(x, y): Point| Rect { x: x - width / 2.0, y: y - HEIGHT / 2.0, width, height: HEIGHT };
        let is_free = |place: &Rect| {
            self.frame.contains((place.x, place.y))
                && self.frame.contains((place.right(), place.bottom()))
                && !self.taken.iter().any(|other| other.overlaps(*place))
        };
        let Some(place) = centres.into_iter().map(around).find(is_free) else { return false };
        self.taken.push(place);
        self.shapes.push(Shape::Fill(place.path(), WHITE));
        self.shapes.push(Shape::text((place.x + PADDING, place.y + 11.0), 0.0, line));
        true
    }

    /// Draws a ring at each mark, and its text on any side of it that has room.
    pub fn mark(&mut self, marks: &[([f64; 2], String)], rulers: &[Ruler; 2]) -> Unmarked {
        let placed =
            marks.iter().map(|([x, y], text)| ((rulers[0].pixel(*x), rulers[1].pixel(*y)), text));
        let inside = Vec::from_iter(placed.filter(|mark| self.frame.grown(0.01).contains(mark.0)));
        let mut unmarked = Unmarked { outside: marks.len() - inside.len(), untagged: 0 };
        let is_crowded = inside.len() > MOST_TAGGED_MARKS;
        let ring = |&((x, y), _): &(Point, _)| Rect { x, y, width: 0.0, height: 0.0 }.grown(RING);
        self.taken.extend(inside.iter().filter(|_| !is_crowded).map(ring));
        for &((x, y), text) in inside.iter().filter(|mark| !mark.1.is_empty()) {
            let line = if is_crowded { Line::default() } else { Line::of(text) };
            let (across, up) =
                (line.width() / 2.0 + PADDING + RING + 1.0, HEIGHT / 2.0 + RING + 1.0);
            let sides = [(1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (1, 1), (-1, -1), (-1, 1)];
            let centres = sides.map(|(i, k)| (x + f64::from(i) * across, y + f64::from(k) * up));
            unmarked.untagged += usize::from(is_crowded || !self.write(line, centres));
        }
        if !inside.is_empty() {
            self.shapes.extend(Shape::rings(inside.into_iter().map(|mark| mark.0).collect()));
        }
        unmarked
    }

    /// Writes the text on the longest of these lines and on each other long one, as near to its middle as there is room.
    pub fn on(&mut self, lines: &Path, text: &str) {
        let inside =
            |line| Vec::from_iter(evenly(line).filter(|&place| self.frame.contains(place)));
        let mut all = Vec::from_iter(lines.iter().map(Vec::as_slice).map(inside));
        let longest = all.iter().map(Vec::len).max().unwrap_or(0);
        all.retain(|places| places.len() >= longest.min(LONG_LINE));
        for places in all {
            let mut order = Vec::from_iter(0..places.len());
            order.sort_by_key(|index| index.abs_diff(places.len() / 2));
            self.write(Line::of(text), order.into_iter().map(|index| places[index]));
        }
    }
}

/// Points along a line, about two units apart.
fn evenly(line: &[Point]) -> impl Iterator<Item = Point> {
    let mut travelled = 0.0f64;
    line.windows(2).flat_map(move |step| {
        let (across, down) = (step[1].0 - step[0].0, step[1].1 - step[0].1);
        let (start, length) = (travelled, across.hypot(down) / 2.0);
        travelled += length;
        (start.ceil() as u32..travelled.ceil() as u32).map(move |count| {
            let share = (f64::from(count) - start) / length;
            (step[0].0 + share * across, step[0].1 + share * down)
        })
    })
}
