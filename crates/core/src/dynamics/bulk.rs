//! The equations of the fields in time by a stiff method, with their global error checked.
//!
//! Step control bounds only the local error. So each problem is solved twice, the second time with
//! a much finer tolerance, and again with a finer one until two solutions agree.

use plaque_implicit::Rodas5;
use plaque_lanes::Lanes;

use super::Dynamics;
use super::treatment::Treatment;
use crate::Points;
use crate::load::{Closure, Load, Moments};
use crate::model::{Model, State};
use crate::parameters::inlined;
use crate::points::per_lane;
use crate::variables::IN_TIME_COUNT;

const REFINEMENT: f64 = 16.0;
const COARSEST: f64 = 1e-4;
pub const FINEST: f64 = 1e-15;
const MOST_STEPS: u64 = 500_000;

pub type Fields<R> = [R; IN_TIME_COUNT];

/// Sees every step.
pub trait Observer<R: Lanes> {
    /// Whether it interpolates M, L and H.
    const INTERPOLATES: bool = false;
    fn go_on(&mut self) -> bool;
    /// `t` is the time that each lane has reached.
    #[inline(always)]
    fn stepped<const N: usize>(&mut self, _solver: &Rodas5<R, N>, _t: R, _accepted: R::Mask) {}
}

impl<R: Lanes, F: FnMut() -> bool> Observer<R> for F {
    fn go_on(&mut self) -> bool {
        self()
    }
}

pub struct Checked<R: Lanes> {
    /// The fields at each time.
    pub snapshots: Vec<Fields<R>>,
    /// The lanes that meet the tolerance.
    pub is_done: R::Mask,
}

/// `N` equations for each lane's point.
pub struct Bulk<'a, R, const N: usize> {
    pub system: Moments<R>,
    treatment: Treatment<R>,
    start: [R; N],
    pub times: &'a [f64],
    pub tolerance: f64,
}

impl<'a, R: Lanes, const N: usize> Bulk<'a, R, N> {
    /// `starts` has the state of every point at t = 0.
    #[inline(always)]
    pub fn new(
        zero: R,
        dynamics: &'a Dynamics,
        points: &Points,
        starts: &[State<f64>],
        indices: &[usize],
    ) -> Self {
        let value = inlined(
            #[inline(always)]
            |parameter| points.gather(zero, parameter, indices),
        );
        let mut system = Moments::new(value);
        system.model.holds_h = dynamics.held_h.is_some();
        let complete = |&index: &usize| {
            let parameters = points.at(index);
            Load::of(&parameters).state_at_rest::<N>(&Model::of(&parameters), starts[index])
        };
        let (states, mut start) = (Vec::from_iter(indices.iter().map(complete)), [zero; N]);
        for i in 0..N {
            start[i] = per_lane(zero, &states, |state| state[i]);
        }
        if let Some(level) = dynamics.held_h {
            start[3] = zero + level;
        }
        Self {
            system,
            treatment: Treatment::new(value),
            start,
            times: &dynamics.times,
            tolerance: dynamics.tolerance,
        }
    }

    /// Gives up after `most_passes`. `None` if interrupted.
    #[inline(always)]
    pub fn solve(
        mut self,
        most_passes: usize,
        observer: &mut impl Observer<R>,
    ) -> Option<Checked<R>> {
        let zero = self.start[0].splat(0.0);
        let mut best = vec![[zero + f64::NAN; IN_TIME_COUNT]; self.times.len()];
        let mut latest = best.clone();
        let mut is_done = zero.positive();
        let mut step_tolerance = (4.0 * self.tolerance).min(COARSEST);
        let mut is_hopeless = is_done;
        for pass in 0..most_passes {
            if step_tolerance <= FINEST || !R::any(!(is_done | is_hopeless)) {
                break;
            }
            self.system.closure = [Closure::Last, Closure::Zero][pass % 2];
            let finished = self.pass(step_tolerance, &mut latest, observer)?;
            let agrees = self.agree(&best, &latest) & finished & !is_hopeless;
            for (best, latest) in best.iter_mut().zip(&latest) {
                for i in 0..IN_TIME_COUNT {
                    best[i] = R::select(is_done, best[i], latest[i]);
                }
            }
            is_done = is_done | agrees;
            is_hopeless = is_hopeless | !finished;
            step_tolerance /= REFINEMENT;
        }
        Some(Checked { snapshots: best, is_done })
    }

    /// One integration. Returns the lanes that reached the last time.
    #[inline(always)]
    pub fn pass<O: Observer<R>>(
        &self,
        tolerance: f64,
        out: &mut [Fields<R>],
        observer: &mut O,
    ) -> Option<R::Mask> {
        let (zero, mut system) = (self.start[0].splat(0.0), self.system);
        let interpolated = std::array::from_fn(|i| O::INTERPOLATES && [0, 2, 3].contains(&i));
        let mut solver = Rodas5::new(self.start, tolerance, 0.0).interpolating(interpolated);
        // The solver's clock starts again at each jump, so that it resolves what follows a late one.
        let (mut origin, mut jump) = (zero, self.treatment.apply(&mut system.model, zero));
        let (mut end, between_questions) = (zero, (16_384 / (N * N)) as u64);
        for (&time, fields) in self.times.iter().zip(out) {
            while solver.counts().steps < MOST_STEPS {
                end = (zero + time).at_most(jump) - origin;
                let is_at_jump = !solver.time().less(end) & jump.less(zero + time);
                if R::any(is_at_jump) {
                    solver.restart(is_at_jump);
                    origin = R::select(is_at_jump, jump, origin);
                    jump = self.treatment.apply(&mut system.model, origin);
                    continue;
                }
                if !R::any(solver.is_running(end)) {
                    break;
                }
                if solver.counts().steps % between_questions == 0 && !observer.go_on() {
                    return None;
                }
                let accepted = solver.step(&system, end);
                let t = R::select(
                    solver.time().less(end),
                    origin + solver.time(),
                    (zero + time).at_most(jump),
                );
                observer.stepped(&solver, t, accepted);
            }
            end = zero + time - origin;
            let y = solver.state();
            *fields = system.model.fields(&[y[0], y[1], y[2], y[3]]);
        }
        Some(!solver.time().less(end))
    }

    /// The lanes where two passes differ by under half of what the finer one may be off.
    #[inline(always)]
    pub fn agree(&self, coarse: &[Fields<R>], fine: &[Fields<R>]) -> R::Mask {
        let zero = self.start[0].splat(0.0);
        let mut agrees = !zero.positive();
        for i in 0..IN_TIME_COUNT {
            let mut largest = zero + f64::MIN_POSITIVE;
            for fields in fine {
                largest = largest.at_least(fields[i]);
            }
            let allowed = largest * (5.0 * self.tolerance);
            for (coarse, fine) in coarse.iter().zip(fine) {
                agrees = agrees & (coarse[i] - fine[i]).magnitude().less(allowed);
            }
        }
        agrees
    }
}
