//! The cells of a given start, which have binomial loads.

use crate::shortcuts::paper::closed::State;
use crate::shortcuts::paper::dynamics::binomial::binomial;

#[derive(Clone, Copy)]
pub struct FirstCells {
    pub number: f64,
    pub mean_load: f64,
}

impl FirstCells {
    /// `capacity` is κ − 1.
    pub fn of([number, ingested, ..]: State<f64>, capacity: f64) -> Self {
        let mean_load =
            if ingested > 0.0 { (ingested / (capacity * number)).min(1.0) } else { 0.0 };
        Self { number, mean_load }
    }

    /// m_j for j = 0..=`top`.
    pub fn distribution(self, top: usize) -> Vec<f64> {
        binomial(top, self.number, self.mean_load)
    }
}
