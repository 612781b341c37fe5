//! The second path: none, one, two or three well-separated equilibria, in every lane at once.
//!
//! Let the signs of P's coefficients first change at the power k, between two whole numbers. Then
//! Q = x^(k+1)·(x^−k·P)′ has the coefficients (i − k)·c_i, and so one change fewer; and P has at most
//! one root between two roots of Q (Rolle). Three such steps end at a polynomial without positive
//! roots, and the roots are found on the way back. The count is certain if, at each root of Q, P is
//! well clear of 0.

use plaque_lanes::Lanes;

use super::quintic::Quintic;
use super::unique::{CERTAIN_SHARE, has_accurate_shift, is_well_conditioned};
use crate::numerics::bracket::Bracket;
use crate::numerics::lanes::differ;
use crate::numerics::polynomial::{Parts, taylor};
use crate::shortcuts::paper::closed::Model;

pub const MOST_ROOTS: usize = 3;
/// Convergence is quadratic, so the error left is about the square of the last step. That of an
/// equilibrium must be near rounding, while a polynomial is flat at a root of its Q.
const LAST_STEPS: [f64; MOST_ROOTS] = [1e-9, 1e-3, 1e-3];
/// How far from 0 it must be there, as a share of the quintic's terms.
const CLEARANCE: f64 = 1e-7;

#[derive(Clone, Copy)]
pub struct Root<R: Lanes> {
    pub x: R,
    pub is_present: R::Mask,
    /// The polynomial is positive just before it.
    pub is_falling: R::Mask,
}

/// The roots in increasing order, and the lanes in which they are all there are, and accurate.
/// `starts` are tried first, and become the roots of every polynomial.
#[inline(always)]
pub fn solve<R: Lanes>(
    model: &Model<R>,
    quintic: &Quintic<R>,
    starts: &mut [[R; MOST_ROOTS]; MOST_ROOTS],
) -> ([Root<R>; MOST_ROOTS], R::Mask) {
    let zero = model.g.splat(0.0);
    let coefficients = quintic.coefficients();
    let has_no_underflow =
        !model.delta_l.positive() | zero.splat(1e-250).less(quintic.highest_loss(model));
    let mut is_certain = has_accurate_shift(model, quintic) & has_no_underflow;
    let mut polynomials = [coefficients; MOST_ROOTS + 1];
    let mut sizes = quintic.gains;
    for i in 0..6 {
        is_certain = is_certain & !coefficients[i].magnitude().less(sizes[i] * CERTAIN_SHARE);
        sizes[i] = (sizes[i] * 2.0 - coefficients[i]) * CLEARANCE;
    }
    // Only the polynomials that change sign in some lane have roots to find.
    let mut levels = 0;
    while levels < MOST_ROOTS && R::any(first_change(&polynomials[levels]).less(zero + 5.0)) {
        polynomials[levels + 1] = reduced(&polynomials[levels]);
        levels += 1;
    }
    is_certain = is_certain & !first_change(&polynomials[levels]).less(zero + 5.0);

    let absent = Root { x: zero, is_present: zero.positive(), is_falling: zero.positive() };
    let mut roots = [absent; MOST_ROOTS];
    for level in (0..levels).rev() {
        let polynomial = &polynomials[level];
        let turns = roots;
        let mut low = zero;
        let mut is_above = polynomial[0].positive();
        for slot in 0..levels - level {
            let mut high = zero + f64::INFINITY;
            let mut ends_above = ends_positive(polynomial);
            if slot + 1 < levels - level {
                let Root { x, is_present, .. } = turns[slot];
                let [value] = taylor(polynomial, x);
                let [noise] = taylor(&sizes, x);
                is_certain = is_certain & (!is_present | noise.less(value.magnitude()));
                high = R::select(is_present, x, low);
                ends_above = is_present & value.positive() | !is_present & is_above;
            }
            let is_present = differ::<R>(is_above, ends_above) & is_certain;
            let (bracket, start) =
                (Bracket { low, high, is_falling: is_above }, starts[level][slot]);
            let start = R::select(bracket.holds(start), start, bracket.middle(2.0));
            let parts = Parts::of(polynomial);
            let (x, has_converged) = bracket.root(
                start,
                is_present,
                LAST_STEPS[level],
                #[inline(always)]
                |_, x| parts.step(x),
            );
            starts[level][slot] = x;
            roots[slot] = Root { x, is_present, is_falling: is_above };
            low = high;
            is_above = ends_above;
            is_certain = is_certain & has_converged;
        }
    }
    for root in &roots[..levels] {
        let [_, slope] = taylor(&coefficients, root.x);
        is_certain = is_certain
            & (!root.is_present | is_well_conditioned(&quintic.gains, root.x, slope.magnitude()));
    }
    (roots, is_certain)
}

/// k, which is 5½ if the signs never change.
#[inline(always)]
fn first_change<R: Lanes>(coefficients: &[R; 6]) -> R {
    let one = coefficients[0].splat(1.0);
    let mut k = one * 5.5;
    let opposite = R::select(coefficients[0].positive(), -one, one);
    for i in (1..6).rev() {
        k = R::select((coefficients[i] * opposite).positive(), one * (i as f64 - 0.5), k);
    }
    k
}

#[inline(always)]
fn reduced<R: Lanes>(coefficients: &[R; 6]) -> [R; 6] {
    let k = first_change(coefficients);
    let mut reduced = *coefficients;
    for i in 0..6 {
        reduced[i] = reduced[i] * (-k + i as f64);
    }
    reduced
}

#[inline(always)]
fn ends_positive<R: Lanes>(coefficients: &[R; 6]) -> R::Mask {
    let mut last = coefficients[0];
    for &coefficient in &coefficients[1..] {
        last = R::select(coefficient.magnitude().positive(), coefficient, last);
    }
    last.positive()
}
