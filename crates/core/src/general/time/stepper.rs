//! Steps of Rodas5P on the whole chain, for a vector of points.

use plaque_implicit::internal::{Rosenbrock, StepControl, StiffSystem};
use plaque_lanes::{Lanes, MAX_LANES, apart};

use super::equations::{Equations, FLOOR, run_rates};
use super::run::{Begin, Snapshot};
use crate::general::chain::cells_and_load;
use crate::general::system::{MOST_UNKNOWNS, OWN};
use crate::integrate::stepper::{Findings, REACH, Stepper};
use crate::model::key::{Factors, TREATED_RATES};
use crate::numerics::lanes::{lanes_in, per_lane};
use crate::observe::gauges::AMOUNTS;
use crate::observe::observer::{Observer, powers_of};
use crate::regimen::forcing::Forcing;
use crate::{Finding, Parameter};

pub struct WholeChain<R: Lanes> {
    zero: R,
    method: Rosenbrock<R, Vec<R>>,
    equations: Equations<R>,
    /// The inputs without treatment.
    inputs: Vec<R>,
    /// The constant factors with which the tables were last worked out.
    factors: Option<Factors<R>>,
    has_doubtful_tables: bool,
}

impl<R: Lanes> WholeChain<R> {
    pub fn new(&Begin { system, classes, cases, tolerance, follows }: &Begin, zero: R) -> Self {
        let amounts =
            (0..system.amounts).map(|amount| per_lane(zero, cases, |case| case.amounts[amount]));
        let cells = (0..classes)
            .map(|j| per_lane(zero, cases, |case| case.cells.get(j).map_or(0.0, |&m| m)));
        let cells = Vec::from_iter(cells);
        let state = Vec::from_iter(amounts.chain(apart!(zero, cells_and_load(&cells))));
        let protocol =
            follows.protocol.filter(|_| follows.gauges.is_some() || !system.varied.is_empty());
        let forcing = protocol.map(|protocol| Forcing::new(&protocol.regimen, zero, true));
        let mut equations = Equations::new(system, cells, tolerance, follows.classes, forcing);
        for amount in OWN..system.amounts {
            equations.floors[amount] = per_lane(zero, cases, |case| case.floors[amount].max(FLOOR));
        }
        equations.fewest_cells = per_lane(zero, cases, |case| case.fewest_cells().max(FLOOR));
        let method = Rosenbrock::new(state, tolerance, 0.0);
        let inputs =
            (0..system.inputs.len()).map(|input| per_lane(zero, cases, |case| case.inputs[input]));
        Self {
            zero,
            method,
            equations,
            inputs: inputs.collect(),
            factors: None,
            has_doubtful_tables: false,
        }
    }

    /// The unknowns and μ, as [`bad_rates`](Stepper::bad_rates) has last worked them out.
    #[inline(always)]
    pub fn write_snapshots(&self, snapshots: &mut [Snapshot]) {
        let Equations { system, machine, .. } = &self.equations;
        let sums = &self.method.state()[system.amounts..];
        for (snapshot, load) in snapshots.iter_mut().zip((sums[1] / sums[0]).spill()) {
            snapshot.load = load;
        }
        for (unknown, &variable) in system.unknowns.iter().enumerate() {
            for (snapshot, value) in snapshots.iter_mut().zip(machine.value(variable).spill()) {
                snapshot.unknowns[unknown] = value.max(0.0);
            }
        }
        for component in 0..snapshots[0].curves.len() {
            for (k, power) in powers_of(self.method.terms(component)).into_iter().enumerate() {
                for (snapshot, value) in snapshots.iter_mut().zip(power.spill()) {
                    snapshot.curves[component][k] = value;
                }
            }
        }
    }

    pub fn distribution(&self, lane: usize, out: &mut [f64]) {
        let m = &self.equations.classes.m;
        apart!(self.zero, {
            for (out, cells) in out.iter_mut().zip(m) {
                *out = cells.spill()[lane].max(0.0);
            }
        });
    }
}

impl<R: Lanes> Stepper<R> for WholeChain<R> {
    #[inline(always)]
    fn control(&mut self) -> &mut StepControl<R> {
        &mut self.method.control
    }

    #[inline(never)]
    fn step(&mut self, end: R, rewound: R) -> R::Mask {
        apart!(self.zero, {
            self.equations.rewound = rewound;
            let accepted = self.method.step(&mut self.equations, end);
            self.equations.finish_step(accepted, self.method.state_mut());
            accepted
        })
    }

    #[inline(always)]
    fn treat(&mut self, lanes: R::Mask, factors: Factors<R>) {
        self.equations.rewound = R::select(lanes, self.zero, self.equations.rewound);
        // A dose begins a phase, and changes no table.
        if let Some(before) = self.factors.replace(factors) {
            let mut change = self.zero;
            for rate in 0..factors.len() {
                change = change + (factors[rate] - before[rate]).magnitude();
            }
            if !R::any(change.positive()) {
                return;
            }
        }
        let mut inputs = self.inputs.clone();
        for (rate, factor) in TREATED_RATES.into_iter().zip(factors) {
            inputs[rate as usize] = inputs[rate as usize] * factor;
        }
        self.equations.load(&inputs);
        let Equations { system, machine, .. } = &self.equations;
        self.has_doubtful_tables = system.has_doubtful_tables(machine);
    }

    #[inline(always)]
    fn forcing(&mut self) -> Option<&mut Forcing<R>> {
        self.equations.forcing.as_mut()
    }

    #[inline(always)]
    fn write_step(&self, observer: &mut Observer<R>, lanes: R::Mask) {
        let Self { method, equations, .. } = self;
        let system = &equations.system;
        for amount in 0..system.amounts {
            observer.write_interpolant(AMOUNTS - OWN + amount, method.terms(amount), lanes);
        }
        if let Some(out) = observer.classes(equations.classes.m.len()) {
            equations.write_classes(method.terms(system.amounts)[0], out);
        }
        if observer.needs(0) {
            let capacity = equations.machine.value(system.inputs[Parameter::Kappa as usize]) + -1.0;
            let (cells, mut ingested) =
                (method.terms(system.amounts), method.terms(system.amounts + 1));
            for term in &mut ingested {
                *term = *term * capacity;
            }
            observer.write_cells([cells, ingested], lanes);
        }
    }

    #[inline(never)]
    fn bad_rates(&mut self) -> Option<Findings> {
        apart!(self.zero, {
            self.equations.set_time(self.method.control.time(), false);
            let Equations { system, machine, classes, .. } = &mut self.equations;
            let mut state = [self.zero; MOST_UNKNOWNS];
            for (unknown, &value) in self.method.state().iter().enumerate() {
                state[unknown] =
                    if unknown < system.amounts { value.at_least(self.zero) } else { value };
            }
            run_rates(system, machine, &state, &classes.m);
        });
        let Equations { system, machine, .. } = &self.equations;
        if !(self.has_doubtful_tables || system.has_doubtful_values(machine)) {
            return None;
        }
        let mut findings = [None; MAX_LANES];
        system.bad_rates(machine, &mut findings[..R::LANES]);
        findings.iter().any(Option::is_some).then_some(findings)
    }

    fn diagnose(&mut self) -> Findings {
        let system = self.equations.system.clone();
        let mut ahead =
            [&self.method.state()[..system.amounts], &self.equations.classes.m].concat();
        for amount in &mut ahead[..system.amounts] {
            *amount = amount.at_least(self.zero);
        }
        let rhs = self.equations.slopes_at(&ahead);
        let mut here = [None; MAX_LANES];
        system.bad_equations(&self.equations.machine, &mut here[..R::LANES]);
        let reach = self.method.control.time() * REACH + 1e-100;
        for (value, &rate) in ahead.iter_mut().zip(&rhs) {
            *value = rate.fma(reach, *value).at_least(self.zero);
        }
        let rhs = self.equations.slopes_at(&ahead);
        let mut findings = [None; MAX_LANES];
        system.bad_rates(&self.equations.machine, &mut findings[..R::LANES]);
        system.bad_equations(&self.equations.machine, &mut findings[..R::LANES]);
        for (amount, &name) in system.names.iter().enumerate() {
            let falls_from_zero = !ahead[amount].positive() & rhs[amount].less(self.zero);
            for lane in lanes_in(R::bits(falls_from_zero), R::LANES) {
                findings[lane] = findings[lane].or(Some(Finding::NegativeAmount(name)));
            }
        }
        std::array::from_fn(|lane| here[lane].or(findings[lane]))
    }
}
