//! The slowest and the leading eigenvalue of an equilibrium, from all of them at a cost of O(J³).
//!
//! Those of the inverse of the Jacobian are taken, since slow modes are its largest and keep their digits
//! beside modes that are many decades faster. Those two are then polished as zeros of det(s·I − Jacobian),
//! which also unmasks an eigenvalue that rounding has made.

use faer::Mat;

use super::balance::{SteadyBalances, polar_product};
use super::stability::ALONG_A_LINE;
use super::state::SteadyState;
use crate::general::border::FROZEN;
use crate::general::linear::Linear;
use crate::model::spectrum::{Accuracy, Spectrum};
use crate::numerics::GoOn;
use crate::numerics::complex::Complex;
use crate::numerics::eigenvalues::eigenvalues;

/// A faster mode than this many times the slowest is lost in rounding.
const RANGE: f64 = 1e11;
/// So many of the slowest are polished.
const CANDIDATES: usize = 3;
const ACCURACY: f64 = 1e-10;
/// A smaller real part than this share of an eigenvalue may have the other sign in the count of unstable modes.
const NEUTRAL: f64 = 1e-6;

/// That of an equilibrium whose unstable modes are counted, and at which the balances were last read. Nothing relaxes
/// along a line of equilibria, so that mode is left out.
pub fn spectrum(
    balances: &mut SteadyBalances<f64>,
    equilibrium: &SteadyState,
    accuracy: Accuracy,
    go_on: GoOn,
) -> Option<Spectrum> {
    let m = balances.cells().to_vec();
    let is_on_a_line = equilibrium.free != 0;
    // The classes alone must have an inverse, even where they just replace themselves.
    let shift = if equilibrium.loss < 1e-6 || is_on_a_line { 1e-3 } else { 0.0 };
    let eigenvalues = eigenvalues(inverse(balances, &m, shift)?, go_on)?;
    let largest = eigenvalues.iter().map(|value| value.re.hypot(value.im)).fold(0.0, f64::max);
    let mut rates = Vec::new();
    for value in eigenvalues
        .iter()
        .filter(|value| value.im >= 0.0 && RANGE * value.re.hypot(value.im) > largest)
    {
        let scale = value.re.hypot(value.im);
        let unit = Complex { re: value.re / scale, im: value.im / scale };
        rates.push((-unit.inverse().times(1.0 / scale)).plus(shift));
    }
    rates.retain(|rate| !is_on_a_line || rate.size() > ALONG_A_LINE);
    rates.sort_by(|a, b| a.re.abs().total_cmp(&b.re.abs()));

    let determinant = &mut determinant(balances, &m);
    let mut slowest = polished(*rates.first()?, determinant)?;
    for &rate in rates.iter().take(CANDIDATES).skip(1) {
        if rate.re.abs() < 1.05 * slowest.re.abs() {
            let other = polished(rate, determinant)?;
            slowest = if other.re.abs() < slowest.re.abs() { other } else { slowest };
        }
    }
    let (mut found, mut growing) = (vec![[slowest.re, slowest.im]], 0);
    if accuracy == Accuracy::Leading && !equilibrium.is_stable() {
        for &rate in rates.iter().filter(|rate| rate.re > -NEUTRAL * rate.size()) {
            let Some(zero) = polished(rate, determinant) else { continue };
            found.push([zero.re, zero.im]);
            growing += if rate.im == 0.0 { 1 } else { 2 };
        }
        (Some(growing) >= equilibrium.unstable_modes).then_some(())?;
    }
    Some(Spectrum::of(found.into_iter()))
}

/// The eigenvalue beside i·`frequency`, if there is one. This costs O(J).
pub fn beside(balances: &mut SteadyBalances<f64>, frequency: f64) -> Option<[f64; 2]> {
    let m = balances.cells().to_vec();
    let zero = polished(Complex { re: 0.0, im: frequency }, &mut determinant(balances, &m))?;
    Some([zero.re, zero.im])
}

/// Gives det(s·I − Jacobian), as [`polar_product`] does.
fn determinant<'a>(
    balances: &'a SteadyBalances<f64>,
    m: &'a [f64],
) -> impl FnMut(Complex<f64>) -> (f64, f64) + 'a {
    let mut linear = Linear::new(&balances.system, Complex { re: 0.0, im: 0.0 }, m.len());
    move |at| {
        linear.factor(&balances.system, &balances.machine, m, at);
        let of_classes = linear.classes.per_pivot.iter().map(|per_pivot| per_pivot.inverse());
        polar_product(of_classes.chain((0..linear.border.size).map(|k| linear.border.pivot(k))))
    }
}

/// Of shift·I − Jacobian, balanced so that amounts of very different sizes do not matter.
fn inverse(balances: &SteadyBalances<f64>, m: &[f64], shift: f64) -> Option<Mat<f64>> {
    let size = balances.system.amounts + m.len();
    let mut linear = Linear::new(&balances.system, 0.0, m.len());
    linear.factor(&balances.system, &balances.machine, m, shift);
    let mut inverse = Mat::zeros(size, size);
    for index in 0..size {
        let column = inverse.col_as_slice_mut(index);
        column[index] = 1.0;
        linear.solve(&balances.system, &balances.machine, column);
        if !column.iter().all(|entry| entry.is_finite()) {
            return None;
        }
    }
    // An amount that nothing changes does not relax.
    for index in 0..balances.system.amounts {
        if inverse[(index, index)].abs() > 1e-10 / FROZEN {
            inverse.col_mut(index).fill(0.0);
            inverse.row_mut(index).fill(0.0);
        }
    }
    // Osborne's iteration, on the amounts alone.
    for index in (0..balances.system.amounts).cycle().take(4 * balances.system.amounts) {
        let others = || (0..size).filter(move |&other| other != index);
        let row: f64 = others().map(|other| inverse[(index, other)].abs()).sum();
        let column: f64 = others().map(|other| inverse[(other, index)].abs()).sum();
        let factor = row.sqrt() / column.sqrt();
        for other in others() {
            // An amount that acts on nothing, or that nothing acts on, has its own eigenvalue.
            let [down, up] = if factor.is_normal() { [1.0 / factor, factor] } else { [0.0; 2] };
            inverse[(index, other)] *= down;
            inverse[(other, index)] *= up;
        }
    }
    Some(inverse)
}

/// The zero beside `start`, by the secant method. `None` if there is none close by.
fn polished(
    start: Complex<f64>,
    determinant: &mut impl FnMut(Complex<f64>) -> (f64, f64),
) -> Option<Complex<f64>> {
    let (mut before, mut now) = (start.times(1.0 + 2e-7), start.times(1.0 + 1e-7));
    let mut earlier = determinant(before);
    for _ in 0..200 {
        let value = determinant(now);
        let (log_ratio, angle) = (earlier.0 - value.0, earlier.1 - value.1);
        let ratio = Complex { re: angle.cos(), im: angle.sin() }.times(log_ratio.exp());
        let step = (now - before).over(ratio.plus(-1.0));
        // At a zero itself, a pivot may be 0.
        let is_there = !step.size().is_finite();
        if !is_there {
            (before, now, earlier) = (now, now + step, value);
        }
        if (now - start).size() > 0.05 * start.size() {
            return None;
        }
        if is_there || step.size() <= ACCURACY * now.re.abs().max(1e-4 * now.size()) {
            return Some(now);
        }
    }
    None
}
