//! PNG, with its resolution recorded.

use skrifa::outline::OutlinePen;
use tiny_skia::{
    Color, FillRule, LineJoin, Mask, Paint, PathBuilder, Pixmap, Stroke, StrokeDash, Transform,
};

use crate::Error;
use crate::page::{DASHES, INK, Page, Path, Point, Rgb, Shape, UNITS_AN_INCH};
use crate::text::{EM, Line};

const MOST_PIXELS: f64 = 4e8;

pub fn write(page: &Page, dpi: f64) -> Result<Vec<u8>, Error> {
    let pixmap = render(page, dpi)?;
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, pixmap.width(), pixmap.height());
    let per_metre = (dpi / 0.0254).round() as u32;
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_pixel_dims(Some(png::PixelDimensions {
        xppu: per_metre,
        yppu: per_metre,
        unit: png::Unit::Meter,
    }));
    // Flat colours compress best as differences from the row above.
    encoder.set_filter(png::Filter::Up);
    let mut pixels = pixmap.take();
    let count = pixels.len() / 4;
    for pixel in 0..count {
        pixels.copy_within(4 * pixel..4 * pixel + 3, 3 * pixel);
    }
    let written = encoder.write_header().and_then(|mut writer| {
        writer.write_image_data(&pixels[..3 * count])?;
        writer.finish()
    });
    written.map_err(|error| Error::Render(error.to_string()))?;
    Ok(bytes)
}

pub fn render(page: &Page, dpi: f64) -> Result<Pixmap, Error> {
    let zoom = dpi / UNITS_AN_INCH;
    let [width, height] = [page.width, page.height].map(|length| (zoom * length).round());
    let pixmap =
        if width * height <= MOST_PIXELS { Pixmap::new(width as u32, height as u32) } else { None };
    let mut pixmap = pixmap.ok_or_else(|| {
        Error::Render(format!(
            "it would have {width} × {height} pixels; keep it from 1 to 4e8 in all"
        ))
    })?;
    pixmap.fill(Color::WHITE);
    let mut raster = Raster { pixmap, scale: Transform::from_scale(zoom as f32, zoom as f32) };
    raster.draw(&page.shapes, None);
    Ok(raster.pixmap)
}

struct Raster {
    pixmap: Pixmap,
    scale: Transform,
}

impl Raster {
    fn draw(&mut self, shapes: &[Shape], mask: Option<&Mask>) {
        for shape in shapes {
            self.shape(shape, mask);
        }
    }

    /// `None` if there is nothing to draw.
    fn shape(&mut self, shape: &Shape, mask: Option<&Mask>) -> Option<()> {
        let Self { ref mut pixmap, scale } = *self;
        match shape {
            Shape::Fill(path, colour) => {
                pixmap.fill_path(&built(path)?, &paint(*colour), FillRule::EvenOdd, scale, mask);
            }
            Shape::Stroke(path, pen) => {
                let dash = StrokeDash::new(DASHES.into(), 0.0).filter(|_| pen.is_dashed);
                let stroke = Stroke {
                    width: pen.width as f32,
                    line_join: LineJoin::Round,
                    dash,
                    ..Stroke::default()
                };
                pixmap.stroke_path(&built(path)?, &paint(pen.colour), &stroke, scale, mask);
            }
            Shape::Dots(centres, radius, colour) => {
                for &(x, y) in centres {
                    let dot = PathBuilder::from_circle(x as f32, y as f32, *radius as f32)?;
                    pixmap.fill_path(&dot, &paint(*colour), FillRule::Winding, scale, mask);
                }
            }
            Shape::Text(start, is_upright, line) => self.text(*start, *is_upright, line),
            Shape::Clipped(path, inside) => {
                let mut inner = Mask::new(pixmap.width(), pixmap.height())?;
                inner.fill_path(&built(path)?, FillRule::EvenOdd, true, scale);
                for (inner, &outer) in
                    inner.data_mut().iter_mut().zip(mask.map_or(&[][..], Mask::data))
                {
                    *inner = outer.min(*inner);
                }
                self.draw(inside, Some(&inner));
            }
        }
        Some(())
    }

    fn text(&mut self, (x, y): Point, is_upright: bool, line: &Line) {
        let turn = if is_upright { -90.0 } else { 0.0 };
        let origin = self.scale.pre_translate(x as f32, y as f32).pre_rotate(turn);
        for glyph in &line.0 {
            let mut outline = Outline(PathBuilder::new());
            let size = (glyph.size / EM) as f32;
            glyph.face.outline(glyph.id, &mut outline);
            let place =
                origin.pre_translate(glyph.x as f32, -glyph.rise as f32).pre_scale(size, -size);
            if let Some(path) = outline.0.finish() {
                self.pixmap.fill_path(&path, &paint(INK), FillRule::Winding, place, None);
            }
        }
    }
}

fn paint([red, green, blue]: Rgb) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, 255);
    paint
}

fn built(path: &Path) -> Option<tiny_skia::Path> {
    let mut builder = PathBuilder::new();
    for (index, &(x, y)) in path.iter().flat_map(|run| run.iter().enumerate()) {
        if index == 0 {
            builder.move_to(x as f32, y as f32)
        } else {
            builder.line_to(x as f32, y as f32)
        }
    }
    builder.finish()
}

struct Outline(PathBuilder);

impl OutlinePen for Outline {
    fn move_to(&mut self, x: f32, y: f32) {
        self.0.move_to(x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.0.line_to(x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.0.quad_to(x1, y1, x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.0.cubic_to(x1, y1, x2, y2, x, y);
    }

    fn close(&mut self) {
        self.0.close();
    }
}
