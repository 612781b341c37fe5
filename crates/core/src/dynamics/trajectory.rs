//! M, L and H of a point as functions of time. They drive the lipid distribution.

use std::ops::Range;

use plaque_implicit::{Interpolant, Rodas5};
use plaque_lanes::{Kernel, Lanes, MAX_LANES};

use super::Dynamics;
use super::bulk::{Bulk, FINEST, Fields, Observer};
use crate::model::{Model, Rates};
use crate::points::{lanes_in, per_lane};
use crate::variables::IN_TIME_COUNT;
use crate::{Error, Parameter, Points, Status};

/// M, L and H in the state.
const KEPT: [usize; 3] = [0, 2, 3];

pub struct Trajectory {
    pub model: Model<f64>,
    /// The fields at the output times.
    pub snapshots: Vec<Fields<f64>>,
    steps: Steps,
}

#[derive(Clone, Default)]
struct Steps {
    /// From 0, one more than there are steps.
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
    const INTERPOLATED: [bool; 4] = [true, false, true, true];

    fn go_on(&mut self) -> bool {
        (self.go_on)()
    }

    #[inline(always)]
    fn stepped(&mut self, solver: &Rodas5<R, 4>, accepted: R::Mask) {
        let (interpolant, times) = (solver.interpolant(), solver.time().spill());
        let mut terms = [[[0.0; MAX_LANES]; 5]; KEPT.len()];
        for (spilt, component) in terms.iter_mut().zip(KEPT) {
            for (spilt, term) in spilt.iter_mut().zip(interpolant.terms(component)) {
                term.store(spilt);
            }
        }
        for lane in lanes_in(R::bits(accepted) & self.lanes, self.steps.len()) {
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

/// Solves the first points of a range, as many as fill the lanes and share their J. Gives `None` if
/// interrupted.
pub struct Trajectories<'a> {
    pub dynamics: &'a Dynamics,
    pub points: &'a Points<'a>,
    pub range: Range<usize>,
    pub go_on: &'a mut dyn FnMut() -> bool,
}

impl Kernel for Trajectories<'_> {
    type Output = Option<Vec<Result<Trajectory, Error>>>;

    #[inline(always)]
    fn run<R: Lanes>(self, zero: R) -> Self::Output {
        let Self { dynamics, points, range, mut go_on } = self;
        let top_of = |index: usize| points.at(index).get(Parameter::J);
        let top = top_of(range.start);
        let indices: Vec<usize> =
            range.take(R::LANES).take_while(|&index| top_of(index) == top).collect();
        // The front is 1/√J wide, so an error in its place counts √J times.
        let tolerance = (dynamics.tolerance / (top + 10.0).sqrt()).min(1e-6);
        let finer = Dynamics { tolerance, ..dynamics.clone() };
        let courses =
            finer.time_courses_while(&points.part(indices[0]..indices[0] + indices.len()), go_on);
        if courses.status().contains(&Status::NotComputed) {
            return None;
        }
        let stops = stops(&dynamics.times);
        let mut expected = vec![[zero; IN_TIME_COUNT]; stops.len()];
        let lanes = Vec::from_iter(0..indices.len());
        for (fields, &stop) in expected.iter_mut().zip(&stops) {
            for field in 0..IN_TIME_COUNT {
                fields[field] = per_lane(zero, &lanes, |&lane| courses.at(lane, stop)[field]);
            }
        }

        // The steps are recorded again, finer, in the lanes where they miss the checked solution.
        let times = &Vec::from_iter(stops.iter().map(|&stop| dynamics.times[stop]));
        let model = Model::gather(zero, points, &indices);
        let bulk = Bulk { model, held_h: dynamics.held_h, times, tolerance: 0.4 * tolerance };
        let mut steps = vec![Steps::default(); indices.len()];
        let is_solved = |&lane: &usize| courses.status()[lane] == Status::Ok;
        let mut waiting: u32 = lanes.iter().copied().filter(is_solved).map(|lane| 1 << lane).sum();
        let (mut recorded, mut step_tolerance, mut found) = (0, tolerance, expected.clone());
        while waiting != 0 && step_tolerance > FINEST {
            for lane in lanes_in(waiting, indices.len()) {
                steps[lane] = Steps { edges: vec![0.0], terms: Vec::with_capacity(256) };
            }
            let mut recorder = Recorder { steps: &mut steps, lanes: waiting, go_on: &mut go_on };
            waiting &= R::bits(bulk.pass(step_tolerance, &mut found, &mut recorder)?);
            // f has a limit of its own where the lesion stays empty.
            recorded |=
                waiting & R::bits(bulk.agree(&found, &expected) | !model.sigma_l.positive());
            waiting &= !recorded;
            step_tolerance /= 8.0;
        }
        let complete = |(lane, steps)| {
            let model = Model::of(&points.at(indices[lane]));
            let snapshots = (0..dynamics.times.len()).map(|time| courses.at(lane, time)).collect();
            if recorded >> lane & 1 == 1 {
                Ok(Trajectory { model, snapshots, steps })
            } else {
                Err(Error::NotConverged)
            }
        };
        Some(steps.into_iter().enumerate().map(complete).collect())
    }
}

impl Trajectory {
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
