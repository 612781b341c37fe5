//! What the tiles of a sweep cost beside each other, before any is computed.

use plaque_core::{Method, Parameter};

use super::{Sweep, Tile};

impl Sweep {
    /// Roughly a tile's microseconds, as far as they follow from J.
    pub(crate) fn cost_of(&self, tile: &Tile) -> f64 {
        let Some(position) = self.position_of_costly_j() else { return tile.len() as f64 };
        let mut columns = vec![Vec::new(); self.swept().len()];
        self.design.fill(tile.points.clone(), &mut columns);
        columns[position].iter().map(|&top| self.cost_at(top)).sum()
    }

    /// Whether tiles differ in [`cost_of`](Self::cost_of).
    pub(crate) fn has_uneven_cost(&self) -> bool {
        self.position_of_costly_j().is_some()
    }

    fn position_of_costly_j(&self) -> Option<usize> {
        let has_snapshots = self.output.distribution && self.dynamics.is_some();
        self.swept().iter().position(|&parameter| has_snapshots && parameter == Parameter::J)
    }

    /// Fitted to the paper's parameters. Every point also writes as many classes as the largest.
    fn cost_at(&self, top: f64) -> f64 {
        let Some(dynamics) = &self.dynamics else { return 1.0 };
        let times = dynamics.times().len() as f64;
        let solve = match dynamics.method_for(self.classes()) {
            Ok(Method::Cohort) => times * (20.0 + 0.006 * top),
            Ok(Method::Continuum) => 30.0 * (top + 100.0),
            _ => 6.0 * top.sqrt() + 0.016 * top.powf(1.55),
        };
        150.0 + solve + 0.002 * times * self.classes() as f64
    }

    /// The threads that one point can keep busy.
    pub(crate) fn threads_a_point(&self) -> usize {
        let method = self.dynamics.as_ref().map(|dynamics| dynamics.method_for(self.classes()));
        let is_shared = self.output.distribution && method == Some(Ok(Method::Implicit));
        if is_shared { (self.classes() / 30_000).clamp(1, 8) } else { 1 }
    }
}
