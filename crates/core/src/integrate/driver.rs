//! Drives a stepper through the phases of a vector of points.
//!
//! Each lane has its own clock and bound on steps, so a point gives the same bits in any company. Each phase counts
//! its time from 0, so that a late and short one keeps its digits.

use std::sync::Arc;

use plaque_lanes::{Lanes, MAX_LANES, apart};

use super::cursor::ScheduleCursor;
use super::stepper::{REACH, Stepper};
use crate::model::finding::Trouble;
use crate::numerics::counts::{Effort, count};
use crate::numerics::lanes::{lanes_in, mask_of, with_lane};
use crate::observe::gauges::Gauges;
use crate::observe::observer::{GaugeReading, Observer};
use crate::{Cause, Finding};

const TOO_MANY_STEPS: Trouble = Trouble::Failed(Cause::TooManySteps);

/// Its times are in lifespans.
pub struct Driver<R: Lanes, S> {
    pub stepper: S,
    pub cursor: ScheduleCursor,
    observer: Option<Observer<R>>,
    /// The lifespans in one unit of the output times.
    unit: R,
    phase_start: R,
    phase_end: R,
    /// How long after the start of its phase the stepper's clock was 0.
    rewound: R,
    pub steps: R,
    /// A lane fails once it needs more.
    pub most_steps: R,
    /// What each change of phase adds to that.
    pub steps_a_jump: f64,
    /// The lanes that have a point, and have neither failed nor been stopped.
    is_active: R::Mask,
    /// One for each point.
    troubles: Vec<Option<Trouble>>,
}

pub struct Step<R: Lanes> {
    pub accepted: R::Mask,
    pub length: R,
    /// The time at its end. One that lands on a stop does so exactly.
    pub reached: R,
}

impl<R: Lanes, S: Stepper<R>> Driver<R, S> {
    /// For so many points, whose states at t = 0 the stepper has.
    #[inline(always)]
    pub fn new(stepper: S, cursor: ScheduleCursor, points: usize, most_steps: R) -> Self {
        let zero = most_steps.splat(0.0);
        let units: [f64; MAX_LANES] = std::array::from_fn(|lane| cursor.schedule(lane).drive.unit);
        let mut driver = Self {
            stepper,
            cursor,
            observer: None,
            unit: zero.load(&units),
            phase_start: zero,
            phase_end: zero,
            rewound: zero,
            steps: zero,
            most_steps,
            steps_a_jump: 0.0,
            is_active: mask_of(zero, (1 << points) - 1),
            troubles: vec![None; points],
        };
        driver.begin_phase(!zero.positive());
        driver
    }

    /// From now on the gauges measure every step. The lanes have the points with these indices.
    pub fn observe(&mut self, gauges: &Arc<Gauges>, indices: impl Iterator<Item = usize>) {
        let observer = self.observer.insert(Observer::new(gauges, self.unit.splat(0.0)));
        indices.enumerate().for_each(|(lane, index)| observer.begin(lane, index));
    }

    /// Tries one step towards a time, which is in each point's own unit. `None` once all lanes have arrived or ended.
    #[inline(always)]
    pub fn step_towards(&mut self, time: f64) -> Option<Step<R>> {
        let (zero, time) = (self.unit.splat(0.0), self.unit * time);
        let end = self.next_end(time)?;
        let before = self.stepper.control().time();
        self.steps = R::select(before.less(end), self.steps + 1.0, self.steps);
        count(Effort::StiffStep);
        let accepted = self.stepper.step(end, self.rewound);
        let (origin, clock) = (self.phase_start + self.rewound, self.stepper.control().time());
        if let Some(observer) = &mut self.observer {
            apart!(zero, {
                self.stepper.write_step(observer, accepted);
                if let Some(forcing) = self.stepper.forcing() {
                    observer.take_interpolated(
                        accepted,
                        forcing.clock(),
                        [origin + before, clock - before],
                    );
                }
            });
        }
        self.check_rates();
        let stop = time.at_most(self.phase_end);
        let reached = R::select(clock.less(end), (origin + clock).at_most(stop), stop);
        Some(Step { accepted, length: clock - before, reached })
    }

    /// Where each lane's clock must stop next on its way to `time`; 0 in a lane that has ended.
    #[inline(always)]
    fn next_end(&mut self, time: R) -> Option<R> {
        // Rounding may leave a phase without any length.
        loop {
            let stop = time.at_most(self.phase_end);
            if R::any(self.stepper.control().stalled() & self.is_active) {
                apart!(time, self.free_stalled(stop));
            }
            let end = (stop - self.phase_start) - self.rewound;
            let is_short = self.stepper.control().time().less(end);
            self.fail(is_short & !self.steps.less(self.most_steps), TOO_MANY_STEPS);
            let is_at_jump = self.is_active & !is_short & self.phase_end.less(time);
            if !R::any(is_at_jump) {
                let end = R::select(self.is_active, end, time.splat(0.0));
                return R::any(self.is_active & is_short).then_some(end);
            }
            lanes_in(R::bits(is_at_jump), R::LANES).for_each(|lane| self.cursor.jump(lane));
            self.most_steps =
                R::select(is_at_jump, self.most_steps + self.steps_a_jump, self.most_steps);
            self.begin_phase(is_at_jump);
        }
    }

    /// Follows the cursor in these lanes.
    #[inline(always)]
    fn begin_phase(&mut self, lanes: R::Mask) {
        let zero = self.unit.splat(0.0);
        self.phase_start = R::select(lanes, self.phase_end, self.phase_start);
        self.phase_end = self.cursor.phase_end(zero);
        self.rewound = R::select(lanes, zero, self.rewound);
        self.stepper.control().restart(lanes);
        if let Some(forcing) = self.stepper.forcing() {
            for lane in lanes_in(R::bits(lanes), R::LANES) {
                forcing.enter(lane, self.cursor.schedule(lane), self.cursor.phase(lane));
            }
        }
        apart!(zero, self.stepper.treat(lanes, self.cursor.factors(zero)));
        self.check_rates();
    }

    #[inline(always)]
    fn check_rates(&mut self) {
        let Some(findings) = self.stepper.bad_rates() else { return };
        for lane in 0..self.troubles.len() {
            findings[lane].inspect(|&finding| self.fail_lane(lane, Trouble::Found(finding)));
        }
    }

    /// Sets the clocks of the stalled lanes back to 0, so that they can take shorter steps, unless their laws are why.
    fn free_stalled(&mut self, stop: R) {
        let lanes = R::bits(self.stepper.control().stalled() & self.is_active);
        let findings = self.stepper.diagnose();
        let taken_off = self.stepper.control().rewind_stalled();
        self.rewound = self.rewound + taken_off;
        let length = stop - self.phase_start;
        let is_at_stop = R::bits(!(stop * REACH).less(length - self.rewound));
        for lane in lanes_in(lanes, R::LANES) {
            match findings[lane] {
                // It reaches 0 just there, which no step can do to a relative error.
                Some(Finding::NegativeAmount(_)) if is_at_stop >> lane & 1 == 1 => {
                    self.rewound = with_lane(self.rewound, lane, length.spill()[lane].next_up());
                }
                Some(finding) => self.fail_lane(lane, Trouble::Found(finding)),
                None if taken_off.spill()[lane] == 0.0 => self.fail_lane(lane, TOO_MANY_STEPS),
                None => {}
            }
        }
    }

    /// Ends these lanes, unless they have ended.
    #[inline(always)]
    pub fn fail(&mut self, lanes: R::Mask, trouble: Trouble) {
        for lane in lanes_in(R::bits(lanes & self.is_active), R::LANES) {
            self.fail_lane(lane, trouble);
        }
    }

    #[cold]
    fn fail_lane(&mut self, lane: usize, mut trouble: Trouble) {
        if R::bits(self.is_active) >> lane & 1 == 0 {
            return;
        }
        if let Trouble::Found(finding) = &mut trouble {
            *finding =
                finding.at(((self.phase_start + self.time_in_phase()) / self.unit).spill()[lane]);
        }
        self.troubles[lane] = Some(trouble);
        self.stop(mask_of(self.unit, 1 << lane));
    }

    /// Ends these lanes without a trouble.
    #[inline(always)]
    pub fn stop(&mut self, lanes: R::Mask) {
        self.is_active = self.is_active & !lanes;
    }

    #[inline(always)]
    pub fn is_active(&self) -> R::Mask {
        self.is_active
    }

    #[inline(always)]
    pub fn time_in_phase(&mut self) -> R {
        self.rewound + self.stepper.control().time()
    }

    /// Says that the lesions start empty, and grow until this time unless their first stop comes before.
    #[inline(always)]
    pub fn expect_growth_until(&mut self, time: R, first_output: f64) {
        let first_stop = (self.unit * first_output).at_most(self.phase_end);
        self.stepper.control().expect_growth_until(time.at_most(first_stop));
    }

    pub fn trouble(&self, lane: usize) -> Option<Trouble> {
        self.troubles[lane]
    }

    /// For each point: what the gauges have found by the last time, or why it has not got there.
    pub fn finish(&mut self, end: f64) -> Vec<Result<Vec<GaugeReading>, Trouble>> {
        let readings = match (&mut self.observer, self.stepper.forcing()) {
            (Some(observer), Some(forcing)) => observer.readings(forcing.clock(), self.unit * end),
            _ => vec![Some(Vec::new()); R::LANES],
        };
        let outcome = |(trouble, readings): (&Option<Trouble>, Option<_>)| {
            trouble.map_or(readings.ok_or(TOO_MANY_STEPS), Err)
        };
        self.troubles.iter().zip(readings).map(outcome).collect()
    }
}
