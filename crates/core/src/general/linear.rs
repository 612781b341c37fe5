//! The whole model, linearised: s·I − Jacobian, factored through the Schur complement of its classes.
//!
//! A change in an unknown k moves the classes by (s·I − T)⁻¹·(T_k·m + r_k·e_0), and their sums with them.
//! That closes a small system in the unknowns alone.

use plaque_formula::Machine;
use plaque_lanes::{Lanes, apart};

use super::border::{Border, Column};
use super::chain::{Chain, SUMS, Sums};
use super::elimination::Elimination;
use super::own_sums::weighed;
use super::scalar::Scalar;
use super::system::{Direction, MOST_UNKNOWNS, OWN, System};

pub struct Linear<S> {
    pub classes: Elimination<S>,
    pub border: Border<S>,
    /// How the classes follow each unknown, and their sums. Beyond L and H, it is empty if they do not.
    pub responses: Vec<Vec<S>>,
    sums_of_responses: Vec<Sums<S>>,
}

/// Adds what a change in the sums does to each balance.
#[inline(always)]
pub fn add_through_sums<R: Lanes, S: Scalar<R>>(
    system: &System,
    machine: &Machine<R>,
    sums: &Sums<S>,
    balances: &mut Column<S>,
) {
    for &(balance, sum, slope) in &system.by_sums {
        balances[balance] = sums[sum].scaled_onto(machine.value(slope), balances[balance]);
    }
}

/// Minus the change of each balance along a direction that changes the sums so.
#[inline(always)]
pub fn fill_column<R: Lanes, S: Scalar<R>>(
    system: &System,
    machine: &Machine<R>,
    direction: &Direction,
    sums: &Sums<S>,
    column: &mut Column<S>,
) {
    for (balance, &slope) in direction.balances.iter().enumerate() {
        column[balance] = S::real(machine.value(slope));
    }
    add_through_sums(system, machine, sums, column);
    for entry in &mut column[..direction.balances.len()] {
        *entry = -*entry;
    }
}

impl<S: Copy> Linear<S> {
    pub fn new(system: &System, zero: S, classes: usize) -> Self {
        let directions = system.directions[..system.unknowns.len()].iter().enumerate();
        Self {
            classes: Elimination::new(system.rates, zero, classes),
            border: Border::new(zero, system.unknowns.len()),
            responses: directions
                .map(|(i, each)| vec![zero; if i < OWN || each.acts() { classes } else { 0 }])
                .collect(),
            sums_of_responses: vec![[zero; SUMS]; system.unknowns.len()],
        }
    }

    /// Every stage of the machine must have run, at the state that has these m_j.
    #[inline(never)]
    pub fn factor<R: Lanes>(&mut self, system: &System, machine: &Machine<R>, m: &[R], shift: S)
    where
        S: Scalar<R>,
    {
        apart!(m[0], {
            let zero = m[0].splat(0.0);
            let chain = Chain::of(machine, system.rates);
            self.classes.factor(chain, shift);
            for (unknown, response) in self.responses.iter_mut().enumerate() {
                let direction = &system.directions[unknown];
                let mut sums = [S::real(zero); SUMS];
                if direction.acts() {
                    let (first, direct) =
                        self.classes.reduce_direction(system, machine, direction, m, response);
                    let recruited =
                        direction.recruitment.map_or(zero, |slope| machine.value(slope));
                    let first = first.raised(recruited) * self.classes.per_pivot[0];
                    sums = self.classes.substitute(chain, first, response);
                    self.sums_of_responses[unknown] = sums;
                    for sum in 0..SUMS {
                        sums[sum] = sums[sum].raised(direct[sum]);
                    }
                }
                let column = &mut self.border.entries[unknown];
                fill_column(system, machine, direction, &sums, column);
                for (sum, &slopes) in system.own_sums.iter().zip(&direction.shares) {
                    let shares = Some(sum.shares).filter(|_| direction.acts());
                    let change = weighed(machine, shares, response, zero)
                        .raised(weighed(machine, slopes, m, zero));
                    sum.add_to(machine, -change, column);
                }
                if unknown < system.amounts {
                    column[unknown] = column[unknown] + shift;
                }
            }
            self.border.factor(zero);
        });
    }

    /// Solves in place. `x` has the amounts, and then the classes.
    #[inline(never)]
    pub fn solve<R: Lanes>(&mut self, system: &System, machine: &Machine<R>, x: &mut [S])
    where
        S: Scalar<R>,
    {
        let like = machine.value(system.recruitment);
        apart!(like, {
            let (amounts, classes) = x.split_at_mut(system.amounts);
            let chain = Chain::of(machine, system.rates);
            let from_above = self.classes.reduce(chain, classes, |j, right| right[j]);
            let first = classes[0] + from_above;
            let (changes, _) = self.solve_reduced(system, machine, amounts, first, classes);
            amounts.copy_from_slice(&changes[..system.amounts]);
            self.add_responses(0, &changes, classes);
        });
    }

    /// Goes on from classes that are [reduced](Elimination::reduce), with `first` in row 0, and the right-hand side
    /// of the first `unknowns`. Returns the solution for the unknowns, and the sums of that for the classes. Those still
    /// lack their [responses](Self::add_responses).
    #[inline(always)]
    pub fn solve_reduced<R: Lanes>(
        &self,
        system: &System,
        machine: &Machine<R>,
        unknowns: &[S],
        first: S,
        classes: &mut [S],
    ) -> (Column<S>, Sums<S>)
    where
        S: Scalar<R>,
    {
        let chain = Chain::of(machine, system.rates);
        let mut sums = self.classes.substitute(chain, first * self.classes.per_pivot[0], classes);
        let zero = chain.up.scale.splat(0.0);
        let mut changes = [S::real(zero); MOST_UNKNOWNS];
        changes[..unknowns.len()].copy_from_slice(unknowns);
        add_through_sums(system, machine, &sums, &mut changes);
        for sum in &system.own_sums {
            sum.add_to(machine, weighed(machine, Some(sum.shares), classes, zero), &mut changes);
        }
        self.border.solve(&mut changes);
        for unknown in (0..self.responses.len()).filter(|&each| !self.responses[each].is_empty()) {
            for sum in 0..SUMS {
                sums[sum] =
                    self.sums_of_responses[unknown][sum].times_onto(changes[unknown], sums[sum]);
            }
        }
        (changes, sums)
    }

    /// Adds how the classes follow these changes of the unknowns, from the one at `first` on.
    #[inline(always)]
    pub fn add_responses<R: Lanes>(&self, first: usize, changes: &Column<S>, classes: &mut [S])
    where
        S: Scalar<R>,
    {
        for (response, &change) in self.responses.iter().zip(changes).skip(first) {
            for (class, &moved) in classes.iter_mut().zip(response) {
                *class = moved.times_onto(change, *class);
            }
        }
    }
}

impl<S: Copy> Elimination<S> {
    /// [`reduce_change`](Self::reduce_change) along a direction, also one that changes no rate of a class.
    #[inline(always)]
    pub fn reduce_direction<R: Lanes>(
        &mut self,
        system: &System,
        machine: &Machine<R>,
        direction: &Direction,
        m: &[R],
        x: &mut [S],
    ) -> (S, Sums<R>)
    where
        S: Scalar<R>,
    {
        let zero = m[0].splat(0.0);
        let Some(rates) = direction.rates else {
            x.fill(S::real(zero));
            return (S::real(zero), [zero; SUMS]);
        };
        let (chain, change) = (Chain::of(machine, system.rates), Chain::of(machine, rates));
        match (chain.division.is_some(), direction.changes_turnover) {
            (false, false) => self.reduce_change::<R, false, false>(chain, change, m, x),
            (false, true) => self.reduce_change::<R, false, true>(chain, change, m, x),
            (true, false) => self.reduce_change::<R, true, false>(chain, change, m, x),
            (true, true) => self.reduce_change::<R, true, true>(chain, change, m, x),
        }
    }
}
