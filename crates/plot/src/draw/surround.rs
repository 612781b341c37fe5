//! What stands around a panel's frame: ticks, labels, the title and the colour bar.

use crate::axis::Ruler;
use crate::levels::Levels;
use crate::page::{Pen, Rect, Shape};
use crate::panel::Layer;
use crate::text::{LINE_HEIGHT, Line};
use crate::{Panel, ticks};

const TICK: f64 = 4.0;
const BAR_GAP: f64 = 9.0;
const BAR_WIDTH: f64 = 12.0;
/// Half the height of a digit.
const CENTRING: f64 = 4.3;
/// The room that a tick's label wants along x and along y.
const TICK_ROOM: [f64; 2] = [42.0, 26.0];

#[derive(Clone, Copy, Default)]
pub struct Margins {
    pub left: f64,
    pub right: f64,
    pub top: f64,
    pub bottom: f64,
}

impl Margins {
    pub fn max(self, other: Self) -> Self {
        Self {
            left: self.left.max(other.left),
            right: self.right.max(other.right),
            top: self.top.max(other.top),
            bottom: self.bottom.max(other.bottom),
        }
    }
}

pub struct Surround {
    /// The height of the bars above the frame.
    bars: f64,
    pub rulers: [Ruler; 2],
    pub labels: [Vec<Line>; 2],
    /// Whether the ticks of x and of y have their numbers.
    pub has_numbers: [bool; 2],
    title: Vec<Line>,
    pub levels: Option<Levels>,
    /// The label of the colour bar, if this panel has one.
    pub bar: Option<Vec<Line>>,
}

impl Surround {
    /// For a frame of about this size.
    pub fn new(panel: &Panel, levels: Option<Levels>, size: [f64; 2]) -> Self {
        let has_dots = panel.layers.iter().any(|layer| matches!(layer, Layer::Scatter(..)));
        let rulers = [0, 1].map(|axis| {
            let data = panel.coordinates(axis).into_iter();
            let is_tight = panel.is_map() || (axis == 0 && !has_dots && !panel.axes[0].is_roomy);
            panel.axes[axis].fit(
                data,
                is_tight,
                ((size[axis] / TICK_ROOM[axis]) as usize).clamp(2, 7),
            )
        });
        let label = panel.colouring().filter(|_| levels.is_some()).map(|(_, label)| label);
        Self {
            bars: panel.room_for_bars(),
            has_numbers: [true; 2],
            rulers,
            labels: [0, 1].map(|axis| Line::wrapped(&panel.axes[axis].label, size[axis] + 20.0)),
            title: Line::wrapped(&panel.title, size[0] + 30.0),
            bar: label.map(|label| Line::wrapped(label, size[1] + 20.0)),
            levels,
        }
    }

    pub fn rulers_on(&self, frame: Rect) -> [Ruler; 2] {
        [self.rulers[0].on((frame.x, frame.right())), self.rulers[1].on((frame.bottom(), frame.y))]
    }

    pub fn margins(&self) -> Margins {
        let [across, up] = &self.rulers;
        let overhang = widest(across.ticks.last()) / 2.0;
        let bar = self.bar.as_ref().map_or(0.0, |label| self.bar_numbers_end() + height(label));
        let numbers = match (across.ticks.is_empty(), self.has_numbers[0]) {
            (true, _) => 0.0,
            (_, false) => TICK,
            (_, true) => TICK + LINE_HEIGHT,
        };
        Margins {
            left: 2.0 + height(&self.labels[1]) + self.numbers_start(),
            right: 2.0 + overhang.max(bar),
            top: height(&self.title) + self.bars + if up.ticks.is_empty() { 2.0 } else { 7.0 },
            bottom: 2.0 + numbers + height(&self.labels[0]),
        }
    }

    /// How far left of the frame the numbers of y reach.
    fn numbers_start(&self) -> f64 {
        let ticks = &self.rulers[1].ticks;
        let numbers = if self.has_numbers[1] { 5.0 + widest(ticks) } else { 0.0 };
        if ticks.is_empty() { 0.0 } else { TICK + numbers }
    }

    fn bar_numbers_end(&self) -> f64 {
        let edges = self.levels.iter().flat_map(|levels| &levels.edges);
        BAR_GAP + BAR_WIDTH + 8.0 + widest(edges.filter(|edge| edge.is_finite()))
    }

    pub fn draw(&self, frame: Rect, shapes: &mut Vec<Shape>) {
        let centre = frame.x + frame.width / 2.0;
        let middle = frame.y + frame.height / 2.0;
        shapes.push(Shape::Stroke(frame.path(), Pen::FRAME));
        self.draw_ticks(frame, shapes);
        let margins = self.margins();
        for (index, line) in (0..).map(f64::from).zip(self.title.iter().cloned()) {
            let baseline = frame.y - margins.top + 12.0 + index * LINE_HEIGHT;
            shapes.push(Shape::text((centre, baseline), 0.5, line));
        }
        for (index, line) in (0..).map(f64::from).zip(self.labels[0].iter().rev().cloned()) {
            let baseline = frame.bottom() + margins.bottom - 5.0 - index * LINE_HEIGHT;
            shapes.push(Shape::text((centre, baseline), 0.5, line));
        }
        for (index, line) in (0..).map(f64::from).zip(self.labels[1].iter().cloned()) {
            let baseline = frame.x - margins.left + 12.0 + index * LINE_HEIGHT;
            shapes.push(Shape::upright_text((baseline, middle), line));
        }
        if let (Some(levels), Some(label)) = (&self.levels, &self.bar) {
            draw_bar(
                levels,
                Rect { x: frame.right() + BAR_GAP, width: BAR_WIDTH, ..frame },
                shapes,
            );
            for (index, line) in (0..).map(f64::from).zip(label.iter().cloned()) {
                let baseline = frame.right() + self.bar_numbers_end() + 11.0 + index * LINE_HEIGHT;
                shapes.push(Shape::upright_text((baseline, middle), line));
            }
        }
    }

    fn draw_ticks(&self, frame: Rect, shapes: &mut Vec<Shape>) {
        let [across, up] = self.rulers_on(frame);
        let bottom = frame.bottom();
        let mut marks = Vec::new();
        for (length, along_x, along_y) in
            [(TICK, &across.ticks, &up.ticks), (TICK / 2.0, &across.minor, &up.minor)]
        {
            marks.extend(
                along_x
                    .iter()
                    .map(|&tick| across.pixel(tick))
                    .map(|x| vec![(x, bottom), (x, bottom + length)]),
            );
            marks.extend(
                along_y
                    .iter()
                    .map(|&tick| up.pixel(tick))
                    .map(|y| vec![(frame.x - length, y), (frame.x, y)]),
            );
        }
        shapes.extend((!marks.is_empty()).then_some(Shape::Stroke(marks, Pen::FRAME)));
        let mut taken = f64::NEG_INFINITY;
        for &tick in across.ticks.iter().filter(|_| self.has_numbers[0]) {
            let x = across.pixel(tick);
            let line = number(tick);
            if x - line.width() / 2.0 > taken {
                taken = x + line.width() / 2.0 + 5.0;
                shapes.push(Shape::text((x, bottom + TICK + 12.5), 0.5, line));
            }
        }
        for &tick in up.ticks.iter().filter(|_| self.has_numbers[1]) {
            shapes.push(Shape::text(
                (frame.x - TICK - 2.5, up.pixel(tick) + CENTRING),
                1.0,
                number(tick),
            ));
        }
    }
}

/// Every band gets the same height, whatever its width in values.
fn draw_bar(levels: &Levels, bar: Rect, shapes: &mut Vec<Shape>) {
    let step = bar.height / levels.colours.len() as f64;
    for (band, &colour) in levels.colours.iter().enumerate() {
        shapes.push(Shape::Fill(
            Rect { height: bar.height - band as f64 * step, ..bar }.path(),
            colour,
        ));
    }
    shapes.push(Shape::Stroke(bar.path(), Pen::FRAME));
    // Where the numbers would touch, those are kept that fall in step with 0.
    let stride = (12.5 / step).ceil().max(1.0) as usize;
    let zero = levels.edges.iter().position(|&edge| edge == 0.0).unwrap_or(0);
    for (index, &edge) in levels.edges.iter().enumerate().skip(zero % stride).step_by(stride) {
        let y = bar.bottom() - index as f64 * step;
        if edge.is_finite() {
            shapes.push(Shape::line((bar.right(), y), (bar.right() + 3.0, y), Pen::FRAME));
            shapes.push(Shape::text((bar.right() + 5.0, y + CENTRING), 0.0, number(edge)));
        }
    }
}

fn number(value: f64) -> Line {
    Line::of(&ticks::label(value))
}

fn widest<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    values.into_iter().map(|&value| number(value).width()).fold(0.0, f64::max)
}

fn height(lines: &[Line]) -> f64 {
    lines.len() as f64 * LINE_HEIGHT
}
