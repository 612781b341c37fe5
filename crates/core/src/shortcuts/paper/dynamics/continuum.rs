//! The continuum model to a tolerance. Three meshes, each twice as fine as the last, give two
//! Richardson extrapolations; the meshes are refined until those agree.

use std::collections::VecDeque;

use plaque_implicit::Esdirk5;
use plaque_implicit::internal::Steering;

use super::chain::advance;
use super::mesh::Mesh;
use super::problem::{Problem, Report, Snapshots};
use crate::{Error, Field};

/// Intervals of the first mesh for each width of the front.
const FIRST_RESOLUTION: f64 = 16.0;
/// More doublings than this mean a singular solution, such as m(0, t) without uptake.
const MOST_DOUBLINGS: usize = 10;
const MOST_INTERVALS: usize = 1 << 22;

pub struct Extrapolation<'a> {
    problem: Problem<'a>,
    /// Coarsest first.
    levels: VecDeque<(Mesh<'a>, Esdirk5<Mesh<'a>>)>,
    next_intervals: usize,
    most_intervals: usize,
    abandoned_steps: u64,
}

impl<'a> Extrapolation<'a> {
    pub(crate) fn new(problem: Problem<'a>) -> Self {
        let first =
            ((FIRST_RESOLUTION * problem.j_max.sqrt()) as usize).next_power_of_two().max(128);
        let most_intervals = MOST_INTERVALS.min(first << MOST_DOUBLINGS);
        Self {
            problem,
            levels: VecDeque::new(),
            next_intervals: first,
            most_intervals,
            abandoned_steps: 0,
        }
    }

    fn add_level(&mut self) -> Result<(), Error> {
        if self.next_intervals > self.most_intervals {
            return Err(Error::NotConverged);
        }
        let mesh = Mesh::new(self.problem, self.next_intervals);
        let solver = Esdirk5::new(
            mesh,
            &mesh.initial(),
            0.3 * self.problem.step_tolerance(),
            self.problem.isa,
        );
        self.levels.push_back((mesh, solver));
        self.next_intervals *= 2;
        Ok(())
    }

    /// Writes the finer extrapolation to `out`, at even steps of a. Returns its peak, and how far the
    /// coarser one is off.
    fn extrapolate(&self, out: &mut [f64]) -> (f64, f64) {
        let j_max = self.problem.j_max;
        let last = (out.len() - 1) as f64;
        let nodal = [0, 1, 2].map(|level| self.levels[level].1.solution().collect::<Vec<f64>>());
        let (mut peak, mut disagreement) = (0.0f64, 0.0f64);
        for (j, slot) in out.iter_mut().enumerate() {
            let sample =
                |level: usize| self.levels[level].0.sample(&nodal[level], j as f64 / last) / j_max;
            let [coarse, middle, fine] = [0, 1, 2].map(sample);
            let rough = (4.0 * middle - coarse) / 3.0;
            let best = (4.0 * fine - middle) / 3.0;
            *slot = best.max(0.0);
            peak = peak.max(best);
            disagreement = disagreement.max((best - rough).abs()).max(-best);
        }
        (peak, disagreement)
    }

    /// Whether ∫m da = M. The continuum model has no exact counterpart of the other invariant.
    fn keeps_mass(&self, index: usize) -> bool {
        let (mesh, solver) = &self.levels[2];
        let mass = (0..).zip(solver.solution()).map(|(i, m)| m * mesh.volume(f64::from(i))).sum();
        self.problem.is_close(mass, index, Field::M)
    }
}

impl Snapshots for Extrapolation<'_> {
    fn compute(&mut self, index: usize, out: &mut [f64], go_on: Report) -> Result<(), Error> {
        let t = self.problem.times[index];
        let trajectory = self.problem.trajectory;
        let rates = trajectory.rates(trajectory.stretch_of(trajectory.steps.at(t)), t);
        // The front stands w/(u + w) short of a = 1.
        let has_offloading = rates.offload * self.most_intervals as f64 > 1e-3 * rates.uptake;
        loop {
            while self.levels.len() < 3 {
                self.add_level()?;
            }
            for (mesh, solver) in &mut self.levels {
                solver.set_floor(self.problem.trajectory.negligible_cells[index]);
                advance(&self.problem, solver, mesh.lead(), t, go_on)?;
            }
            let (peak, disagreement) = self.extrapolate(out);
            if disagreement <= 5.0 * self.problem.tolerance * peak {
                return if self.keeps_mass(index) { Ok(()) } else { Err(Error::NotConverged) };
            }
            // With next to no offloading, cells that reach a = 1 stay there, and no mesh resolves that.
            let at_the_end = out[out.len() - 1];
            if !has_offloading && at_the_end >= peak {
                return Err(Error::NotConverged);
            }
            self.abandoned_steps +=
                self.levels.pop_front().map_or(0, |(_, solver)| solver.counts().steps);
        }
    }

    fn steps(&self) -> u64 {
        self.abandoned_steps
            + self.levels.iter().map(|(_, solver)| solver.counts().steps).sum::<u64>()
    }
}
