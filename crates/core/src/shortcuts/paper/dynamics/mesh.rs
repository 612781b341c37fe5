//! The continuum model (the paper's section 3.3) by finite volumes: conservative, second order.
//!
//! ```text
//! ∂m/∂t = −∂Φ/∂a − g·m,   Φ = V·m − ∂(D·m)/∂a,   Φ(0) = r,   Φ(1) = 0,
//! V = u·(1 − a) − w·a,    D = (u·(1 − a) + w·a)/(2J)
//! ```
//!
//! The nodes are a = 3ξ² − 2ξ³ at even steps of ξ. Like the front, whose width is √(a·(1 − a)/J),
//! the cells narrow towards both ends, where the boundary layers are.

use plaque_implicit::TridiagonalSystem;
use plaque_lanes::{Lanes, Number};

use super::chain::{Driven, Now};
use super::problem::Problem;
use crate::numerics::gauss::lagrange;
use crate::shortcuts::paper::closed::Rates;

#[derive(Clone, Copy)]
pub struct Mesh<'a> {
    pub(super) problem: Problem<'a>,
    pub intervals: usize,
    stretch: usize,
}

impl Driven for Mesh<'_> {
    fn stretch(&mut self) -> &mut usize {
        &mut self.stretch
    }
}

impl<'a> Mesh<'a> {
    pub(super) fn new(problem: Problem<'a>, intervals: usize) -> Self {
        Self { problem, intervals, stretch: 0 }
    }

    /// m at the nodes when it starts. The binomial of a given start goes on between the classes through
    /// the gamma function. Cells that are all empty, or all full, sit in the node at that end.
    pub fn initial(&self) -> Vec<f64> {
        let Some(cells) = self.problem.trajectory.first_cells else { return Vec::new() };
        let (j_max, q, n) = (self.problem.j_max, cells.mean_load, self.intervals as f64);
        let logarithm = |i: usize| {
            let xi = i as f64 / n;
            let full = j_max * xi * xi * (3.0 - 2.0 * xi);
            let term = |places: f64, chance: f64| {
                let of_chance = if places == 0.0 { 0.0 } else { places * chance.ln() };
                of_chance - libm::lgamma(places + 1.0)
            };
            term(full, q) + term(j_max - full, 1.0 - q)
        };
        let mut values = Vec::from_iter((0..=self.intervals).map(logarithm));
        let peak = values.iter().copied().fold(f64::MIN, f64::max);
        values.iter_mut().for_each(|value| *value = (*value - peak).exp());
        let mass: f64 = (0..).zip(&values).map(|(i, m)| m * self.volume(f64::from(i))).sum();
        values.iter().map(|m| m * cells.number / mass).collect()
    }

    /// How long before t = 0 it starts. A steady start is the model's own, which the rates at the
    /// equilibrium bring about once every first cell has gone.
    pub fn lead(&self) -> f64 {
        let Problem { trajectory, tolerance, j_max, .. } = self.problem;
        if trajectory.start.is_some() {
            (100.0 * j_max / tolerance).ln() / trajectory.stretches[0].model.g
        } else {
            0.0
        }
    }

    /// The distances from node i to its two neighbours; 0 beyond the ends.
    #[inline(always)]
    fn gaps<R: Number>(&self, i: R) -> [R; 2] {
        let zero = i.splat(0.0);
        let n = self.intervals as f64;
        let mut gaps = [i + -0.5, i + 0.5];
        for gap in &mut gaps {
            *gap = ((*gap * (-*gap + n) * 6.0 + -0.5) * n.powi(-3)).at_least(zero);
        }
        gaps
    }

    /// The width of node i's cell.
    #[inline(always)]
    pub fn volume<R: Number>(&self, i: R) -> R {
        let [left, right] = self.gaps(i);
        (left + right) * 0.5
    }

    /// V/2 and D at node i.
    #[inline(always)]
    fn transport<R: Number>(&self, rates: &Rates<f64>, i: R) -> (R, R) {
        let n = self.intervals as f64;
        let xi = i * (1.0 / n);
        let rest = (-i + n) * (1.0 / n);
        let up = rest * rest * (xi * 2.0 + 1.0) * rates.uptake;
        let down = xi * xi * (rest * 2.0 + 1.0) * rates.offload;
        ((up - down) * 0.5, (up + down) * (0.5 / self.problem.j_max))
    }

    /// m(a) from its values at the nodes, by a cubic in ξ.
    pub fn sample(&self, nodal: &[f64], a: f64) -> f64 {
        let position = self.intervals as f64 * (0.5 - ((1.0 - 2.0 * a).asin() / 3.0).sin());
        let first = ((position - 1.0) as usize).min(self.intervals - 3);
        let weight = |k| lagrange(&[0.0, 1.0, 2.0, 3.0], k, position - first as f64);
        (0..4).map(|k| weight(k) * nodal[first + k]).sum()
    }
}

impl TridiagonalSystem for Mesh<'_> {
    type Instant = Now;

    fn size(&self) -> usize {
        self.intervals + 1
    }

    fn at(&self, t: f64) -> Now {
        Now::new(self.problem.trajectory, self.stretch, t - self.lead())
    }

    #[inline(always)]
    fn row<R: Lanes>(&self, Now { rates, g, .. }: &Now, i: R) -> [R; 3] {
        let zero = i.splat(0.0);
        let [left, right] = self.gaps(i);
        let (drift, diffusion) = self.transport(rates, i);
        let (drift_below, diffusion_below) = self.transport(rates, i + -1.0);
        let (drift_above, diffusion_above) = self.transport(rates, i + 1.0);
        let per_left = R::select(left.positive(), left.inverse(), zero);
        let per_right = R::select(right.positive(), right.inverse(), zero);
        // The drift through the two faces cancels, except at an end, where one face is missing.
        let drift_in =
            R::select(left.positive(), drift, zero) - R::select(right.positive(), drift, zero);
        let per_volume = self.volume(i).inverse();
        [
            diffusion_below.fma(per_left, drift_below) * per_volume,
            (drift_in - diffusion * (per_left + per_right)) * per_volume + -g,
            diffusion_above.fma(per_right, -drift_above) * per_volume,
        ]
    }

    fn inflow(&self, now: &Now) -> f64 {
        now.rates.recruitment / self.volume(0.0)
    }

    fn varies_slowly(&self) -> bool {
        true
    }
}

#[cfg(test)]
mod tests {
    use plaque_implicit::{Esdirk5, Outcome};
    use plaque_lanes::Isa;

    use super::*;
    use crate::solve::route::distribution::first_trajectories;
    use crate::{Dynamics, Parameters};

    #[test]
    fn conserves_mass_and_is_of_second_order() {
        let dynamics = Dynamics::new(vec![2.0], 1e-10).unwrap();
        let points = &Parameters::new(2.5, 1.0).unwrap().into();
        let trajectory = first_trajectories(&dynamics.protocol, points, &mut || true)
            .unwrap()
            .remove(0)
            .unwrap();
        let problem = Problem::new(&trajectory, 1e-10, 100.0, &());
        let [coarse, middle, fine] = [256, 512, 1024].map(|intervals| {
            let mesh = Mesh::new(problem, intervals);
            let mut solver = Esdirk5::new(mesh, &[], 1e-11, Isa::best());
            assert_eq!(solver.advance(2.0, &mut |_| true), Outcome::Reached);
            let mass: f64 =
                solver.solution().enumerate().map(|(i, m)| m * mesh.volume(i as f64)).sum();
            assert!((mass / trajectory.snapshots[0][0] - 1.0).abs() < 1e-9, "mass {mass}");
            solver.solution().step_by(intervals / 256).collect::<Vec<f64>>()
        });
        let distance =
            |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
        let order = (distance(&coarse, &middle) / distance(&middle, &fine)).log2();
        assert!((order - 2.0).abs() < 0.05, "order {order}");
    }
}
