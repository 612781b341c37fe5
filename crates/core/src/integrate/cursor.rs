//! The schedules of the points in a vector, each lane in its own phase.

use plaque_lanes::{Lanes, MAX_LANES};

use super::Task;
use crate::model::key::Factors;
use crate::regimen::schedule::Schedule;

pub struct ScheduleCursor {
    /// At least one. The lanes past the last share it.
    schedules: Vec<Schedule>,
    phases: [usize; MAX_LANES],
    factors: Factors<[f64; MAX_LANES]>,
    phase_ends: [f64; MAX_LANES],
}

impl ScheduleCursor {
    /// Every lane is at t = 0.
    pub fn new(schedules: Vec<Schedule>) -> Self {
        let blank = [0.0; MAX_LANES];
        let mut cursor = Self { schedules, phases: [0; _], factors: [blank; _], phase_ends: blank };
        (0..MAX_LANES).for_each(|lane| cursor.enter(lane, 0));
        cursor
    }

    /// For these of the points, one to a lane.
    pub fn of(Task { protocol, points, .. }: Task, indices: &[usize]) -> Self {
        let different =
            if protocol.regimen.differs_between(points) { indices } else { &indices[..1] };
        Self::new(different.iter().map(|&index| protocol.schedule(points, index)).collect())
    }

    /// Gives a lane the schedule of another point, in the same memory.
    pub fn replace(&mut self, lane: usize, Task { protocol, points, .. }: Task, index: usize) {
        self.schedules.resize_with(MAX_LANES, Schedule::default);
        protocol.arrange(points, index, &mut self.schedules[lane]);
    }

    pub fn enter(&mut self, lane: usize, phase: usize) {
        let schedule = self.schedule(lane);
        let (factors, end) = (schedule.factors_in(phase), schedule.end_of(phase));
        (self.phases[lane], self.phase_ends[lane]) = (phase, end);
        for (lanes, factor) in self.factors.iter_mut().zip(factors) {
            lanes[lane] = factor;
        }
    }

    /// Moves a lane into its next phase, if it has one.
    pub fn jump(&mut self, lane: usize) {
        if self.phase_ends[lane].is_finite() {
            self.enter(lane, self.phases[lane] + 1);
        }
    }

    pub fn schedule(&self, lane: usize) -> &Schedule {
        &self.schedules[lane.min(self.schedules.len() - 1)]
    }

    pub fn phase(&self, lane: usize) -> usize {
        self.phases[lane]
    }

    /// How many jumps a lane has in all.
    pub fn jumps(&self, lane: usize) -> f64 {
        self.schedule(lane).phases.len().saturating_sub(1) as f64
    }

    /// The constant factors in each lane.
    #[inline(always)]
    pub fn factors<R: Lanes>(&self, zero: R) -> Factors<R> {
        let mut factors = [zero; _];
        for rate in 0..self.factors.len() {
            factors[rate] = zero.load(&self.factors[rate]);
        }
        factors
    }

    /// When the phase of each lane ends.
    #[inline(always)]
    pub fn phase_end<R: Lanes>(&self, zero: R) -> R {
        zero.load(&self.phase_ends)
    }
}
