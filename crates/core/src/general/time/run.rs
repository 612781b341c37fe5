//! One integration of the whole chain for a vector of points, whatever the instruction set.

use std::sync::Arc;

use plaque_lanes::{Kernel, Lanes, apart};

use super::stepper::WholeChain;
use crate::general::Cases;
use crate::general::cases::Group;
use crate::general::system::{MOST_UNKNOWNS, System, Unknowns};
use crate::integrate::cursor::ScheduleCursor;
use crate::integrate::driver::Driver;
use crate::integrate::stepper::Stepper;
use crate::model::finding::Trouble;
use crate::numerics::GoOn;
use crate::numerics::lanes::{lanes_in, mask_of, per_lane};
use crate::observe::gauges::Gauges;
use crate::observe::observer::GaugeReading;
use crate::regimen::protocol::Protocol;
use crate::regimen::schedule::Schedule;

/// For one point, beside those that it needs for each time that it must stop at.
const MOST_STEPS: f64 = 300_000.0;
const STEPS_FOR_A_STOP: f64 = 200.0;
/// An amount of the user's may leave 0 at a kink, where no relative error can be kept. Until it has passed
/// this size, its error is measured against it.
pub const FIRST_SIZE: f64 = 1e-12;

/// One point and its start.
#[derive(Clone)]
pub struct Case {
    pub index: usize,
    pub inputs: Vec<f64>,
    pub amounts: Unknowns,
    /// m_j; empty if there are no cells.
    pub cells: Vec<f64>,
    pub schedule: Schedule,
    /// Until this time, all grows from 0.
    pub growth_time: f64,
    /// The size against which the error of each of the user's amounts is measured at first.
    pub floors: Unknowns,
}

impl Case {
    pub fn empty(cases: &Cases, index: usize) -> Self {
        Self {
            inputs: cases.inputs(index).into(),
            amounts: Unknowns::default(),
            cells: Vec::new(),
            index,
            schedule: Schedule::default(),
            growth_time: 0.1,
            floors: [FIRST_SIZE; MOST_UNKNOWNS],
        }
    }

    /// So many cells in a class are well below what any amount can tell from none.
    pub fn fewest_cells(&self) -> f64 {
        1e-3 * self.floors.into_iter().filter(|&floor| floor > 0.0).fold(FIRST_SIZE, f64::min)
    }
}

/// One lane after a step.
#[derive(Clone, Default)]
pub struct Snapshot {
    /// Since its phase began.
    pub time: f64,
    pub phase: usize,
    pub unknowns: Unknowns,
    /// μ
    pub load: f64,
    /// If asked for: the amounts, M and Σa·m_j within the step, in powers of its share.
    pub curves: Vec<[f64; 5]>,
}

/// What an integration is for, beside the fields.
#[derive(Clone, Copy, Default)]
pub struct Follows<'a> {
    /// Whether m_j must meet the tolerance.
    pub classes: bool,
    /// Whether snapshots have their curves.
    pub curves: bool,
    pub protocol: Option<&'a Protocol>,
    pub gauges: Option<&'a Arc<Gauges>>,
}

/// Gets a lane after each of its steps, and returns whether that lane should go on.
pub type Watch<'a> = &'a mut dyn FnMut(usize, &Snapshot) -> bool;

pub trait Run {
    /// The time is in each point's own unit. `None` if interrupted.
    fn advance_to(&mut self, time: f64, go_on: GoOn, watch: Watch) -> Option<()>;
    fn snapshot(&self, lane: usize) -> &Snapshot;
    fn distribution(&self, lane: usize, out: &mut [f64]);
    fn trouble(&self, lane: usize) -> Option<Trouble>;
    fn steps(&self, lane: usize) -> u64;
    fn stop(&mut self, lane: usize);
    /// As [`Driver::finish`].
    fn finish(&mut self, end: f64) -> Vec<Result<Vec<GaugeReading>, Trouble>>;
}

/// Gives a [`Run`] at t = 0.
pub struct Begin<'a> {
    pub system: &'a Arc<System>,
    pub classes: usize,
    pub cases: &'a [Case],
    pub tolerance: f64,
    pub follows: Follows<'a>,
}

impl Group {
    pub fn begin(
        &self,
        system: &Arc<System>,
        cases: &[Case],
        tolerance: f64,
        follows: Follows,
    ) -> Box<dyn Run> {
        self.isa.run(Begin { system, classes: self.classes, cases, tolerance, follows })
    }
}

impl Kernel for Begin<'_> {
    type Output = Box<dyn Run>;

    fn run<R: Lanes>(self, zero: R) -> Self::Output {
        let cases = self.cases;
        let cursor = ScheduleCursor::new(cases.iter().map(|case| case.schedule.clone()).collect());
        let mut driver =
            Driver::new(WholeChain::new(&self, zero), cursor, cases.len(), zero + MOST_STEPS);
        driver.steps_a_jump = STEPS_FOR_A_STOP;
        driver
            .stepper
            .control()
            .expect_growth_until(per_lane(zero, cases, |case| case.growth_time));
        if let Some(gauges) = self.follows.gauges {
            driver.observe(gauges, cases.iter().map(|case| case.index));
        }
        let curves = vec![[0.0; 5]; if self.follows.curves { self.system.amounts + 2 } else { 0 }];
        let snapshots = vec![Snapshot { curves, ..Snapshot::default() }; cases.len()];
        let mut run = InLanes { driver, snapshots };
        run.take_snapshots();
        Box::new(run)
    }
}

struct InLanes<R: Lanes> {
    driver: Driver<R, WholeChain<R>>,
    snapshots: Vec<Snapshot>,
}

impl<R: Lanes> InLanes<R> {
    #[inline(always)]
    fn take_snapshots(&mut self) {
        self.driver.stepper.write_snapshots(&mut self.snapshots);
        let times = self.driver.time_in_phase().spill();
        for (lane, snapshot) in self.snapshots.iter_mut().enumerate() {
            (snapshot.time, snapshot.phase) = (times[lane], self.driver.cursor.phase(lane));
        }
    }
}

impl<R: Lanes> Run for InLanes<R> {
    fn advance_to(&mut self, time: f64, go_on: GoOn, watch: Watch) -> Option<()> {
        apart!(self.driver.steps, {
            self.driver.most_steps = self.driver.most_steps + STEPS_FOR_A_STOP;
            while let Some(step) = self.driver.step_towards(time) {
                self.take_snapshots();
                for lane in lanes_in(R::bits(step.accepted), R::LANES) {
                    if !watch(lane, &self.snapshots[lane]) {
                        self.stop(lane);
                    }
                }
                go_on().then_some(())?;
            }
            Some(())
        })
    }

    fn snapshot(&self, lane: usize) -> &Snapshot {
        &self.snapshots[lane]
    }

    fn distribution(&self, lane: usize, out: &mut [f64]) {
        self.driver.stepper.distribution(lane, out);
    }

    fn trouble(&self, lane: usize) -> Option<Trouble> {
        self.driver.trouble(lane)
    }

    fn steps(&self, lane: usize) -> u64 {
        self.driver.steps.spill()[lane] as u64
    }

    fn stop(&mut self, lane: usize) {
        self.driver.stop(mask_of(self.driver.steps, 1 << lane));
    }

    fn finish(&mut self, end: f64) -> Vec<Result<Vec<GaugeReading>, Trouble>> {
        self.driver.finish(end)
    }
}
