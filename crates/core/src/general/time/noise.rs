//! The part of a step's error that rounding in the laws makes, and that no shorter step would mend.
//!
//! Errors are relative. But cells that begin to arrive at a threshold, or by a rate such as 1 − exp(−x⁴), are at
//! first fewer than rounding can tell from none. With b the bounds on the rounding of the right-hand side, a step of
//! length h may move the state by (I/(γ·h) − Jacobian)⁻¹·b, and so much is not counted as its error.

use plaque_formula::Machine;
use plaque_lanes::{Lanes, apart};

use crate::Parameter;
use crate::general::chain::{CELLS, Chain, LOAD, SUMS, Sums};
use crate::general::linear::Linear;
use crate::general::system::System;

/// Stands for the machine's epsilon, with room for the weights of a step's stages.
const EPSILON: f64 = 1e-13;
/// It is at most this share of the tolerance, so that a finer pass checks it too.
const SHARE_OF_TOLERANCE: f64 = 1e-4;
/// Noise below this share of what a step may err is not worked out.
const NEGLIGIBLE_SHARE: f64 = 0.01;

/// The sizes against which the noise of the current step is just within the tolerance.
pub struct Noise<R: Lanes> {
    tolerance: f64,
    per_tolerance: f64,
    /// The amounts, and then the classes once there has been any noise.
    pub state: Vec<R>,
    pub sums: Sums<R>,
    /// Of the classes.
    pub squares: R,
    /// The lanes that have any.
    pub lanes: R::Mask,
}

impl<R: Lanes> Noise<R> {
    pub fn new(zero: R, amounts: usize, tolerance: f64) -> Self {
        Self {
            tolerance,
            per_tolerance: (EPSILON / tolerance).min(SHARE_OF_TOLERANCE),
            state: vec![zero; amounts],
            sums: [zero; SUMS],
            squares: zero,
            lanes: zero.positive(),
        }
    }

    /// For a step from these amounts and sums. `linear` has its factors, and every stage of the machine has run.
    #[inline(never)]
    pub fn find(
        &mut self,
        system: &System,
        machine: &Machine<R>,
        linear: &mut Linear<R>,
        (amounts, sums): (&[R], &Sums<R>),
        shift: R,
    ) {
        apart!(shift, {
            let zero = shift.splat(0.0);
            let bounds = &system.rounding;
            let (cells, uptake) = (machine.value(bounds.cells), machine.value(bounds.uptake));
            let j_max = machine.value(system.inputs[Parameter::J as usize]);
            let scale = shift * (NEGLIGIBLE_SHARE / self.per_tolerance);
            let mut lanes =
                (sums[CELLS] * scale).less(cells) | (sums[LOAD] * scale * j_max).less(uptake);
            for (&amount, &equation) in amounts.iter().zip(&system.solved) {
                lanes = lanes | (amount * scale).less(machine.value(bounds.equations[equation]));
            }
            self.lanes = lanes;
            self.state[..system.amounts].fill(zero);
            (self.sums, self.squares) = ([zero; SUMS], zero);
            if !R::any(lanes) {
                return;
            }

            self.state.resize(system.amounts + linear.classes.per_pivot.len(), zero);
            let (amounts, classes) = self.state.split_at_mut(system.amounts);
            for (amount, &equation) in amounts.iter_mut().zip(&system.solved) {
                *amount = machine.value(bounds.equations[equation]);
            }
            classes.fill(zero);
            (classes[0], classes[1]) = (cells - uptake, uptake);
            linear.solve(system, machine, &mut self.state);
            for noise in &mut self.state {
                let size = noise.magnitude() * self.per_tolerance;
                *noise = R::select(lanes & size.less(zero + f64::INFINITY), size, zero);
            }
            let classes = &self.state[system.amounts..];
            self.sums = Chain::of(machine, system.rates).sums(classes);
            for &noise in classes {
                self.squares = noise.fma(noise, self.squares);
            }
        });
    }

    /// Lifts to 0 what noise alone has taken below it.
    #[inline(always)]
    pub fn lift(&self, amounts: &mut [R], classes: &mut [R], sums: &Sums<R>) {
        if !R::any(self.lanes) {
            return;
        }
        let zero = self.squares.splat(0.0);
        let lacks_cells = sums[CELLS].less(self.sums[CELLS]) | sums[LOAD].less(self.sums[LOAD]);
        for (amount, &noise) in amounts.iter_mut().zip(&self.state) {
            let is_noise = amount.magnitude().less(noise * self.tolerance);
            *amount = R::select(is_noise, amount.at_least(zero), *amount);
        }
        for cells in classes {
            *cells = R::select(lacks_cells & self.lanes, cells.at_least(zero), *cells);
        }
    }
}
