//! The whole model as the stiff method takes it. Its state is the amounts, and then Σm_j and Σa·m_j.
//! The classes themselves are stepped beside that.

use std::sync::Arc;

use plaque_formula::{Id, Machine};
use plaque_implicit::internal::{OF_TIME, StiffSystem};
use plaque_lanes::{Lanes, apart};

use super::classes::{Classes, Stage};
use super::noise::Noise;
use crate::Parameter;
use crate::general::border::Column;
use crate::general::chain::{CELLS, Chain, LOAD, RELEASE, Rate, SUMS, Sums, cells_and_load};
use crate::general::linear::{Linear, fill_column};
use crate::general::own_sums::{reads_the_tail, weighed};
use crate::general::system::{
    BALANCES, H, JACOBIAN, L, MOST_UNKNOWNS, OWN, RATES, ROUNDING_BOUNDS, SHARES, SHARES_IN_RATES,
    System,
};
use crate::observe::observer::powers_of;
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
    /// m_j at the argument of that right-hand side; empty unless the user's sums need it.
    argument: Vec<R>,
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
    /// The lanes in which a sum reads the tail of m_j, and the fewest cells of a class that then count. Ahead of a
    /// front that steps do not follow, the tail would have no digits and either sign.
    follows_tail: R::Mask,
    pub fewest_cells: R,
    pub forcing: Option<Forcing<R>>,
    /// Where that has each of the inputs that vary.
    results: Vec<Id>,
    /// How long after the start of its phase the method's time was 0.
    pub rewound: R,
    /// ∂f/∂t of the amounts at the start of the step; empty if no input varies.
    time_derivative: Vec<R>,
    /// That of the balances of all unknowns. The sums that rates read may change with a drug alone.
    of_balances: Column<R>,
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
            of_balances: [zero; MOST_UNKNOWNS],
            argument: vec![zero; if system.own_sums.is_empty() { 0 } else { classes }],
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
            follows_tail: zero.positive(),
            fewest_cells: zero + FLOOR,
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

    /// Writes each m_j within the step that has just been finished, in powers of its share. `cells` is M at its start.
    #[inline(never)]
    pub fn write_classes(&self, cells: R, out: &mut [[R; 5]]) {
        apart!(self.step, {
            for j in 0..out.len() {
                let mut terms = self.classes.terms(j, &self.linear);
                // An empty lesion must be so exactly, since a share may have no value there.
                terms[0] = R::select(cells.positive(), terms[0], cells.splat(0.0));
                out[j] = powers_of(terms);
            }
        });
    }

    /// The slopes at any amounts and m_j, which come one after the other. The machine then has that state.
    pub fn slopes_at(&mut self, state: &[R]) -> Vec<R> {
        let Self { system, machine, .. } = self;
        let (amounts, m) = state.split_at(system.amounts);
        let mut slopes = state.to_vec();
        apart!(m[0], {
            let y = [amounts, &cells_and_load(m)].concat();
            let (of_amounts, of_classes) = slopes.split_at_mut(amounts.len());
            run_rates(system, machine, &y, m);
            let recruitment = machine.value(system.recruitment);
            let fluxes = Chain::of(machine, system.rates).rhs(m, recruitment, of_classes);
            run_balances(system, machine, (&y, m), fluxes);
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
        for (sum, &slopes) in system.own_sums.iter().zip(&direction.shares) {
            sum.add_to(frozen, -weighed::<R, R>(frozen, slopes, &classes.m, zero), &mut column);
        }
        for unknown in 0..system.unknowns.len() {
            self.of_balances[unknown] = -column[unknown];
        }
        time_derivative.copy_from_slice(&self.of_balances[..system.amounts]);
    }
}

/// Gives the machine a state, and runs the stage of the rates. Only the user's sums read m_j.
#[inline(always)]
pub fn run_rates<R: Lanes>(system: &System, machine: &mut Machine<R>, y: &[R], m: &[R]) {
    let capacity = machine.value(system.inputs[Parameter::Kappa as usize]) + -1.0;
    let (least, cells) = (capacity.splat(system.least_amount), system.amounts);
    for unknown in 0..=cells {
        machine.set(system.unknowns[unknown], y[unknown].at_least(least));
    }
    let lipid = capacity.fma(y[cells + 1].at_least(least), y[cells].at_least(least));
    machine.set(system.unknowns[cells + 1], lipid);
    if !system.own_sums.is_empty() {
        add_up(system, machine, m, SHARES_IN_RATES);
    }
    machine.run(RATES);
}

/// Runs a stage of shares, and gives the machine those sums.
#[inline(never)]
fn add_up<R: Lanes>(system: &System, machine: &mut Machine<R>, m: &[R], stage: usize) {
    machine.run(stage);
    let are_read = stage == SHARES_IN_RATES;
    apart!(m[0], {
        for sum in system.own_sums.iter().filter(|sum| sum.unknown.is_some() == are_read) {
            let zero = m[0].splat(0.0);
            let value: R = weighed(machine, Some(sum.shares), m, zero);
            let value = R::select(value.less(zero + sum.least), zero, value);
            machine.set(sum.variable, value);
            if let Some(unknown) = sum.unknown {
                machine.set(system.unknowns[unknown], value);
            }
        }
    });
}

/// Runs the stage of the balances, and returns all sums: those of the state, and the fluxes.
#[inline(always)]
fn run_balances<R: Lanes>(
    system: &System,
    machine: &mut Machine<R>,
    (y, m): (&[R], &[R]),
    mut sums: Sums<R>,
) -> Sums<R> {
    if !system.own_sums.is_empty() {
        add_up(system, machine, m, SHARES);
    }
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
        run_rates(system, frozen, y, &classes.m);
        let fluxes = Chain::of(frozen, system.rates).sums(&classes.m);
        self.first_sums = run_balances(system, frozen, (y, &classes.m), fluxes);
        if !system.own_sums.is_empty() {
            let lanes = reads_the_tail(&system.own_sums, frozen, shift.splat(0.0));
            self.follows_tail = self.follows_tail | lanes;
        }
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
        let Self { system, machine, frozen, argument, .. } = self;
        if !argument.is_empty() {
            self.classes.write_argument(self.stage, &self.linear, argument);
        }
        run_rates(system, machine, y, argument);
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
        (self.first, self.sums) = (first, run_balances(system, machine, (y, argument), fluxes));
        write_slopes(system, machine, out);
    }

    #[inline(always)]
    fn solve(&mut self, x: &mut [R]) {
        let Self { system, frozen, linear, classes, .. } = self;
        let (amounts, of_cells) = x.split_at_mut(system.amounts);
        let mut with_sums;
        let mut right = &*amounts;
        if !(self.time_derivative.is_empty() || system.own_sums.is_empty()) {
            with_sums = self.of_balances;
            for slope in &mut with_sums {
                *slope = *slope * self.step * OF_TIME.0[self.stage];
            }
            with_sums[..system.amounts].copy_from_slice(amounts);
            right = &with_sums;
        }
        let (changes, sums) =
            linear.solve_reduced(system, frozen, right, self.first, &mut classes.latest);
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
        if R::any(self.follows_tail) {
            let floor = self.fewest_cells + self.noise.squares.root();
            let worst = self.classes.worst_error(&self.linear, floor);
            sum = R::select(self.follows_tail, worst.fma(worst, sum), sum);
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
