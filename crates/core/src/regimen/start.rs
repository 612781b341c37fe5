//! Where a solution in time starts.

use crate::Branch;
use crate::model::fields::State;
use crate::numerics::binomial::binomial;

/// The state at t = 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Start {
    /// The empty lesion.
    #[default]
    Empty,
    /// The equilibrium on this branch, without treatment.
    Steady(Branch),
    /// The state that a sweep gives, whose cells have binomial loads.
    Given,
}

impl Start {
    /// The names in files, of the first two kinds in order.
    pub const NAMES: [&str; 2] = ["empty", "steady"];
}

/// The cells of a given start, which have binomial loads.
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
    pub fn distribution(self, j_max: usize) -> Vec<f64> {
        binomial(j_max, self.number, self.mean_load)
    }
}
