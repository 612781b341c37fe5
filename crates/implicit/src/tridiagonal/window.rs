//! The leading rows of the system, where the solution is not yet negligible, in lane order.

use super::partition::Partition;
use super::tableau::STAGES;
use crate::lanes::Aligned;

#[derive(Default)]
pub struct Window {
    pub lanes: usize,
    pub rows: usize,
    pub y: Aligned,
    /// The first is the slope at the start of the step.
    pub slopes: [Aligned; STAGES],
    pub partition: Partition,
}

impl Window {
    /// A window of at least `len` rows that starts with the given solution and slope.
    pub fn new(lanes: usize, len: usize, y: &[f64], slope: &[f64]) -> Self {
        let rows = len.div_ceil(lanes).max(1);
        let zeros = || Aligned::zeros(rows * lanes);
        let mut window = Self {
            lanes,
            rows,
            y: zeros(),
            slopes: std::array::from_fn(|_| zeros()),
            partition: Partition::new(rows * lanes),
        };
        for (target, source) in [(&mut window.y, y), (&mut window.slopes[0], slope)] {
            for (lane, chunk) in source.chunks(rows).enumerate() {
                target[lane..]
                    .iter_mut()
                    .step_by(lanes)
                    .zip(chunk)
                    .for_each(|(to, from)| *to = *from);
            }
        }
        window
    }

    pub fn len(&self) -> usize {
        self.rows * self.lanes
    }

    /// One of the window's vectors in the system's order.
    pub fn in_order<'a>(&self, values: &'a [f64]) -> impl Iterator<Item = f64> + use<'a> {
        let lanes = self.lanes;
        (0..lanes).flat_map(move |lane| values[lane..].iter().step_by(lanes).copied())
    }

    pub fn grow(&mut self, len: usize) {
        let y: Vec<f64> = self.in_order(&self.y).collect();
        let slope: Vec<f64> = self.in_order(&self.slopes[0]).collect();
        let lanes = std::mem::take(self).lanes; // frees the old window before the new one is made
        *self = Self::new(lanes, len, &y, &slope);
    }

    /// Makes the attempted step the current state.
    pub fn accept(&mut self) {
        std::mem::swap(&mut self.y, &mut self.partition.value);
        self.slopes.swap(0, STAGES - 1);
    }
}
