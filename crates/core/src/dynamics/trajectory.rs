//! M, L and H of one point as functions of time. They drive the lipid distribution.

use plaque_implicit::{Interpolant, Rodas5};

use super::bulk::{Bulk, Fields, Observer};
use super::{Dynamics, GoOn};
use crate::model::{Model, Rates};
use crate::{Error, Parameter, Parameters};

pub struct Trajectory {
    pub model: Model<f64>,
    /// The fields at the output times.
    pub snapshots: Vec<Fields<f64>>,
    steps: Steps,
}

struct Steps {
    /// From 0, one more than there are steps.
    edges: Vec<f64>,
    interpolants: Vec<Interpolant<f64, 4>>,
}

struct Recorder<'a>(Steps, GoOn<'a>);

impl Observer<f64> for Recorder<'_> {
    const INTERPOLATED: [bool; 4] = [true, false, true, true];

    fn go_on(&mut self) -> bool {
        (self.1)(0.0)
    }

    fn stepped(&mut self, solver: &Rodas5<f64, 4>, accepted: bool) {
        if accepted {
            self.0.edges.push(solver.time());
            self.0.interpolants.push(solver.interpolant());
        }
    }
}

/// The output times at which the recorded pass stops. Stopping at all would make the cohort method's
/// panels needlessly short. But deep inside a step from the empty lesion, the interpolant's error
/// exceeds the solution, so no output time may be far below the end of its step.
fn stops(times: &[f64]) -> Vec<f64> {
    let mut stops: Vec<f64> = Vec::new();
    for &t in times.iter().rev() {
        if stops.last().is_none_or(|&later| 4.0 * t < later) {
            stops.push(t);
        }
    }
    stops.reverse();
    stops
}

impl Trajectory {
    pub fn solve(dynamics: &Dynamics, parameters: &Parameters, go_on: GoOn) -> Result<Self, Error> {
        let model = Model::of(parameters);
        // The front is 1/√J wide, so an error in its place counts √J times.
        let tolerance = dynamics.tolerance / (parameters.get(Parameter::J) + 10.0).sqrt();
        let bulk = Bulk {
            model,
            held_h: dynamics.held_h,
            times: &dynamics.times,
            tolerance: tolerance.min(1e-6),
        };
        let checked = bulk.solve(&mut || go_on(0.0)).ok_or(Error::Interrupted)?;
        let mut recorder = Recorder(Steps { edges: vec![0.0], interpolants: Vec::new() }, go_on);
        let stops = stops(&dynamics.times);
        let whole = Bulk { times: &stops, ..bulk };
        let mut unused = vec![Fields::default(); stops.len()];
        match whole.pass(checked.step_tolerance, &mut unused, &mut recorder) {
            Some(true) if checked.is_done => {
                Ok(Self { model, snapshots: checked.snapshots, steps: recorder.0 })
            }
            Some(_) => Err(Error::NotConverged),
            None => Err(Error::Interrupted),
        }
    }

    pub fn steps(&self) -> usize {
        self.steps.interpolants.len()
    }

    pub fn rates(&self, t: f64) -> Rates<f64> {
        let [l, h] = self.interpolate(t, [2, 3]);
        self.model.rates(l, h)
    }

    pub fn population(&self, t: f64) -> f64 {
        self.interpolate(t, [0])[0]
    }

    /// The start of the step that lies `steps` before the one that holds `t`.
    pub fn earlier_edge(&self, t: f64, steps: usize) -> f64 {
        self.steps.edges[self.step_at(t).saturating_sub(steps)]
    }

    fn step_at(&self, t: f64) -> usize {
        let after = self.steps.edges.partition_point(|&edge| edge < t);
        after.min(self.steps.interpolants.len()).saturating_sub(1)
    }

    fn interpolate<const N: usize>(&self, t: f64, components: [usize; N]) -> [f64; N] {
        let step = self.step_at(t);
        let Some(interpolant) = self.steps.interpolants.get(step) else { return [0.0; N] };
        let (start, end) = (self.steps.edges[step], self.steps.edges[step + 1]);
        let theta = (t - start) / (end - start);
        components.map(|component| interpolant.at(component, theta).max(0.0))
    }
}
