//! Draws one panel.

use crate::axis::Ruler;
use crate::legend::{Legend, Sample};
use crate::levels::Levels;
use crate::panel::Layer;
use crate::svg::{self, Anchor, INK, Point, Rect, Svg, fill, stroke};
use crate::{Colour, Curve, Grid, Panel, Style, ticks};

pub const MASK: &str = "#c8c8c8";
pub const HATCH: &str = "url(#hatch)";
pub const DEFINITIONS: &str = r##"<defs><pattern id="hatch" width="7" height="7" patternUnits="userSpaceOnUse" patternTransform="rotate(-45)"><rect width="0.9" height="7" fill="#fff"/><rect x="0.9" width="0.9" height="7" fill="#1a1a1a"/></pattern></defs>"##;

struct Canvas<'a> {
    svg: &'a mut Svg,
    legend: &'a mut Legend,
    frame: Rect,
    rulers: [Ruler; 2],
    bar: Option<(Levels, &'a str)>,
    has_data: bool,
}

/// Draws the panel with its axes around `frame`. `id` differs between the panels of a figure.
pub fn panel<'a>(
    panel: &'a Panel,
    id: usize,
    frame: Rect,
    svg: &'a mut Svg,
    legend: &'a mut Legend,
) {
    let pixels = [(frame.x, frame.x + frame.width), (frame.y + frame.height, frame.y)];
    let rulers = [0, 1].map(|axis| {
        let data = panel.layers.iter().flat_map(|layer| layer.coordinates(axis));
        let has_dots = panel.layers.iter().any(|layer| matches!(layer, Layer::Scatter(..)));
        panel.axes[axis].fit(data, panel.is_map() || (axis == 0 && !has_dots), pixels[axis])
    });
    // Lines along the frame stay whole.
    let slack = if panel.is_map() { 0.0 } else { 4.0 };
    svg.raw(format_args!(r#"<clipPath id="frame{id}">"#));
    svg.rect(
        Rect {
            x: frame.x - slack,
            y: frame.y - slack,
            width: frame.width + 2.0 * slack,
            height: frame.height + 2.0 * slack,
        },
        "",
    );
    svg.raw(format_args!(r#"</clipPath><g clip-path="url(#frame{id})">"#));
    let mut canvas = Canvas { svg, legend, frame, rulers, bar: None, has_data: false };
    panel.layers.iter().for_each(|layer| canvas.layer(layer));
    canvas.svg.raw(format_args!("</g>"));
    canvas.axes(panel);
    canvas.colour_bar();
}

impl<'a> Canvas<'a> {
    fn place(&self, x: f64, y: f64) -> Option<Point> {
        Some((self.rulers[0].pixel(x), self.rulers[1].pixel(y))).filter(|(x, y)| !(x + y).is_nan())
    }

    fn layer(&mut self, layer: &'a Layer) {
        match layer {
            Layer::Curve(curve) => self.curve(curve),
            Layer::Filled(grid, scale, label) => {
                self.bar = Levels::new(grid.values.iter().copied(), scale)
                    .map(|levels| (levels, &**label));
                self.bands(grid);
                self.area(grid, f64::is_nan, &fill(MASK));
            }
            Layer::Scatter(points, scale, label) => {
                let Some(levels) = Levels::new(points.iter().map(|point| point[2]), scale) else {
                    return;
                };
                for &[x, y, value] in points {
                    let Some(place) = self.place(x, y) else { continue };
                    let colour = if value.is_nan() { MASK } else { levels.colour_of(value) };
                    self.svg.circle(
                        place,
                        if points.len() > 1000 { 2.0 } else { 4.0 },
                        &fill(colour),
                    );
                }
                (self.bar, self.has_data) = (Some((levels, label.as_str())), true);
            }
            Layer::Contour(grid, level, style, label) => {
                if grid.values.iter().any(|value| value < level)
                    && grid.values.iter().any(|value| value >= level)
                {
                    let style = if *style == Style::Dots { Style::Dashed } else { *style };
                    self.svg.path(
                        &grid.patched().rings(*level, &self.rulers),
                        &style.paint(Colour::Black),
                    );
                    self.legend.add(label, Sample::Curve(style, Colour::Black));
                }
            }
            Layer::Regions(grid, names) => {
                for (code, name) in names.iter().enumerate() {
                    let colour = Colour::Category([5, 6, 4, 1, 2, 3, 0][code % 7]).hex();
                    // The outline closes the seams between regions.
                    let paint = format!(r#"{} stroke="{colour}""#, fill(&colour));
                    if self.area(grid, |value| value == code as f64, &paint) {
                        self.legend.add(name, Sample::Patch(colour));
                        self.has_data = true;
                    }
                }
            }
            Layer::Masked(grid, label) => self.marked(grid, MASK, MASK, label),
            Layer::Hatched(grid, label) => self.marked(grid, HATCH, INK, label),
        }
    }

    fn marked(&mut self, grid: &Grid, inside: &str, edge: &str, label: &str) {
        if self.area(
            grid,
            |value| value > 0.0,
            &format!(r#"{} stroke="{edge}" stroke-width="0.7""#, fill(inside)),
        ) {
            self.legend.add(label, Sample::Patch(inside.into()));
        }
    }

    /// Paints the points that pass the test, and returns whether there are any.
    fn area(&mut self, grid: &Grid, test: impl Fn(f64) -> bool, paint: &str) -> bool {
        let rings = grid.outline(test, &self.rulers);
        self.svg.path(&rings, paint);
        !rings.is_empty()
    }

    /// Each band is painted over the ones below it, so that no seams show.
    fn bands(&mut self, grid: &Grid) {
        let Some((levels, _)) = &self.bar else { return };
        let stretch =
            |value: f64| if levels.is_log { value.max(f64::MIN_POSITIVE).ln() } else { value };
        let grid = grid.patched().map(stretch);
        self.svg.rect(self.frame, &fill(&levels.colours[0]));
        for (&edge, colour) in levels.edges.iter().zip(&levels.colours).skip(1) {
            self.svg.path(&grid.rings(stretch(edge), &self.rulers), &fill(colour));
        }
        self.has_data = true;
    }

    fn curve(&mut self, curve: &Curve) {
        let places: Vec<Option<Point>> =
            curve.points.iter().map(|&(x, y)| self.place(x, y)).collect();
        let runs = places
            .split(Option::is_none)
            .map(|run| run.iter().flatten().copied().collect::<Vec<Point>>());
        let (dots, lines): (Vec<_>, Vec<_>) = runs
            .filter(|run| !run.is_empty())
            .partition(|run| run.len() == 1 || curve.style == Style::Dots);
        self.svg.path(&lines, &curve.style.paint(curve.colour));
        let radius = if curve.points.len() > 60 { 1.7 } else { 2.8 };
        dots.iter()
            .flatten()
            .for_each(|&dot| self.svg.circle(dot, radius, &Style::Dots.paint(curve.colour)));
        self.has_data |= !(dots.is_empty() && lines.is_empty());
        self.legend.add(&curve.label, Sample::Curve(curve.style, curve.colour));
    }

    fn axes(&mut self, panel: &Panel) {
        let (svg, [across, up], pen) = (&mut *self.svg, &self.rulers, stroke(INK, 0.9));
        let Rect { x: left, y: top, width, height } = self.frame;
        let (bottom, centre, middle) = (top + height, left + width / 2.0, top + height / 2.0);
        svg.rect(self.frame, &pen);
        for (length, along_x, along_y) in
            [(5.0, &across.ticks, &up.ticks), (2.5, &across.minor, &up.minor)]
        {
            along_x
                .iter()
                .map(|&tick| across.pixel(tick))
                .for_each(|x| svg.line((x, bottom), (x, bottom + length), &pen));
            along_y
                .iter()
                .map(|&tick| up.pixel(tick))
                .for_each(|y| svg.line((left - length, y), (left, y), &pen));
        }
        let mut taken = f64::NEG_INFINITY;
        for (x, label) in across.ticks.iter().map(|&tick| (across.pixel(tick), ticks::label(tick)))
        {
            if x - svg::width_of(&label) / 2.0 > taken {
                svg.text((x, bottom + 20.0), Anchor::Middle, &label);
                taken = x + svg::width_of(&label) / 2.0 + 4.0;
            }
        }
        let widest = side_labels(
            svg,
            left - 8.0,
            Anchor::End,
            up.ticks.iter().map(|&tick| (up.pixel(tick), tick)),
        );
        svg.text((centre, bottom + 41.0), Anchor::Middle, &panel.axes[0].label);
        svg.text((left - 19.0 - widest.min(56.0), middle), Anchor::Upright, &panel.axes[1].label);
        svg.text((centre, top - 11.0), Anchor::Middle, &panel.title);
        if !self.has_data {
            svg.text((centre, middle), Anchor::Middle, "no finite values");
        }
    }

    /// Every band gets the same height, whatever its width in values.
    fn colour_bar(&mut self) {
        let Some((levels, label)) = &self.bar else { return };
        let bar = Rect { x: self.frame.x + self.frame.width + 14.0, width: 15.0, ..self.frame };
        let edge_at =
            |index: usize| bar.y + bar.height * (1.0 - index as f64 / levels.colours.len() as f64);
        for (band, colour) in levels.colours.iter().enumerate() {
            self.svg.rect(Rect { height: edge_at(band) - bar.y, ..bar }, &fill(colour));
        }
        self.svg.rect(bar, &stroke(INK, 0.9));
        let right = bar.x + bar.width;
        (0..levels.edges.len()).for_each(|i| {
            self.svg.line((right, edge_at(i)), (right + 3.0, edge_at(i)), &stroke(INK, 0.9))
        });
        let edges = levels.edges.iter().enumerate().map(|(index, &edge)| (edge_at(index), edge));
        let widest = side_labels(self.svg, right + 6.0, Anchor::Start, edges);
        self.svg.text(
            (right + 25.0 + widest.min(62.0), bar.y + bar.height / 2.0),
            Anchor::Upright,
            label,
        );
    }
}

/// Writes numbers at their heights, and returns the width of the widest.
fn side_labels(
    svg: &mut Svg,
    x: f64,
    anchor: Anchor,
    ticks: impl Iterator<Item = (f64, f64)>,
) -> f64 {
    ticks.fold(0.0, |widest, (y, value)| {
        let label = ticks::label(value);
        svg.text((x, y + 4.5), anchor, &label);
        svg::width_of(&label).max(widest)
    })
}
