//! The four closed equations in time by a stiff method, with their global error checked.
//!
//! Step control bounds only the local error. So each problem is solved twice, the second time with
//! a much finer tolerance, and again with a finer one until two solutions agree.

use plaque_implicit::Rodas5;
use plaque_lanes::Lanes;

use crate::model::{Model, State};
use crate::variables::IN_TIME_COUNT;

const REFINEMENT: f64 = 16.0;
const COARSEST: f64 = 1e-4;
pub const FINEST: f64 = 1e-15;
const MOST_STEPS: u64 = 500_000;
const STEPS_BETWEEN_QUESTIONS: u64 = 4096;

pub type Fields<R> = [R; IN_TIME_COUNT];

/// Sees every step.
pub trait Observer<R: Lanes> {
    /// The components of the state that it interpolates.
    const INTERPOLATED: [bool; 4] = [false; 4];
    fn go_on(&mut self) -> bool;
    #[inline(always)]
    fn stepped(&mut self, _solver: &Rodas5<R, 4>, _accepted: R::Mask) {}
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

pub struct Bulk<'a, R> {
    pub model: Model<R>,
    pub held_h: Option<f64>,
    pub times: &'a [f64],
    pub tolerance: f64,
}

impl<R: Lanes> Bulk<'_, R> {
    /// `None` if interrupted.
    #[inline(always)]
    pub fn solve(&self, observer: &mut impl Observer<R>) -> Option<Checked<R>> {
        let zero = self.model.g.splat(0.0);
        let mut best = vec![[zero + f64::NAN; IN_TIME_COUNT]; self.times.len()];
        let mut latest = best.clone();
        let mut is_done = zero.positive();
        let mut step_tolerance = (4.0 * self.tolerance).min(COARSEST);
        let mut is_hopeless = is_done;
        while step_tolerance > FINEST && R::any(!(is_done | is_hopeless)) {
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
        let model = Model { holds_h: self.held_h.is_some(), ..self.model };
        let zero = model.g.splat(0.0);
        let start: State<R> = [zero, zero, zero, zero + self.held_h.unwrap_or(0.0)];
        let mut solver = Rodas5::new(start, tolerance, 0.0).interpolating(O::INTERPOLATED);
        let mut end = zero;
        for (&time, fields) in self.times.iter().zip(out) {
            end = zero + time;
            while R::any(solver.is_running(end)) && solver.counts().steps < MOST_STEPS {
                if solver.counts().steps % STEPS_BETWEEN_QUESTIONS == 0 && !observer.go_on() {
                    return None;
                }
                let accepted = solver.step(&model, end);
                observer.stepped(&solver, accepted);
            }
            *fields = model.fields(solver.state());
        }
        Some(!solver.time().less(end))
    }

    /// The lanes where two passes differ by under half of what the finer one may be off.
    #[inline(always)]
    pub fn agree(&self, coarse: &[Fields<R>], fine: &[Fields<R>]) -> R::Mask {
        let zero = self.model.g.splat(0.0);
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
