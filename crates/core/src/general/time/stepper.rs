//! Steps of Rodas5P for a vector of points, whatever the instruction set.

use std::sync::Arc;

use plaque_implicit::seams::{Rosenbrock, StiffSystem};
use plaque_lanes::{Kernel, Lanes, MAX_LANES, apart};

use super::equations::{Equations, FLOOR};
use super::run::{Case, Glance};
use crate::Finding;
use crate::general::chain::{CELLS, LOAD};
use crate::general::system::{OWN, System};
use crate::points::{lanes_in, per_lane};

type PerLane<T> = [T; MAX_LANES];

pub trait Stepper {
    fn load(&mut self, points: &[&[f64]]);
    /// Tries one step towards each lane's end, and returns the lanes that accepted it.
    fn step(&mut self, ends: &PerLane<f64>) -> u32;
    /// Sets the time back to 0 in these lanes, whose rates have changed.
    fn restart(&mut self, lanes: u32);
    fn look(&mut self, glances: &mut [Glance]);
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
    pub follows_classes: bool,
}

impl Kernel for Make<'_> {
    type Output = Box<dyn Stepper>;

    fn run<R: Lanes>(self, zero: R) -> Self::Output {
        let Self { system, classes, cases, tolerance, follows_classes } = self;
        let amounts =
            (0..system.amounts).map(|amount| per_lane(zero, cases, |case| case.amounts[amount]));
        let cells = (0..classes)
            .map(|j| per_lane(zero, cases, |case| case.cells.get(j).map_or(0.0, |&m| m)));
        let mut method = Rosenbrock::new(Vec::from_iter(amounts.chain(cells)), tolerance, 0.0);
        method.expect_growth_until(per_lane(zero, cases, |case| case.growth_time));
        let mut equations = Equations::new(system, zero, classes, follows_classes);
        for amount in OWN..system.amounts {
            equations.floors[amount] = per_lane(zero, cases, |case| case.floors[amount].max(FLOOR));
        }
        Box::new(Steps { zero, method, equations })
    }
}

struct Steps<R: Lanes> {
    zero: R,
    method: Rosenbrock<R, Vec<R>>,
    equations: Equations<R>,
}

impl<R: Lanes> Stepper for Steps<R> {
    fn load(&mut self, points: &[&[f64]]) {
        self.equations.load(points);
    }

    fn step(&mut self, ends: &PerLane<f64>) -> u32 {
        apart!(self.zero, {
            let accepted = self.method.step(&mut self.equations, self.zero.load(ends));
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
        self.method.restart(self.zero.load(&flags).positive());
    }

    fn look(&mut self, glances: &mut [Glance]) {
        let system = self.equations.system.clone();
        let mut bad_rates = [None; MAX_LANES];
        apart!(self.zero, {
            let (amounts, m) = self.method.state().split_at(system.amounts);
            let amounts = Vec::from_iter(amounts.iter().map(|amount| amount.at_least(self.zero)));
            self.equations.look(&amounts, m);
            system.bad_rates(&self.equations.machine, &mut bad_rates[..glances.len()]);
            let sums = self.equations.sums;
            let (times, loads) = (self.method.time().spill(), (sums[LOAD] / sums[CELLS]).spill());
            let running = R::bits(self.method.is_running(self.zero + f64::INFINITY));
            for (lane, glance) in glances.iter_mut().enumerate() {
                (glance.time, glance.load, glance.bad_rate) =
                    (times[lane], loads[lane], bad_rates[lane]);
                glance.is_stalled = running >> lane & 1 == 0;
            }
            for (unknown, &variable) in system.unknowns.iter().enumerate() {
                let values = self.equations.machine.value(variable).spill();
                for (glance, value) in glances.iter_mut().zip(values) {
                    glance.unknowns[unknown] = value.max(0.0);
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
        apart!(self.zero, self.equations.slope(&ahead, &mut slopes));
        let reach = self.method.time() * 1e-9 + 1e-100;
        for (value, &slope) in ahead.iter_mut().zip(&slopes) {
            *value = slope.fma(reach, *value).at_least(self.zero);
        }
        apart!(self.zero, self.equations.slope(&ahead, &mut slopes));
        let mut findings = [None; MAX_LANES];
        system.bad_rates(&self.equations.machine, &mut findings[..R::LANES]);
        for (amount, &name) in system.names.iter().enumerate() {
            let falls_from_zero = !ahead[amount].positive() & slopes[amount].less(self.zero);
            for lane in lanes_in(R::bits(falls_from_zero) & lanes, R::LANES) {
                findings[lane] = findings[lane].or(Some(Finding::NegativeAmount(name)));
            }
        }
        let rewound = self.method.rewind_stalled().spill();
        std::array::from_fn(|lane| (findings[lane], rewound[lane]))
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
