//! From a label to the glyphs of the embedded font.

use std::sync::LazyLock;

use skrifa::instance::{LocationRef, Size};
use skrifa::outline::{DrawSettings, OutlinePen};
use skrifa::{FontRef, GlyphId, MetadataProvider};

/// 8.6 pt
pub const FONT_SIZE: f64 = 12.0;
/// 7.1 pt: journals ask for at least 7.
const SCRIPT_SIZE: f64 = 9.8;
pub const LINE_HEIGHT: f64 = 15.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Face {
    Upright,
    Slanted,
}

impl Face {
    pub const ALL: [Self; 2] = [Self::Upright, Self::Slanted];

    pub fn data(self) -> &'static [u8] {
        if self == Self::Upright { dejavu::sans::regular() } else { dejavu::sans::oblique() }
    }

    fn font(self) -> Option<&'static FontRef<'static>> {
        static FONTS: LazyLock<[Option<FontRef>; 2]> =
            LazyLock::new(|| Face::ALL.map(|face| FontRef::new(face.data()).ok()));
        FONTS[self as usize].as_ref()
    }

    /// A glyph's width at the size 1.
    pub fn advance(self, id: u16) -> f64 {
        let metrics =
            self.font().map(|font| font.glyph_metrics(Size::unscaled(), LocationRef::default()));
        f64::from(metrics.and_then(|metrics| metrics.advance_width(id.into())).unwrap_or(0.0)) / EM
    }

    /// How far a glyph's ink reaches beyond that width.
    fn overhang(self, id: u16) -> f64 {
        let metrics =
            self.font().map(|font| font.glyph_metrics(Size::unscaled(), LocationRef::default()));
        let ink = metrics.and_then(|metrics| metrics.bounds(id.into()));
        (ink.map_or(0.0, |ink| f64::from(ink.x_max) / EM) - self.advance(id)).max(0.0)
    }

    /// Draws a glyph at the size [`EM`], with y upwards.
    pub fn outline(self, id: u16, pen: &mut impl OutlinePen) {
        if let Some(glyph) =
            self.font().and_then(|font| font.outline_glyphs().get(GlyphId::from(id)))
        {
            let settings = DrawSettings::unhinted(Size::unscaled(), LocationRef::default());
            let _the_embedded_font_is_sound = glyph.draw(settings, pen);
        }
    }
}

/// The font's own units to its size.
pub const EM: f64 = 2048.0;

#[derive(Clone, Copy, Debug)]
pub struct Glyph {
    pub letter: char,
    pub face: Face,
    pub id: u16,
    pub size: f64,
    /// From the start of the line, and above its baseline.
    pub x: f64,
    pub rise: f64,
}

impl Glyph {
    fn end(&self) -> f64 {
        self.x + self.size * self.face.advance(self.id)
    }
}

/// One line of text.
#[derive(Clone, Debug, Default)]
pub struct Line(pub Vec<Glyph>);

impl Line {
    pub fn of(label: &str) -> Self {
        let mut line = Self::default();
        let mut letters = label.chars().peekable();
        let mut is_maths = false;
        let mut level = 0;
        let mut in_group = false;
        while let Some(letter) = letters.next() {
            match letter {
                '\\' if letters.next_if_eq(&'$').is_some() => line.push('$', false, level),
                '$' => (is_maths, level, in_group) = (!is_maths, 0, false),
                '_' | '^' if is_maths => level = if letter == '_' { -1 } else { 1 },
                '{' if is_maths => in_group = true,
                '}' if is_maths => (in_group, level) = (false, 0),
                _ => {
                    line.push(letter, is_maths && letter.is_alphabetic(), level);
                    level *= i8::from(in_group);
                }
            }
        }
        line
    }

    /// `level` is −1 in a subscript, and 1 in a superscript.
    fn push(&mut self, letter: char, is_slanted: bool, level: i8) {
        let is_unprintable = letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}');
        let letter = if is_unprintable { ' ' } else { letter };
        let face = if is_slanted { Face::Slanted } else { Face::Upright };
        let id =
            face.font().and_then(|font| font.charmap().map(letter)).map_or(0, |id| id.to_u32());
        let (size, rise) =
            [(SCRIPT_SIZE, -0.22), (FONT_SIZE, 0.0), (SCRIPT_SIZE, 0.38)][(level + 1) as usize];
        // A slanted f leans over what follows it, unless that leans too or stands below.
        let leaning = self.0.last().filter(|last| last.face == Face::Slanted);
        let leaning = leaning.filter(|_| !is_slanted && level >= 0);
        let clearance = leaning.map_or(0.0, |last| last.size * last.face.overhang(last.id));
        self.0.push(Glyph {
            letter,
            face,
            id: id as u16,
            size,
            x: self.width() + clearance,
            rise: rise * FONT_SIZE,
        });
    }

    pub fn width(&self) -> f64 {
        self.0.last().map_or(0.0, Glyph::end)
    }

    /// Runs of glyphs in one face, size and height.
    pub fn runs(&self) -> impl Iterator<Item = &[Glyph]> {
        self.0.chunk_by(|a, b| (a.face, a.rise) == (b.face, b.rise))
    }

    /// Breaks the label into lines that fit: at a double space if there is one, and else at any.
    pub fn wrapped(label: &str, width: f64) -> Vec<Self> {
        let mut rest = Self::of(label);
        let mut lines = Vec::new();
        while !rest.0.is_empty() {
            let glyphs = &rest.0;
            let fitting = glyphs.partition_point(|glyph| glyph.end() <= width).max(1);
            let is_space = |at: usize| glyphs.get(at).is_some_and(|glyph| glyph.letter == ' ');
            let breaks = || (1..=fitting).rev().filter(|&at| is_space(at) && !is_space(at - 1));
            let end = if fitting == glyphs.len() {
                fitting
            } else {
                breaks()
                    .find(|&at| is_space(at + 1) && at > fitting / 3)
                    .or(breaks().next())
                    .unwrap_or(fitting)
            };
            let next = (end..glyphs.len()).find(|&at| !is_space(at)).unwrap_or(glyphs.len());
            let shift = glyphs.get(next).map_or(0.0, |glyph| glyph.x);
            lines.push(Self(glyphs[..end].into()));
            rest = Self(
                glyphs[next..].iter().map(|&glyph| Glyph { x: glyph.x - shift, ..glyph }).collect(),
            );
        }
        lines
    }
}

/// A label as plain text, such as "σ_L = 2".
pub fn plain(label: &str) -> String {
    let parts: Vec<String> = label.split("\\$").map(|part| part.replace('$', "")).collect();
    parts.join("$")
}

/// A label that shows this text as it is, dollar signs included.
pub fn literal(text: &str) -> String {
    text.replace('$', "\\$")
}

/// Plain text, except that one letter with `_` and one more letter or digit is a symbol with a subscript, as in σ_H.
pub fn with_subscripts(text: &str) -> String {
    let is_in_word = |letter: char| letter.is_alphanumeric() || letter == '_';
    let mut label = String::new();
    for piece in text.split_inclusive(|letter| !is_in_word(letter)) {
        let word = piece.trim_end_matches(|letter| !is_in_word(letter));
        match Vec::from_iter(word.chars())[..] {
            [symbol, '_', subscript] if symbol.is_alphabetic() && subscript.is_alphanumeric() => {
                label += &format!("${word}$")
            }
            _ => label += word,
        }
        label += &literal(&piece[word.len()..]);
    }
    label
}
