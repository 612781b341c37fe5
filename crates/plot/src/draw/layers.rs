//! What lies in a panel's frame.

use std::collections::HashSet;

use super::Surround;
use super::tags::Tags;
use crate::axis::Ruler;
use crate::legend::{Legend, Sample};
use crate::levels::Levels;
use crate::page::{INK, MASK, Path, Pen, Point, Rect, Rgb, Shape, WHITE};
use crate::panel::{BAR_ROW, Layer};
use crate::text::Line;
use crate::{Colour, Curve, Grid, Palette, Panel, Style};

/// An outline this wide keeps an area of one point in sight.
const THINNEST: f64 = 0.8;
/// What a logarithmic scale has no colour for.
const NEGATIVE: Rgb = [0xf6, 0xdc, 0xd4];

pub struct Canvas<'a> {
    legend: &'a mut Legend,
    frame: Rect,
    rulers: [Ruler; 2],
    levels: Option<&'a Levels>,
    palette: Palette,
    /// The smallest distance that shows.
    finest: f64,
    clipped: Vec<Shape>,
    /// Dots on the frame stay whole.
    above: Vec<Shape>,
    tags: Tags,
    has_data: bool,
    bar_rows: f64,
}

impl<'a> Canvas<'a> {
    pub fn draw(
        panel: &Panel,
        surround: &Surround,
        frame: Rect,
        finest: f64,
        legend: &mut Legend,
    ) -> Vec<Shape> {
        let rulers = surround.rulers_on(frame);
        let levels = surround.levels.as_ref();
        let mut canvas = Canvas {
            legend,
            frame,
            rulers,
            levels,
            palette: panel.palette,
            finest,
            clipped: Vec::new(),
            above: Vec::new(),
            tags: Tags::within(frame),
            has_data: false,
            bar_rows: 0.0,
        };
        // Marks have the first choice of places for their texts.
        for marks in panel.layers.iter().filter_map(Layer::marks) {
            canvas.tags.mark(marks, &canvas.rulers);
        }
        panel.layers.iter().for_each(|layer| canvas.layer(layer));
        // Lines along the frame keep their width.
        let slack = if panel.is_map() { 0.0 } else { 0.8 };
        let mut shapes = vec![Shape::Clipped(frame.grown(slack).path(), canvas.clipped)];
        surround.draw(frame, &mut shapes);
        shapes.extend(canvas.above);
        shapes.extend(canvas.tags.shapes);
        if !canvas.has_data {
            let middle = (frame.x + frame.width / 2.0, frame.y + frame.height / 2.0);
            shapes.push(Shape::text(middle, 0.5, Line::of("no finite values")));
        }
        shapes
    }

    fn place(&self, x: f64, y: f64) -> Option<Point> {
        Some((self.rulers[0].pixel(x), self.rulers[1].pixel(y))).filter(|(x, y)| !(x + y).is_nan())
    }

    fn layer(&mut self, layer: &Layer) {
        match layer {
            Layer::Curve(curve) => self.curve(curve),
            Layer::Filled(grid, ..) => {
                self.bands(grid);
                self.mask(self.outline(grid, f64::is_nan), MASK, "");
                if self.levels.is_some_and(|levels| levels.is_log) {
                    self.mask(self.outline(grid, |value| value < 0.0), NEGATIVE, "negative");
                }
            }
            Layer::Scatter(points, ..) => self.scatter(points),
            Layer::Contour(grid, level, style, label) => {
                let style = if *style == Style::Dots { Style::Dashed } else { *style };
                let lines = grid.placed(&self.rulers, self.finest).contour(*level);
                if !lines.is_empty() {
                    self.clipped.push(Shape::Stroke(lines, style.pen(Colour::Black)));
                    self.legend.add(label, Sample::Curve(style, Colour::Black));
                }
            }
            Layer::Tagged(grid, levels, style, label) => {
                for (level, text) in levels {
                    let lines = grid.placed(&self.rulers, self.finest).contour(*level);
                    if lines.is_empty() {
                        continue;
                    }
                    self.tags.on(&lines, text);
                    // A white edge lets the line show on dark colours too.
                    self.clipped.push(Shape::Stroke(lines.clone(), Pen::solid(WHITE, 2.8)));
                    self.clipped
                        .push(Shape::Stroke(lines, Pen { width: 1.2, ..style.pen(Colour::Black) }));
                    self.legend.add(label, Sample::Curve(*style, Colour::Black));
                }
            }
            Layer::Regions(grid, names) => {
                for (code, (name, colour)) in names.iter().enumerate() {
                    let region = self.outline(grid, |value| value == code as f64);
                    self.has_data |= !region.is_empty();
                    self.area(region, colour.rgb(), name);
                }
            }
            Layer::Masked(grid, colour, label) => {
                self.mask(self.outline(grid, |value| value > 0.0), colour.rgb(), label);
            }
            Layer::Hatched(grid, pattern, label) => {
                let region = self.outline(grid, |value| value > 0.0);
                if !region.is_empty() {
                    self.clipped.push(Shape::hatching(region.clone(), self.frame, *pattern));
                    self.clipped
                        .push(Shape::Stroke(region.clone(), Pen::solid(WHITE, 2.0 * THINNEST)));
                    self.clipped.push(Shape::Stroke(region, Pen::solid(INK, THINNEST)));
                    self.legend.add(label, Sample::Hatching(*pattern));
                }
            }
            Layer::Spans(spans, colour, label) => {
                let strips = self.strips(spans);
                self.area(strips.into_iter().flat_map(Rect::path).collect(), colour.rgb(), label);
            }
            Layer::Bars(spans, colour, label) => {
                self.bar_rows += 1.0;
                let (y, right) =
                    (self.frame.y - BAR_ROW * self.bar_rows, self.frame.x + self.frame.width);
                let bar = |strip: Rect| {
                    let (x, end) = (strip.x.max(self.frame.x), (strip.x + strip.width).min(right));
                    Rect {
                        x: x - 0.5 * THINNEST,
                        y,
                        width: end - x + THINNEST,
                        height: 0.6 * BAR_ROW,
                    }
                };
                let bars =
                    Vec::from_iter(self.strips(spans).into_iter().map(bar).flat_map(Rect::path));
                if !bars.is_empty() {
                    self.above.push(Shape::Fill(bars, colour.rgb()));
                    self.legend.add(label, Sample::Bar(colour.rgb()));
                }
            }
            Layer::Band(points, colour, label) => self.area(self.band(points), colour.rgb(), label),
            Layer::Marks(_, label) => self.legend.add(label, Sample::Ring),
            Layer::Inset(panel, place) => self.inset(panel, *place),
        }
    }

    /// Stretches of x, from bottom to top.
    fn strips(&self, spans: &[(f64, f64)]) -> Vec<Rect> {
        let strip = |&(from, to): &(f64, f64)| {
            let from = self.rulers[0].pixel(from);
            let to = self.rulers[0].pixel(to);
            Rect { x: from.min(to), width: (to - from).abs(), ..self.frame }
        };
        joined(spans.iter().map(strip).filter(|strip| strip.width >= 0.0).collect(), self.frame)
    }

    /// An infinite upper edge, or a lower one that a logarithmic axis cannot show, runs along the frame.
    fn band(&self, points: &[[f64; 3]]) -> Path {
        let edges = |&[x, low, high]: &[f64; 3]| {
            if high == f64::INFINITY {
                return self.place(x, low).map(|bottom| [bottom, (bottom.0, self.frame.y)]);
            }
            let top = self.place(x, high)?;
            Some([self.place(x, low).unwrap_or((top.0, self.frame.bottom())), top])
        };
        let edges = Vec::from_iter(points.iter().map(edges));
        let mut path = Path::new();
        for run in edges.split(Option::is_none).filter(|run| !run.is_empty()) {
            let lower = run.iter().flatten().map(|edges| edges[0]);
            let upper = run.iter().flatten().map(|edges| edges[1]);
            path.push(lower.clone().chain(upper.rev()).chain(lower.take(1)).collect());
        }
        path
    }

    fn outline(&self, grid: &Grid, test: impl Fn(f64) -> bool) -> Path {
        if grid.values.iter().any(|&value| test(value)) {
            grid.placed(&self.rulers, self.finest).outline(test)
        } else {
            Path::new()
        }
    }

    fn area(&mut self, region: Path, colour: Rgb, label: &str) {
        if !region.is_empty() {
            self.clipped.push(Shape::Fill(region.clone(), colour));
            self.clipped.push(Shape::Stroke(region, Pen::solid(colour, THINNEST)));
            self.legend.add(label, Sample::Patch(colour));
        }
    }

    /// Covers points that have no place on the scale.
    fn mask(&mut self, region: Path, colour: Rgb, label: &str) {
        if self.palette != Palette::Grey || region.is_empty() {
            return self.area(region, colour, label);
        }
        let grey = self.palette.recoloured(Colour::Rgb(colour)).rgb();
        self.area(region.clone(), grey, "");
        self.clipped.push(Shape::stippling(region, self.frame));
        self.legend.add(label, Sample::Stippled(grey));
    }

    /// Each band is painted over the ones below it, so that no seams show.
    fn bands(&mut self, grid: &Grid) {
        let Some(levels) = self.levels else { return };
        let stretch: fn(f64) -> f64 =
            if levels.is_log { |value| value.max(f64::MIN_POSITIVE).ln() } else { |value| value };
        let areas = grid.placed(&self.rulers, self.finest).areas(levels.inner_edges(), stretch);
        for (area, &colour) in [self.frame.path()].into_iter().chain(areas).zip(&levels.colours) {
            self.clipped.extend((!area.is_empty()).then_some(Shape::Fill(area, colour)));
        }
        self.has_data |= grid.values.iter().any(|value| value.is_finite());
    }

    fn scatter(&mut self, points: &[[f64; 3]]) {
        let Some(levels) = self.levels else { return };
        let radius = if points.len() > 1000 { 2.0 } else { 4.0 };
        for &[x, y, value] in points {
            let colour = match value {
                _ if value.is_nan() => MASK,
                ..0.0 if levels.is_log => NEGATIVE,
                _ => levels.colour_of(value),
            };
            self.dots(Vec::from_iter(self.place(x, y)), radius, colour);
        }
    }

    fn dots(&mut self, mut centres: Vec<Point>, radius: f64, colour: Rgb) {
        let mut taken = HashSet::new();
        let cell = |place: f64| (place / self.finest.max(radius / 3.0)) as i64;
        centres.retain(|&centre| {
            self.frame.grown(0.01).contains(centre)
                && taken.insert((cell(centre.0), cell(centre.1)))
        });
        if !centres.is_empty() {
            self.above.push(Shape::Dots(centres, radius, colour));
            self.has_data = true;
        }
    }

    fn curve(&mut self, curve: &Curve) {
        let places: Vec<Option<Point>> =
            curve.points.iter().map(|&(x, y)| self.place(x, y)).collect();
        let (mut dots, mut lines) = (Vec::new(), Vec::new());
        for run in places.split(Option::is_none) {
            let run: Vec<Point> = run.iter().flatten().copied().collect();
            if run.len() <= 1 || curve.style == Style::Dots {
                dots.extend(run);
            } else {
                lines.push(thinned(&run, self.finest));
            }
        }
        if !lines.is_empty() {
            self.clipped.push(Shape::Stroke(lines, curve.style.pen(curve.colour)));
            self.has_data = true;
        }
        self.dots(dots, if curve.points.len() > 60 { 1.3 } else { 2.5 }, curve.colour.rgb());
        self.legend.add(&curve.label, Sample::Curve(curve.style, curve.colour));
    }

    fn inset(&mut self, panel: &Panel, [left, bottom, width, height]: [f64; 4]) {
        let Rect { x, y, width: across, height: up } = self.frame;
        let frame = Rect {
            x: x + left * across,
            y: y + (1.0 - bottom - height) * up,
            width: width * across,
            height: height * up,
        };
        let surround = Surround::new(panel, None, [frame.width, frame.height]);
        let margins = surround.margins();
        let backing = Rect {
            x: frame.x - margins.left,
            y: frame.y - margins.top,
            width: frame.width + margins.left + margins.right,
            height: frame.height + margins.top + margins.bottom,
        };
        self.above.push(Shape::Fill(backing.path(), WHITE));
        self.above.extend(Canvas::draw(panel, &surround, frame, self.finest, self.legend));
    }
}

/// Of the points in each column `finest` wide: the first, the highest, the lowest and the last.
fn thinned(run: &[Point], finest: f64) -> Vec<Point> {
    let mut kept = Vec::new();
    for column in run.chunk_by(|a, b| (a.0 / finest).floor() == (b.0 / finest).floor()) {
        let by_height = |a: &usize, b: &usize| column[*a].1.total_cmp(&column[*b].1);
        let extremes = [(0..column.len()).min_by(by_height), (0..column.len()).max_by(by_height)];
        let mut indices: Vec<usize> =
            extremes.into_iter().flatten().chain([0, column.len() - 1]).collect();
        indices.sort_unstable();
        indices.dedup();
        kept.extend(indices.into_iter().map(|index| column[index]));
    }
    kept
}

/// The strips in the frame, with any joined whose outlines would touch. So their number is bounded.
fn joined(mut strips: Vec<Rect>, frame: Rect) -> Vec<Rect> {
    strips.retain(|strip| strip.x <= frame.x + frame.width && strip.x + strip.width >= frame.x);
    strips.sort_by(|a, b| a.x.total_cmp(&b.x));
    let mut joined: Vec<Rect> = Vec::new();
    for strip in strips {
        match joined.last_mut() {
            Some(last) if strip.x <= last.x + last.width + THINNEST => {
                last.width = last.width.max(strip.x + strip.width - last.x);
            }
            _ => joined.push(strip),
        }
    }
    joined
}
