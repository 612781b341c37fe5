//! Panels in rows with one legend, as SVG or PNG.

use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg::fontdb::Database;
use resvg::usvg::{FontdbResolver, Options, Resolvers, Tree};

use crate::legend::Legend;
use crate::svg::{FONT_SIZE, INK, Rect, Svg};
use crate::{Error, Panel, draw};

const LEFT: f64 = 90.0;
const TOP: f64 = 32.0;
const BOTTOM: f64 = 54.0;
const RIGHT: f64 = 24.0;
const RIGHT_WITH_BAR: f64 = 124.0;
const MAP: (f64, f64) = (400.0, 400.0);
const CHART: (f64, f64) = (400.0, 280.0);
const SMALL_CHART: (f64, f64) = (280.0, 210.0);
const MOST_PIXELS: f32 = 4e8;

/// A whole picture.
#[derive(Clone, Debug)]
pub struct Figure {
    columns: usize,
    panels: Vec<Panel>,
}

impl Figure {
    /// The panels in rows of `columns`.
    pub fn new(columns: usize, panels: Vec<Panel>) -> Self {
        Self { columns: columns.clamp(1, panels.len().max(1)), panels }
    }

    /// The picture as SVG. Its labels stay text, so that they can be edited.
    pub fn to_svg(&self) -> String {
        let chart = if self.columns > 2 { SMALL_CHART } else { CHART };
        let (width, height) = if self.panels.iter().any(Panel::is_map) { MAP } else { chart };
        let right =
            if self.panels.iter().any(Panel::has_colour_bar) { RIGHT_WITH_BAR } else { RIGHT };
        let cell = (LEFT + width + right, TOP + height + BOTTOM);
        let (mut body, mut legend) = (Svg::default(), Legend::default());
        for (index, panel) in self.panels.iter().enumerate() {
            let (column, row) = ((index % self.columns) as f64, (index / self.columns) as f64);
            let frame = Rect { x: column * cell.0 + LEFT, y: row * cell.1 + TOP, width, height };
            draw::panel(panel, index, frame, &mut body, &mut legend);
        }
        let width = self.columns as f64 * cell.0;
        let panels_height = self.panels.len().div_ceil(self.columns) as f64 * cell.1;
        let height = panels_height + legend.draw(&mut body, panels_height, width) + 4.0;
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
             font-family=\"DejaVu Sans, Verdana, sans-serif\" font-size=\"{FONT_SIZE}\" fill=\"{INK}\">\n\
             {}\n<rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n{}</svg>\n",
            draw::DEFINITIONS,
            body.0,
        )
    }

    /// The picture as PNG, with `zoom` pixels to each unit of the SVG.
    pub fn to_png(&self, zoom: f32) -> Result<Vec<u8>, Error> {
        self.render(zoom)?.encode_png().map_err(|error| Error::Render(error.to_string()))
    }

    fn render(&self, zoom: f32) -> Result<Pixmap, Error> {
        let font = FontdbResolver::new(|| {
            let mut fonts = Database::new();
            fonts.load_font_data(dejavu::sans::regular().into());
            fonts.load_font_data(dejavu::sans::oblique().into());
            fonts
        });
        let resolvers = Resolvers { font: &font, ..Resolvers::default() };
        let tree = Tree::from_str(&self.to_svg(), &Options::default(), &resolvers);
        let tree = tree.map_err(|error| Error::Render(error.to_string()))?;
        let (width, height) = (zoom * tree.size().width(), zoom * tree.size().height());
        let pixmap = (width * height <= MOST_PIXELS)
            .then(|| Pixmap::new(width as u32, height as u32))
            .flatten();
        let mut pixmap =
            pixmap.ok_or_else(|| Error::Render(format!("a zoom of {zoom} is out of range")))?;
        resvg::render(&tree, Transform::from_scale(zoom, zoom), &mut pixmap.as_mut());
        Ok(pixmap)
    }
}

#[cfg(test)]
mod tests;
