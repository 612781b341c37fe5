//! The time, the drugs and the factors that vary as Taylor series, for a vector of points. Each lane is in its
//! own phase.

use plaque_formula::{Graph, Id, Kind, MOST_TERMS, Machine, Operator, Program, term};
use plaque_lanes::{Lanes, MAX_LANES, apart};

use super::Dynamics;
use super::drive::Drive;
use super::drug::Body;
use super::varying::Term;

/// The time and the drugs within a phase.
#[derive(Clone)]
pub struct Clock<R> {
    /// When the phase began, in lifespans.
    pub start: R,
    /// The sweep's units of time in a lifespan.
    pub per_lifespan: R,
    bodies: Vec<Body<R>>,
}

/// The variables of a program that a [`Clock`] fills.
#[derive(Clone)]
pub struct Timed {
    pub time: Id,
    pub drugs: Vec<Id>,
}

impl Timed {
    pub fn new(graph: &mut Graph, drugs: usize) -> Self {
        Self {
            time: graph.variable(Kind::SERIES),
            drugs: (0..drugs).map(|_| graph.variable(Kind::SERIES)).collect(),
        }
    }
}

impl<R: Lanes> Clock<R> {
    /// Writes so many terms of the time and the drugs, `elapsed` lifespans into the phase. The variable of
    /// the series counts in `step` lifespans.
    #[inline(always)]
    pub fn fill(
        &self,
        machine: &mut Machine<R>,
        timed: &Timed,
        [elapsed, step]: [R; 2],
        len: usize,
    ) {
        let step = step * self.per_lifespan;
        if let Some(terms) = machine.row_mut(timed.time) {
            (terms[0], terms[1]) = ((self.start + elapsed) * self.per_lifespan, step);
        }
        for (body, &level) in self.bodies.iter().zip(&timed.drugs) {
            if let Some(terms) = machine.row_mut(level) {
                body.after(elapsed * self.per_lifespan).expand(step, &mut terms[..len]);
            }
        }
    }

    pub fn of_lane(&self, lane: usize) -> Clock<f64> {
        let own = |value: R| value.spill()[lane];
        let body = |body: &Body<R>| Body {
            depot: own(body.depot),
            level: own(body.level),
            elimination: own(body.elimination),
            absorption: own(body.absorption),
        };
        Clock {
            start: own(self.start),
            per_lifespan: own(self.per_lifespan),
            bodies: self.bodies.iter().map(body).collect(),
        }
    }
}

pub struct Forcing<R> {
    clock: Clock<R>,
    machine: Machine<R>,
    timed: Timed,
    /// For each factor: the variable of `since`, its value at the phase's start, and the variable that is 1 while
    /// the factor is in force.
    switches: Vec<(Id, R, Id)>,
    values: Vec<Id>,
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
    pub fn new(dynamics: &Dynamics, zero: R, has_levels: bool) -> Self {
        let mut graph = Graph::default();
        let timed = Timed::new(&mut graph, dynamics.drug_names.len());
        let levels = dynamics.drug_names.iter().copied().zip(timed.drugs.iter().copied());
        let mut results = Vec::from_iter(levels.filter(|_| has_levels));
        let (mut switches, mut values) = (Vec::new(), Vec::new());
        for factor in &dynamics.varying {
            let (since, is_on) = (graph.variable(Kind::SERIES), graph.variable(Kind::SETTING));
            let mut columns = Vec::new();
            for &term in &factor.terms {
                columns.push(match term {
                    Term::Time => timed.time,
                    Term::Since => since,
                    Term::Drug(drug) => timed.drugs[drug],
                    Term::Value(_) => {
                        values.push(graph.variable(Kind::SETTING));
                        values[values.len() - 1]
                    }
                });
            }
            switches.push((since, zero, is_on));
            let (formula, one) =
                (graph.add_expression(&factor.expression, &columns), graph.number(1.0));
            let (while_on, while_off) =
                (graph.binary(Operator::Gate, formula, is_on), graph.subtract(one, is_on));
            let acting = graph.add(while_on, while_off);
            match results.iter_mut().find(|result| result.0 == factor.part.name()) {
                Some((_, product)) => *product = graph.multiply(*product, acting),
                None => results.push((factor.part.name(), acting)),
            }
        }
        let series = Vec::from_iter(results.iter().map(|result| result.1));
        let bounds = if has_levels { graph.rounding_bounds(&series, &[]) } else { Vec::new() };
        let program = Program::new(&graph, &[series, bounds.clone()]);
        let body = Body { depot: zero, level: zero, elimination: zero, absorption: zero };
        Self {
            clock: Clock { start: zero, per_lifespan: zero, bodies: vec![body; timed.drugs.len()] },
            machine: Machine::new(program.into(), zero, MOST_TERMS),
            columns: vec![
                [0.0; MAX_LANES];
                2 + switches.len() + values.len() + 4 * timed.drugs.len()
            ],
            timed,
            switches,
            values,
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
    pub fn enter(&mut self, lane: usize, drive: &Drive, phase: usize) {
        let (start, since, bodies) = drive.at(phase);
        let of_bodies = bodies
            .iter()
            .flat_map(|body| [body.depot, body.level, body.elimination, body.absorption]);
        let of_factors = since.iter().chain(&drive.values).copied();
        let numbers =
            [start * drive.unit, 1.0 / drive.unit].into_iter().chain(of_factors).chain(of_bodies);
        let mut columns = self.columns.iter_mut();
        numbers
            .for_each(|number| columns.next().into_iter().for_each(|column| column[lane] = number));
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
        let (of_switches, rest) = rest.split_at(self.switches.len());
        let (of_values, of_bodies) = rest.split_at(self.values.len());
        (self.clock.start, self.clock.per_lifespan) =
            (zero.load(&of_clock[0]), zero.load(&of_clock[1]));
        for ((_, since, is_on), column) in self.switches.iter_mut().zip(of_switches) {
            *since = zero.load(column);
            self.machine.set(*is_on, R::select(since.less(zero), zero, zero + 1.0));
        }
        for (&variable, column) in self.values.iter().zip(of_values) {
            self.machine.set(variable, zero.load(column));
        }
        for (body, own) in self.clock.bodies.iter_mut().zip(of_bodies.chunks(4)) {
            (body.depot, body.level) = (zero.load(&own[0]), zero.load(&own[1]));
            (body.elimination, body.absorption) = (zero.load(&own[2]), zero.load(&own[3]));
        }
        self.machine.prepare();
    }

    /// Works out so many terms of each result, `elapsed` lifespans into the phase, in powers of lifespans.
    #[inline(never)]
    pub fn expand(&mut self, elapsed: R, len: usize) {
        apart!(elapsed, {
            let per_lifespan = self.clock().per_lifespan;
            self.clock.fill(&mut self.machine, &self.timed, [elapsed, elapsed.splat(1.0)], len);
            for &(variable, since, _) in &self.switches {
                if let Some(terms) = self.machine.row_mut(variable) {
                    (terms[0], terms[1]) = (elapsed.fma(per_lifespan, since), per_lifespan);
                }
            }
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
