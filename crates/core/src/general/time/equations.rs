//! The whole model as the stiff method takes it. The state is the amounts, and then m_j.

use std::sync::Arc;

use plaque_formula::{Id, Machine};
use plaque_implicit::internal::StiffSystem;
use plaque_lanes::{Lanes, apart};

use super::noise::Noise;
use crate::Parameter;
use crate::general::chain::{CELLS, Chain, LOAD, RELEASE, SUMS, Sums, cells_and_load};
use crate::general::linear::{Linear, fill_column};
use crate::general::system::{BALANCES, JACOBIAN, MOST_UNKNOWNS, RATES, ROUNDING_BOUNDS, System};
use crate::regimen::forcing::Forcing;

/// No error below this counts, and an amount may be so far below 0.
pub const FLOOR: f64 = 1e-130;
/// Where m_j is not asked for, its error may be so many times that of the fields.
const CLASS_SLACK: f64 = 30.0;

pub struct Equations<R: Lanes> {
    pub system: Arc<System>,
    /// At the argument of the last right-hand side.
    pub machine: Machine<R>,
    pub sums: Sums<R>,
    /// At the start of the step, since each solve needs its rates.
    frozen: Machine<R>,
    first_rhs: Vec<R>,
    linear: Linear<R>,
    /// The least size against which the error of each amount is measured.
    pub floors: Vec<R>,
    pub noise: Noise<R>,
    follows_classes: bool,
    pub forcing: Option<Forcing<R>>,
    /// Where that has each of the inputs that vary.
    results: Vec<Id>,
    /// How long after the start of its phase the method's time was 0.
    pub rewound: R,
    /// ∂f/∂t at the start of the step; empty if no input varies.
    time_derivative: Vec<R>,
}

impl<R: Lanes> Equations<R> {
    pub fn new(
        system: &Arc<System>,
        zero: R,
        classes: usize,
        tolerance: f64,
        follows_classes: bool,
        forcing: Option<Forcing<R>>,
    ) -> Self {
        let results = forcing.iter().flat_map(|forcing| {
            system.varied.iter().filter_map(|varied| forcing.result(varied.name))
        });
        let results = Vec::from_iter(results);
        Self {
            time_derivative: vec![
                zero;
                if results.is_empty() { 0 } else { system.amounts + classes }
            ],
            rewound: zero,
            forcing,
            results,
            system: system.clone(),
            machine: system.machine(zero, classes),
            sums: [zero; SUMS],
            frozen: system.machine(zero, classes),
            first_rhs: vec![zero; system.amounts + classes],
            linear: Linear::new(system, zero, classes),
            floors: vec![zero + FLOOR; system.amounts],
            noise: Noise::new(zero, system.amounts, tolerance),
            follows_classes,
        }
    }

    pub fn load(&mut self, inputs: &[R]) {
        for machine in [&mut self.machine, &mut self.frozen] {
            for (&variable, &value) in self.system.inputs.iter().zip(inputs) {
                machine.set(variable, value);
            }
            machine.prepare();
        }
    }

    /// Works out the rates and the sums at a state, which the machine then has.
    #[inline(always)]
    pub fn look(&mut self, amounts: &[R], m: &[R]) {
        self.sums = run_to_balances(&self.system, &mut self.machine, amounts, m, None);
    }

    /// Every stage of the frozen machine must have run.
    #[inline(always)]
    fn find_time_derivative(&mut self, m: &[R]) {
        let Self { system, frozen, time_derivative, .. } = self;
        let (zero, direction) = (m[0].splat(0.0), &system.directions[system.directions.len() - 1]);
        let (of_amounts, of_classes) = time_derivative.split_at_mut(system.amounts);
        let recruited = direction.recruitment.map_or(zero, |slope| frozen.value(slope));
        let mut sums = [zero; SUMS];
        if let Some(rates) = direction.rates {
            sums = Chain::of(frozen, rates).rhs(m, recruited, of_classes);
        } else {
            of_classes[0] = recruited;
        }
        let mut column = [zero; MOST_UNKNOWNS];
        fill_column(system, frozen, direction, &sums, &mut column);
        for (slope, &lost) in of_amounts.iter_mut().zip(&column) {
            *slope = -lost;
        }
    }
}

/// Returns the sums.
#[inline(always)]
fn write_rhs<R: Lanes>(
    system: &System,
    machine: &mut Machine<R>,
    y: &[R],
    out: &mut [R],
) -> Sums<R> {
    let (amounts, m) = y.split_at(system.amounts);
    let (of_amounts, of_classes) = out.split_at_mut(amounts.len());
    let sums = run_to_balances(system, machine, amounts, m, Some(of_classes));
    for (slope, &balance) in of_amounts.iter_mut().zip(&system.balances) {
        *slope = machine.value(balance);
    }
    sums
}

/// Runs the stages of the rates and of the balances, and returns the sums.
#[inline(never)]
fn run_to_balances<R: Lanes>(
    system: &System,
    machine: &mut Machine<R>,
    amounts: &[R],
    m: &[R],
    slopes: Option<&mut [R]>,
) -> Sums<R> {
    apart!(m[0], {
        for (&variable, &amount) in system.unknowns.iter().zip(amounts) {
            machine.set(variable, amount.at_least(amount.splat(system.least_amount)));
        }
        let totals = cells_and_load(m);
        set_cells(system, machine, totals);
        machine.run(RATES);
        let chain = Chain::of(machine, system.rates);
        let mut sums = match slopes {
            Some(slopes) => chain.rhs(m, machine.value(system.recruitment), slopes),
            None => chain.sums(m),
        };
        [sums[CELLS], sums[LOAD]] = totals;
        for sum in 0..SUMS {
            machine.set(system.sums[sum], sums[sum]);
        }
        machine.run(BALANCES);
        sums
    })
}

#[inline(always)]
fn set_cells<R: Lanes>(system: &System, machine: &mut Machine<R>, [cells, load]: [R; 2]) {
    let capacity = machine.value(system.inputs[Parameter::Kappa as usize]) + -1.0;
    let least = capacity.splat(system.least_amount);
    let (cells, load) = (cells.at_least(least), load.at_least(least));
    machine.set(system.unknowns[system.amounts], cells);
    machine.set(system.unknowns[system.amounts + 1], capacity.fma(load, cells));
}

impl<R: Lanes> StiffSystem<R> for Equations<R> {
    #[inline(always)]
    fn set_time(&mut self, t: R, is_start: bool) {
        let Some(forcing) = self.forcing.as_mut().filter(|_| !self.results.is_empty()) else {
            return;
        };
        forcing.expand(self.rewound + t, 1 + usize::from(is_start));
        for (varied, &result) in self.system.varied.iter().zip(&self.results) {
            let [value, slope] = forcing.value_and_slope(result);
            self.machine.set(varied.value, value);
            if is_start {
                self.frozen.set(varied.value, value);
                self.frozen.set(varied.slope, slope);
            }
        }
        if is_start {
            forcing.each_rounding_bound(|name, bound| {
                for varied in self.system.varied.iter().filter(|varied| varied.name == name) {
                    self.frozen.set(varied.rounding, bound);
                }
            });
        }
    }

    #[inline(always)]
    fn time_derivative(&self) -> &[R] {
        &self.time_derivative
    }

    #[inline(always)]
    fn rhs(&mut self, y: &[R], out: &mut [R]) {
        self.sums = write_rhs(&self.system, &mut self.machine, y, out);
    }

    #[inline(always)]
    fn first_rhs(&mut self, _: &[R], out: &mut [R]) {
        out.copy_from_slice(&self.first_rhs);
    }

    #[inline(always)]
    fn factor(&mut self, y: &[R], shift: R) {
        let m = &y[self.system.amounts..];
        let sums = write_rhs(&self.system, &mut self.frozen, y, &mut self.first_rhs);
        self.frozen.run(JACOBIAN);
        self.frozen.run(ROUNDING_BOUNDS);
        self.linear.factor(&self.system, &self.frozen, m, shift);
        self.noise.find(&self.system, &self.frozen, &mut self.linear, (y, &sums), shift);
        if !self.time_derivative.is_empty() {
            self.find_time_derivative(m);
        }
    }

    #[inline(always)]
    fn solve(&mut self, x: &mut [R]) {
        self.linear.solve(&self.system, &self.frozen, x);
    }

    #[inline(always)]
    fn size(&self, component: usize, y: &[R]) -> R {
        y[component]
            .magnitude()
            .at_least(self.floors[component])
            .at_least(self.noise.state[component])
    }

    /// The classes count through their sums, and together.
    #[inline(always)]
    fn relative_error(&self, errors: &[R], [y, next]: [&[R]; 2]) -> Option<R> {
        let amounts = self.system.amounts;
        let mut sum = y[0].splat(0.0);
        for amount in 0..amounts {
            let share = errors[amount] / self.size(amount, y).at_least(self.size(amount, next));
            sum = share.fma(share, sum);
        }
        let chain = Chain::of(&self.machine, self.system.rates);
        let of_errors = chain.sums(&errors[amounts..]);
        for index in [CELLS, LOAD, RELEASE] {
            // The last stage's sums are those of `next`, but for its error.
            let size = self.sums[index].magnitude().at_least(self.noise.sums[index]);
            let share = of_errors[index] / (size + FLOOR);
            sum = share.fma(share, sum);
        }
        let (mut squared_errors, mut squares) =
            (sum.splat(0.0), self.noise.squares + FLOOR * FLOOR);
        for (&error, &m) in errors[amounts..].iter().zip(&next[amounts..]) {
            (squared_errors, squares) = (error.fma(error, squared_errors), m.fma(m, squares));
        }
        let slack = if self.follows_classes { 1.0 } else { CLASS_SLACK };
        Some((sum + squared_errors / (squares * (slack * slack))).root())
    }

    /// As an amount runs out, the slow solution may go on smoothly below 0, where an L-stable method would
    /// follow it with a small error estimate.
    #[inline(always)]
    fn allows(&self, y: &[R], tolerance: f64) -> R::Mask {
        let cells = self.sums[CELLS] + self.noise.sums[CELLS] * tolerance;
        let load = self.sums[LOAD] + self.noise.sums[LOAD] * tolerance;
        let mut least = cells.at_most(load) + FLOOR;
        for amount in 0..self.system.amounts {
            let floor = self.floors[amount].at_least(self.noise.state[amount]);
            least = least.at_most(y[amount] + (floor * tolerance + FLOOR));
        }
        least.positive()
    }
}
