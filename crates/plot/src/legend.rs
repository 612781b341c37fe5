//! The legend, which sits under the panels so that it never hides data.

use crate::svg::{self, Anchor, INK, Rect, Svg};
use crate::{Colour, Style};

pub const ROW_HEIGHT: f64 = 20.0;
const SAMPLE_WIDTH: f64 = 26.0;
const GAP: f64 = 18.0;

#[derive(Clone, PartialEq)]
pub enum Sample {
    Curve(Style, Colour),
    /// An area with this fill.
    Patch(String),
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

    /// Draws centred rows from `top` down, and returns their height.
    pub fn draw(&self, svg: &mut Svg, top: f64, width: f64) -> f64 {
        let room = |(label, _): &(String, Sample)| SAMPLE_WIDTH + 6.0 + svg::width_of(label) + GAP;
        let (mut rest, mut middle) = (&self.0[..], top + ROW_HEIGHT / 2.0);
        while !rest.is_empty() {
            let length = |count: usize| rest[..count].iter().map(room).sum::<f64>();
            let count =
                (2..=rest.len()).take_while(|&count| length(count) <= width).last().unwrap_or(1);
            let mut x = (width - length(count) + GAP) / 2.0;
            for entry in &rest[..count] {
                match &entry.1 {
                    Sample::Curve(Style::Dots, colour) => {
                        svg.circle((x + 18.0, middle), 3.0, &Style::Dots.paint(*colour))
                    }
                    Sample::Curve(style, colour) => {
                        svg.line((x, middle), (x + SAMPLE_WIDTH, middle), &style.paint(*colour))
                    }
                    Sample::Patch(fill) => {
                        let patch = Rect {
                            x: x + 6.0,
                            y: middle - 6.0,
                            width: SAMPLE_WIDTH - 6.0,
                            height: 12.0,
                        };
                        svg.rect(
                            patch,
                            &format!(r#"fill="{fill}" stroke="{INK}" stroke-width="0.6""#),
                        );
                    }
                }
                svg.text((x + SAMPLE_WIDTH + 6.0, middle + 4.5), Anchor::Start, &entry.0);
                x += room(entry);
            }
            (rest, middle) = (&rest[count..], middle + ROW_HEIGHT);
        }
        middle - ROW_HEIGHT / 2.0 - top
    }
}
