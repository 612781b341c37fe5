//! Panels in rows with one legend, at a chosen width.

use std::collections::BTreeSet;

use crate::draw::{Canvas, Margins, Surround};
use crate::formats::{pdf, png, svg};
use crate::legend::Legend;
use crate::levels::Levels;
use crate::page::{Page, Rect, Shape, UNITS_AN_INCH};
use crate::text::{LINE_HEIGHT, Line};
use crate::{Axis, Bands, Error, Panel, plain};

const MILLIMETRES_A_UNIT: f64 = 25.4 / UNITS_AN_INCH;
/// The widths of one chart, of one map, and of several panels: the last is a journal's page.
const USUAL_WIDTHS: [f64; 3] = [514.0, 614.0, 174.0 / MILLIMETRES_A_UNIT];
/// Rather than make frames narrower than this, a figure takes fewer columns.
const NARROWEST_FRAME: f64 = 135.0;
const GUTTER: f64 = 8.0;

/// A whole picture. Its text has the same size at any width: 8.6 pt, and 7 pt in subscripts.
#[derive(Clone, Debug)]
pub struct Figure {
    columns: usize,
    panels: Vec<Panel>,
    title: String,
    width: Option<f64>,
    dpi: f64,
    bands: Bands,
    shares_scale: bool,
}

struct Layout {
    columns: usize,
    margins: Margins,
    /// What the last column has beyond the others: a colour bar that all share.
    spare: f64,
    frame: [f64; 2],
    surrounds: Vec<Surround>,
}

impl Figure {
    /// The widths that a figure can have, in millimetres.
    pub const WIDTHS: std::ops::RangeInclusive<f64> = 50.0..=2000.0;
    /// The resolutions that it can have, in dots an inch.
    pub const DPIS: std::ops::RangeInclusive<f64> = 30.0..=2400.0;

    /// The panels in rows of `columns`, or of fewer if the figure is too narrow for those.
    pub fn new(columns: usize, panels: Vec<Panel>) -> Self {
        let columns = columns.clamp(1, panels.len().max(1));
        let title = String::new();
        let bands = Bands::Auto;
        Self { columns, panels, title, width: None, dpi: 300.0, bands, shares_scale: false }
    }

    /// Sets a line of text above all panels.
    #[must_use]
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Sets the width of the whole picture, in millimetres within [`WIDTHS`](Self::WIDTHS).
    #[must_use]
    pub fn width(self, millimetres: f64) -> Self {
        let width = millimetres.max(*Self::WIDTHS.start()).min(*Self::WIDTHS.end());
        Self { width: Some(width / MILLIMETRES_A_UNIT), ..self }
    }

    /// Sets the resolution of its lines in SVG and PDF, within [`DPIS`](Self::DPIS).
    #[must_use]
    pub fn dpi(self, dpi: f64) -> Self {
        Self { dpi: dpi.max(*Self::DPIS.start()).min(*Self::DPIS.end()), ..self }
    }

    /// Sets where the bands of its colour scales end.
    #[must_use]
    pub fn bands(self, bands: Bands) -> Self {
        Self { bands, ..self }
    }

    /// Puts the panels whose colour bars have the same label on one scale.
    #[must_use]
    pub fn sharing_scale(self) -> Self {
        Self { shares_scale: true, ..self }
    }

    /// Puts the charts whose y axes have the same label on one scale.
    #[must_use]
    pub fn sharing_value_axes(mut self) -> Self {
        let charts = self.panels.iter().filter(|panel| !panel.is_map());
        let labels = BTreeSet::from_iter(charts.map(|panel| panel.axes[1].label.clone()));
        for label in labels {
            let is_kin = |panel: &&mut Panel| !panel.is_map() && panel.axes[1].label == label;
            let kin = Vec::from_iter(self.panels.iter_mut().filter(is_kin));
            let axes = kin.iter().map(|panel| (panel.axes[1].clone(), panel.coordinates(1)));
            let joint = Axis::joint(&Vec::from_iter(axes));
            kin.into_iter().for_each(|panel| panel.axes[1] = joint.clone());
        }
        self
    }

    /// The characters of its text that the font lacks, which show as boxes.
    pub fn missing_characters(&self) -> BTreeSet<char> {
        let texts = self.panels.iter().flat_map(Panel::texts).chain([&*self.title]);
        let glyphs = texts.flat_map(|text| Line::of(text).0);
        glyphs.filter(|glyph| glyph.id == 0).map(|glyph| glyph.letter).collect()
    }

    /// The labels, as plain text, of the logarithmic scales that cannot show some of their values.
    pub fn scales_that_hide_values(&self) -> BTreeSet<String> {
        self.panels.iter().filter_map(Panel::label_of_hidden).map(plain).collect()
    }

    /// Its panels.
    pub fn panels(&self) -> &[Panel] {
        &self.panels
    }

    /// The picture as SVG, which looks the same whatever fonts are installed.
    pub fn to_svg(&self) -> String {
        svg::write(&self.page(self.dpi))
    }

    /// The picture as PDF, with its font embedded.
    pub fn to_pdf(&self) -> Result<Vec<u8>, Error> {
        pdf::write(&self.page(self.dpi))
    }

    /// The picture as PNG, with `zoom` pixels to each unit of the SVG: 100·`zoom` dots an inch.
    pub fn to_png(&self, zoom: f32) -> Result<Vec<u8>, Error> {
        let dpi = f64::from(zoom) * UNITS_AN_INCH;
        png::write(&self.page(dpi), dpi)
    }

    fn page(&self, dpi: f64) -> Page {
        let (width, layout) = self.lay_out();
        let mut shapes = Vec::new();
        let mut legend = Legend::default();
        let mut top = 2.0;
        for line in Line::wrapped(&self.title, width - GUTTER) {
            shapes.push(Shape::text((width / 2.0, top + 12.0), 0.5, line));
            top += LINE_HEIGHT;
        }
        for (index, (panel, surround)) in self.panels.iter().zip(&layout.surrounds).enumerate() {
            let frame = layout.frame_of(index, top);
            shapes.extend(Canvas::draw(
                panel,
                surround,
                frame,
                0.7 * UNITS_AN_INCH / dpi,
                &mut legend,
            ));
        }
        let last = layout.frame_of(self.panels.len().saturating_sub(1), top);
        let height =
            legend.draw(&mut shapes, last.bottom() + layout.margins.bottom + 2.0, width) + 2.0;
        Page { width, height: height.ceil(), shapes }
    }

    fn lay_out(&self) -> (f64, Layout) {
        let has_maps = self.panels.iter().any(Panel::is_map);
        let width = self
            .width
            .unwrap_or(USUAL_WIDTHS[if self.panels.len() > 1 { 2 } else { has_maps.into() }]);
        let levels = self.levels();
        let has_one_bar = self.shares_scale
            && (1..self.panels.len()).all(|panel| self.bar_label(panel) == self.bar_label(0));
        let mut columns = self.columns;
        loop {
            // Labels wrap to the frame, and the frame is what the labels leave.
            let mut layout = Layout {
                columns,
                margins: Margins::default(),
                spare: 0.0,
                frame: [0.0; 2],
                surrounds: Vec::new(),
            };
            for _ in 0..3 {
                layout.fit_frame(width, if has_maps { 1.0 } else { 0.72 });
                layout.surround(&self.panels, &levels, has_one_bar);
            }
            layout.fit_frame(width, if has_maps { 1.0 } else { 0.72 });
            if columns == 1 || layout.frame[0] >= NARROWEST_FRAME {
                return (width, layout);
            }
            columns -= 1;
        }
    }

    /// The colour scale of each panel.
    fn levels(&self) -> Vec<Option<Levels>> {
        let mut all: Vec<Option<Levels>> = Vec::new();
        for (index, panel) in self.panels.iter().enumerate() {
            let is_kin = |&other: &usize| {
                other == index
                    || (self.shares_scale && self.bar_label(other) == self.bar_label(index))
            };
            let kin = (0..self.panels.len()).filter(is_kin);
            let values = kin.clone().flat_map(|other| self.panels[other].coloured_values());
            all.push(match kin.min().and_then(|first| all.get(first)) {
                Some(known) => known.clone(),
                None => {
                    panel.colouring().and_then(|(scale, _)| Levels::new(values, scale, &self.bands))
                }
            });
        }
        all
    }

    fn bar_label(&self, panel: usize) -> Option<&str> {
        Some(self.panels[panel].colouring()?.1)
    }
}

impl Layout {
    fn fit_frame(&mut self, width: f64, aspect: f64) {
        let cell = (width - self.spare) / self.columns as f64;
        let across = (cell - self.margins.left - self.margins.right - GUTTER).max(40.0);
        self.frame = [across, (aspect * across).max(across.min(130.0))];
    }

    fn surround(&mut self, panels: &[Panel], levels: &[Option<Levels>], has_one_bar: bool) {
        self.surrounds.clear();
        for (index, (panel, levels)) in panels.iter().zip(levels).enumerate() {
            let mut surround = Surround::new(panel, levels.clone(), self.frame);
            let bar = if has_one_bar { surround.bar.take() } else { None };
            self.margins = self.margins.max(surround.margins());
            if bar.is_some() && (index + 1) % self.columns == 0 {
                surround.bar = bar;
                self.spare = surround.margins().right - self.margins.right;
            }
            self.surrounds.push(surround);
        }
    }

    fn frame_of(&self, index: usize, top: f64) -> Rect {
        let Margins { left, right, top: above, bottom } = self.margins;
        let [width, height] = self.frame;
        let column = (index % self.columns) as f64;
        let row = (index / self.columns) as f64;
        let x = GUTTER / 2.0 + left + column * (left + width + right + GUTTER);
        Rect { x, y: top + above + row * (above + height + bottom + GUTTER), width, height }
    }
}

#[cfg(test)]
mod tests;
