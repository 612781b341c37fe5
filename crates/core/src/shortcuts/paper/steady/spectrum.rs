//! Stability and relaxation in every lane at once, from the characteristic polynomial.
//!
//! With the Jacobian's entries a = ∂M′/∂L, b_M = ∂B′/∂M, b_L = ∂B′/∂L and b_H = −∂B′/∂H,
//!
//! ```text
//! det(z·I − J) = (z + g)·((z + δ_L)·E + b_L·F) + a·b_M·F − a·E,
//! E = F + (1 + u)·P,     F = (z + γ)·P + w·(z + δ_H),     P = z + b_H + δ_H
//! ```
//!
//! so only the last term can cancel. The Durand–Kerner iteration finds the four roots, and discs
//! around them that must hold the true ones (B. T. Smith, 1970) certify the answer.

use plaque_lanes::{Kernel, Lanes, Number};

use super::paths::FieldColumns;
use crate::model::fields::State;
use crate::model::spectrum::{Accuracy, Spectra, Spectrum};
use crate::numerics::complex::Complex;
use crate::numerics::lanes::lanes_in;
use crate::numerics::polynomial::{add_product, taylor};
use crate::shortcuts::paper::closed::Model;
use crate::{Field, Points};

const MOST_ITERATIONS: usize = 30;
/// How far rounding may have moved the polynomial, as a share of its terms.
const ROUNDING_OF_QUARTIC: f64 = 2e-15;
/// The widest disc around the slowest root, as a share of its real part.
const WIDEST: f64 = 2e-11;

/// Solves the characteristic polynomial of the paper's model, and returns the points that it leaves in
/// doubt.
pub struct Quartics<'a> {
    pub points: &'a Points<'a>,
    pub columns: &'a FieldColumns,
    pub spectra: &'a mut Spectra,
}

impl Kernel for Quartics<'_> {
    type Output = Vec<usize>;

    #[inline(always)]
    fn run<R: Lanes>(self, zero: R) -> Vec<usize> {
        let Self { points, columns, spectra } = self;
        let mut uncertain = Vec::new();
        for first in (0..points.len()).step_by(R::LANES) {
            let mut state = [zero; 4];
            for (value, field) in state.iter_mut().zip([Field::M, Field::Mu, Field::L, Field::H]) {
                *value = zero.load(&columns[field as usize][first..]);
            }
            let model = Model::load(zero, points, first);
            state[1] = model.ingested(state[0], state[1]);
            let ([slowest, frequency], is_stable, mut is_certain) = solve(&model, &state);
            slowest.inverse().store(&mut spectra.times[first..]);
            let stable_lanes = R::bits(is_stable);
            for (lane, code) in spectra.stable[first..].iter_mut().take(R::LANES).enumerate() {
                *code = (stable_lanes >> lane & 1) as u8;
            }
            if spectra.accuracy == Accuracy::Leading {
                // Only in a stable state is the slowest root sure to be the leading one.
                is_certain = is_certain & is_stable;
                let (rates, frequencies) = (slowest.spill(), frequency.spill());
                for (lane, swing) in spectra.swings[first..].iter_mut().take(R::LANES).enumerate() {
                    let leading = [-rates[lane], frequencies[lane]];
                    *swing = Spectrum { leading, ..Spectrum::NONE }.swing();
                }
            }
            let doubtful = lanes_in(R::bits(!is_certain), points.len() - first);
            uncertain.extend(doubtful.map(|lane| first + lane));
        }
        uncertain
    }
}

/// The smallest |Re λ| and the Im λ of the rightmost root; where all Re λ are negative, and where both are certain.
#[inline(always)]
pub fn solve<R: Lanes>(model: &Model<R>, state: &State<R>) -> ([R; 2], R::Mask, R::Mask) {
    let (coefficients, sizes) = characteristic(model, state);
    let zero = model.g.splat(0.0);
    let mut roots = starts(&coefficients);
    let mut moving = !zero.positive();
    for _ in 0..MOST_ITERATIONS {
        let mut has_settled = moving;
        for k in 0..4 {
            let step = residual(&coefficients, roots[k]).over(gaps(&roots, k));
            has_settled = has_settled & !(roots[k].size() * 1e-8).less(step.size());
            roots[k] = Complex::select(moving, roots[k] - step, roots[k]);
        }
        moving = moving & !has_settled;
        if !R::any(moving) {
            break;
        }
    }

    let mut slowest = zero + f64::INFINITY;
    let mut rightmost = zero + f64::NEG_INFINITY;
    let mut frequency = zero;
    for root in &roots {
        frequency = R::select(rightmost.less(root.re), root.im, frequency);
        slowest = slowest.at_most(root.re.magnitude());
        rightmost = rightmost.at_least(root.re);
    }
    let mut is_certain = !moving;
    for k in 0..4 {
        let [size] = taylor(&sizes, roots[k].size());
        let doubt = size.fma(zero + ROUNDING_OF_QUARTIC, residual(&coefficients, roots[k]).size());
        // A faster root may be less sure, as long as it stays the faster.
        let room = slowest.fma(zero + WIDEST, (roots[k].re.magnitude() - slowest) * 0.01);
        is_certain = is_certain & (doubt * 4.0).less(room * gaps(&roots, k).size());
    }
    ([slowest, frequency], rightmost.less(zero), is_certain)
}

/// Roots of different sizes are near the ratios of neighbouring coefficients. They are turned off the
/// real axis, where they would stay.
#[inline(always)]
fn starts<R: Number>(coefficients: &[R; 5]) -> [Complex<R>; 4] {
    let mut roots = [Complex { re: coefficients[0], im: coefficients[0] }; 4];
    for (k, turn) in [0.1, -0.15, 0.05, -0.02].into_iter().enumerate() {
        let re = -coefficients[k] / coefficients[k + 1];
        roots[k] = Complex { re, im: re * turn };
    }
    roots
}

/// Four numbers of the eigenvalues' sizes, from terms that cannot cancel.
#[inline(always)]
pub fn rough_eigenvalues<R: Number>(model: &Model<R>, state: &State<R>) -> [Complex<R>; 4] {
    starts(&characteristic(model, state).1)
}

/// The coefficients, and the sums of their terms' magnitudes.
#[inline(always)]
fn characteristic<R: Number>(model: &Model<R>, state: &State<R>) -> ([R; 5], [R; 5]) {
    let zero = model.g.splat(0.0);
    let one = model.g.splat(1.0);
    let rates = model.rates(state[2], state[3]);
    let [[_, _, a, _], [b_m, _, b_l, minus_b_h], ..] = model.steady_jacobian(state);
    let p = [model.delta_h - minus_b_h, one];
    let f =
        add_product([rates.offload * model.delta_h, rates.offload, zero], [model.gamma, one], p);
    let e = add_product(f, [rates.uptake + 1.0], p);
    let inner = add_product(add_product([zero; 4], [model.delta_l, one], e), [b_l], f);
    let gains = add_product(add_product([zero; 5], [model.g, one], inner), [a * b_m], f);
    (add_product(gains, [-a], e), add_product(gains, [a], e))
}

#[inline(always)]
fn residual<R: Number>(coefficients: &[R; 5], z: Complex<R>) -> Complex<R> {
    let mut value = z.plus(coefficients[3]);
    for k in (0..3).rev() {
        value = (value * z).plus(coefficients[k]);
    }
    value
}

/// The product of a root's distances to the others.
#[inline(always)]
fn gaps<R: Number>(roots: &[Complex<R>; 4], k: usize) -> Complex<R> {
    let z = roots[k];
    (z - roots[(k + 1) % 4]) * (z - roots[(k + 2) % 4]) * (z - roots[(k + 3) % 4])
}
