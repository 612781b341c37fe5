//! PDF, with real text in an embedded subset of the font.

use std::collections::BTreeMap;

use miniz_oxide::deflate::compress_to_vec_zlib;
use pdf_writer::types::{
    CidFontType, FontFlags, LineCapStyle, LineJoinStyle, SystemInfo, UnicodeCmap,
};
use pdf_writer::{Content, Filter, Name, Pdf, Rect, Ref, Str};
use subsetter::GlyphRemapper;

use crate::Error;
use crate::page::{DASHES, INK, Page, Path, Point, Rgb, Shape, UNITS_AN_INCH};
use crate::text::{Face, Line};

const POINTS_A_UNIT: f64 = 72.0 / UNITS_AN_INCH;
const KEYS: [Name; 2] = [Name(b"F0"), Name(b"F1")];
const NAMES: [&str; 2] = ["DejaVuSans", "DejaVuSans-Oblique"];
const IDENTITY: SystemInfo =
    SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };

/// The glyphs of one face that are in use, renumbered from 0.
struct Subset {
    glyphs: GlyphRemapper,
    letters: BTreeMap<u16, char>,
}

struct Drawing {
    content: Content,
    height: f64,
    subsets: [Subset; 2],
}

pub fn write(page: &Page) -> Result<Vec<u8>, Error> {
    let subsets =
        Face::ALL.map(|_| Subset { glyphs: GlyphRemapper::new(), letters: BTreeMap::new() });
    let mut drawing = Drawing { content: Content::new(), height: page.height, subsets };
    drawing.content.set_line_join(LineJoinStyle::RoundJoin);
    drawing.shapes(&page.shapes);

    let mut pdf = Pdf::new();
    let mut next = Ref::new(1);
    let [catalog, pages, sheet, contents] = [(); 4].map(|()| next.bump());
    let mut fonts = Vec::new();
    for (face, subset) in Face::ALL.into_iter().zip(&drawing.subsets) {
        if !subset.letters.is_empty() {
            fonts.push((KEYS[face as usize], embed(&mut pdf, &mut next, face, subset)?));
        }
    }
    pdf.catalog(catalog).pages(pages);
    pdf.pages(pages).kids([sheet]).count(1);
    let bounds = Rect::new(0.0, 0.0, points(page.width), points(page.height));
    pdf.page(sheet)
        .parent(pages)
        .media_box(bounds)
        .contents(contents)
        .resources()
        .fonts()
        .pairs(fonts);
    pdf.stream(contents, &compress_to_vec_zlib(&drawing.content.finish(), 6))
        .filter(Filter::FlateDecode);
    Ok(pdf.finish())
}

fn embed(pdf: &mut Pdf, next: &mut Ref, face: Face, subset: &Subset) -> Result<Ref, Error> {
    let [font, descendant, descriptor, file, unicode] = [(); 5].map(|()| next.bump());
    let data = subsetter::subset(face.data(), 0, &subset.glyphs)
        .map_err(|error| Error::Render(error.to_string()))?;
    let name = format!("{}+{}", subset_tag(&data), NAMES[face as usize]);
    let name = Name(name.as_bytes());
    let is_slanted = face == Face::Slanted;
    pdf.type0_font(font)
        .base_font(name)
        .encoding_predefined(Name(b"Identity-H"))
        .descendant_font(descendant)
        .to_unicode(unicode);
    let widths = subset.glyphs.remapped_gids().map(|id| 1000.0 * face.advance(id) as f32);
    pdf.cid_font(descendant)
        .subtype(CidFontType::Type2)
        .base_font(name)
        .system_info(IDENTITY)
        .font_descriptor(descriptor)
        .cid_to_gid_map_predefined(Name(b"Identity"))
        .widths()
        .consecutive(0, widths);
    // DejaVu Sans's own measures, in thousandths of its size.
    pdf.font_descriptor(descriptor)
        .name(name)
        .flags(if is_slanted {
            FontFlags::SYMBOLIC | FontFlags::ITALIC
        } else {
            FontFlags::SYMBOLIC
        })
        .bbox(Rect::new(-1021.0, -463.0, 1793.0, 1232.0))
        .italic_angle(if is_slanted { -11.0 } else { 0.0 })
        .ascent(760.0)
        .descent(-240.0)
        .cap_height(729.0)
        .stem_v(90.0)
        .font_file2(file);
    pdf.stream(file, &compress_to_vec_zlib(&data, 6))
        .filter(Filter::FlateDecode)
        .pair(Name(b"Length1"), data.len() as i32);
    let mut map = UnicodeCmap::new(Name(b"Letters"), IDENTITY);
    for (&id, &letter) in &subset.letters {
        map.pair(id, letter);
    }
    pdf.cmap(unicode, &map.finish());
    Ok(font)
}

/// Six capitals from the subset's FNV-1a hash. Different subsets need different tags, or a journal's
/// software takes one for the other when it joins figures (ISO 32000-1, 9.6.4).
fn subset_tag(subset: &[u8]) -> String {
    let mut hash: u64 = 0xcbf2_9ce4_8422_2325;
    for &byte in subset {
        hash = (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    }
    (0..6).map(|place| char::from(b'A' + (hash / 26u64.pow(place) % 26) as u8)).collect()
}

/// Rounded, which halves the file.
fn points(units: f64) -> f32 {
    ((units * POINTS_A_UNIT * 200.0).round() / 200.0) as f32
}

fn shares(colour: Rgb) -> [f32; 3] {
    colour.map(|level| f32::from(level) / 255.0)
}

impl Drawing {
    fn shapes(&mut self, shapes: &[Shape]) {
        for shape in shapes {
            self.content.save_state();
            match shape {
                Shape::Fill(path, colour) if !path.is_empty() => {
                    let [red, green, blue] = shares(*colour);
                    self.content.set_fill_rgb(red, green, blue);
                    self.trace(path).fill_even_odd();
                }
                Shape::Stroke(path, pen) if !path.is_empty() => {
                    self.pen(pen.colour, pen.width);
                    if pen.is_dashed {
                        self.content.set_dash_pattern(DASHES.map(|dash| points(dash.into())), 0.0);
                    }
                    self.trace(path).stroke();
                }
                // A dot is a line of no length with round ends.
                Shape::Dots(centres, radius, colour) if !centres.is_empty() => {
                    self.pen(*colour, 2.0 * radius).set_line_cap(LineCapStyle::RoundCap);
                    self.trace(&centres.iter().map(|&centre| vec![centre; 2]).collect()).stroke();
                }
                Shape::Text(start, is_upright, line) => self.text(*start, *is_upright, line),
                Shape::Clipped(path, inside) if !path.is_empty() => {
                    self.trace(path).clip_even_odd().end_path();
                    self.shapes(inside);
                }
                _ => {}
            }
            self.content.restore_state();
        }
    }

    fn pen(&mut self, colour: Rgb, width: f64) -> &mut Content {
        let [red, green, blue] = shares(colour);
        self.content.set_stroke_rgb(red, green, blue).set_line_width(points(width))
    }

    fn trace(&mut self, path: &Path) -> &mut Content {
        for (index, &(x, y)) in path.iter().flat_map(|run| run.iter().enumerate()) {
            let (x, y) = (points(x), points(self.height - y));
            if index == 0 {
                self.content.move_to(x, y)
            } else {
                self.content.line_to(x, y)
            };
        }
        &mut self.content
    }

    fn text(&mut self, (x, y): Point, is_upright: bool, line: &Line) {
        let [red, green, blue] = shares(INK);
        let y = self.height - y;
        self.content.set_fill_rgb(red, green, blue).begin_text();
        for run in line.runs() {
            let first = run[0];
            let mut codes = Vec::new();
            let subset = &mut self.subsets[first.face as usize];
            for glyph in run {
                let id = subset.glyphs.remap(glyph.id);
                subset.letters.insert(id, glyph.letter);
                codes.extend(id.to_be_bytes());
            }
            let matrix = if is_upright {
                [0.0, 1.0, -1.0, 0.0, points(x - first.rise), points(y + first.x)]
            } else {
                [1.0, 0.0, 0.0, 1.0, points(x + first.x), points(y + first.rise)]
            };
            self.content
                .set_font(KEYS[first.face as usize], points(first.size))
                .set_text_matrix(matrix)
                .show(Str(&codes));
        }
        self.content.end_text();
    }
}
