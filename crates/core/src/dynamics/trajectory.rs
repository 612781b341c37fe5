//! M, L and H of a point as functions of time. They drive the lipid distribution.

use std::ops::Range;

use plaque_implicit::{Interpolant, Rodas5};
use plaque_lanes::{Isa, Lanes, MAX_LANES};

use super::bulk::{Bulk, FINEST, Fields, Observer};
use super::treatment::Treatment;
use super::{Dynamics, TimeCourses};
use crate::load::{Load, Size, Sized, run_sized};
use crate::model::{Model, Rates};
use crate::points::{lanes_in, per_lane};
use crate::variables::IN_TIME_COUNT;
use crate::{Equilibrium, Error, Parameter, Points, Status};

/// M, L and H in the state.
const KEPT: [usize; 3] = [0, 2, 3];
const POINTS_AT_ONCE: usize = 8;
/// A steady start has lasted this long, which no cell outlives.
const HISTORY: f64 = 1024.0;

pub struct Trajectory {
    pub model: Model<f64>,
    pub load: Load<f64>,
    /// The equilibrium that it starts from, if it does. Its first step is then the time before 0.
    pub start: Option<Equilibrium>,
    /// The times after 0 at which the rates have a kink, in order.
    pub kinks: Vec<f64>,
    /// The fields at the output times.
    pub snapshots: Vec<Fields<f64>>,
    steps: Steps,
}

#[derive(Clone, Default)]
struct Steps {
    /// One more than there are steps.
    edges: Vec<f64>,
    /// The terms of each step's interpolants.
    terms: Vec<[[f64; 5]; KEPT.len()]>,
}

struct Recorder<'a> {
    steps: &'a mut [Steps],
    lanes: u32,
    go_on: &'a mut dyn FnMut() -> bool,
}

impl<R: Lanes> Observer<R> for Recorder<'_> {
    const INTERPOLATES: bool = true;

    fn go_on(&mut self) -> bool {
        (self.go_on)()
    }

    #[inline(always)]
    fn stepped<const N: usize>(&mut self, solver: &Rodas5<R, N>, t: R, accepted: R::Mask) {
        let (interpolant, times) = (solver.interpolant(), t.spill());
        let mut terms = [[[0.0; MAX_LANES]; 5]; KEPT.len()];
        for (spilt, component) in terms.iter_mut().zip(KEPT) {
            for (spilt, term) in spilt.iter_mut().zip(interpolant.terms(component)) {
                term.store(spilt);
            }
        }
        for lane in lanes_in(R::bits(accepted) & self.lanes, self.steps.len()) {
            // After a late jump, a step may be too short to move the time.
            if self.steps[lane].edges.last() >= Some(&times[lane]) {
                continue;
            }
            self.steps[lane].edges.push(times[lane]);
            let mut own = [[0.0; 5]; KEPT.len()];
            for (own, spilt) in own.as_flattened_mut().iter_mut().zip(terms.as_flattened()) {
                *own = spilt[lane];
            }
            self.steps[lane].terms.push(own);
        }
    }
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

/// Records the steps of the chosen points, finer each time, until they meet their checked solution.
struct Record<'a> {
    dynamics: &'a Dynamics,
    points: &'a Points<'a>,
    indices: &'a [usize],
    courses: &'a TimeCourses,
    /// For each of the points.
    steps: &'a mut [Option<Steps>],
    go_on: &'a mut dyn FnMut() -> bool,
}

impl Sized for Record<'_> {
    /// `None` if interrupted.
    type Output = Option<()>;

    #[inline(always)]
    fn run<R: Lanes, const N: usize>(mut self, zero: R) -> Option<()> {
        let (dynamics, stops) = (self.dynamics, stops(&self.dynamics.times));
        let times = &Vec::from_iter(stops.iter().map(|&stop| dynamics.times[stop]));
        for indices in self.indices.chunks(R::LANES) {
            let mut expected = vec![[zero; IN_TIME_COUNT]; stops.len()];
            for (fields, &stop) in expected.iter_mut().zip(&stops) {
                for field in 0..IN_TIME_COUNT {
                    fields[field] =
                        per_lane(zero, indices, |&index| self.courses.at(index, stop)[field]);
                }
            }
            let mut bulk =
                Bulk::<R, N>::new(zero, dynamics, self.points, &self.courses.starts, indices);
            (bulk.times, bulk.tolerance) = (times, 0.4 * dynamics.tolerance);
            // f has a limit of its own where the lesion stays empty.
            let is_empty = !(bulk.system.model.sigma_l + expected[0][2]).positive();
            let (mut steps, mut waiting) =
                (vec![Steps::default(); indices.len()], (1 << indices.len()) - 1);
            let (mut step_tolerance, mut found) = (dynamics.tolerance, expected.clone());
            while waiting != 0 && step_tolerance > FINEST {
                for lane in lanes_in(waiting, indices.len()) {
                    steps[lane] = Steps { edges: vec![0.0], terms: Vec::with_capacity(256) };
                }
                let mut recorder =
                    Recorder { steps: &mut steps, lanes: waiting, go_on: &mut self.go_on };
                waiting &= R::bits(bulk.pass(step_tolerance, &mut found, &mut recorder)?);
                let agrees = R::bits(bulk.agree(&found, &expected) | is_empty);
                for lane in lanes_in(waiting & agrees, indices.len()) {
                    self.steps[indices[lane]] = Some(std::mem::take(&mut steps[lane]));
                }
                waiting &= !agrees;
                step_tolerance /= 8.0;
            }
        }
        Some(())
    }
}

impl Trajectory {
    /// Those of the first points, as many as fill the lanes and share their J. `None` if interrupted.
    pub fn of_first(
        dynamics: &Dynamics,
        points: &Points,
        go_on: &mut dyn FnMut() -> bool,
    ) -> Option<Vec<Result<Self, Error>>> {
        let top = points.get(Parameter::J, 0);
        let count = (0..points.len().min(POINTS_AT_ONCE))
            .take_while(|&index| points.get(Parameter::J, index) == top)
            .count();
        // The front is 1/√J wide, so an error in its place counts √J times.
        let tolerance = (dynamics.tolerance / (top + 10.0).sqrt()).min(1e-6);
        let (dynamics, points) =
            (&Dynamics { tolerance, ..dynamics.clone() }, &points.part(0..count));
        let (courses, mut steps) = (&dynamics.time_courses_while(points, go_on), vec![None; count]);
        if courses.status().contains(&Status::NotComputed) {
            return None;
        }
        for size in Size::ALL {
            let is_chosen = |&index: &usize| {
                courses.status()[index] == Status::Ok && courses.sizes[index] == size
            };
            let indices = &Vec::from_iter((0..count).filter(is_chosen));
            if !indices.is_empty() {
                run_sized(
                    Isa::best(),
                    size,
                    Record { dynamics, points, indices, courses, steps: &mut steps, go_on },
                )?;
            }
        }
        let complete = |(index, steps): (usize, Option<Steps>)| {
            let is_rootless = courses.status()[index] == Status::NoEquilibrium;
            let mut steps =
                steps.ok_or(if is_rootless { Error::NoStart } else { Error::NotConverged })?;
            let (parameters, start) = (
                points.at(index),
                courses.steady.as_ref().and_then(|states| states.equilibrium(index)),
            );
            if start.is_some() {
                steps.edges.insert(0, -HISTORY);
                steps.terms.insert(
                    0,
                    KEPT.map(|i| courses.starts[index][i])
                        .map(|value| [value, value, 0.0, 0.0, 0.0]),
                );
            }
            let kinks = Treatment::of(&parameters)
                .jumps()
                .into_iter()
                .filter(|&jump| jump > 0.0 && jump.is_finite())
                .collect();
            let snapshots = (0..dynamics.times.len()).map(|time| courses.at(index, time)).collect();
            Ok(Self {
                model: Model::of(&parameters),
                load: Load::of(&parameters),
                start,
                kinks,
                snapshots,
                steps,
            })
        };
        Some(steps.into_iter().enumerate().map(complete).collect())
    }

    /// Whether the rates may bend sharply where this step starts.
    pub fn starts_at_kink(&self, step: usize) -> bool {
        step == 0 || self.start_of(step) == 0.0 || self.kinks.contains(&self.start_of(step))
    }

    pub fn steps(&self) -> usize {
        self.steps.terms.len()
    }

    pub fn rates(&self, t: f64) -> Rates<f64> {
        let step = self.step_at(t);
        self.rates_within(step..step + 1, t)
    }

    /// The step that holds `t`.
    pub fn step_at(&self, t: f64) -> usize {
        let after = self.steps.edges.partition_point(|&edge| edge < t);
        after.min(self.steps()).saturating_sub(1)
    }

    pub fn start_of(&self, step: usize) -> f64 {
        self.steps.edges[step]
    }

    #[inline(always)]
    pub fn population_within(&self, step: usize, t: f64) -> f64 {
        self.interpolate(step..step + 1, [0], t)[0]
    }

    /// The rates at times that lie in these steps.
    #[inline(always)]
    pub fn rates_within<R: Lanes>(&self, steps: Range<usize>, t: R) -> Rates<R> {
        let [l, h] = self.interpolate(steps, [1, 2], t);
        self.model.splat(t).rates(l, h)
    }

    #[inline(always)]
    fn interpolate<R: Lanes, const N: usize>(
        &self,
        steps: Range<usize>,
        kept: [usize; N],
        t: R,
    ) -> [R; N] {
        let zero = t.splat(0.0);
        let mut values = [zero; N];
        for step in steps.start..steps.end.min(self.steps()) {
            let (start, end) = (self.steps.edges[step], self.steps.edges[step + 1]);
            let theta = (t + -start) * (1.0 / (end - start));
            for i in 0..N {
                let [a, b, c, d, e] = self.steps.terms[step][kept[i]];
                let terms = [t.splat(a), t.splat(b), t.splat(c), t.splat(d), t.splat(e)];
                let value = Interpolant::from_terms(terms).at(0, theta).at_least(zero);
                values[i] = if step == steps.start {
                    value
                } else {
                    R::select(theta.positive(), value, values[i])
                };
            }
        }
        values
    }
}
