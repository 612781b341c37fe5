//! The part of a dimension that a picture shows, and its division into pixels.

use std::ops::Range;

use plaque_sweep::{Dimension, ResultFile, Setting, Spelling};

use crate::Error;

/// A longer dimension is a range, and so in order.
const LONGEST_LIST: usize = 1 << 23;

/// Some indices of a dimension, along which its coordinate only rises or only falls.
#[derive(Clone, Debug)]
pub struct Window {
    pub dimension: Dimension,
    run: Range<usize>,
    /// The indices by coordinate, if they are out of order.
    order: Option<Vec<usize>>,
    /// The ends of the axis, if they were asked for.
    pub zoom: Option<[f64; 2]>,
}

impl Window {
    pub fn whole(file: &ResultFile, dimension: Dimension) -> Self {
        let len = dimension.len as usize;
        let at = file.coordinates(&dimension);
        let is_ordered =
            len > LONGEST_LIST || (2..len).all(|i| (at(i) > at(i - 1)) == (at(1) > at(0)));
        let order = (!is_ordered).then(|| {
            let mut order = Vec::from_iter(0..len);
            order.sort_by(|&a, &b| at(a).total_cmp(&at(b)));
            order
        });
        Self { dimension, run: 0..len, order, zoom: None }
    }

    /// The points within the range, and if `reaches_out` the next one on each side.
    pub fn cut(
        self,
        file: &ResultFile,
        spelling: Spelling,
        [low, high]: [f64; 2],
        reaches_out: bool,
    ) -> Result<Self, Error> {
        let at = file.coordinates(&self.dimension);
        let len = self.len();
        let (first, last) = (at(self.index(0)), at(self.index(len - 1)));
        let count_while = |test: &dyn Fn(f64) -> bool| {
            let (mut from, mut to) = (0, len);
            while from < to {
                let middle = from.midpoint(to);
                if test(at(self.index(middle))) { from = middle + 1 } else { to = middle }
            }
            from
        };
        let mut run = if first <= last {
            count_while(&|x| x < low)..count_while(&|x| x <= high)
        } else {
            count_while(&|x| x > high)..count_while(&|x| x >= low)
        };
        let name = self.dimension.name;
        let least = first.min(last);
        let most = first.max(last);
        if run.len() < 1 + usize::from(reaches_out) {
            return Err(Error::Request(format!(
                "{} {name}={low}:{high} holds {} of the stored values, which run from {least} to {most}; widen it, or sweep this range more finely",
                spelling.of(Setting::Ranges),
                run.len()
            )));
        }
        let is_short_of =
            |place: usize| reaches_out && ![low, high].contains(&at(self.index(place)));
        run.start -= usize::from(run.start > 0 && is_short_of(run.start));
        run.end += usize::from(run.end < len && is_short_of(run.end - 1));
        Ok(Self { run, zoom: Some([low.max(least), high.min(most)]), ..self })
    }

    pub fn len(&self) -> usize {
        self.run.len()
    }

    /// The dimension's index at a place in the window.
    pub fn index(&self, place: usize) -> usize {
        self.order.as_ref().map_or(self.run.start + place, |order| order[self.run.start + place])
    }

    pub fn indices(&self, places: Range<usize>) -> Vec<usize> {
        places.map(|place| self.index(place)).collect()
    }

    /// At most `most` indices, evenly spread and with both ends.
    pub fn spread(&self, most: usize) -> Vec<usize> {
        let count = most.min(self.len());
        let place = |step: usize| {
            (step as f64 * (self.len() - 1) as f64 / (count - 1).max(1) as f64).round()
        };
        (0..count).map(|step| self.index(place(step) as usize)).collect()
    }
}

/// A window's points in runs, one to a pixel. The two ends stand alone, so that they reach the frame.
pub struct Bins<'a> {
    pub window: &'a Window,
    edges: Vec<usize>,
}

impl<'a> Bins<'a> {
    pub fn new(window: &'a Window, most: usize) -> Self {
        let len = window.len();
        let inner = most.max(3) - 2;
        if len <= inner + 2 {
            return Self { window, edges: (0..=len).collect() };
        }
        let edge = |bin: usize| 1 + (bin as u128 * (len - 2) as u128 / inner as u128) as usize;
        Self { window, edges: [0].into_iter().chain((0..=inner).map(edge)).chain([len]).collect() }
    }

    pub fn len(&self) -> usize {
        self.edges.len() - 1
    }

    /// The places in the window that a bin holds.
    pub fn places(&self, bin: usize) -> Range<usize> {
        self.edges[bin]..self.edges[bin + 1]
    }

    pub fn holding(&self, place: usize) -> usize {
        self.edges.partition_point(|&edge| edge <= place) - 1
    }

    pub fn middle(&self, bin: usize) -> usize {
        self.edges[bin].midpoint(self.edges[bin + 1] - 1)
    }

    /// The coordinate of each bin's middle point.
    pub fn middles(&self, file: &ResultFile) -> Vec<f64> {
        let at = file.coordinates(&self.window.dimension);
        (0..self.len()).map(|bin| at(self.window.index(self.middle(bin)))).collect()
    }

    /// The coordinates of a bin's first and last point.
    pub fn ends(&self, file: &ResultFile, bin: usize) -> (f64, f64) {
        let at = file.coordinates(&self.window.dimension);
        let places = self.places(bin);
        (at(self.window.index(places.start)), at(self.window.index(places.end - 1)))
    }
}
