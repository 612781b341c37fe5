//! Panels in rows with one legend, at a chosen width.

mod layout;

use std::collections::BTreeSet;

use crate::draw::{Canvas, Tags, Unmarked};
use crate::formats::{pdf, png, svg};
use crate::legend::Legend;
use crate::levels::Levels;
use crate::page::{Page, Shape, UNITS_AN_INCH};
use crate::panel::Layer;
use crate::text::{LINE_HEIGHT, Line};
use crate::{Axis, Bands, Error, Panel, plain};
use layout::{Contents, GUTTER, Layout};

const MILLIMETRES_A_UNIT: f64 = 25.4 / UNITS_AN_INCH;
/// The widths of one chart, of one map, and of several panels: the last is a journal's page.
const USUAL_WIDTHS: [f64; 3] = [514.0, 614.0, 174.0 / MILLIMETRES_A_UNIT];
/// Rather than make frames narrower than this, a figure takes fewer columns.
const NARROW_FRAME: f64 = 135.0;
/// It goes down to this if that keeps it on one page, or a field in one row.
const NARROWEST_FRAME: f64 = 90.0;
const PAGE_HEIGHT: f64 = 230.0 / MILLIMETRES_A_UNIT;
/// The height of one row of a legend.
const USUAL_LEGEND: f64 = LINE_HEIGHT + 3.0;
/// The space above the figure, above its legend and below that.
const EDGE: f64 = 2.0;

/// A whole picture. Its text has the same size at any width: 8.6 pt, and 7 pt in subscripts.
#[derive(Clone, Debug)]
pub struct Figure {
    columns: usize,
    has_fixed_columns: bool,
    panels: Vec<Panel>,
    /// The panels that begin a row.
    breaks: Vec<usize>,
    title: String,
    width: Option<f64>,
    dpi: f64,
    bands: Bands,
    shares_scale: bool,
    shares_axes: bool,
}

impl Figure {
    /// The widths that a figure can have, in millimetres.
    pub const WIDTHS: std::ops::RangeInclusive<f64> = 50.0..=2000.0;
    /// The resolutions that it can have, in dots an inch.
    pub const DPIS: std::ops::RangeInclusive<f64> = 30.0..=2400.0;

    /// The panels in rows of `columns`. It takes fewer if it is too narrow for those, and flatter frames or more
    /// columns if that keeps it on a page of 174 × 230 mm.
    pub fn new(columns: usize, panels: Vec<Panel>) -> Self {
        Self {
            columns: columns.clamp(1, panels.len().max(1)),
            has_fixed_columns: false,
            panels,
            breaks: Vec::new(),
            title: String::new(),
            width: None,
            dpi: 300.0,
            bands: Bands::Auto,
            shares_scale: false,
            shares_axes: false,
        }
    }

    /// Sets the panels in a row, whatever room they have.
    #[must_use]
    pub fn columns(self, columns: usize) -> Self {
        let columns = columns.clamp(1, self.panels.len().max(1));
        Self { columns, has_fixed_columns: true, breaks: Vec::new(), ..self }
    }

    /// Begins a new row at each of these panels.
    #[must_use]
    pub fn rows_from(self, breaks: Vec<usize>) -> Self {
        Self { breaks, ..self }
    }

    /// Shows the label of an axis once for the panels that share it.
    #[must_use]
    pub fn sharing_axes(self) -> Self {
        Self { shares_axes: true, ..self }
    }

    /// Whether the frames would be too narrow for their numbers, or leave the page.
    pub fn is_cramped(&self) -> bool {
        self.has_fixed_columns && self.columns > 1 && self.lay_out(USUAL_LEGEND).frame[0] <= 45.0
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

    /// The most marks that one of its panels does not show in full.
    pub fn unmarked(&self) -> Unmarked {
        let mut most = Unmarked::default();
        if !self.panels.iter().flat_map(|panel| &panel.layers).any(|layer| layer.marks().is_some())
        {
            return most;
        }
        let layout = self.lay_out(USUAL_LEGEND);
        for (index, panel) in self.panels.iter().enumerate() {
            let frame = layout.frame_of(index, 0.0);
            let (mut tags, rulers) =
                (Tags::within(frame), layout.surrounds[index].rulers_on(frame));
            for marks in panel.layers.iter().filter_map(Layer::marks) {
                let own = tags.mark(marks, &rulers);
                most.outside = most.outside.max(own.outside);
                most.untagged = most.untagged.max(own.untagged);
            }
        }
        most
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
        let (page, legend) = self.drawn(dpi, USUAL_LEGEND);
        // Only drawing tells what the legend holds.
        let is_too_tall = page.height > self.page_height() && legend > USUAL_LEGEND;
        if is_too_tall { self.drawn(dpi, legend).0 } else { page }
    }

    /// With room for a legend of this height. Also returns the height that the legend has taken.
    fn drawn(&self, dpi: f64, legend_height: f64) -> (Page, f64) {
        let (width, layout) = (self.page_width(), self.lay_out(legend_height));
        let mut shapes = Vec::new();
        let mut legend = Legend::default();
        let mut top = EDGE;
        for line in self.title_lines() {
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
        let (middle, bottom) = (layout.middle(top), top + layout.height());
        for (index, line) in (0..).map(f64::from).zip(layout.labels[0].iter().rev().cloned()) {
            shapes.push(Shape::text((middle.0, bottom - 4.0 - index * LINE_HEIGHT), 0.5, line));
        }
        for (index, line) in (0..).map(f64::from).zip(layout.labels[1].iter().cloned()) {
            shapes.push(Shape::upright_text((15.0 + index * LINE_HEIGHT, middle.1), line));
        }
        let end = legend.draw(&mut shapes, bottom + EDGE, width);
        (Page { width, height: (end + EDGE).ceil(), shapes }, end - bottom - EDGE)
    }

    fn title_lines(&self) -> Vec<Line> {
        Line::wrapped(&self.title, self.page_width() - GUTTER)
    }

    fn page_width(&self) -> f64 {
        let has_maps = self.panels.iter().any(Panel::is_map);
        self.width.unwrap_or(USUAL_WIDTHS[if self.panels.len() > 1 { 2 } else { has_maps.into() }])
    }

    /// A figure that is wider than a journal's page may be taller in proportion.
    fn page_height(&self) -> f64 {
        (PAGE_HEIGHT * (self.page_width() / USUAL_WIDTHS[2]).max(1.0)).floor()
    }

    fn lay_out(&self, legend_height: f64) -> Layout {
        let title_height = self.title_lines().len() as f64 * LINE_HEIGHT;
        let contents = Contents {
            panels: &self.panels,
            levels: &self.levels(),
            breaks: &self.breaks,
            shares_scale: self.shares_scale,
            shares_axes: self.shares_axes,
            width: self.page_width(),
            room: self.page_height() - title_height - legend_height - 3.0 * EDGE - 0.5,
        };
        let (mut columns, mut layout) = (self.columns, contents.in_columns(self.columns));
        if self.has_fixed_columns {
            return layout;
        }
        let narrowest = if self.breaks.is_empty() { NARROW_FRAME } else { NARROWEST_FRAME };
        while columns > 1 && layout.frame[0] < narrowest {
            columns -= 1;
            layout = contents.in_columns(columns);
        }
        let fits = |layout: &Layout| layout.height() <= contents.room + 0.25;
        if fits(&layout) {
            return layout;
        }
        let wider = (columns + 1..=self.panels.len()).map(|more| contents.in_columns(more));
        wider.take_while(|other| other.frame[0] >= NARROWEST_FRAME).find(fits).unwrap_or(layout)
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
                    let bands = panel.bands.as_ref().unwrap_or(&self.bands);
                    panel
                        .colouring()
                        .and_then(|(scale, _)| Levels::new(values, scale, bands, panel.palette))
                }
            });
        }
        all
    }

    fn bar_label(&self, panel: usize) -> Option<&str> {
        Some(self.panels[panel].colouring()?.1)
    }
}

#[cfg(test)]
mod tests;
