//! The fast path: prove that there is one equilibrium, and find it, in every lane at once.
//!
//! If the quintic's coefficients change sign once, it has one positive root (Descartes). It is then
//! low(x) − high(x), two polynomials with positive coefficients, and log(low/high) falls against
//! log x with a slope between 1 and 5. Newton's method in those logarithms gets near the root from
//! anywhere, so no lane needs its neighbour as a start. Halley's method finishes.

use plaque_lanes::Lanes;

use super::quintic::{Quintic, Solution};
use crate::Field;
use crate::model::Model;
use crate::numerics::polynomial::taylor;

/// The most that a root may amplify rounding. Beyond it, the careful path takes the point.
const LARGEST_CONDITION: f64 = 500.0;
/// A coefficient below this share of its terms has no certain sign.
const CERTAIN_SHARE: f64 = 1e-12;
const MOST_ITERATIONS: usize = 8;

/// The equilibrium, and the lanes in which it is unique and accurate.
#[inline(always)]
pub fn solve<R: Lanes>(model: &Model<R>) -> (Solution<R>, R::Mask) {
    let quintic = Quintic::new(model);
    let coefficients = quintic.coefficients();
    let is_unique = changes_sign_once(&coefficients, &quintic.gains);
    let near = approach(&coefficients, quintic.shift.l_min, is_unique);
    let (x, slope, has_converged) = finish(&coefficients, near, is_unique);

    let [gains] = taylor(&quintic.gains[..5], x);
    let root_is_firm = gains.less(-slope * x * LARGEST_CONDITION);
    let shift_is_firm = (model.g * model.delta_l * model.l_c).less(quintic.shift.slope * 8.0);
    let solution = quintic.shift.solution(model, x);
    let is_finite = solution.fields[Field::H as usize].less(x.splat(f64::MAX));
    (solution, is_unique & has_converged & root_is_firm & shift_is_firm & is_finite)
}

#[inline(always)]
fn changes_sign_once<R: Lanes>(coefficients: &[R; 6], gains: &[R; 6]) -> R::Mask {
    let first = coefficients[0];
    let mut holds = (gains[0] * CERTAIN_SHARE + 1e-150).less(first);
    let mut has_fallen = (-first).positive();
    for i in 1..6 {
        let is_doubtful = coefficients[i].magnitude().less(gains[i] * CERTAIN_SHARE);
        holds = holds & !(is_doubtful | has_fallen & coefficients[i].positive());
        has_fallen = has_fallen | (-coefficients[i]).positive();
    }
    holds & has_fallen
}

/// Newton steps on log(low/high) against log x, to within a few percent of the root.
#[inline(always)]
fn approach<R: Lanes>(coefficients: &[R; 6], start: R, mut moving: R::Mask) -> R {
    let zero = start.splat(0.0);
    let (mut low, mut high) = ([zero; 6], [zero; 6]);
    for i in 0..6 {
        low[i] = coefficients[i].at_least(zero);
        high[i] = low[i] - coefficients[i];
    }
    let mut x = start;
    for _ in 0..MOST_ITERATIONS {
        let ([a, a_slope], [b, b_slope]) = (taylor(&low[..5], x), taylor(&high, x));
        let reach = a * b / (x * b_slope.fma(a, -a_slope * b));
        let octaves = (a.rough_log2() - b.rough_log2()) * reach;
        let is_near = octaves.magnitude().less(zero.splat(1.0));
        // Near the root the rough logarithm is too coarse: use log r ≈ 2(r − 1)/(r + 1) instead.
        let (sum, lead) = (a + b, (a - b) * reach);
        let next = R::select(
            is_near,
            x * (sum + lead) / (sum - lead),
            (x.rough_log2() + octaves).rough_exp2(),
        );
        x = R::select(moving, next, x);
        moving = moving & !is_near;
        if !R::any(moving) {
            break;
        }
    }
    x
}

/// Halley steps. Returns the root, the slope there, and the lanes that converged.
#[inline(always)]
fn finish<R: Lanes>(coefficients: &[R; 6], mut x: R, mut moving: R::Mask) -> (R, R, R::Mask) {
    let mut last_slope = x.splat(0.0);
    for _ in 0..MOST_ITERATIONS {
        let [value, slope, bend] = taylor(coefficients, x);
        let step = value * slope / slope.fma(slope, -value * bend);
        x = R::select(moving, x - step, x);
        last_slope = R::select(moving, slope, last_slope);
        // Convergence is cubic, so a step this short leaves an error near rounding. The test is on
        // Newton's step, because Halley's is also short where the slope vanishes.
        moving = moving & !value.magnitude().less(-slope * x * 4e-6);
        if !R::any(moving) {
            break;
        }
    }
    (x, last_slope, !moving & x.positive())
}
