//! One ESDIRK step. With Z_i = y + h·Σ_{j<i} a_ij·K_j, stage i solves
//! (1/(hγ) − A(t_i))·Y_i = Z_i/(hγ) + s(t_i)·e_0, and K_i = (Y_i − Z_i)/(hγ). The last Y is the
//! result.

/// What all blocks of a step share.
pub struct Step<'a, S> {
    pub system: &'a S,
    pub y: &'a [f64],
    /// At the start of the step.
    pub slope: &'a [f64],
    pub t: f64,
    pub h: f64,
    /// The size of the solution before the step.
    pub peak: f64,
    pub tolerance: f64,
    /// Solve without subtraction, on one lane and as one block.
    pub is_conserving: bool,
}

/// Largest magnitudes over the rows.
#[derive(Clone, Copy, Default)]
pub struct Estimate {
    pub error: f64,
    pub peak: f64,
}

impl Estimate {
    pub fn include(&mut self, other: Self) {
        if other.error > self.error || other.error.is_nan() {
            self.error = other.error;
        }
        self.peak = self.peak.max(other.peak);
    }
}
