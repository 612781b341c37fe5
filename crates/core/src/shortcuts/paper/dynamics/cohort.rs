//! The cohort method. Each of a cell's J places fills and empties on its own, so a cell of age s at
//! time t has a Binomial(J, q) load, and exactly
//!
//! ```text
//! m_j(t) = ∫₀ᵗ r·exp(−g·s)·Binomial(j; J, q(s)) ds,     q′ = u·E,     E′ = −(u + w)·E
//! ```
//!
//! with q(0) = 0, E(0) = 1, and r, u, w taken at t − s. The integral and these two equations share
//! Gauss panels, across each of which the binomial moves by a few standard deviations at most. No panel
//! spans a jump of a treatment, and where one changes g, ∫g stands for g·s. The cells of a given start are
//! one more cohort.

use std::ops::Range;

use plaque_lanes::{Kernel, Lanes, exp};

use super::problem::{Problem, Report, Snapshots};
use super::trajectory::{Stretch, Trajectory};
use crate::numerics::binomial::{Binomials, Nodes};
use crate::numerics::gauss::{GAUSS, NODES, dot};
use crate::regimen::start::FirstCells;
use crate::shortcuts::load::cohort::Survival;
use crate::{Error, Field};

/// A panel spans at most this many earlier steps of the trajectory, so that it resolves the rates.
const EARLIER_STEPS: usize = 3;

pub struct Cohorts<'a> {
    problem: Problem<'a>,
    binomials: Binomials,
    /// The standard deviations that the binomial may move across a panel.
    stride: f64,
    panels: u64,
}

/// The chances that one place of a cell was last filled, was last emptied, or is untouched (E).
/// Keeping all three gives 1 − q without a subtraction.
#[derive(Clone, Copy)]
struct Chances {
    filled: f64,
    emptied: f64,
    untouched: f64,
    /// ∫g
    lost: f64,
    /// Stays at its default in the paper's model.
    survival: Survival,
}

impl Chances {
    /// The weight, and q : 1 − q, of the cells that had binomial loads at this age. A place that was full
    /// then is still so with the extra chance E, and weighs 1 + z times as much as an empty one.
    fn of_first(self, cells: FirstCells, j_max: f64) -> [f64; 3] {
        let extra = cells.mean_load * self.survival.handicap / j_max;
        let weight =
            cells.number * (self.survival.exponent - self.lost + j_max * extra.ln_1p()).exp();
        let kept = self.untouched * cells.mean_load / (1.0 + extra);
        [weight, self.filled + kept, self.emptied + (self.untouched - kept)]
    }
}

impl<'a> Cohorts<'a> {
    pub(crate) fn new(problem: Problem<'a>) -> Self {
        // The error of eight Gauss nodes on a bell curve grows as the 17th power of the panel. At 1e-6
        // it allows 3.4 standard deviations; the tests hold the result to the implicit method.
        let stride = 3.4 * (problem.tolerance.min(1e-5) / 1e-6).powf(1.0 / 17.0);
        let binomials = Binomials::new(problem.j_max as usize, 1e-2 * problem.tolerance);
        Self { problem, binomials, stride, panels: 0 }
    }

    /// The width of the panel that starts at the recruitment time `born`, within the given step, unless
    /// it meets an earlier step first.
    #[inline(always)]
    fn panel_width(&self, born: f64, stretch: &Stretch, step: usize, place: Chances) -> f64 {
        let Problem { trajectory, j_max, .. } = self.problem;
        let rates = trajectory.rates_within(stretch, step..step + 1, born);
        let deviation = (place.filled * (place.emptied + place.untouched) / j_max).sqrt();
        let shift = self.stride * (deviation + self.stride / (4.0 * j_max));
        let decay = rates.uptake
            + rates.offload
            + stretch.model.g
            + place.survival.rate(&stretch.load, rates.uptake);
        (shift / (rates.uptake * place.untouched)).min(0.4 * self.stride / decay)
    }

    /// The cohorts at the nodes of a panel of ages, one to a lane, and the place at its end.
    #[inline(always)]
    fn panel<R: Lanes>(
        &self,
        zero: R,
        t: f64,
        steps: Range<usize>,
        age: f64,
        width: f64,
        start: Chances,
    ) -> (Nodes, Chances) {
        let gauss = &*GAUSS;
        let trajectory = self.problem.trajectory;
        let stretch = trajectory.stretch_of(steps.start);
        let g = stretch.model.g;
        let mut nodes = Nodes::default();
        let [mut filling, mut emptying, mut turnover] = [[0.0; NODES]; 3];
        for first in (0..NODES).step_by(R::LANES) {
            let within = zero.load(&gauss.nodes[first..]) * width;
            let rates = trajectory.rates_within(stretch, steps.clone(), -(within + age) + t);
            // With load-dependent rates, the two factors of survival may be out of range apart.
            let mut alive = rates.recruitment;
            if !trajectory.is_tilted {
                alive = alive * exp(-(within * g + start.lost));
            }
            (zero.load(&gauss.weights[first..]) * width * alive).store(&mut nodes.weights[first..]);
            rates.uptake.store(&mut filling[first..]);
            rates.offload.store(&mut emptying[first..]);
        }
        let mut survival = start.survival;
        if trajectory.is_tilted {
            let exponents = survival.cross(&stretch.load, width, &filling, &mut emptying);
            for k in 0..NODES {
                nodes.weights[k] *= (exponents[k] - start.lost - g * width * gauss.nodes[k]).exp();
            }
        }
        for k in 0..NODES {
            turnover[k] = filling[k] + emptying[k];
        }
        for first in (0..NODES).step_by(R::LANES) {
            let untouched = exp(gauss.integrals(zero, &turnover, first) * -width) * start.untouched;
            untouched.store(&mut nodes.empty[first..]);
            (zero.load(&filling[first..]) * untouched).store(&mut filling[first..]);
            (zero.load(&emptying[first..]) * untouched).store(&mut emptying[first..]);
        }
        for first in (0..NODES).step_by(R::LANES) {
            (gauss.integrals(zero, &filling, first) * width + start.filled)
                .store(&mut nodes.full[first..]);
            let emptied = gauss.integrals(zero, &emptying, first) * width + start.emptied;
            (emptied + zero.load(&nodes.empty[first..])).store(&mut nodes.empty[first..]);
        }
        let end = Chances {
            filled: start.filled + width * dot(&gauss.weights, &filling),
            emptied: start.emptied + width * dot(&gauss.weights, &emptying),
            untouched: start.untouched * (-width * dot(&gauss.weights, &turnover)).exp(),
            lost: start.lost + g * width,
            survival,
        };
        (nodes, end)
    }
}

impl Snapshots for Cohorts<'_> {
    fn compute(&mut self, index: usize, out: &mut [f64], go_on: Report) -> Result<(), Error> {
        if !go_on(self.problem.times[index]) {
            return Err(Error::Interrupted);
        }
        out.fill(0.0);
        self.problem.isa.run(Snapshot { cohorts: self, index, out });
        // A snapshot that ran out of panels lacks its oldest cells, and fails here too.
        if self.problem.accepts(index, out) { Ok(()) } else { Err(Error::NotConverged) }
    }

    fn steps(&self) -> u64 {
        self.panels
    }
}

struct Snapshot<'a, 'b> {
    cohorts: &'a mut Cohorts<'b>,
    index: usize,
    out: &'a mut [f64],
}

impl Kernel for Snapshot<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Lanes>(self, zero: R) {
        let Self { cohorts, index, out } = self;
        let problem = cohorts.problem;
        let trajectory = problem.trajectory;
        let most_panels = cohorts.panels + problem.most_steps;
        let mut ages = Ages::new(&problem, index);
        while trajectory.steps.len() > 0 && cohorts.panels < most_panels {
            let Ages { t, age, step, place, .. } = ages;
            let (older, are_alike) = ages.older_cells(&problem);
            let widest = cohorts.panel_width(t - age, trajectory.stretch_of(step), step, place);
            if are_alike || age + widest == age {
                cohorts.binomials.add(
                    zero,
                    older,
                    place.filled,
                    place.emptied + place.untouched,
                    out,
                );
                break;
            }
            let span = ages.next_span(trajectory, widest);
            let (nodes, end) = cohorts.panel(zero, t, span.steps.clone(), age, span.width, place);
            cohorts.binomials.add_panel(zero, &nodes, out);
            cohorts.panels += 1;
            if span.ends_a_step && span.steps.start == 0 {
                // All that is older was there from the start.
                if let Some(cells) = trajectory.first_cells {
                    let [weight, full, empty] = end.of_first(cells, problem.j_max);
                    cohorts.binomials.add(zero, weight, full, empty, out);
                }
                break;
            }
            ages.cross(&span, &nodes, end);
        }
        cohorts.binomials.finish(out);
    }
}

/// The ages that one snapshot has summed so far, from the youngest cells back in time.
#[derive(Clone, Copy)]
struct Ages {
    /// The time of the snapshot, and its M.
    t: f64,
    population: f64,
    /// So many cells may be misplaced.
    negligible: f64,
    /// The oldest so far, the step of the trajectory in which those cells came, and their chances.
    age: f64,
    step: usize,
    place: Chances,
    /// The cells of all younger ages.
    counted: f64,
}

/// The ages of one panel.
struct Span {
    width: f64,
    /// The steps in which its cells came.
    steps: Range<usize>,
    /// Whether it goes back exactly to the start of the first of those.
    ends_a_step: bool,
}

impl Ages {
    #[inline(always)]
    fn new(problem: &Problem, index: usize) -> Self {
        let Problem { trajectory, times, j_max, tolerance, .. } = *problem;
        let population = trajectory.snapshots[index][Field::M as usize];
        // The peak is at least M/(J + 1), and an error may sit in the class with κ times the lipid.
        let negligible = 0.1 * tolerance * population / (j_max + 1.0 + trajectory.capacity);
        let survival = Survival::default();
        let place = Chances { filled: 0.0, emptied: 0.0, untouched: 1.0, lost: 0.0, survival };
        let t = times[index];
        Self {
            t,
            population,
            negligible,
            age: 0.0,
            step: trajectory.steps.at(t),
            place,
            counted: 0.0,
        }
    }

    /// How many cells are older, and whether they can count as one cohort. They can if they are too few to
    /// matter, or if nearly all their places have changed since they were this age.
    #[inline(always)]
    fn older_cells(&self, &Problem { trajectory, j_max, .. }: &Problem) -> (f64, bool) {
        let Chances { survival, lost, untouched, .. } = self.place;
        let surviving = (survival.exponent + survival.most_advantage() - lost).exp();
        let older = trajectory.steps.population(self.step, self.t - self.age) * surviving;
        let are_alike = older * (j_max * untouched).min(1.0) <= self.negligible;
        if !(trajectory.is_tilted && are_alike && older > self.negligible) {
            return (older, are_alike);
        }
        // With load-dependent rates that number is only a bound. The difference is exact, if it is not small.
        let uncounted = self.population - self.counted;
        (uncounted, uncounted > 0.1 * self.population)
    }

    /// The next panel is at most this wide, and stays within a few steps and one stretch.
    #[inline(always)]
    fn next_span(&self, trajectory: &Trajectory, widest: f64) -> Span {
        let of_stretch = trajectory.stretch_of(self.step).steps.start;
        let earliest = self.step.saturating_sub(EARLIER_STEPS).max(of_stretch);
        let to_earliest = self.t - self.age - trajectory.steps.start_of(earliest);
        let ends_a_step = to_earliest <= widest;
        let width = widest.min(to_earliest).max(0.0);
        let oldest_birth = self.t - (self.age + width);
        let mut first = if ends_a_step { earliest } else { self.step };
        while first > earliest && trajectory.steps.start_of(first) >= oldest_birth {
            first -= 1;
        }
        Span { width, steps: first..self.step + 1, ends_a_step }
    }

    #[inline(always)]
    fn cross(&mut self, span: &Span, nodes: &Nodes, end: Chances) {
        self.age += span.width;
        self.step = span.steps.start - usize::from(span.ends_a_step);
        self.place = end;
        self.counted += nodes.weights.iter().sum::<f64>();
    }
}
