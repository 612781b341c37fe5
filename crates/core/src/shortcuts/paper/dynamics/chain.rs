//! The implicit method: the paper's chain, integrated as a linear tridiagonal system.
//!
//! ```text
//! m_j′ = r·[j = 0] + u·((J − j + 1)·m_{j−1} − (J − j)·m_j) + w·((j + 1)·m_{j+1} − j·m_j) − g·m_j
//! ```
//!
//! Load-dependent rates add s·j/J to g.

use plaque_implicit::internal::Steering;
use plaque_implicit::{Esdirk5, Outcome, TridiagonalSystem};
use plaque_lanes::Lanes;

use super::problem::{Problem, Report, Snapshots};
use super::trajectory::Trajectory;
use crate::Error;
use crate::shortcuts::paper::closed::Rates;
use crate::shortcuts::paper::steady::distribution::fill_rows;

/// Factors on the step tolerance, tried in turn while a snapshot breaks an invariant.
const TIGHTENINGS: [f64; 2] = [3e-2, 1e-3];

/// A system that is driven by one stretch of a trajectory at a time.
pub(crate) trait Driven: TridiagonalSystem + Sync {
    /// The index of that stretch.
    fn stretch(&mut self) -> &mut usize;
}

struct Chain<'a> {
    trajectory: &'a Trajectory,
    stretch: usize,
    j_max: f64,
}

/// The coefficients at one time.
pub struct Now {
    pub rates: Rates<f64>,
    pub g: f64,
    /// s/J
    tilt: f64,
}

impl Now {
    pub fn new(trajectory: &Trajectory, stretch: usize, t: f64) -> Self {
        let stretch = &trajectory.stretches[stretch];
        let tilt = stretch.load.tilt * stretch.load.per_j_max;
        Self { rates: trajectory.rates(stretch, t), g: stretch.model.g, tilt }
    }
}

impl Driven for Chain<'_> {
    fn stretch(&mut self) -> &mut usize {
        &mut self.stretch
    }
}

impl TridiagonalSystem for Chain<'_> {
    type Instant = Now;

    fn size(&self) -> usize {
        self.j_max as usize + 1
    }

    fn at(&self, t: f64) -> Now {
        Now::new(self.trajectory, self.stretch, t)
    }

    #[inline(always)]
    fn row<R: Lanes>(&self, &Now { rates, g, tilt }: &Now, j: R) -> [R; 3] {
        let u = j.splat(rates.uptake);
        let w = j.splat(rates.offload);
        let free = j.splat(self.j_max) - j;
        let leaving = free.fma(u, j.fma(j.splat(rates.offload + tilt), j.splat(g)));
        [free.fma(u, u), -leaving, j.fma(w, w)]
    }

    fn inflow(&self, now: &Now) -> f64 {
        now.rates.recruitment
    }

    fn loss(&self, now: &Now, j: usize) -> Option<f64> {
        Some(now.g + now.tilt * j as f64)
    }

    fn varies_slowly(&self) -> bool {
        true
    }
}

/// Integrates up to the time `end`, within the problem's bound on steps. The solver's clock is `lead`
/// ahead.
pub(crate) fn advance<S: Driven>(
    problem: &Problem,
    solver: &mut Esdirk5<S>,
    lead: f64,
    end: f64,
    go_on: Report,
) -> Result<(), Error> {
    let mut steps = solver.counts().steps;
    loop {
        let stop = problem.trajectory.end_of(*solver.system_mut().stretch()).min(end);
        let mut within_bound = |t: f64| {
            steps += 1;
            steps <= problem.most_steps && go_on(t - lead)
        };
        match solver.advance_with(stop + lead, &mut within_bound, problem.helpers) {
            Outcome::Reached => {}
            Outcome::Interrupted if steps <= problem.most_steps => return Err(Error::Interrupted),
            _ => return Err(Error::NotConverged),
        }
        if stop == end {
            return Ok(());
        }
        *solver.system_mut().stretch() += 1;
        solver.renew_slope();
    }
}

pub struct Integration<'a> {
    problem: Problem<'a>,
    solver: Esdirk5<Chain<'a>>,
    restarts: usize,
    abandoned_steps: u64,
}

impl<'a> Integration<'a> {
    pub(crate) fn new(problem: Problem<'a>) -> Self {
        Self { problem, solver: Self::solver(problem, 1.0), restarts: 0, abandoned_steps: 0 }
    }

    fn solver(problem: Problem<'a>, factor: f64) -> Esdirk5<Chain<'a>> {
        let Problem { trajectory, j_max, .. } = problem;
        let mut initial = match (trajectory.start, trajectory.first_cells) {
            (Some(start), _) => {
                let mut cells = vec![0.0; j_max as usize + 1];
                fill_rows(&[Some(start)], &mut cells);
                cells
            }
            (_, Some(cells)) => cells.distribution(j_max as usize),
            _ => Vec::new(),
        };
        // The solver's window ends with the classes that matter.
        let negligible = 1e-30 * initial.iter().copied().fold(0.0, f64::max);
        initial.truncate(initial.iter().rposition(|&m| m > negligible).map_or(0, |last| last + 1));
        let chain = Chain { trajectory, stretch: 0, j_max };
        Esdirk5::new(chain, &initial, (factor * problem.step_tolerance()).max(1e-14), problem.isa)
    }
}

impl Snapshots for Integration<'_> {
    fn compute(&mut self, index: usize, out: &mut [f64], go_on: Report) -> Result<(), Error> {
        loop {
            let negligible = self.problem.trajectory.negligible_cells[index];
            self.solver.set_floor(negligible / (self.problem.j_max + 1.0));
            advance(&self.problem, &mut self.solver, 0.0, self.problem.times[index], go_on)?;
            out.iter_mut().zip(self.solver.solution()).for_each(|(slot, m)| *slot = m);
            if self.problem.accepts(index, out) {
                return Ok(());
            }
            let factor = *TIGHTENINGS.get(self.restarts).ok_or(Error::NotConverged)?;
            self.abandoned_steps = self.steps();
            self.solver = Self::solver(self.problem, factor);
            self.restarts += 1;
        }
    }

    fn steps(&self) -> u64 {
        self.abandoned_steps + self.solver.counts().steps
    }
}
