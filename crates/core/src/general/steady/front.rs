//! The front of the distribution, and its shape there.
//!
//! a_c is the least load at which the drift U − W turns negative, and p = (rate of turnover)/|∂drift/∂a| − 1
//! there. Without such a load a_c is 1, and p is NaN unless the drift just reaches 0 at full load.

use std::sync::Arc;

use plaque_formula::{Function, Id, Kind, Machine, Program};
use plaque_lanes::{Lanes, apart};

use crate::general::stated::{Stated, Totals};
use crate::general::system::load_inputs;
use crate::model::laws::{Law, Laws};
use crate::numerics::bracket::Bracket;

/// The drift is first looked at in so many equal steps, or in one if it is linear in the load.
const SCAN: u32 = 32;

pub struct FrontLaws {
    program: Arc<Program>,
    inputs: Vec<Id>,
    unknowns: Vec<Id>,
    load: Id,
    drift: Id,
    exponent: Id,
    scan: u32,
    /// The derivatives of the drift and of p: by the load, by each unknown, and by the inputs that were asked for.
    slopes: Vec<Vec<Id>>,
}

impl FrontLaws {
    pub fn new(laws: &Laws, by: &[usize]) -> Self {
        let mut stated = Stated::new(laws, Kind::VALUE, Totals::LeftOut);
        let [uptake, offloading] = [Law::Uptake, Law::Offloading].map(|law| stated.rate(law));
        let turnover = stated.turnover();
        let Stated { mut graph, inputs, unknowns, load, .. } = stated;
        let drift = graph.subtract(uptake, offloading);
        let pull = graph.derivative(drift, load);
        let (steepness, one) = (graph.call(Function::Abs, pull), graph.number(1.0));
        let ratio = graph.divide(turnover, steepness);
        let exponent = graph.subtract(ratio, one);
        let mut variables = vec![load];
        if !by.is_empty() {
            variables.extend(unknowns.iter().copied().chain(by.iter().map(|&input| inputs[input])));
        }
        let slopes =
            Vec::from_iter(variables.iter().map(|&by| graph.derivatives(&[drift, exponent], by)));
        let stages = [vec![drift], vec![pull], [&[exponent], &slopes.concat()[..]].concat()];
        let program = Program::new(&graph, &stages).into();
        let scan = if graph.is_linear(drift, load) { 1 } else { SCAN };
        Self { program, inputs, unknowns, load, drift, exponent, scan, slopes }
    }
}

pub struct Front<R: Lanes> {
    laws: Arc<FrontLaws>,
    machine: Machine<R>,
    zero: R,
    /// Where the drift passes through 0, and where it is positive at every load.
    crosses: R::Mask,
    never_turns: R::Mask,
}

impl<R: Lanes> Front<R> {
    pub fn new(laws: &Arc<FrontLaws>, zero: R) -> Self {
        let machine = Machine::new(laws.program.clone(), zero, 0);
        Self {
            laws: laws.clone(),
            machine,
            zero,
            crosses: zero.positive(),
            never_turns: zero.positive(),
        }
    }

    pub fn load(&mut self, points: &[&[f64]]) {
        load_inputs(&mut self.machine, self.zero, &self.laws.inputs, points);
    }

    #[inline(always)]
    fn drift(&mut self, load: R) -> R {
        self.machine.set(self.laws.load, load);
        self.machine.run(0);
        self.machine.value(self.laws.drift)
    }

    /// a_c and p.
    #[inline(never)]
    pub fn find(&mut self, unknowns: &[R]) -> [R; 2] {
        let (zero, scan) = (self.zero, self.laws.scan);
        apart!(zero, {
            for (&variable, &value) in self.laws.unknowns.iter().zip(unknowns) {
                self.machine.set(variable, value);
            }
            let (mut low, mut high, mut has_turned) = (zero + 1.0, zero + 1.0, zero.positive());
            let mut size = zero;
            for step in 0..=scan {
                let load = zero + f64::from(step) / f64::from(scan);
                let drift = self.drift(load);
                let turns = drift.less(zero) & !has_turned;
                low = R::select(turns, (load + -1.0 / f64::from(scan)).at_least(zero), low);
                high = R::select(turns, load, high);
                size = R::select(has_turned, size, size.at_least(drift.magnitude()));
                has_turned = has_turned | turns;
                if !R::any(!has_turned) {
                    break;
                }
            }
            let front = self.root(low, high);
            let drift = self.drift(front);
            self.machine.run(1);
            self.machine.run(2);
            self.crosses = !(size * 1e-9).less(drift.magnitude());
            self.never_turns = !has_turned | !high.positive();
            let exponent = self.machine.value(self.laws.exponent);
            [front, R::select(self.crosses, exponent, zero + f64::NAN)]
        })
    }

    /// Where the drift turns negative between two loads. It may jump there.
    #[inline(always)]
    fn root(&mut self, low: R, high: R) -> R {
        let bracket = Bracket { low, high, is_falling: self.zero.positive() };
        let (front, _) = bracket.root(
            low,
            low.less(high),
            1e-15,
            #[inline(always)]
            |_, load| {
                let drift = self.drift(load);
                self.machine.run(1);
                let pull = self.machine.value(self.laws.slopes[0][0]);
                [-drift, R::select(pull.less(self.zero), load - drift / pull, self.zero + f64::NAN)]
            },
        );
        front.at_least(low).at_most(high)
    }

    /// How the last a_c and p change as one of the inputs does, and the unknowns with it.
    pub fn sensitivity(&self, moved: &[R], input: usize) -> [R; 2] {
        let slopes = &self.laws.slopes;
        let [drift, exponent] = [0, 1].map(|of| {
            let direct = self.machine.value(slopes[1 + moved.len() + input][of]);
            let through = moved.iter().zip(&slopes[1..]);
            through
                .fold(direct, |sum, (&moved, slope)| self.machine.value(slope[of]).fma(moved, sum))
        });
        let [pull, by_load] = [0, 1].map(|of| self.machine.value(slopes[0][of]));
        let (front, unknown) = (-drift / pull, self.zero + f64::NAN);
        [
            R::select(self.crosses, front, R::select(self.never_turns, self.zero, unknown)),
            R::select(self.crosses, by_load.fma(front, exponent), unknown),
        ]
    }
}
