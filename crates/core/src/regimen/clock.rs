//! The time, the drugs and the factors within a phase, as the variables of a program on Taylor series.

use plaque_formula::{Graph, Id, Kind, Machine, Operator};
use plaque_lanes::Lanes;

use super::doses::Body;
use super::stated::Regimen;
use super::varying::Term;
use crate::model::key::{Factors, TREATED_RATES};

/// All as it is when the phase begins.
#[derive(Clone)]
pub struct Clock<R> {
    /// In lifespans.
    pub start: R,
    /// The sweep's units of time in a lifespan.
    pub per_lifespan: R,
    pub(crate) constant: Factors<R>,
    /// For each factor that varies. It is negative unless that is in force.
    pub(crate) since: Vec<R>,
    /// The numbers in those factors.
    pub(crate) values: Vec<R>,
    pub(crate) bodies: Vec<Body<R>>,
}

/// The variables of a program that a [`Clock`] fills.
#[derive(Clone)]
pub struct Timed {
    pub time: Id,
    pub drugs: Vec<Id>,
    constant: Vec<Id>,
    /// For each factor that varies: `since`, and what is 1 while it is in force.
    pub(crate) switches: Vec<[Id; 2]>,
    pub(crate) values: Vec<Id>,
    /// The product of the factors on each rate or name.
    pub(crate) products: Vec<(&'static str, Id)>,
}

impl Timed {
    /// Without any factors.
    pub fn new(graph: &mut Graph, drugs: usize) -> Self {
        Self {
            time: graph.variable(Kind::SERIES),
            drugs: (0..drugs).map(|_| graph.variable(Kind::SERIES)).collect(),
            constant: Vec::new(),
            switches: Vec::new(),
            values: Vec::new(),
            products: Vec::new(),
        }
    }

    pub fn add_varying_factors(&mut self, graph: &mut Graph, regimen: &Regimen) {
        for factor in &regimen.varying {
            let (since, is_on) = (graph.variable(Kind::SERIES), graph.variable(Kind::SETTING));
            let mut columns = Vec::new();
            for &term in &factor.terms {
                columns.push(match term {
                    Term::Time => self.time,
                    Term::Since => since,
                    Term::Drug(drug) => self.drugs[drug],
                    Term::Value(_) => {
                        self.values.push(graph.variable(Kind::SETTING));
                        self.values[self.values.len() - 1]
                    }
                });
            }
            self.switches.push([since, is_on]);
            let (formula, one) =
                (graph.add_expression(&factor.expression, &columns), graph.number(1.0));
            let (while_on, while_off) =
                (graph.binary(Operator::Gate, formula, is_on), graph.subtract(one, is_on));
            let acting = graph.add(while_on, while_off);
            self.multiply(graph, factor.part.name(), acting);
        }
    }

    /// The solvers apply these to their rates themselves.
    pub fn add_constant_factors(&mut self, graph: &mut Graph) {
        for rate in TREATED_RATES {
            let factor = graph.variable(Kind::SETTING);
            self.constant.push(factor);
            self.multiply(graph, rate.name(), factor);
        }
    }

    fn multiply(&mut self, graph: &mut Graph, name: &'static str, factor: Id) {
        match self.products.iter_mut().find(|product| product.0 == name) {
            Some((_, product)) => *product = graph.multiply(*product, factor),
            None => self.products.push((name, factor)),
        }
    }

    pub fn has_factors(&self) -> bool {
        !self.products.is_empty()
    }

    /// The product of those that have been added.
    pub fn factor_on(&self, name: &str) -> Option<Id> {
        self.products.iter().find(|product| product.0 == name).map(|product| product.1)
    }
}

impl<R: Lanes> Clock<R> {
    /// Gives a program what stays the same through the phase.
    #[inline(always)]
    pub fn switch(&self, machine: &mut Machine<R>, timed: &Timed) {
        let zero = self.start.splat(0.0);
        for (&variable, &factor) in timed.constant.iter().zip(&self.constant) {
            machine.set(variable, factor);
        }
        for (&[_, is_on], since) in timed.switches.iter().zip(&self.since) {
            machine.set(is_on, R::select(since.less(zero), zero, zero + 1.0));
        }
        for (&variable, &value) in timed.values.iter().zip(&self.values) {
            machine.set(variable, value);
        }
        machine.prepare();
    }

    /// Writes so many terms of the times and the drugs, `elapsed` lifespans into the phase. The variable of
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
        for (&[variable, _], &since) in timed.switches.iter().zip(&self.since) {
            if let Some(terms) = machine.row_mut(variable) {
                (terms[0], terms[1]) = (elapsed.fma(self.per_lifespan, since), step);
            }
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
            constant: self.constant.map(own),
            since: self.since.iter().copied().map(own).collect(),
            values: self.values.iter().copied().map(own).collect(),
            bodies: self.bodies.iter().map(body).collect(),
        }
    }
}
