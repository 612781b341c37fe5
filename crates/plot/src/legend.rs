//! The legend, which sits under the panels so that it never hides data.

use crate::page::{INK, Pattern, Pen, Rect, Rgb, Shape};
use crate::text::{LINE_HEIGHT, Line};
use crate::{Colour, Style};

const SAMPLE_WIDTH: f64 = 28.0;
const GAP: f64 = 14.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Sample {
    Curve(Style, Colour),
    Patch(Rgb),
    Stippled(Rgb),
    Bar(Rgb),
    Ring,
    Hatching(Pattern),
}

#[derive(Default)]
pub struct Legend(Vec<(String, Sample)>);

impl Legend {
    pub fn add(&mut self, label: &str, sample: Sample) {
        let entry = (label.to_owned(), sample);
        if !label.is_empty() && !self.0.contains(&entry) {
            self.0.push(entry);
        }
    }

    /// Draws centred rows from `top` down, and returns where they end.
    pub fn draw(&self, shapes: &mut Vec<Shape>, mut top: f64, width: f64) -> f64 {
        let wrap = |(label, sample): &(String, Sample)| {
            (Line::wrapped(label, width - SAMPLE_WIDTH - GAP), *sample)
        };
        let entries: Vec<(Vec<Line>, Sample)> = self.0.iter().map(wrap).collect();
        let room = |(lines, _): &(Vec<Line>, Sample)| {
            SAMPLE_WIDTH + lines.iter().map(Line::width).fold(0.0, f64::max) + GAP
        };
        let mut rest = &entries[..];
        while !rest.is_empty() {
            let length = |count: usize| rest[..count].iter().map(room).sum::<f64>();
            let count =
                (2..=rest.len()).take_while(|&count| length(count) <= width).last().unwrap_or(1);
            let mut x = (width - length(count) + GAP) / 2.0;
            let middle = top + 9.0;
            let mut most_lines = 1;
            for entry in &rest[..count] {
                entry.1.draw(shapes, x, middle);
                for (index, line) in entry.0.iter().enumerate() {
                    let baseline = middle + 4.0 + index as f64 * LINE_HEIGHT;
                    shapes.push(Shape::text((x + SAMPLE_WIDTH, baseline), 0.0, line.clone()));
                }
                (x, most_lines) = (x + room(entry), most_lines.max(entry.0.len()));
            }
            rest = &rest[count..];
            top = top + 3.0 + most_lines as f64 * LINE_HEIGHT;
        }
        top
    }
}

impl Sample {
    fn draw(self, shapes: &mut Vec<Shape>, x: f64, middle: f64) {
        let patch = Rect { x: x + 4.0, y: middle - 5.5, width: 18.0, height: 11.0 };
        let edge = Shape::Stroke(patch.path(), Pen::solid(INK, 0.6));
        match self {
            Self::Curve(Style::Dots, colour) => {
                shapes.push(Shape::Dots(vec![(x + 17.0, middle)], 2.8, colour.rgb()))
            }
            Self::Curve(style, colour) => {
                shapes.push(Shape::line((x, middle), (x + 22.0, middle), style.pen(colour)))
            }
            Self::Patch(colour) => shapes.extend([Shape::Fill(patch.path(), colour), edge]),
            Self::Stippled(colour) => shapes.extend([
                Shape::Fill(patch.path(), colour),
                Shape::stippling(patch.path(), patch),
                edge,
            ]),
            Self::Ring => shapes.extend(Shape::rings(vec![(x + 17.0, middle)])),
            Self::Bar(colour) => shapes
                .push(Shape::Fill(Rect { y: middle - 1.5, height: 3.0, ..patch }.path(), colour)),
            Self::Hatching(pattern) => {
                shapes.extend([Shape::hatching(patch.path(), patch, pattern), edge])
            }
        }
    }
}
