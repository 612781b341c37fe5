//! A thin layer over SVG text.

use std::fmt::Write;

pub const FONT_SIZE: f64 = 13.0;
pub const INK: &str = "#1a1a1a";

/// A place in pixels, from the top left.
pub type Point = (f64, f64);

#[derive(Clone, Copy)]
pub struct Rect {
    pub x: f64,
    pub y: f64,
    pub width: f64,
    pub height: f64,
}

#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
    /// Centred, and turned to read upwards.
    Upright,
}

#[derive(Default)]
pub struct Svg(pub String);

impl Svg {
    pub fn raw(&mut self, markup: std::fmt::Arguments) {
        let _infallible = writeln!(self.0, "{markup}");
    }

    pub fn rect(&mut self, Rect { x, y, width, height }: Rect, paint: &str) {
        self.raw(format_args!(
            r#"<rect x="{x:.2}" y="{y:.2}" width="{width:.2}" height="{height:.2}" {paint}/>"#
        ));
    }

    pub fn circle(&mut self, (x, y): Point, radius: f64, paint: &str) {
        self.raw(format_args!(r#"<circle cx="{x:.2}" cy="{y:.2}" r="{radius}" {paint}/>"#));
    }

    /// One path through each run of points.
    pub fn path(&mut self, runs: &[Vec<Point>], paint: &str) {
        let mut data = String::new();
        for (index, (x, y)) in runs.iter().flat_map(|run| run.iter().enumerate()) {
            let _infallible = write!(data, "{}{x:.2} {y:.2}", if index == 0 { 'M' } else { ' ' });
        }
        if !data.is_empty() {
            self.raw(format_args!(r#"<path d="{data}" {paint}/>"#));
        }
    }

    pub fn line(&mut self, from: Point, to: Point, paint: &str) {
        self.path(&[vec![from, to]], paint);
    }

    /// Writes a label whose baseline goes through the point.
    pub fn text(&mut self, (x, y): Point, anchor: Anchor, label: &str) {
        let (anchor, turn) = match anchor {
            Anchor::Start => ("start", ""),
            Anchor::Middle => ("middle", ""),
            Anchor::End => ("end", ""),
            Anchor::Upright => ("middle", " rotate(-90)"),
        };
        let (mut body, mut height) = (String::new(), 0.0);
        for run in glyphs(label).chunk_by(|a, b| (a.is_italic, a.level) == (b.is_italic, b.level)) {
            let (size, level) =
                [(0.75, 0.25), (1.0, 0.0), (0.75, -0.4)][(run[0].level + 1) as usize];
            let slant = if run[0].is_italic { r#" font-style="italic""# } else { "" };
            let text: String = run.iter().map(|glyph| escape(glyph.letter)).collect();
            let (size, shift) = (size * FONT_SIZE, (level - height) * FONT_SIZE);
            let _infallible =
                write!(body, r#"<tspan font-size="{size}" dy="{shift:.2}"{slant}>{text}</tspan>"#);
            height = level;
        }
        self.raw(format_args!(
            r#"<text xml:space="preserve" transform="translate({x:.2} {y:.2}){turn}" text-anchor="{anchor}">{body}</text>"#
        ));
    }
}

pub fn stroke(colour: &str, width: f64) -> String {
    format!(r#"fill="none" stroke="{colour}" stroke-width="{width}" stroke-linejoin="round""#)
}

pub fn fill(colour: &str) -> String {
    format!(r#"fill="{colour}" fill-rule="evenodd""#)
}

/// Roughly how wide a label is.
pub fn width_of(label: &str) -> f64 {
    let width =
        |glyph: &Glyph| if matches!(glyph.letter, ' ' | '.' | 'i' | 'l') { 0.33 } else { 0.64 };
    glyphs(label)
        .iter()
        .map(|glyph| width(glyph) * if glyph.level == 0 { FONT_SIZE } else { 0.75 * FONT_SIZE })
        .sum()
}

struct Glyph {
    letter: char,
    is_italic: bool,
    /// −1 in a subscript, 1 in a superscript.
    level: i8,
}

fn glyphs(label: &str) -> Vec<Glyph> {
    let mut glyphs = Vec::new();
    for (index, part) in label.split('$').enumerate() {
        let (is_maths, mut level, mut in_group) = (index % 2 == 1, 0, false);
        for letter in part.chars() {
            match letter {
                '_' | '^' if is_maths => level = if letter == '_' { -1 } else { 1 },
                '{' if is_maths => in_group = true,
                '}' if is_maths => (in_group, level) = (false, 0),
                _ => {
                    glyphs.push(Glyph {
                        letter,
                        is_italic: is_maths && letter.is_alphabetic(),
                        level,
                    });
                    level *= i8::from(in_group);
                }
            }
        }
    }
    glyphs
}

fn escape(letter: char) -> String {
    match letter {
        '&' => "&amp;".into(),
        '<' => "&lt;".into(),
        '>' => "&gt;".into(),
        _ if letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}') => " ".into(),
        _ => letter.into(),
    }
}
