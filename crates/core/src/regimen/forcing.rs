//! The drugs and the factors that vary as Taylor series, for a vector of points. Each lane is in its own phase.

use plaque_formula::{Graph, Id, MOST_TERMS, Machine, Program, term};
use plaque_lanes::{Lanes, MAX_LANES, apart};

use super::clock::{Clock, Timed};
use super::doses::Body;
use super::schedule::Schedule;
use super::stated::Regimen;

pub struct Forcing<R> {
    clock: Clock<R>,
    machine: Machine<R>,
    timed: Timed,
    /// The level of each drug, and the product of the factors on each rate or name.
    results: Vec<(&'static str, Id)>,
    /// The bound on the rounding error of each, if it gives the levels.
    bounds: Vec<Id>,
    /// The numbers of each lane, in the order of [`enter`](Self::enter).
    columns: Vec<[f64; MAX_LANES]>,
    is_stale: bool,
}

impl<R: Lanes> Forcing<R> {
    /// It gives the levels of the drugs only if it `has_levels`.
    pub fn new(regimen: &Regimen, zero: R, has_levels: bool) -> Self {
        let mut graph = Graph::default();
        let mut timed = Timed::new(&mut graph, regimen.drug_names.len());
        timed.add_varying_factors(&mut graph, regimen);
        let levels = regimen.drug_names.iter().copied().zip(timed.drugs.iter().copied());
        let results = Vec::from_iter(levels.filter(|_| has_levels).chain(timed.products.clone()));
        let series = Vec::from_iter(results.iter().map(|result| result.1));
        let bounds = if has_levels { graph.rounding_bounds(&series, &[]) } else { Vec::new() };
        let program = Program::new(&graph, &[series, bounds.clone()]);
        let body = Body { depot: zero, level: zero, elimination: zero, absorption: zero };
        let clock = Clock {
            start: zero,
            per_lifespan: zero,
            constant: [zero; _],
            since: vec![zero; timed.switches.len()],
            values: vec![zero; timed.values.len()],
            bodies: vec![body; timed.drugs.len()],
        };
        let of_factors = clock.constant.len() + clock.since.len() + clock.values.len();
        Self {
            columns: vec![[0.0; MAX_LANES]; 2 + of_factors + 4 * clock.bodies.len()],
            clock,
            machine: Machine::new(program.into(), zero, MOST_TERMS),
            timed,
            results,
            bounds,
            is_stale: true,
        }
    }

    /// Where the series of a drug is, or that of the factors on a rate or a name.
    pub fn result(&self, name: &str) -> Option<Id> {
        self.results.iter().find(|result| result.0 == name).map(|result| result.1)
    }

    /// Puts a lane at the start of a phase.
    pub fn enter(&mut self, lane: usize, schedule: &Schedule, phase: usize) {
        let drive = &schedule.drive;
        let (start, since, bodies) = drive.at(phase);
        let of_bodies = bodies
            .iter()
            .flat_map(|body| [body.depot, body.level, body.elimination, body.absorption]);
        let constant = schedule.factors_in(phase);
        let of_factors = constant.iter().chain(since).chain(&drive.values).copied();
        let numbers =
            [start * drive.unit, 1.0 / drive.unit].into_iter().chain(of_factors).chain(of_bodies);
        for (column, number) in self.columns.iter_mut().zip(numbers) {
            column[lane] = number;
        }
        self.is_stale = true;
    }

    #[inline(always)]
    pub fn clock(&mut self) -> &Clock<R> {
        if std::mem::take(&mut self.is_stale) {
            apart!(self.clock.start, self.load());
        }
        &self.clock
    }

    #[inline(always)]
    fn load(&mut self) {
        let zero = self.clock.start.splat(0.0);
        let (of_clock, rest) = self.columns.split_at(2);
        let Clock { start, per_lifespan, constant, since, values, .. } = &mut self.clock;
        (*start, *per_lifespan) = (zero.load(&of_clock[0]), zero.load(&of_clock[1]));
        let mut of_bodies = rest;
        for numbers in [&mut constant[..], since, values] {
            for (number, column) in numbers.iter_mut().zip(of_bodies) {
                *number = zero.load(column);
            }
            of_bodies = &of_bodies[numbers.len()..];
        }
        for (body, own) in self.clock.bodies.iter_mut().zip(of_bodies.chunks(4)) {
            (body.depot, body.level) = (zero.load(&own[0]), zero.load(&own[1]));
            (body.elimination, body.absorption) = (zero.load(&own[2]), zero.load(&own[3]));
        }
        self.clock.switch(&mut self.machine, &self.timed);
    }

    /// Works out so many terms of each result, `elapsed` lifespans into the phase, in powers of lifespans.
    #[inline(never)]
    pub fn expand(&mut self, elapsed: R, len: usize) {
        apart!(elapsed, {
            self.clock();
            self.clock.fill(&mut self.machine, &self.timed, [elapsed, elapsed.splat(1.0)], len);
            self.machine.expand(0, len);
        });
    }

    /// Its first two terms. A root has an infinite slope at 0, which counts as none and is left to the control of
    /// the step.
    #[inline(always)]
    pub fn value_and_slope(&self, result: Id) -> [R; 2] {
        let terms = self.terms(result);
        let (zero, slope) = (terms[0].splat(0.0), term(terms, 1));
        [terms[0].at_least(zero), R::select(slope.magnitude().less(zero + f64::MAX), slope, zero)]
    }

    /// Hands over each result's name, and the bound on its rounding error at the last expansion.
    #[inline(always)]
    pub fn each_rounding_bound(&mut self, mut take: impl FnMut(&str, R)) {
        self.machine.expand(1, 1);
        for (result, &bound) in self.results.iter().zip(&self.bounds) {
            take(result.0, self.machine.row(bound)[0]);
        }
    }

    /// The series of a result. It has one term if it is constant.
    #[inline(always)]
    pub fn terms(&self, result: Id) -> &[R] {
        self.machine.row(result)
    }
}
