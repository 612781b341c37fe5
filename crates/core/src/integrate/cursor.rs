//! The treatments of the points in a vector, each lane in its own phase.

use plaque_lanes::{Lanes, MAX_LANES};

use crate::Points;
use crate::model::key::Factors;
use crate::regimen::protocol::Protocol;
use crate::regimen::schedule::Schedule;

pub struct ScheduleCursor<'a> {
    protocol: &'a Protocol,
    points: &'a Points<'a>,
    /// One for each lane, or one for all if the points do not differ in their treatments.
    schedules: Vec<Schedule>,
    is_shared: bool,
    phases: [usize; MAX_LANES],
    factors: [[f64; MAX_LANES]; 8],
    next_jumps: [f64; MAX_LANES],
    jumps: [f64; MAX_LANES],
}

impl<'a> ScheduleCursor<'a> {
    /// No lane is treated until it has begun.
    pub fn new(protocol: &'a Protocol, points: &'a Points<'a>) -> Self {
        Self {
            protocol,
            points,
            schedules: Vec::new(),
            is_shared: !protocol.regimen.differs_between(points),
            phases: [0; MAX_LANES],
            factors: [[1.0; MAX_LANES]; 8],
            next_jumps: [f64::INFINITY; MAX_LANES],
            jumps: [0.0; MAX_LANES],
        }
    }

    /// Puts a point in a lane, at t = 0.
    pub fn begin(&mut self, lane: usize, point: usize) {
        let slot = if self.is_shared { 0 } else { lane };
        if !self.is_shared || self.schedules.is_empty() {
            self.schedules.resize_with(self.schedules.len().max(slot + 1), Schedule::default);
            self.protocol.arrange(self.points, point, &mut self.schedules[slot]);
        }
        self.jumps[lane] = (self.schedules[slot].phases.len() - 1) as f64;
        self.enter(lane, 0);
    }

    /// Moves a lane past its next jump, if it has one.
    pub fn jump(&mut self, lane: usize) {
        if self.next_jumps[lane].is_finite() {
            self.enter(lane, self.phases[lane] + 1);
        }
    }

    fn enter(&mut self, lane: usize, phase: usize) {
        let schedule = &self.schedules[if self.is_shared { 0 } else { lane }];
        self.phases[lane] = phase;
        self.next_jumps[lane] = schedule.end_of(phase);
        for (lanes, factor) in self.factors.iter_mut().zip(schedule.phases[phase].factors) {
            lanes[lane] = factor;
        }
    }

    /// What drives a lane, and its phase.
    pub fn place(&self, lane: usize) -> (&Schedule, usize) {
        (&self.schedules[if self.is_shared { 0 } else { lane }], self.phases[lane])
    }

    /// The constant factors in each lane.
    #[inline(always)]
    pub fn factors<R: Lanes>(&self, zero: R) -> Factors<R> {
        let mut factors = [zero; 8];
        for rate in 0..8 {
            factors[rate] = zero.load(&self.factors[rate]);
        }
        factors
    }

    /// Until when those last.
    #[inline(always)]
    pub fn next_jump<R: Lanes>(&self, zero: R) -> R {
        zero.load(&self.next_jumps)
    }

    /// How many jumps each lane has in all.
    #[inline(always)]
    pub fn jumps<R: Lanes>(&self, zero: R) -> R {
        zero.load(&self.jumps)
    }
}
