//! Cohorts stay binomial, but a full place costs its cell s/J of its life.
//!
//! Let a place that was full at birth count 1 + Z/J times as much for the cell's survival to the time
//! of the snapshot as one that was empty. Along the age, with z = Z/J,
//!
//! ```text
//! Z′ = −(u + w + s/J + u·z)·Z − s,     Z(0) = 0
//! ```
//!
//! The paper's equations for q and E then hold with w + s/J + 2·u·z in place of w, and the cohort's
//! weight gains the factor exp(∫ u·Z).

use super::Load;
use crate::numerics::gauss::{GAUSS, NODES, dot};

/// Within a panel, each round of Picard's iteration gains more than the one before.
const MOST_ROUNDS: usize = 40;

#[derive(Clone, Copy, Default)]
pub struct Survival {
    /// Z
    pub handicap: f64,
    /// ∫ u·Z
    pub exponent: f64,
}

impl Survival {
    /// What the load adds to the rates that a panel must resolve.
    pub fn rate(self, load: &Load<f64>, uptake: f64) -> f64 {
        (load.tilt * load.per_j_max).abs()
            + uptake * (self.handicap.abs() * (1.0 + 2.0 * load.per_j_max))
            + (uptake * load.tilt.abs()).sqrt()
    }

    /// A bound on the logarithm of the factor by which a cell of any load outlives this cohort.
    pub fn most_advantage(self) -> f64 {
        self.handicap.max(0.0)
    }

    /// Crosses a panel with these rates u and w at its nodes. Changes the w, and returns the exponent
    /// at the nodes.
    pub fn cross(
        &mut self,
        load: &Load<f64>,
        width: f64,
        uptake: &[f64; NODES],
        offload: &mut [f64; NODES],
    ) -> [f64; NODES] {
        let gauss = &*GAUSS;
        let per_place = load.tilt * load.per_j_max;
        let integrals = |start: f64, values: &[f64; NODES]| -> [f64; NODES] {
            std::array::from_fn(|node| start + width * gauss.integrals(0.0, values, node))
        };
        let mut handicaps = [self.handicap; NODES];
        let mut slopes = [0.0; NODES];
        for _ in 0..MOST_ROUNDS {
            for (k, &z) in handicaps.iter().enumerate() {
                slopes[k] = -(uptake[k] * (1.0 + z * load.per_j_max) + offload[k] + per_place) * z
                    - load.tilt;
            }
            let before = std::mem::replace(&mut handicaps, integrals(self.handicap, &slopes));
            if (0..NODES)
                .all(|k| (handicaps[k] - before[k]).abs() <= 1e-14 * handicaps[NODES - 1].abs())
            {
                break;
            }
        }
        let gains: [f64; NODES] = std::array::from_fn(|k| uptake[k] * handicaps[k]);
        for k in 0..NODES {
            offload[k] += per_place + 2.0 * gains[k] * load.per_j_max;
        }
        let exponents = integrals(self.exponent, &gains);
        self.handicap += width * dot(&gauss.weights, &slopes);
        self.exponent += width * dot(&gauss.weights, &gains);
        exponents
    }
}
