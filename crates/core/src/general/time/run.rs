//! One integration of a vector of points, each through the phases of its own treatments.
//!
//! Each phase counts its time from 0, so that a late and short one keeps its digits.

use std::sync::Arc;

use plaque_lanes::MAX_LANES;

use super::stepper::{Follows, Make, REACH, Stepper};
use crate::general::Cases;
use crate::general::cases::Group;
use crate::general::system::{MOST_UNKNOWNS, System, Unknowns};
use crate::model::finding::Trouble;
use crate::model::key::TREATED_RATES;
use crate::numerics::GoOn;
use crate::numerics::lanes::lanes_in;
use crate::observe::observer::GaugeReading;
use crate::regimen::schedule::Schedule;
use crate::{Cause, Finding};

/// For one point, beside those that it needs for each time that it must land on.
const MOST_STEPS: u64 = 300_000;
const STEPS_FOR_A_STOP: u64 = 200;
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

    fn inputs_in(&self, phase: usize) -> Vec<f64> {
        let mut inputs = self.inputs.clone();
        for (rate, factor) in TREATED_RATES.into_iter().zip(self.schedule.factors_in(phase)) {
            inputs[rate as usize] *= factor;
        }
        inputs
    }
}

/// One lane after a step.
#[derive(Clone, Copy, Default)]
pub struct Snapshot {
    /// Since its phase began, but for how far it has been set back.
    pub time: f64,
    pub rewound: f64,
    pub phase: usize,
    pub unknowns: Unknowns,
    /// μ
    pub load: f64,
    pub bad_rate: Option<Finding>,
    pub is_stalled: bool,
}

#[derive(Clone, Default)]
struct Lane {
    inputs: Vec<f64>,
    /// When its phase began.
    origin: f64,
    steps: u64,
    most_steps: u64,
    is_over: bool,
    trouble: Option<Trouble>,
}

pub struct Run<'a> {
    stepper: Box<dyn Stepper>,
    cases: &'a [Case],
    lanes: Vec<Lane>,
    snapshots: Vec<Snapshot>,
}

/// Gets a lane after each of its steps, and returns whether that lane should go on.
pub type Watch<'a> = &'a mut dyn FnMut(usize, &Snapshot) -> bool;

impl<'a> Run<'a> {
    pub fn new(
        group: &Group,
        system: &Arc<System>,
        cases: &'a [Case],
        tolerance: f64,
        follows: Follows,
    ) -> Self {
        let stepper =
            group.isa.run(Make { system, classes: group.classes, cases, tolerance, follows });
        let lane = |case: &Case| Lane {
            inputs: case.inputs_in(0),
            most_steps: MOST_STEPS,
            ..Lane::default()
        };
        let (lanes, snapshots) =
            (cases.iter().map(lane).collect(), vec![Snapshot::default(); cases.len()]);
        let mut run = Self { stepper, cases, lanes, snapshots };
        for (lane, case) in cases.iter().enumerate() {
            run.stepper.enter(lane, &case.schedule, 0);
        }
        run.load();
        run
    }

    pub fn snapshot(&self, lane: usize) -> &Snapshot {
        &self.snapshots[lane]
    }

    pub fn trouble(&self, lane: usize) -> Option<Trouble> {
        self.lanes[lane].trouble
    }

    pub fn steps(&self, lane: usize) -> u64 {
        self.lanes[lane].steps
    }

    pub fn stop(&mut self, lane: usize) {
        self.lanes[lane].is_over = true;
    }

    pub fn distribution(&self, lane: usize, out: &mut [f64]) {
        self.stepper.distribution(lane, out);
    }

    /// What the gauges have found in each lane by the last time; `None` where that took too much work.
    pub fn readings(&mut self, end: f64) -> Vec<Option<Vec<GaugeReading>>> {
        let unit = |lane: usize| self.cases.get(lane).map_or(1.0, |case| case.schedule.drive.unit);
        self.stepper.readings(&std::array::from_fn(|lane| end * unit(lane)))
    }

    /// The time is in each point's own unit. `None` if interrupted.
    pub fn advance_to(&mut self, time: f64, go_on: GoOn, watch: Watch) -> Option<()> {
        self.lanes.iter_mut().for_each(|lane| lane.most_steps += STEPS_FOR_A_STOP);
        loop {
            self.switch_phases(time);
            let (mut ends, mut origins) = ([0.0; MAX_LANES], [0.0; MAX_LANES]);
            let mut running = 0;
            for lane in (0..self.lanes.len()).filter(|&lane| !self.lanes[lane].is_over) {
                let time = time * self.cases[lane].schedule.drive.unit;
                ends[lane] = self.since_origin(lane, time.min(self.end_of_phase(lane)));
                origins[lane] = self.lanes[lane].origin + self.snapshots[lane].rewound;
                running |= u32::from(self.snapshots[lane].time < ends[lane]) << lane;
            }
            if running == 0 {
                return Some(());
            }
            if !go_on() {
                return None;
            }
            let accepted = self.stepper.step(&ends, &origins);
            self.look();
            let mut stalled = 0;
            for lane in lanes_in(running, MAX_LANES) {
                stalled |= u32::from(self.snapshots[lane].is_stalled) << lane;
                self.lanes[lane].steps += 1;
                if self.lanes[lane].steps > self.lanes[lane].most_steps {
                    self.fail(lane, Trouble::Failed(Cause::TooManySteps));
                } else if accepted >> lane & 1 == 1 && !watch(lane, &self.snapshots[lane]) {
                    self.stop(lane);
                }
            }
            if stalled != 0 {
                self.free_stalled(stalled, time);
            }
        }
    }

    fn since_origin(&self, lane: usize, time: f64) -> f64 {
        (time - self.lanes[lane].origin) - self.snapshots[lane].rewound
    }

    fn end_of_phase(&self, lane: usize) -> f64 {
        self.cases[lane].schedule.end_of(self.snapshots[lane].phase)
    }

    /// Moves on the lanes that have come to the end of their phase before this time.
    fn switch_phases(&mut self, time: f64) {
        let mut switched = 0;
        for lane in 0..self.lanes.len() {
            // Rounding may leave a phase without any length.
            while let end = self.end_of_phase(lane)
                && !self.lanes[lane].is_over
                && end < time * self.cases[lane].schedule.drive.unit
                && self.snapshots[lane].time >= self.since_origin(lane, end)
            {
                self.snapshots[lane].phase += 1;
                (self.snapshots[lane].time, self.snapshots[lane].rewound) = (0.0, 0.0);
                self.stepper.enter(lane, &self.cases[lane].schedule, self.snapshots[lane].phase);
                let own = &mut self.lanes[lane];
                own.inputs = self.cases[lane].inputs_in(self.snapshots[lane].phase);
                (own.origin, own.most_steps) = (end, own.most_steps + STEPS_FOR_A_STOP);
                switched |= 1 << lane;
            }
        }
        if switched != 0 {
            self.stepper.restart(switched);
            self.load();
        }
    }

    fn load(&mut self) {
        self.stepper.load(&Vec::from_iter(self.lanes.iter().map(|lane| &lane.inputs[..])));
        self.look();
    }

    fn look(&mut self) {
        self.stepper.look(&mut self.snapshots);
        for lane in 0..self.lanes.len() {
            if let Some(finding) = self.snapshots[lane].bad_rate {
                self.fail(lane, Trouble::Found(finding));
            }
        }
    }

    /// `time` is the one that they are heading for.
    fn free_stalled(&mut self, stalled: u32, time: f64) {
        let diagnoses = self.stepper.diagnose(stalled);
        for lane in lanes_in(stalled, MAX_LANES) {
            let (finding, rewound) = diagnoses[lane];
            self.snapshots[lane].rewound += rewound;
            self.snapshots[lane].time -= rewound;
            let stop = (time * self.cases[lane].schedule.drive.unit).min(self.end_of_phase(lane));
            let ahead = self.since_origin(lane, stop) - self.snapshots[lane].time;
            match finding {
                // It reaches 0 just there, which no step can do to a relative error.
                Some(Finding::NegativeAmount(_)) if ahead <= REACH * stop => {
                    let length = stop - self.lanes[lane].origin;
                    self.snapshots[lane].rewound = (length - self.snapshots[lane].time).next_up();
                }
                Some(finding) => self.fail(lane, Trouble::Found(finding)),
                None if rewound == 0.0 => self.fail(lane, Trouble::Failed(Cause::TooManySteps)),
                None => {}
            }
        }
    }

    fn fail(&mut self, lane: usize, mut trouble: Trouble) {
        if let Trouble::Found(finding) = &mut trouble {
            let Snapshot { time, rewound, .. } = self.snapshots[lane];
            *finding = finding
                .at((self.lanes[lane].origin + rewound + time)
                    / self.cases[lane].schedule.drive.unit);
        }
        if !std::mem::replace(&mut self.lanes[lane].is_over, true) {
            self.lanes[lane].trouble = Some(trouble);
        }
    }
}
