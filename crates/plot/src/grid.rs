//! Values on a rectangular grid, and their contours.

use contour::ContourBuilder;
use ndarray::{Array2, ArrayView2, Axis};

use crate::Error;
use crate::axis::Ruler;
use crate::svg::Point;

/// Contours close this far outside the frame, where they are clipped.
const OVERHANG: f64 = 5.0;
/// Points of a contour that are closer than this many pixels are merged.
const FINEST: f64 = 0.6;

/// A field to map.
#[derive(Clone, Debug)]
pub struct Grid {
    pub(crate) x: Vec<f64>,
    pub(crate) y: Vec<f64>,
    /// Rows run along x, as the contouring expects.
    pub(crate) values: Array2<f64>,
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
        let [(x_order, x), (y_order, y)] = [x, y].map(|coordinates| {
            let mut pairs: Vec<(usize, f64)> = coordinates.iter().copied().enumerate().collect();
            pairs.sort_by(|a, b| a.1.total_cmp(&b.1));
            pairs.into_iter().unzip::<_, _, Vec<_>, Vec<_>>()
        });
        let values =
            Array2::from_shape_fn((y.len(), x.len()), |(k, i)| values[[x_order[i], y_order[k]]]);
        Ok(Self { x, y, values })
    }

    pub(crate) fn map(&self, change: impl Fn(f64) -> f64) -> Self {
        Self { x: self.x.clone(), y: self.y.clone(), values: self.values.mapv(change) }
    }

    /// The outline of the points that pass the test.
    pub(crate) fn outline(
        &self,
        test: impl Fn(f64) -> bool,
        rulers: &[Ruler; 2],
    ) -> Vec<Vec<Point>> {
        self.map(|value| f64::from(test(value))).rings(0.5, rulers)
    }

    /// The same grid fit for contouring: infinities bounded, and each NaN replaced by a neighbour.
    pub(crate) fn patched(&self) -> Self {
        let mut patched = self.map(|value| value.clamp(-1e300, 1e300));
        for axis in [Axis(1), Axis(0)] {
            for mut line in patched.values.lanes_mut(axis) {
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

    /// Closed rings, in pixels, around where the field is at least `level`.
    pub(crate) fn rings(&self, level: f64, rulers: &[Ruler; 2]) -> Vec<Vec<Point>> {
        let builder = ContourBuilder::new(self.x.len(), self.y.len(), true);
        let lines =
            builder.lines(self.values.as_slice().unwrap_or_default(), &[level]).unwrap_or_default();
        let [x, y] = [(&self.x, &rulers[0]), (&self.y, &rulers[1])]
            .map(|(coordinates, ruler)| placer(coordinates, ruler));
        let rings = lines.iter().flat_map(|line| line.geometry()).map(|ring| {
            let mut points: Vec<Point> = ring.coords().map(|at| (x(at.x), y(at.y))).collect();
            let start = points.first().copied();
            // The frame's edges are long straight runs, and fine grids have many points a pixel.
            if points.len() > 16 {
                points.dedup_by(|next, kept| (next.0 - kept.0).hypot(next.1 - kept.1) < FINEST);
                points.extend(start);
            }
            without_straight_runs(&points)
        });
        rings.collect()
    }
}

/// From the contouring's coordinate, in which point i lies at i + ½, to a pixel.
fn placer(coordinates: &[f64], ruler: &Ruler) -> impl Fn(f64) -> f64 + use<> {
    let outwards = OVERHANG.copysign(ruler.pixels.1 - ruler.pixels.0);
    // Only the low end of a log axis can have no place.
    let place = |&value: &f64| {
        Some(ruler.pixel(value))
            .filter(|pixel| !pixel.is_nan())
            .unwrap_or(ruler.pixels.0 - outwards)
    };
    let pixels: Vec<f64> = coordinates.iter().map(place).collect();
    move |position| {
        let (index, last) = (position - 0.5, pixels.len() - 1);
        let below = (index as usize).min(last - 1);
        match index {
            _ if index < 0.0 => pixels[0] - outwards,
            _ if index > last as f64 => pixels[last] + outwards,
            _ => pixels[below] + (index - below as f64) * (pixels[below + 1] - pixels[below]),
        }
    }
}

fn without_straight_runs(points: &[Point]) -> Vec<Point> {
    let is_needed =
        |&index: &usize| match points.get(index.wrapping_sub(1)).zip(points.get(index + 1)) {
            Some((before, after)) => {
                let here = points[index];
                !((before.0 == here.0 && here.0 == after.0)
                    || (before.1 == here.1 && here.1 == after.1))
            }
            None => true,
        };
    (0..points.len()).filter(is_needed).map(|index| points[index]).collect()
}
