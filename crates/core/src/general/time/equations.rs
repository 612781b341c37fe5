//! The whole model as the stiff method takes it. Its state is the amounts, and then Σm_j and Σa·m_j.
//! The classes themselves are stepped beside that.

use std::sync::Arc;

use plaque_formula::{Id, Machine};
use plaque_implicit::internal::StiffSystem;
use plaque_lanes::{Lanes, apart};

use super::classes::{Classes, Stage};
use super::noise::Noise;
use crate::Parameter;
use crate::general::chain::{CELLS, Chain, LOAD, RELEASE, Rate, SUMS, Sums, cells_and_load};
use crate::general::linear::{Linear, fill_column};
use crate::general::system::{
    BALANCES, H, JACOBIAN, L, MOST_UNKNOWNS, OWN, RATES, ROUNDING_BOUNDS, System,
};
use crate::regimen::forcing::Forcing;

/// No error below this counts, and an amount may be so far below 0.
pub const FLOOR: f64 = 1e-130;

pub struct Equations<R: Lanes> {
    pub system: Arc<System>,
    /// At the argument of the last right-hand side.
    pub machine: Machine<R>,
    sums: Sums<R>,
    /// At the start of the step, since each solve needs its rates.
    frozen: Machine<R>,
    linear: Linear<R>,
    pub classes: Classes<R>,
    /// The stage in hand, the size of its step, and what its pass down has left in row 0.
    stage: usize,
    step: R,
    first: R,
    /// The sums at the start of the step, and those of its latest stage. Both have the rates of the start.
    first_sums: Sums<R>,
    sums_of_stage: Sums<R>,
    /// The least size against which the error of each amount is measured.
    pub floors: Vec<R>,
    noise: Noise<R>,
    follows_classes: bool,
    pub forcing: Option<Forcing<R>>,
    /// Where that has each of the inputs that vary.
    results: Vec<Id>,
    /// How long after the start of its phase the method's time was 0.
    pub rewound: R,
    /// ∂f/∂t of the amounts at the start of the step; empty if no input varies.
    time_derivative: Vec<R>,
}

impl<R: Lanes> Equations<R> {
    pub fn new(
        system: &Arc<System>,
        m: Vec<R>,
        tolerance: f64,
        follows_classes: bool,
        forcing: Option<Forcing<R>>,
    ) -> Self {
        let (zero, classes) = (m[0].splat(0.0), m.len());
        let results = forcing.iter().flat_map(|forcing| {
            system.varied.iter().filter_map(|varied| forcing.result(varied.name))
        });
        let results = Vec::from_iter(results);
        Self {
            time_derivative: vec![zero; if results.is_empty() { 0 } else { system.amounts }],
            rewound: zero,
            forcing,
            results,
            system: system.clone(),
            machine: system.machine(zero, classes),
            sums: [zero; SUMS],
            frozen: system.machine(zero, classes),
            classes: Classes::new(m, system.rates.division.is_some()),
            stage: 0,
            step: zero,
            first: zero,
            first_sums: [zero; SUMS],
            sums_of_stage: [zero; SUMS],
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

    /// Moves the classes of these lanes to the end of the step, and gives the state their sums.
    #[inline(always)]
    pub fn finish_step(&mut self, accepted: R::Mask, y: &mut [R]) {
        let (amounts, sums) = y.split_at_mut(self.system.amounts);
        self.classes.accept(accepted, &self.linear);
        self.noise.lift(amounts, &mut self.classes.m, &self.sums);
        sums.copy_from_slice(&cells_and_load(&self.classes.m));
        // An amount that has once risen above its floor is followed however far it falls.
        for (floor, &amount) in self.floors.iter_mut().zip(&*amounts).skip(OWN) {
            *floor = R::select(floor.less(amount), floor.splat(FLOOR), *floor);
        }
    }

    /// The slopes at any amounts and m_j, which come one after the other. The machine then has that state.
    pub fn slopes_at(&mut self, state: &[R]) -> Vec<R> {
        let Self { system, machine, .. } = self;
        let (amounts, m) = state.split_at(system.amounts);
        let mut slopes = state.to_vec();
        apart!(m[0], {
            let y = [amounts, &cells_and_load(m)].concat();
            let (of_amounts, of_classes) = slopes.split_at_mut(amounts.len());
            run_rates(system, machine, &y);
            let recruitment = machine.value(system.recruitment);
            let fluxes = Chain::of(machine, system.rates).rhs(m, recruitment, of_classes);
            run_balances(system, machine, &y, fluxes);
            write_slopes(system, machine, of_amounts);
        });
        slopes
    }

    /// Every stage of the frozen machine must have run.
    #[inline(always)]
    fn find_time_derivative(&mut self) {
        let Self { system, frozen, time_derivative, classes, .. } = self;
        let (zero, direction) =
            (self.step.splat(0.0), &system.directions[system.directions.len() - 1]);
        let recruited = direction.recruitment.map(|slope| frozen.value(slope));
        let (of_classes, mut fluxes) = (&mut classes.time_derivative, [zero; SUMS]);
        if let Some(rates) = direction.rates {
            of_classes.resize(classes.m.len(), zero);
            fluxes =
                Chain::of(frozen, rates).rhs(&classes.m, recruited.unwrap_or(zero), of_classes);
        } else {
            of_classes.clear();
            of_classes.extend(recruited);
        }
        let mut column = [zero; MOST_UNKNOWNS];
        fill_column(system, frozen, direction, &fluxes, &mut column);
        for (slope, &lost) in time_derivative.iter_mut().zip(&column) {
            *slope = -lost;
        }
    }
}

/// Gives the machine a state, and runs the stage of the rates.
#[inline(always)]
pub fn run_rates<R: Lanes>(system: &System, machine: &mut Machine<R>, y: &[R]) {
    let capacity = machine.value(system.inputs[Parameter::Kappa as usize]) + -1.0;
    let (least, cells) = (capacity.splat(system.least_amount), system.amounts);
    for unknown in 0..=cells {
        machine.set(system.unknowns[unknown], y[unknown].at_least(least));
    }
    let lipid = capacity.fma(y[cells + 1].at_least(least), y[cells].at_least(least));
    machine.set(system.unknowns[cells + 1], lipid);
    machine.run(RATES);
}

/// Runs the stage of the balances, and returns all sums: those of the state, and the fluxes.
#[inline(always)]
fn run_balances<R: Lanes>(
    system: &System,
    machine: &mut Machine<R>,
    y: &[R],
    mut sums: Sums<R>,
) -> Sums<R> {
    (sums[CELLS], sums[LOAD]) = (y[system.amounts], y[system.amounts + 1]);
    for sum in 0..SUMS {
        machine.set(system.sums[sum], sums[sum]);
    }
    machine.run(BALANCES);
    sums
}

#[inline(always)]
fn write_slopes<R: Lanes>(system: &System, machine: &Machine<R>, out: &mut [R]) {
    for amount in 0..system.amounts {
        out[amount] = machine.value(system.balances[amount]);
    }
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
    fn factor(&mut self, y: &[R], shift: R) {
        let Self { system, frozen, linear, classes, .. } = self;
        run_rates(system, frozen, y);
        let fluxes = Chain::of(frozen, system.rates).sums(&classes.m);
        self.first_sums = run_balances(system, frozen, y, fluxes);
        frozen.run(JACOBIAN);
        frozen.run(ROUNDING_BOUNDS);
        linear.factor(system, frozen, &classes.m, shift);
        self.noise.find(system, frozen, linear, (y, &self.first_sums), shift);
        if !self.time_derivative.is_empty() {
            self.find_time_derivative();
        }
    }

    #[inline(always)]
    fn begin_stage(&mut self, stage: usize, h: R) {
        (self.stage, self.step) = (stage, h);
    }

    /// The two sums get their stages from the classes, and need no slope.
    #[inline(always)]
    fn rhs(&mut self, y: &[R], out: &mut [R]) {
        let Self { system, machine, frozen, .. } = self;
        run_rates(system, machine, y);
        // Both machines have the same tables, and one copy is enough for the cache.
        let rates = system.rates.map(
            #[inline(always)]
            |rate| Rate {
                scale: Rate::of(machine, rate).scale,
                row: (if rate.is_fixed { &*frozen } else { &*machine }).row(rate.row),
            },
        );
        let stage = Stage {
            number: self.stage,
            step: self.step,
            rates,
            recruitment: machine.value(system.recruitment),
            frozen: Chain::of(frozen, system.rates),
        };
        let (first, fluxes) = self.classes.descend(&stage, &mut self.linear);
        (self.first, self.sums) = (first, run_balances(system, machine, y, fluxes));
        write_slopes(system, machine, out);
    }

    #[inline(always)]
    fn solve(&mut self, x: &mut [R]) {
        let Self { system, frozen, linear, classes, .. } = self;
        let (amounts, of_cells) = x.split_at_mut(system.amounts);
        let (changes, sums) =
            linear.solve_reduced(system, frozen, amounts, self.first, &mut classes.latest);
        // The next pass down adds those of L and H on its way.
        linear.add_responses(OWN, &changes, &mut classes.latest);
        classes.moved = [changes[L], changes[H]];
        amounts.copy_from_slice(&changes[..system.amounts]);
        of_cells.copy_from_slice(&[sums[CELLS], sums[LOAD]]);
        self.sums_of_stage = sums;
    }

    #[inline(always)]
    fn size(&self, component: usize, y: &[R]) -> R {
        y[component]
            .magnitude()
            .at_least(self.floors[component])
            .at_least(self.noise.state[component])
    }

    /// The classes count through their sums, and themselves only if they are asked for. Otherwise the steps would
    /// follow a front that narrows with J, and that no field shows.
    #[inline(always)]
    fn relative_error(&self, errors: &[R], [y, next]: [&[R]; 2]) -> Option<R> {
        let amounts = self.system.amounts;
        let mut sum = y[0].splat(0.0);
        for amount in 0..amounts {
            let share = errors[amount] / self.size(amount, y).at_least(self.size(amount, next));
            sum = share.fma(share, sum);
        }
        for index in [CELLS, LOAD, RELEASE] {
            // The last stage's sums are those of `next`, but for its error.
            let size = self.sums[index].magnitude().at_least(self.first_sums[index].magnitude());
            let size = size.at_least(self.noise.sums[index]);
            let share = self.sums_of_stage[index] / (size + FLOOR);
            sum = share.fma(share, sum);
        }
        if self.follows_classes {
            let [of_cells, of_errors] = self.classes.squares(&self.linear);
            sum = sum + of_errors / (of_cells + self.noise.squares + FLOOR * FLOOR);
        }
        Some(sum.root())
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
