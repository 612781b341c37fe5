//! M, L and H of a point as functions of time. They drive the lipid distribution.

use std::ops::Range;

use plaque_lanes::Lanes;

use super::pass::{Integrated, Pass};
use super::steps::Steps;
use super::stiff::{Course, StiffSolve};
use crate::integrate::Task;
use crate::integrate::refinement::{Round, Verdict, refine, tolerances};
use crate::model::fields::{NEGLIGIBLE, State};
use crate::numerics::GoOn;
use crate::regimen::schedule::Schedule;
use crate::regimen::start::FirstCells;
use crate::shortcuts::load::{Closure, Load};
use crate::shortcuts::paper::closed::{Model, Rates};
use crate::{Field, Parameters, Start};

/// A steady start has lasted this long, which no cell outlives.
const HISTORY: f64 = 1024.0;

/// A run of steps in which no parameter changes.
pub struct Stretch {
    pub model: Model<f64>,
    pub load: Load<f64>,
    pub steps: Range<usize>,
}

pub struct Trajectory {
    /// In order, and at least one.
    pub stretches: Vec<Stretch>,
    /// κ − 1
    pub capacity: f64,
    /// Whether the loss of cells ever depends on their load.
    pub is_tilted: bool,
    /// The equilibrium that it starts from, if it does. Its first step is then the time before 0.
    pub start: Option<(Parameters, State<f64>)>,
    pub first_cells: Option<FirstCells>,
    /// The output times, in lifespans.
    pub times: Vec<f64>,
    /// The fields at those.
    pub snapshots: Course,
    /// For each output time: a population far below that of this snapshot and of any later one. Errors
    /// only decay, so a smaller one need not be followed closely.
    pub negligible_cells: Vec<f64>,
    /// For each output time: whether there are so few cells that they count as none.
    pub is_empty: Vec<bool>,
    pub steps: Steps,
}

/// The output times at which the recorded pass stops. Stopping at all would make the cohort method's
/// panels needlessly short. But deep inside a step from the empty lesion, the interpolant's error
/// exceeds the solution, so no output time may be far below the end of its step.
fn stops(times: &[f64]) -> Vec<usize> {
    let mut stops: Vec<usize> = Vec::new();
    for index in (0..times.len()).rev() {
        if stops.last().is_none_or(|&later| 4.0 * times[index] < times[later]) {
            stops.push(index);
        }
    }
    stops.reverse();
    stops
}

fn is_empty(t: f64, fields: &[f64; 6]) -> bool {
    // The first cells of a new lesion grow as t², and are few without being negligible.
    let scale = if t > 0.0 { (t * t).min(1.0) } else { 1.0 };
    fields[Field::M as usize] <= NEGLIGIBLE * scale
}

fn negligible_cells(snapshots: &Course, is_empty: &[bool]) -> Vec<f64> {
    let mut negligible = vec![0.0; snapshots.len()];
    let mut fewest = f64::MAX;
    for index in (0..snapshots.len()).rev() {
        if !is_empty[index] {
            fewest = fewest.min(snapshots[index][Field::M as usize]);
        }
        negligible[index] = 1e-3 * fewest;
    }
    negligible
}

/// Records the steps of each point, finer each time, until they meet the `checked` solution if it has one. A point
/// whose steps never do is left out. `None` if interrupted.
pub fn record(
    stiff: &StiffSolve,
    indices: &[usize],
    checked: &dyn Fn(usize) -> Option<Course>,
    go_on: GoOn,
) -> Option<Vec<(usize, Steps)>> {
    let protocol = stiff.task.protocol;
    let stops = stops(&protocol.times);
    let times = &Vec::from_iter(stops.iter().map(|&stop| protocol.times[stop]));
    let solve = |Round { tolerance: step_tolerance, .. }, indices: &[usize], _: &_| {
        let closure = Closure::Zero;
        stiff.task.isa.run(Pass {
            stiff,
            indices,
            closure,
            times,
            step_tolerance,
            keeps_steps: true,
            go_on,
        })
    };
    let judge = |_, index, _: Option<&_>, solution: &Option<Integrated>| {
        let Some(solution) = solution else { return Verdict::Hopeless };
        let Some(course) = checked(index) else { return Verdict::Settled };
        let expected = Vec::from_iter(stops.iter().map(|&stop| course[stop]));
        Verdict::of(stiff.agree(&solution.snapshots, &expected, 0.4 * protocol.tolerance))
    };
    let refined = refine(indices, tolerances(protocol.tolerance, 8.0), solve, judge)?;
    let settled = refined.into_iter().filter(|each| each.is_settled);
    Some(settled.filter_map(|each| Some((each.index, each.solution?.steps))).collect())
}

impl Trajectory {
    /// For one of the points, from its state at t = 0, its checked solution and its recorded steps.
    pub fn new(
        task: Task,
        index: usize,
        first: State<f64>,
        snapshots: Course,
        mut steps: Steps,
    ) -> Self {
        let Task { protocol, points, .. } = task;
        let parameters = points.at(index);
        let start = matches!(protocol.start, Start::Steady(_)).then_some((parameters, first));
        if start.is_some() {
            steps.stand_before(first, HISTORY);
        }
        let stretches = stretches(&parameters, &protocol.schedule(points, index), &steps);
        let capacity = stretches[0].model.capacity;
        let first_cells = FirstCells::of(first, capacity);
        let times = protocol.lifespans(points, index);
        let is_empty = Vec::from_iter(times.iter().zip(&snapshots).map(|(&t, y)| is_empty(t, y)));
        Self {
            is_tilted: stretches.iter().any(|stretch| stretch.load.tilt != 0.0),
            stretches,
            capacity,
            start,
            first_cells: (protocol.start == Start::Given && first_cells.number > 0.0)
                .then_some(first_cells),
            negligible_cells: negligible_cells(&snapshots, &is_empty),
            is_empty,
            times,
            snapshots,
            steps,
        }
    }

    /// The stretch that holds a step.
    pub fn stretch_of(&self, step: usize) -> &Stretch {
        &self.stretches[self.stretches.partition_point(|stretch| stretch.steps.start <= step) - 1]
    }

    /// When the stretch with this index gives way to the next.
    pub fn end_of(&self, stretch: usize) -> f64 {
        let next = self.stretches.get(stretch + 1);
        next.map_or(f64::INFINITY, |next| self.steps.start_of(next.steps.start))
    }

    /// The rates within a stretch. At its ends they may differ from those of its neighbours.
    pub fn rates(&self, stretch: &Stretch, t: f64) -> Rates<f64> {
        let step =
            self.steps.at(t).min(stretch.steps.end.saturating_sub(1)).max(stretch.steps.start);
        self.rates_within(stretch, step..step + 1, t)
    }

    /// The rates at times that lie in these steps of a stretch.
    #[inline(always)]
    pub fn rates_within<R: Lanes>(&self, stretch: &Stretch, steps: Range<usize>, t: R) -> Rates<R> {
        let [l, h] = self.steps.lipid_and_hdl(steps, t);
        stretch.model.splat(t).rates(l, h)
    }
}

/// The steps by their phase. The time before 0 is untreated.
fn stretches(parameters: &Parameters, schedule: &Schedule, steps: &Steps) -> Vec<Stretch> {
    let mut all: Vec<Stretch> = Vec::new();
    let mut next_phase = f64::NEG_INFINITY;
    for step in 0..steps.len().max(1) {
        if steps.start_of(step) >= next_phase {
            let begun =
                schedule.phases.partition_point(|phase| phase.start <= steps.start_of(step));
            next_phase = schedule.phases.get(begun).map_or(f64::INFINITY, |phase| phase.start);
            let factors =
                begun.checked_sub(1).map_or([1.0; 8], |phase| schedule.phases[phase].factors);
            let model = Model::of(parameters).treated(factors);
            let load = Load::of(parameters).with_gamma(model.gamma);
            all.push(Stretch { model, load, steps: step..step });
        }
        let last = all.len() - 1;
        all[last].steps.end = step + 1;
    }
    all
}
