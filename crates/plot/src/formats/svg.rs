//! SVG. Letters are outlines, so they need no font; invisible text over them can be searched and copied.

use std::collections::BTreeSet;
use std::fmt::{Result, Write};

use skrifa::outline::OutlinePen;

use crate::page::{DASHES, Page, Path, Point, Rgb, Shape, UNITS_AN_INCH};
use crate::text::{EM, Face, Line};

#[derive(Default)]
struct Svg {
    body: String,
    clips: usize,
    glyphs: BTreeSet<(Face, u16)>,
}

pub fn write(page: &Page) -> String {
    let mut svg = Svg::default();
    let _a_string_takes_all = svg.document(page);
    svg.body
}

impl Svg {
    fn document(&mut self, &Page { width, height, ref shapes }: &Page) -> Result {
        let [across, down] = [width, height].map(|length| length * 25.4 / UNITS_AN_INCH);
        writeln!(
            self.body,
            r##"<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="{across:.2}mm" height="{down:.2}mm" viewBox="0 0 {width:.2} {height:.2}" font-family="DejaVu Sans, Verdana, sans-serif" fill="#1a1a1a" fill-rule="evenodd" clip-rule="evenodd" stroke-linejoin="round">
<rect width="{width:.2}" height="{height:.2}" fill="#fff"/>"##
        )?;
        self.shapes(shapes)?;
        writeln!(self.body, "<defs>")?;
        for &(face, id) in &self.glyphs {
            let mut outline = Outline::default();
            face.outline(id, &mut outline);
            writeln!(
                self.body,
                r#"<path id="g{}-{id}" fill-rule="nonzero" d="{}"/>"#,
                face as u8, outline.0
            )?;
        }
        writeln!(self.body, "</defs>\n</svg>")
    }

    fn shapes(&mut self, shapes: &[Shape]) -> Result {
        for shape in shapes {
            let body = &mut self.body;
            match shape {
                Shape::Fill(path, colour) => {
                    writeln!(body, r#"<path d="{}" fill="{}"/>"#, data(path), hex(*colour))?;
                }
                Shape::Stroke(path, pen) => {
                    let colour = hex(pen.colour);
                    let width = pen.width;
                    write!(
                        body,
                        r#"<path d="{}" fill="none" stroke="{colour}" stroke-width="{width}""#,
                        data(path)
                    )?;
                    if pen.is_dashed {
                        write!(body, r#" stroke-dasharray="{} {}""#, DASHES[0], DASHES[1])?;
                    }
                    writeln!(body, "/>")?;
                }
                Shape::Dots(centres, radius, colour) => {
                    writeln!(body, r#"<g fill="{}">"#, hex(*colour))?;
                    for (x, y) in centres {
                        writeln!(body, r#"<circle cx="{x:.2}" cy="{y:.2}" r="{radius}"/>"#)?;
                    }
                    writeln!(body, "</g>")?;
                }
                Shape::Text(start, is_upright, line) => self.text(*start, *is_upright, line)?,
                Shape::Clipped(path, inside) => {
                    self.clips += 1;
                    let id = self.clips;
                    let path = data(path);
                    writeln!(
                        body,
                        r#"<clipPath id="c{id}"><path d="{path}"/></clipPath><g clip-path="url(#c{id})">"#
                    )?;
                    self.shapes(inside)?;
                    writeln!(self.body, "</g>")?;
                }
            }
        }
        Ok(())
    }

    fn text(&mut self, (x, y): Point, is_upright: bool, line: &Line) -> Result {
        let body = &mut self.body;
        let turn = if is_upright { " rotate(-90)" } else { "" };
        write!(body, r#"<g transform="translate({x:.2} {y:.2}){turn}">"#)?;
        for glyph in line.0.iter().filter(|glyph| glyph.letter != ' ') {
            self.glyphs.insert((glyph.face, glyph.id));
            write!(
                body,
                r##"<use xlink:href="#g{}-{}" transform="matrix({2:.6} 0 0 -{2:.6} {3:.2} {4:.2})"/>"##,
                glyph.face as u8,
                glyph.id,
                glyph.size / EM,
                glyph.x,
                -glyph.rise
            )?;
        }
        write!(body, r#"<text xml:space="preserve" fill-opacity="0">"#)?;
        for run in line.runs() {
            let text: String = run.iter().map(|glyph| glyph.letter).collect();
            let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
            write!(
                body,
                r#"<tspan x="{:.2}" y="{:.2}" font-size="{}">{text}</tspan>"#,
                run[0].x, -run[0].rise, run[0].size
            )?;
        }
        writeln!(body, "</text></g>")
    }
}

fn hex([red, green, blue]: Rgb) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

fn data(path: &Path) -> String {
    let mut data = String::new();
    for (index, (x, y)) in path.iter().flat_map(|run| run.iter().enumerate()) {
        let _a_string_takes_all =
            write!(data, "{}{x:.2} {y:.2}", if index == 0 { 'M' } else { ' ' });
    }
    data
}

#[derive(Default)]
struct Outline(String);

impl OutlinePen for Outline {
    fn move_to(&mut self, x: f32, y: f32) {
        self.0 += &format!("M{x} {y}");
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.0 += &format!("L{x} {y}");
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.0 += &format!("Q{x1} {y1} {x} {y}");
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.0 += &format!("C{x1} {y1} {x2} {y2} {x} {y}");
    }

    fn close(&mut self) {
        self.0.push('Z');
    }
}
