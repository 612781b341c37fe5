//! What the tiles of a sweep cost beside each other, before any is computed.

use plaque_core::{Method, Parameter};

use super::{Columns, Sweep, Tile};

impl Sweep {
    /// Roughly a tile's microseconds, as far as they follow from J.
    pub(crate) fn cost_of(&self, tile: &Tile) -> f64 {
        if !self.has_uneven_cost() {
            return tile.len() as f64;
        }
        let mut columns = Columns::default();
        columns.fill(self, tile.points.clone());
        columns
            .of(self, Parameter::J)
            .unwrap_or_default()
            .iter()
            .map(|&j_max| self.cost_at(j_max))
            .sum()
    }

    /// Whether tiles differ in [`cost_of`](Self::cost_of).
    pub(crate) fn has_uneven_cost(&self) -> bool {
        self.solves_distributions_in_time() && self.swept().contains(&Parameter::J)
    }

    /// Fitted to the paper's parameters. Where m_j is stored, every point writes as many classes as the
    /// largest.
    fn cost_at(&self, j_max: f64) -> f64 {
        let Some(dynamics) = &self.dynamics else { return 1.0 };
        let times = dynamics.times().len() as f64;
        let solve = match dynamics.method_for(self.classes()) {
            Ok(Method::Cohort) => times * (20.0 + 0.006 * j_max),
            Ok(Method::Continuum) => 30.0 * (j_max + 100.0),
            _ => 6.0 * j_max.sqrt() + 0.016 * j_max.powf(1.55),
        };
        let written = if self.stored.distribution { self.classes() as f64 } else { j_max };
        150.0 + solve + 0.002 * times * written
    }

    /// Whether a point may have steps large enough for other threads to help with.
    pub(crate) fn may_share_a_point(&self) -> bool {
        self.solves_distributions_in_time() && self.classes() > 1000 && !self.solves_whole_chains()
    }

    /// The threads that one point can keep busy.
    pub(crate) fn threads_a_point(&self) -> usize {
        let method = self.dynamics.as_ref().map(|dynamics| dynamics.method_for(self.classes()));
        let is_shared = self.solves_distributions_in_time() && method == Some(Ok(Method::Implicit));
        if is_shared && !self.solves_whole_chains() {
            (self.classes() / 30_000).clamp(1, 8)
        } else {
            1
        }
    }
}
