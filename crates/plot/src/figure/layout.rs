//! Where the panels of a figure go, and which labels and colour bars they share.

use crate::Panel;
use crate::draw::{Margins, Surround};
use crate::levels::Levels;
use crate::page::Rect;
use crate::text::{LINE_HEIGHT, Line};

pub const GUTTER: f64 = 8.0;
/// To fit a page, a frame may become this flat.
const FLATTEST: f64 = 0.6;

/// What the layouts of one figure have in common.
pub struct Contents<'a> {
    pub panels: &'a [Panel],
    pub levels: &'a [Option<Levels>],
    /// The panels that begin a row.
    pub breaks: &'a [usize],
    pub shares_scale: bool,
    pub shares_axes: bool,
    pub width: f64,
    /// The height that the panels should keep within.
    pub room: f64,
}

pub struct Layout {
    /// The column and the row of each panel.
    places: Vec<[usize; 2]>,
    /// The margins of each column, and of each row.
    margins: [Vec<Margins>; 2],
    pub frame: [f64; 2],
    pub surrounds: Vec<Surround>,
    /// The label of x and of y, if it stands once for all panels.
    pub labels: [Vec<Line>; 2],
}

impl Contents<'_> {
    pub fn in_columns(&self, columns: usize) -> Layout {
        let (mut places, mut next) = (Vec::new(), [0, 0]);
        for index in 0..self.panels.len() {
            if next[0] == columns || (next[0] > 0 && self.breaks.contains(&index)) {
                next = [0, next[1] + 1];
            }
            places.push(next);
            next[0] += 1;
        }
        let count = |axis: usize| places.iter().map(|place| place[axis] + 1).max().unwrap_or(1);
        let margins = [0, 1].map(|axis| vec![Margins::default(); count(axis)]);
        let (frame, surrounds, labels) = Default::default();
        let mut layout = Layout { places, margins, frame, surrounds, labels };
        // Labels wrap to the frame, and the frame is what the labels leave.
        for _ in 0..3 {
            self.fit_frame(&mut layout);
            self.surround(&mut layout);
        }
        self.fit_frame(&mut layout);
        layout
    }

    fn fit_frame(&self, layout: &mut Layout) {
        let [columns, rows] = layout.margins.each_ref().map(|all| all.len() as f64);
        layout.frame = [0.0; 2];
        let across = ((self.width - layout.width()) / columns).max(40.0);
        let aspect = if self.panels.iter().any(Panel::is_map) { 1.0 } else { 0.72 };
        let usual = (aspect * across).max(across.min(130.0));
        let fitting = (self.room - layout.height()) / rows;
        layout.frame =
            [across, if fitting >= FLATTEST * across { usual.min(fitting) } else { usual }];
    }

    fn surround(&self, layout: &mut Layout) {
        let around = |(panel, levels): (&Panel, &Option<Levels>)| {
            Surround::new(panel, levels.clone(), layout.frame)
        };
        layout.surrounds = self.panels.iter().zip(self.levels).map(around).collect();
        if self.shares_scale {
            self.share_bars(layout);
        }
        if self.shares_axes {
            (0..2).for_each(|axis| self.share_axis(layout, axis));
        }
        for (place, surround) in layout.places.iter().zip(&layout.surrounds) {
            for (all, &index) in layout.margins.iter_mut().zip(place) {
                all[index] = all[index].max(surround.margins());
            }
        }
    }

    /// Panels on one scale have one bar, at the end of each of their full rows.
    fn share_bars(&self, layout: &mut Layout) {
        let label = |panel: usize| self.panels[panel].colouring().map(|(_, label)| label);
        for panel in 0..self.panels.len() {
            let [column, row] = layout.places[panel];
            let is_kin = |row| {
                layout.panel_at([column + 1, row]).is_some_and(|other| label(other) == label(panel))
            };
            let ends_a_short_row =
                row > 0 && layout.panel_at([column + 1, row]).is_none() && is_kin(row - 1);
            if is_kin(row) || ends_a_short_row {
                layout.surrounds[panel].bar = None;
            }
        }
    }

    /// A panel leaves the label of x to the one below it, and that of y to the one on its left. So it does the numbers,
    /// if those are the same.
    fn share_axis(&self, layout: &mut Layout, axis: usize) {
        let label = |panel: usize| &self.panels[panel].axes[axis].label;
        let count = self.panels.len();
        let is_common = count > 1 && (0..count).all(|panel| label(panel) == label(0));
        if is_common {
            let length = layout.margins[axis].len() as f64 * layout.frame[axis];
            layout.labels[axis] = Line::wrapped(label(0), length + 20.0);
        }
        for panel in 0..count {
            let [column, row] = layout.places[panel];
            let outwards =
                if axis == 0 { [column, row + 1] } else { [column.wrapping_sub(1), row] };
            let partner = layout.panel_at(outwards).filter(|&other| label(other) == label(panel));
            if is_common || partner.is_some() {
                layout.surrounds[panel].labels[axis].clear();
            }
            if let Some(other) = partner {
                let rulers = [panel, other].map(|each| &layout.surrounds[each].rulers[axis]);
                layout.surrounds[panel].has_numbers[axis] = !rulers[0].is_like(rulers[1]);
            }
        }
    }
}

impl Layout {
    fn panel_at(&self, place: [usize; 2]) -> Option<usize> {
        self.places.iter().position(|&own| own == place)
    }

    /// Where a column begins.
    fn left_of(&self, column: usize) -> f64 {
        let cell = |own: &Margins| own.left + self.frame[0] + own.right + GUTTER;
        self.labels[1].len() as f64 * LINE_HEIGHT
            + self.margins[0][..column].iter().map(cell).sum::<f64>()
    }

    /// Where a row begins, below the top of the first.
    fn top_of(&self, row: usize) -> f64 {
        self.margins[1][..row].iter().map(|own| own.top + self.frame[1] + own.bottom + GUTTER).sum()
    }

    fn width(&self) -> f64 {
        self.left_of(self.margins[0].len())
    }

    /// Of all panels, with what stands around them.
    pub fn height(&self) -> f64 {
        self.top_of(self.margins[1].len()) - GUTTER + self.labels[0].len() as f64 * LINE_HEIGHT
    }

    fn frame_at(&self, [column, row]: [usize; 2], top: f64) -> Rect {
        Rect {
            x: GUTTER / 2.0 + self.left_of(column) + self.margins[0][column].left,
            y: top + self.top_of(row) + self.margins[1][row].top,
            width: self.frame[0],
            height: self.frame[1],
        }
    }

    pub fn frame_of(&self, panel: usize, top: f64) -> Rect {
        self.frame_at(self.places[panel], top)
    }

    /// The middle of all frames together.
    pub fn middle(&self, top: f64) -> (f64, f64) {
        let first = self.frame_at([0, 0], top);
        let last = self.frame_at(self.margins.each_ref().map(|all| all.len() - 1), top);
        (first.x.midpoint(last.right()), first.y.midpoint(last.bottom()))
    }
}
