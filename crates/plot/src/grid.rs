//! Values on a rectangular grid, and their contours.

use std::collections::HashSet;
use std::sync::Arc;

use ndarray::{Array2, ArrayView2, Axis};

use crate::axis::Ruler;
use crate::page::{Path, Point};
use crate::trace::{Crossing, Node};
use crate::{Error, Tracer};

/// Areas close this far outside the grid.
const OVERHANG: f64 = 0.5;

/// A field to map.
#[derive(Clone, Debug)]
pub struct Grid {
    pub(crate) coordinates: [Vec<f64>; 2],
    /// For each axis, where each of the caller's indices went in sorting.
    ranks: [Vec<usize>; 2],
    pub(crate) values: Arc<Array2<f64>>,
    jumps: Arc<HashSet<[Node; 2]>>,
}

/// A grid on the page.
pub(crate) struct Placed<'a> {
    grid: &'a Grid,
    places: [Vec<f64>; 2],
    /// Points of a line that are closer than this are merged.
    finest: f64,
}

impl Grid {
    /// `values[[i, k]]` lies at (`x[i]`, `y[k]`). Coordinates may be uneven and in any order, and
    /// NaN marks a point without a value.
    pub fn new(x: &[f64], y: &[f64], values: ArrayView2<f64>) -> Result<Self, Error> {
        if values.dim() != (x.len(), y.len())
            || x.len().min(y.len()) < 2
            || !x.iter().chain(y).all(|c| c.is_finite())
        {
            return Err(Error::Shape);
        }
        let sorted = |len: usize, order: &dyn Fn(&usize, &usize) -> std::cmp::Ordering| {
            let mut indices = Vec::from_iter(0..len);
            indices.sort_by(order);
            indices
        };
        let orders =
            [x, y].map(|along| sorted(along.len(), &|&a, &b| along[a].total_cmp(&along[b])));
        let ranks =
            orders.each_ref().map(|order| sorted(order.len(), &|&a, &b| order[a].cmp(&order[b])));
        let coordinates =
            [0, 1].map(|axis| orders[axis].iter().map(|&i| [x, y][axis][i]).collect());
        let values =
            Array2::from_shape_fn(values.dim(), |(i, k)| values[[orders[0][i], orders[1][k]]]);
        Ok(Self { coordinates, ranks, values: values.into(), jumps: Arc::default() })
    }

    /// Says that the field jumps between these pairs of neighbours, each given as `[i, k]`. Colours
    /// then change at once, half way between them, and no contour line passes there.
    #[must_use]
    pub fn with_jumps(self, pairs: impl IntoIterator<Item = [[usize; 2]; 2]>) -> Self {
        let sorted = |[i, k]: Node| Some([*self.ranks[0].get(i)?, *self.ranks[1].get(k)?]);
        let pairs = pairs.into_iter().filter_map(|[a, b]| Some([sorted(a)?, sorted(b)?]));
        let jumps = Arc::new(pairs.flat_map(|[a, b]| [[a, b], [b, a]]).collect());
        Self { jumps, ..self }
    }

    pub(crate) fn placed(&self, rulers: &[Ruler; 2], finest: f64) -> Placed<'_> {
        let places = [0, 1].map(|axis| {
            let ruler = &rulers[axis];
            let (start, end) = rulers[axis].pixels;
            let outwards = OVERHANG.copysign(end - start);
            let mut places: Vec<f64> =
                self.coordinates[axis].iter().map(|&value| ruler.pixel(value)).collect();
            // Only the low end of a log axis can have no place.
            places
                .iter_mut()
                .filter(|place| place.is_nan())
                .for_each(|place| *place = start - outwards);
            [&[places[0] - outwards], &places[..], &[places[places.len() - 1] + outwards]].concat()
        });
        Placed { grid: self, places, finest }
    }

    /// The values with each NaN replaced by a neighbour, so that colours reach the edge of a hole.
    fn patched(&self) -> Arc<Array2<f64>> {
        let mut patched = Arc::clone(&self.values);
        if !patched.iter().any(|value| value.is_nan()) {
            return patched;
        }
        for axis in [Axis(1), Axis(0)] {
            for mut line in Arc::make_mut(&mut patched).lanes_mut(axis) {
                let mut neighbour =
                    line.iter().copied().find(|value| !value.is_nan()).unwrap_or(f64::NAN);
                for value in &mut line {
                    if !value.is_nan() {
                        neighbour = *value;
                    }
                    *value = neighbour;
                }
            }
        }
        patched
    }
}

/// Traces the classes, within a border of the class `border`. Nodes then count from 1.
fn traced(values: &Array2<f64>, border: u8, class: impl Fn(f64) -> u8) -> Tracer {
    let mut tracer = Tracer::default();
    let mut classes = vec![border; values.ncols() + 2];
    tracer.push(&classes);
    for row in values.rows() {
        classes[1..].iter_mut().zip(row).for_each(|(slot, &value)| *slot = class(value));
        tracer.push(&classes);
    }
    classes.fill(border);
    tracer.push(&classes);
    tracer
}

impl Placed<'_> {
    /// The outline of the points that pass the test.
    pub fn outline(&self, test: impl Fn(f64) -> bool) -> Path {
        let lines = traced(&self.grid.values, 0, |value| test(value).into()).lines(0);
        lines
            .iter()
            .map(|line| self.thinned(line.iter().map(|edge| self.between(edge, 0.5))))
            .collect()
    }

    /// For each level, the area where the field is at least that. It is linear between points after
    /// `stretch`.
    pub fn areas(&self, levels: &[f64], stretch: fn(f64) -> f64) -> Vec<Path> {
        let values = self.grid.patched();
        let tracer = traced(&values, 0, |value| Tracer::class(value, levels));
        let ring = |line: &[Crossing], level: f64| {
            self.thinned(
                line.iter()
                    .map(|edge| self.between(edge, self.share(&values, edge, level, stretch))),
            )
        };
        let area =
            |(index, &level)| tracer.lines(index).iter().map(|line| ring(line, level)).collect();
        levels.iter().enumerate().map(area).collect()
    }

    /// The lines along which the field equals the level.
    pub fn contour(&self, level: f64) -> Path {
        let values = &self.grid.values;
        let lines = traced(values, Tracer::HOLE, |value| Tracer::class(value, &[level])).lines(0);
        let runs = lines.iter().flat_map(|line| line.split(|edge| self.is_jump(edge)));
        let place =
            |edge: &Crossing| self.between(edge, self.share(values, edge, level, |value| value));
        runs.filter(|run| run.len() > 1).map(|run| self.thinned(run.iter().map(place))).collect()
    }

    fn is_jump(&self, edge: &Crossing) -> bool {
        self.grid.jumps.contains(&[edge.below, edge.above].map(unpadded))
    }

    /// How far from its lower end the edge meets the level.
    fn share(
        &self,
        values: &Array2<f64>,
        edge: &Crossing,
        level: f64,
        stretch: fn(f64) -> f64,
    ) -> f64 {
        let [below, above] = [edge.below, edge.above]
            .map(|node| values.get(unpadded(node)).map_or(f64::NAN, |&value| stretch(value)));
        let share = (stretch(level) - below) / (above - below);
        if share.is_nan() || self.is_jump(edge) { 0.5 } else { share }
    }

    fn between(&self, edge: &Crossing, share: f64) -> Point {
        let [x, y] = [0, 1].map(|axis| {
            let from = self.places[axis][edge.below[axis]];
            let to = self.places[axis][edge.above[axis]];
            from + share * (to - from)
        });
        (x, y)
    }

    /// Without the points that lie on a straight run, or too close to be seen.
    fn thinned(&self, points: impl Iterator<Item = Point>) -> Vec<Point> {
        let mut kept: Vec<Point> = Vec::new();
        for next in points {
            if let [.., before, last] = kept[..] {
                let is_straight = (before.0 == last.0 && last.0 == next.0)
                    || (before.1 == last.1 && last.1 == next.1);
                let is_close = (last.0 - before.0).hypot(last.1 - before.1) < self.finest;
                if is_straight || (is_close && kept.len() > 4) {
                    kept.pop();
                }
            }
            kept.push(next);
        }
        kept
    }
}

fn unpadded(node: Node) -> Node {
    node.map(|index| index.wrapping_sub(1))
}
