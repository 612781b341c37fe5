//! The balances at given unknowns once the classes have settled, and their Jacobian.
//!
//! The classes above 0 fix the shape of the distribution, m_j/m_0. What is left of row 0 is the rate λ at
//! which the whole population is lost. So the balance of M becomes r − λ·M, which stays smooth where λ
//! passes 0. Where no rate depends on M or A_M, those two follow at once.

use std::sync::Arc;

use plaque_formula::Machine;
use plaque_lanes::{Lanes, MAX_LANES, apart};

use super::conditioning::{conditioning, lost_in_rounding};
use super::front::{Front, FrontLaws};
use super::horner::Horner;
use super::reading::{Balances, Details, Frequency, Reading, Sensitivity};
use crate::Parameter;
use crate::general::border::{Border, Column};
use crate::general::chain::{CELLS, Chain, LOAD, SUMS, Sums};
use crate::general::elimination::Elimination;
use crate::general::linear::{Linear, fill_column};
use crate::general::lockstep::Request;
use crate::general::own_sums::weighed;
use crate::general::system::{
    BALANCES, Direction, JACOBIAN, L, MOST_UNKNOWNS, RATES, ROUNDING_BOUNDS, SHARES,
    SHARES_IN_RATES, System, Unknowns, load_inputs,
};
use crate::numerics::complex::Complex;
use crate::numerics::counts::{Effort, count};
use crate::numerics::lanes::per_lane;

/// A running total stands still if its rate is below this share of its terms.
const STANDING: f64 = 1e-11;

/// After a step of Newton's method that is below this share of each unknown, the next would be rounding.
const LAST_STEP: f64 = 1e-7;
const MOST_STEPS: usize = 12;
/// No such step multiplies or divides an unknown by more.
const WIDEST_RATIO: f64 = 3.0;

pub struct SteadyBalances<R: Lanes> {
    pub system: Arc<System>,
    pub machine: Machine<R>,
    front: Front<R>,
    zero: R,
    classes: Elimination<R>,
    shape: Vec<R>,
    /// It stands for those two, if the last reading took one pass.
    horner: Option<Horner<R>>,
    scratch: Vec<R>,
    border: Border<R>,
    unknowns: Column<R>,
    /// 1/Σ(m_j/m_0), the sums for each cell, and λ.
    per_total: R,
    means: Sums<R>,
    own_means: Vec<R>,
    loss: R,
    /// How μ changes with each unknown.
    load_slopes: Column<R>,
    /// With m_j, once frequencies are asked for.
    linear: Option<Linear<Complex<R>>>,
    has_cells: bool,
    has_doubtful_tables: bool,
}

impl<R: Lanes> SteadyBalances<R> {
    pub fn new(system: &Arc<System>, front: &Arc<FrontLaws>, zero: R, classes: usize) -> Self {
        Self {
            system: system.clone(),
            machine: system.machine(zero, classes),
            front: Front::new(front, zero),
            zero,
            classes: Elimination::new(system.rates, zero, classes),
            shape: vec![zero; classes],
            horner: None,
            scratch: vec![zero; classes],
            border: Border::new(zero, system.unknowns.len()),
            unknowns: [zero; MOST_UNKNOWNS],
            per_total: zero,
            means: [zero; SUMS],
            own_means: vec![zero; system.own_sums.len()],
            loss: zero,
            load_slopes: [zero; MOST_UNKNOWNS],
            linear: None,
            has_cells: false,
            has_doubtful_tables: true,
        }
    }

    /// m_j
    pub fn cells(&mut self) -> &[R] {
        if !std::mem::replace(&mut self.has_cells, true) {
            apart!(self.zero, {
                if self.horner.is_some() {
                    let chain = Chain::of(&self.machine, self.system.rates);
                    self.classes.factor(chain, self.zero);
                    self.classes.shape(chain, &mut self.shape);
                }
                let first = self.unknowns[self.system.amounts] * self.per_total;
                for (cells, &share) in self.scratch.iter_mut().zip(&self.shape) {
                    *cells = share * first;
                }
            });
        }
        &self.scratch
    }

    #[inline(always)]
    fn take_unknowns(&mut self, points: &[Unknowns]) {
        for unknown in 0..self.border.size {
            self.unknowns[unknown] = per_lane(self.zero, points, |own| own[unknown]);
        }
    }

    #[inline(always)]
    fn give_unknowns(&self, points: &mut [Unknowns]) {
        for unknown in 0..self.border.size {
            for (own, value) in points.iter_mut().zip(self.unknowns[unknown].spill()) {
                own[unknown] = value;
            }
        }
    }

    /// Settles the classes, and runs every stage of the machine. Returns the lanes that have a steady state.
    #[inline(always)]
    fn settle_classes(&mut self, in_one_pass: bool) -> R::Mask {
        let Self { system, machine, unknowns, zero, .. } = self;
        for (&variable, &value) in system.unknowns.iter().zip(&*unknowns) {
            machine.set(variable, value);
        }
        if !system.own_sums.is_empty() {
            machine.run(SHARES_IN_RATES);
        }
        machine.run(RATES);
        let chain = Chain::of(machine, system.rates);
        let (first_pivot, sums, mut least);
        if in_one_pass {
            let horner = self.horner.insert(Horner::of(chain, self.shape.len()));
            (first_pivot, sums, least) = horner.values(chain, self.shape.len());
        } else {
            self.horner = None;
            first_pivot = self.classes.factor(chain, *zero);
            (sums, least) = self.classes.shape(chain, &mut self.shape);
        }
        self.per_total = sums[CELLS].inverse();
        self.loss = first_pivot * self.per_total;
        let cells = system.amounts;
        if !system.reads_cells {
            unknowns[cells] = machine.value(system.recruitment) / self.loss;
            let capacity = machine.value(system.inputs[Parameter::Kappa as usize]) + -1.0;
            unknowns[cells + 1] =
                unknowns[cells] * capacity.fma(sums[LOAD] * self.per_total, *zero + 1.0);
            machine.set(system.unknowns[cells], unknowns[cells]);
            machine.set(system.unknowns[cells + 1], unknowns[cells + 1]);
            least = least.at_most(self.loss);
        }
        for sum in 0..SUMS {
            self.means[sum] = sums[sum] * self.per_total;
            machine.set(system.sums[sum], unknowns[cells] * self.means[sum]);
        }
        if !system.own_sums.is_empty() {
            machine.run(SHARES);
        }
        for (sum, mean) in system.own_sums.iter().zip(&mut self.own_means) {
            *mean = weighed(machine, Some(sum.shares), &self.shape, *zero) * self.per_total;
            machine.set(sum.variable, unknowns[cells] * *mean);
        }
        machine.run(BALANCES);
        machine.run(JACOBIAN);
        self.has_cells = false;
        least.positive()
    }

    /// Settles the classes, and factors the border. Returns the lanes that have a steady state.
    #[inline(never)]
    fn linearise(&mut self, system: &System, in_one_pass: bool) -> R::Mask {
        count(Effort::Reading);
        let size = system.unknowns.len();
        apart!(self.zero, {
            let has_settled = self.settle_classes(in_one_pass);
            let mut column = [self.zero; MOST_UNKNOWNS];
            for unknown in 0..size {
                (self.load_slopes[unknown], _) = self.column(
                    &system.directions[unknown],
                    unknown == system.amounts,
                    &mut column,
                );
                self.border.entries[unknown][..size].copy_from_slice(&column[..size]);
            }
            self.border.factor(self.zero);
            has_settled
        })
    }

    /// Minus the change of each balance along a direction. Returns the change of μ, and the size of the terms in
    /// the change of each sum.
    #[inline(always)]
    fn column(
        &mut self,
        direction: &Direction,
        is_of_cells: bool,
        column: &mut Column<R>,
    ) -> (R, Sums<R>) {
        let Self { system, machine, zero, .. } = self;
        let cells = self.unknowns[system.amounts];
        let (mut means, mut terms, mut loss) = ([*zero; SUMS], [*zero; SUMS], *zero);
        let mut growth = *zero;
        if let Some(slopes) = direction.rates {
            let chain = Chain::of(machine, system.rates);
            let (gain, sums, direct);
            if let Some(horner) = &self.horner {
                let of_scales = [machine.value(slopes.up.scale), machine.value(slopes.down.scale)];
                let (pivot, changes) = horner.changes(chain, self.shape.len(), of_scales);
                (gain, sums, direct) = (-pivot, changes[0], changes[1]);
            } else {
                let (classes, shape, scratch) = (&mut self.classes, &self.shape, &mut self.scratch);
                (gain, direct) =
                    classes.reduce_direction(system, machine, direction, shape, scratch);
                sums = classes.substitute(chain, *zero, scratch);
            }
            for sum in 1..SUMS {
                let diluted = self.means[sum] * sums[CELLS];
                means[sum] = (sums[sum] + direct[sum] - diluted) * self.per_total;
                let size = sums[sum].magnitude() + direct[sum].magnitude() + diluted.magnitude();
                terms[sum] = size * self.per_total * cells;
            }
            loss = -self.loss.fma(sums[CELLS], gain) * self.per_total;
            growth = sums[CELLS];
        }
        let own = *zero + f64::from(u8::from(is_of_cells));
        let mut sums = means;
        for sum in 0..SUMS {
            sums[sum] = cells.fma(means[sum], own * self.means[sum]);
        }
        fill_column(system, machine, direction, &sums, column);
        for (index, sum) in system.own_sums.iter().enumerate() {
            let (mean, shares) = (self.own_means[index], direction.rates.map(|_| sum.shares));
            let change = weighed(machine, shares, &self.scratch, *zero)
                + weighed(machine, direction.shares[index], &self.shape, *zero)
                - mean * growth;
            sum.add_to(machine, -cells.fma(change * self.per_total, own * mean), column);
        }
        let recruited = direction.recruitment.map_or(*zero, |slope| machine.value(slope));
        column[system.amounts] = cells.fma(loss, own * self.loss) - recruited;
        (means[LOAD], terms)
    }

    #[inline(always)]
    fn balances(&self) -> Column<R> {
        let Self { system, machine, .. } = self;
        let mut balances = [self.zero; MOST_UNKNOWNS];
        for (balance, &id) in balances.iter_mut().zip(&system.balances) {
            *balance = machine.value(id);
        }
        let cells = system.amounts;
        balances[cells] = machine.value(system.recruitment) - self.loss * self.unknowns[cells];
        balances
    }

    /// Sets to 0 the derivatives that rounding alone could have made, from sums with terms of these sizes. So it is
    /// where lipid only goes round, and what the cells take up cancels what they release.
    fn drop_noise(&self, moved: &mut Column<R>, terms: &Sums<R>) {
        let mut sizes = [self.zero; MOST_UNKNOWNS];
        for &(balance, sum, slope) in &self.system.by_sums {
            sizes[balance] = self.machine.value(slope).magnitude().fma(terms[sum], sizes[balance]);
        }
        let share = rounding_of_sums(self.shape.len());
        for (moved, noise) in moved.iter_mut().zip(self.border.largest_response(&sizes, false)) {
            *moved = R::select(moved.magnitude().less(noise * share), self.zero, *moved);
        }
    }

    /// The size of the terms in the balance of L.
    #[inline(always)]
    fn terms(&self) -> R {
        let Self { system, machine, .. } = self;
        let mut terms = machine.value(system.balances[L]).magnitude();
        for &(balance, sum, slope) in &system.by_sums {
            if balance == L {
                terms =
                    terms + (machine.value(slope) * machine.value(system.sums[sum])).magnitude();
            }
        }
        for sum in &system.own_sums {
            for &(_, slope) in sum.slopes.iter().filter(|slope| slope.0 == L) {
                terms = terms + (machine.value(slope) * machine.value(sum.variable)).magnitude();
            }
        }
        for (direction, &unknown) in
            system.directions[..system.unknowns.len()].iter().zip(&self.unknowns)
        {
            terms = terms + (machine.value(direction.balances[L]) * unknown).magnitude();
        }
        terms
    }
}

impl<R: Lanes> Balances for SteadyBalances<R> {
    fn load(&mut self, points: &[&[f64]]) {
        if load_inputs(&mut self.machine, self.zero, &self.system.inputs, points) {
            self.has_doubtful_tables = self.system.has_doubtful_tables(&self.machine);
        }
        self.front.load(points);
    }

    fn read(&mut self, requests: &[Request<Reading>]) {
        let system = self.system.clone();
        let size = system.unknowns.len();
        apart!(self.zero, {
            for unknown in 0..size {
                self.unknowns[unknown] =
                    per_lane(self.zero, requests, |request| request.borrow().unknowns[unknown]);
            }
            let has_settled = self.linearise(&system, system.only_scales);
            let balances = self.balances();
            let (mut correction, mut tangent) = (balances, [self.zero; MOST_UNKNOWNS]);
            self.border.reduce(&mut correction);
            let scalars = [correction[L], -self.border.pivot(L) * self.unknowns[L], self.terms()];
            self.border.substitute(self.zero, &mut correction);
            self.border.substitute(self.unknowns[L], &mut tangent);
            let mut all = scalars[0] + scalars[1] + scalars[2];
            for unknown in 0..size {
                all = all + correction[unknown] + tangent[unknown];
            }
            let valid = R::bits(has_settled & all.magnitude().less(self.zero + f64::INFINITY));
            let lost = lost_in_rounding(&system, &mut self.machine, &self.border, &self.unknowns);
            let [value, slope, terms] =
                [scalars[0].spill(), scalars[1].spill(), scalars[2].spill()];
            for (lane, request) in requests.iter().enumerate() {
                let mut reading = request.borrow_mut();
                reading.is_valid = valid >> lane & 1 == 1;
                reading.is_rounding = lost >> lane & 1 == 1;
                (reading.value, reading.slope, reading.terms) =
                    (value[lane], slope[lane], terms[lane]);
            }
            for unknown in 0..size {
                let (own, balance) = (self.unknowns[unknown].spill(), balances[unknown].spill());
                let (correction, tangent) = (correction[unknown].spill(), tangent[unknown].spill());
                for (lane, request) in requests.iter().enumerate() {
                    let mut reading = request.borrow_mut();
                    reading.unknowns[unknown] = own[lane];
                    reading.balances[unknown] = balance[lane];
                    reading.correction[unknown] = correction[lane];
                    reading.tangent[unknown] = tangent[lane];
                }
            }
        });
    }

    fn read_closely(&mut self, unknowns: &mut [Unknowns]) {
        self.take_unknowns(unknowns);
        self.linearise(&self.system.clone(), false);
        self.give_unknowns(unknowns);
    }

    fn converge(&mut self, unknowns: &mut [Unknowns]) -> u32 {
        let system = self.system.clone();
        let size = system.unknowns.len();
        apart!(self.zero, {
            self.take_unknowns(unknowns);
            let mut is_there = self.zero.positive();
            for _ in 0..MOST_STEPS {
                is_there = self.linearise(&system, system.only_scales);
                let mut step = self.balances();
                self.border.solve(&mut step);
                for unknown in 0..size {
                    let (value, step) = (self.unknowns[unknown], step[unknown]);
                    is_there =
                        is_there & step.magnitude().less(value * LAST_STEP + f64::MIN_POSITIVE);
                    self.unknowns[unknown] = (value + step)
                        .at_most(value * WIDEST_RATIO)
                        .at_least(value * (1.0 / WIDEST_RATIO));
                    self.means[LOAD] = self.load_slopes[unknown].fma(step, self.means[LOAD]);
                }
                if !R::any(!is_there) {
                    break;
                }
            }
            self.give_unknowns(unknowns);
            R::bits(is_there)
        })
    }

    fn details(&mut self) -> [Details; MAX_LANES] {
        let mut bad_rates = [None; MAX_LANES];
        if self.has_doubtful_tables || self.system.has_doubtful_values(&self.machine) {
            self.system.bad_rates(&self.machine, &mut bad_rates[..R::LANES]);
        }
        let [front, exponent] = self.front.find(&self.unknowns);
        // Rounding must not lift a share above 1.
        let load = self.means[LOAD].at_most(self.zero + 1.0);
        let [load, front, exponent, loss] = [load, front, exponent, self.loss].map(R::spill);
        self.machine.run(ROUNDING_BOUNDS);
        let Self { system, machine, border, unknowns, .. } = &*self;
        let conditioning = conditioning(system, machine, border, [unknowns, &self.balances()]);
        let mut details: [Details; MAX_LANES] = std::array::from_fn(|lane| Details {
            shape: [load[lane], front[lane], exponent[lane]],
            loss: loss[lane],
            bad_rate: bad_rates[lane],
            conditioning: conditioning[lane],
            totals: Unknowns::default(),
        });
        let equations = system.equations.iter().zip(&system.rounding.equations).enumerate();
        for (total, (&rate, &bound)) in equations.filter(|each| !system.solved.contains(&each.0)) {
            let [rates, bounds] = [rate, bound].map(|id| machine.value(id).spill());
            for lane in (0..R::LANES).filter(|&lane| rates[lane].abs() > STANDING * bounds[lane]) {
                details[lane].totals[total] = rates[lane];
            }
        }
        details
    }

    fn shape(&self, lane: usize, out: &mut [f64]) {
        apart!(self.zero, {
            for (out, share) in out.iter_mut().zip(&self.shape) {
                *out = (*share * self.per_total).spill()[lane];
            }
        });
    }

    fn respond(&mut self, requests: &[Request<Frequency>]) {
        count(Effort::Frequency);
        self.cells();
        let Self { system, machine, zero, scratch, .. } = self;
        let [re, im] =
            [0, 1].map(|part| per_lane(*zero, requests, |request| request.borrow().at[part]));
        let linear = self
            .linear
            .get_or_insert_with(|| Linear::new(system, Complex { re, im }, scratch.len()));
        linear.factor(system, machine, scratch, Complex { re, im });
        let pivots = (0..linear.border.size).map(|index| linear.border.pivot(index));
        let pivots = Vec::from_iter(pivots.map(|pivot| [pivot.re.spill(), pivot.im.spill()]));
        for (lane, request) in requests.iter().enumerate() {
            let mut request = request.borrow_mut();
            let factors = pivots.iter().map(|[re, im]| Complex { re: re[lane], im: im[lane] });
            (request.log_modulus, request.phase) = polar_product(factors);
        }
    }

    fn sensitivities(&mut self) -> Vec<[Sensitivity; MAX_LANES]> {
        let system = self.system.clone();
        let size = system.unknowns.len();
        self.front.find(&self.unknowns);
        let sensitivity = |(input, direction): (usize, &Direction)| {
            let mut moved = [self.zero; MOST_UNKNOWNS];
            let (mut load, terms) = self.column(direction, false, &mut moved);
            moved = moved.map(|entry| -entry);
            self.border.solve(&mut moved);
            self.drop_noise(&mut moved, &terms);
            for unknown in 0..size {
                load = self.load_slopes[unknown].fma(moved[unknown], load);
            }
            let [front, exponent] = self.front.sensitivity(&moved[..size], input);
            let (unknowns, shape) = (moved.map(R::spill), [load, front, exponent].map(R::spill));
            let mut amounts = [[f64::NAN; MAX_LANES]; MOST_UNKNOWNS];
            for (&amount, lanes) in system.solved.iter().zip(unknowns) {
                amounts[amount] = lanes;
            }
            std::array::from_fn(|lane| Sensitivity {
                unknowns: unknowns.map(|lanes| lanes[lane]),
                amounts: amounts.map(|lanes| lanes[lane]),
                shape: shape.map(|lanes| lanes[lane]),
            })
        };
        system.directions[size..].iter().enumerate().map(sensitivity).collect()
    }
}

/// The share of its terms by which rounding may change a sum over so many classes.
pub fn rounding_of_sums(classes: usize) -> f64 {
    4e-16 * (4.0 + (classes as f64).sqrt() + 0.01 * classes as f64)
}

/// The logarithm of the modulus of a product that may be far out of range, and its phase.
pub fn polar_product(factors: impl Iterator<Item = Complex<f64>>) -> (f64, f64) {
    let (mut product, mut log_scale) = (Complex { re: 1.0, im: 0.0 }, 0.0);
    for factor in factors {
        product = product * factor;
        let size = product.size();
        if !(1e-50..1e50).contains(&size) {
            (product, log_scale) = (product.times(1.0 / size), log_scale + size.ln());
        }
    }
    let square = product.re * product.re + product.im * product.im;
    (log_scale + 0.5 * square.ln(), product.im.atan2(product.re))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::general::Cases;
    use crate::general::steady::compiled::Compiled;
    use crate::model::laws::{Law, Laws};
    use crate::{Parameters, Points};

    #[test]
    fn one_pass_gives_the_balances_and_the_jacobian_of_a_close_reading() {
        let rates = [
            (Law::Uptake, "(L + 2 * P) / (1 + M) * (1 - a^2)"),
            (Law::Offloading, "H * sqrt(1 + P) * a / (0.5 + a)"),
            (Law::Death, "1 + 4 * hill(a, 0.5, 4)"),
        ];
        let laws = Arc::new(Laws::new(&rates, &[("P", "released - P")]).unwrap());
        let cases = Cases::of(&Points::from(Parameters::new(2.5, 1.0).unwrap()), &laws);
        let compiled = Compiled::of(&laws, &[]);
        assert!(compiled.system.only_scales);
        let mut balances = compiled.new_balances(0.0, cases.classes(0));
        balances.load(&[cases.inputs(0)]);
        for lipid in [1e-6, 0.3, 40.0] {
            let [fast, close] = [true, false].map(|in_one_pass| {
                balances.unknowns[..5].copy_from_slice(&[lipid, 0.7, 0.2, 0.6, 5.0]);
                assert!(balances.linearise(&compiled.system, in_one_pass));
                [balances.border.entries.concat(), balances.balances().into()].concat()
            });
            for (fast, close) in fast.into_iter().zip(close) {
                assert!((fast - close).abs() <= 1e-11 * close.abs(), "{fast} for {close}");
            }
        }
    }
}
