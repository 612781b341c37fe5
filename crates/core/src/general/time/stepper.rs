//! Steps of Rodas5P for a vector of points, whatever the instruction set.

use std::sync::Arc;

use plaque_implicit::internal::{Rosenbrock, StiffSystem};
use plaque_lanes::{Kernel, Lanes, MAX_LANES, apart};

use super::equations::{Equations, FLOOR};
use super::run::{Case, Snapshot};
use crate::general::chain::{CELLS, LOAD};
use crate::general::system::{OWN, System};
use crate::numerics::lanes::{lanes_in, per_lane};
use crate::observe::gauges::{AMOUNTS, Gauges};
use crate::observe::observer::{GaugeReading, Observer};
use crate::regimen::forcing::Forcing;
use crate::regimen::protocol::Protocol;
use crate::regimen::schedule::Schedule;
use crate::{Finding, Parameter};

/// A stalled lane looks ahead by this share of its time.
pub const REACH: f64 = 1e-9;

type PerLane<T> = [T; MAX_LANES];

pub trait Stepper {
    fn load(&mut self, points: &[&[f64]]);
    /// Tells a lane what drives it in a phase.
    fn enter(&mut self, lane: usize, schedule: &Schedule, phase: usize);
    /// Tries one step towards each lane's end, and returns the lanes that accepted it. Their times count from
    /// their `origins`.
    fn step(&mut self, ends: &PerLane<f64>, origins: &PerLane<f64>) -> u32;
    /// What the gauges have found in each lane by these times; `None` where that took too much work.
    fn readings(&mut self, ends: &PerLane<f64>) -> Vec<Option<Vec<GaugeReading>>>;
    /// Sets the time back to 0 in these lanes, whose rates have changed.
    fn restart(&mut self, lanes: u32);
    fn look(&mut self, snapshots: &mut [Snapshot]);
    /// For the lanes whose steps have become too short: what lies just ahead, if that is why, and how far
    /// their time was set back so that they can go on.
    fn diagnose(&mut self, lanes: u32) -> PerLane<(Option<Finding>, f64)>;
    fn distribution(&self, lane: usize, out: &mut [f64]);
}

pub struct Make<'a> {
    pub system: &'a Arc<System>,
    pub classes: usize,
    pub cases: &'a [Case],
    pub tolerance: f64,
    pub follows: Follows<'a>,
}

/// What an integration is for, beside the fields.
#[derive(Clone, Copy, Default)]
pub struct Follows<'a> {
    /// Whether m_j must meet the tolerance.
    pub classes: bool,
    pub protocol: Option<&'a Protocol>,
    pub gauges: Option<&'a Arc<Gauges>>,
}

impl Kernel for Make<'_> {
    type Output = Box<dyn Stepper>;

    fn run<R: Lanes>(self, zero: R) -> Self::Output {
        let Self { system, classes, cases, tolerance, follows } = self;
        let amounts =
            (0..system.amounts).map(|amount| per_lane(zero, cases, |case| case.amounts[amount]));
        let cells = (0..classes)
            .map(|j| per_lane(zero, cases, |case| case.cells.get(j).map_or(0.0, |&m| m)));
        let protocol =
            follows.protocol.filter(|_| follows.gauges.is_some() || !system.varied.is_empty());
        let forcing = protocol.map(|protocol| Forcing::new(&protocol.regimen, zero, true));
        let mut equations =
            Equations::new(system, zero, classes, tolerance, follows.classes, forcing);
        let mut method = Rosenbrock::new(Vec::from_iter(amounts.chain(cells)), tolerance, 0.0);
        method.expect_growth_until(per_lane(zero, cases, |case| case.growth_time));
        for amount in OWN..system.amounts {
            equations.floors[amount] = per_lane(zero, cases, |case| case.floors[amount].max(FLOOR));
        }
        let mut observer = follows.gauges.map(|gauges| Observer::new(gauges, zero));
        for (lane, case) in cases.iter().enumerate() {
            observer.iter_mut().for_each(|observer| observer.begin(lane, case.index));
        }
        Box::new(Steps { zero, method, equations, observer })
    }
}

struct Steps<R: Lanes> {
    zero: R,
    method: Rosenbrock<R, Vec<R>>,
    equations: Equations<R>,
    observer: Option<Observer<R>>,
}

impl<R: Lanes> Steps<R> {
    /// Hands the step that these lanes have made from `start` to the gauges.
    #[inline(always)]
    fn observe(&mut self, lanes: R::Mask, [start, length]: [R; 2]) {
        let Self { zero, method, equations, observer: Some(observer) } = self else { return };
        let (zero, system) = (*zero, &equations.system);
        for amount in 0..system.amounts {
            observer.write_interpolant(AMOUNTS - OWN + amount, method.terms(amount), lanes);
        }
        if observer.needs(0) {
            let capacity = equations.machine.value(system.inputs[Parameter::Kappa as usize]) + -1.0;
            let (mut cells, mut ingested) = ([zero; 5], [zero; 5]);
            for (class, &load) in (system.amounts..).zip(equations.machine.row(system.load)) {
                let terms = method.terms(class);
                for k in 0..5 {
                    (cells[k], ingested[k]) =
                        (cells[k] + terms[k], terms[k].fma(load * capacity, ingested[k]));
                }
            }
            observer.write_cells([cells, ingested], lanes);
        }
        if let Some(forcing) = &mut equations.forcing {
            observer.take_interpolated(lanes, forcing.clock(), [start, length]);
        }
    }
}

impl<R: Lanes> Stepper for Steps<R> {
    fn load(&mut self, points: &[&[f64]]) {
        self.equations.load(points);
    }

    fn enter(&mut self, lane: usize, schedule: &Schedule, phase: usize) {
        self.equations.forcing.iter_mut().for_each(|forcing| forcing.enter(lane, schedule, phase));
    }

    fn readings(&mut self, ends: &PerLane<f64>) -> Vec<Option<Vec<GaugeReading>>> {
        match (&mut self.observer, &mut self.equations.forcing) {
            (Some(observer), Some(forcing)) => {
                observer.readings(forcing.clock(), self.zero.load(ends))
            }
            _ => vec![Some(Vec::new()); R::LANES],
        }
    }

    fn step(&mut self, ends: &PerLane<f64>, origins: &PerLane<f64>) -> u32 {
        apart!(self.zero, {
            let before = self.method.time();
            let accepted = self.method.step(&mut self.equations, self.zero.load(ends));
            let span = [self.zero.load(origins) + before, self.method.time() - before];
            apart!(self.zero, self.observe(accepted, span));
            let Equations { noise, system, sums, .. } = &self.equations;
            noise.lift(self.method.state_mut(), system.amounts, sums);
            // An amount that has once risen above its floor is followed however far it falls.
            for amount in OWN..self.equations.floors.len() {
                let floor = &mut self.equations.floors[amount];
                *floor =
                    R::select(floor.less(self.method.state()[amount]), self.zero + FLOOR, *floor);
            }
            R::bits(accepted)
        })
    }

    fn restart(&mut self, lanes: u32) {
        let flags: PerLane<f64> = std::array::from_fn(|lane| f64::from(lanes >> lane & 1));
        let lanes = self.zero.load(&flags).positive();
        self.method.restart(lanes);
        self.equations.rewound = R::select(lanes, self.zero, self.equations.rewound);
    }

    fn look(&mut self, snapshots: &mut [Snapshot]) {
        let system = self.equations.system.clone();
        let mut bad_rates = [None; MAX_LANES];
        apart!(self.zero, {
            self.equations.set_time(self.method.time(), false);
            let (amounts, m) = self.method.state().split_at(system.amounts);
            let amounts = Vec::from_iter(amounts.iter().map(|amount| amount.at_least(self.zero)));
            self.equations.look(&amounts, m);
            system.bad_rates(&self.equations.machine, &mut bad_rates[..snapshots.len()]);
            let sums = self.equations.sums;
            let (times, loads) = (self.method.time().spill(), (sums[LOAD] / sums[CELLS]).spill());
            let running = R::bits(self.method.is_running(self.zero + f64::INFINITY));
            for (lane, snapshot) in snapshots.iter_mut().enumerate() {
                (snapshot.time, snapshot.load, snapshot.bad_rate) =
                    (times[lane], loads[lane], bad_rates[lane]);
                snapshot.is_stalled = running >> lane & 1 == 0;
            }
            for (unknown, &variable) in system.unknowns.iter().enumerate() {
                let values = self.equations.machine.value(variable).spill();
                for (snapshot, value) in snapshots.iter_mut().zip(values) {
                    snapshot.unknowns[unknown] = value.max(0.0);
                }
            }
        });
    }

    fn diagnose(&mut self, lanes: u32) -> PerLane<(Option<Finding>, f64)> {
        let system = self.equations.system.clone();
        let mut ahead = self.method.state().clone();
        let mut slopes = ahead.clone();
        for amount in &mut ahead[..system.amounts] {
            *amount = amount.at_least(self.zero);
        }
        apart!(self.zero, self.equations.rhs(&ahead, &mut slopes));
        let mut here = [None; MAX_LANES];
        system.bad_equations(&self.equations.machine, &mut here[..R::LANES]);
        let reach = self.method.time() * REACH + 1e-100;
        for (value, &slope) in ahead.iter_mut().zip(&slopes) {
            *value = slope.fma(reach, *value).at_least(self.zero);
        }
        apart!(self.zero, self.equations.rhs(&ahead, &mut slopes));
        let mut findings = [None; MAX_LANES];
        system.bad_rates(&self.equations.machine, &mut findings[..R::LANES]);
        system.bad_equations(&self.equations.machine, &mut findings[..R::LANES]);
        for (amount, &name) in system.names.iter().enumerate() {
            let falls_from_zero = !ahead[amount].positive() & slopes[amount].less(self.zero);
            for lane in lanes_in(R::bits(falls_from_zero) & lanes, R::LANES) {
                findings[lane] = findings[lane].or(Some(Finding::NegativeAmount(name)));
            }
        }
        let rewound = self.method.rewind_stalled();
        self.equations.rewound = self.equations.rewound + rewound;
        let rewound = rewound.spill();
        std::array::from_fn(|lane| (here[lane].or(findings[lane]), rewound[lane]))
    }

    fn distribution(&self, lane: usize, out: &mut [f64]) {
        let m = &self.method.state()[self.equations.system.amounts..];
        apart!(self.zero, {
            for (out, cells) in out.iter_mut().zip(m) {
                *out = cells.spill()[lane].max(0.0);
            }
        });
    }
}
