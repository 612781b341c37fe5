//! The fast path: prove that there is one equilibrium, and find it, in every lane at once.
//!
//! If the quintic's coefficients change sign once, it has one positive root (Descartes). The terms
//! around that change decide where, so they give every lane a start. Halley's method finishes.

use plaque_lanes::Lanes;

use super::quintic::Quintic;
use crate::numerics::polynomial::taylor;
use crate::shortcuts::paper::closed::Model;

/// The most that a root may amplify rounding. Beyond it, the double-double path takes the point.
pub const LARGEST_CONDITION: f64 = 500.0;
/// A coefficient below this share of its terms has no certain sign.
pub const CERTAIN_SHARE: f64 = 1e-12;
const MOST_ITERATIONS: usize = 8;
/// Convergence is cubic, so a step below this share of x leaves only rounding.
pub const LAST_STEP: f64 = 4e-6;

/// The root where it is unique and accurate, and else NaN. A `start` near it saves steps, and
/// is never trusted.
#[inline(always)]
pub fn root<R: Lanes>(model: &Model<R>, quintic: &Quintic<R>, start: Option<R>) -> R {
    let coefficients = quintic.coefficients();
    let is_unique = changes_sign_once(&coefficients, &quintic.gains);
    let near = match start {
        Some(start) => start,
        None => estimate(&coefficients),
    };
    let (x, slope, has_converged) = finish(&coefficients, near, is_unique, LAST_STEP);
    let is_accurate =
        is_well_conditioned(&quintic.gains, x, -slope) & has_accurate_shift(model, quintic);
    R::select(is_unique & has_converged & is_accurate, x, x.splat(f64::NAN))
}

/// One step of Halley's method, with the value and the slope where it began.
#[inline(always)]
pub fn halley<R: Lanes>(coefficients: &[R; 6], x: R) -> [R; 3] {
    let [value, slope, bend] = taylor(coefficients, x);
    [x - value * slope / slope.fma(slope, -value * bend), value, slope]
}

/// The root to about six digits, or just some start where it is not unique.
#[inline(always)]
pub fn rough_root<R: Lanes>(quintic: &Quintic<R>) -> R {
    let coefficients = quintic.coefficients();
    let is_unique = changes_sign_once(&coefficients, &quintic.gains);
    finish(&coefficients, estimate(&coefficients), is_unique, 1e-2).0
}

/// Whether a root at which a quintic with these gains has this steepness amplifies rounding little enough.
#[inline(always)]
pub fn is_well_conditioned<R: Lanes>(gains: &[R], x: R, steepness: R) -> R::Mask {
    let [gains] = taylor(&gains[..5], x);
    gains.less(steepness * x * LARGEST_CONDITION)
}

/// Whether L_min lost little to cancellation, and nothing to underflow.
#[inline(always)]
pub fn has_accurate_shift<R: Lanes>(model: &Model<R>, quintic: &Quintic<R>) -> R::Mask {
    (model.g * model.delta_l * model.l_c).less(quintic.shift.slope * 8.0)
        & model.g.splat(1e-150).less(quintic.gains[0])
}

/// Whether the signs fall from positive to negative at most once, however rounding has moved the
/// coefficients. That there is a root at all shows when it is found.
#[inline(always)]
fn changes_sign_once<R: Lanes>(coefficients: &[R; 6], gains: &[R; 6]) -> R::Mask {
    let mut holds = (gains[0] * CERTAIN_SHARE).less(coefficients[0]);
    let mut may_have_fallen = coefficients[1].less(gains[1] * CERTAIN_SHARE);
    for i in 2..5 {
        let may_be_positive = (gains[i] * -CERTAIN_SHARE).less(coefficients[i]);
        holds = holds & !(may_have_fallen & may_be_positive);
        may_have_fallen = may_have_fallen | coefficients[i].less(gains[i] * CERTAIN_SHARE);
    }
    // The highest coefficient has no gains.
    holds & (may_have_fallen | coefficients[5].less(gains[5]))
}

/// The root, nearly always to within a factor of 2. Let the signs change within the coefficients a, b,
/// −c, −d. Then b/c is one estimate; the roots of a + b·x − c·x² and of b − c·x − d·x² each correct it
/// for one more term, and this takes both corrections.
#[inline(always)]
fn estimate<R: Lanes>(coefficients: &[R; 6]) -> R {
    let zero = coefficients[0].splat(0.0);
    let mut around = [zero, coefficients[0], coefficients[1], coefficients[2]];
    for last_positive in 1..5 {
        let is_positive = coefficients[last_positive].positive();
        for i in 0..4 {
            let index = last_positive + i - 1;
            let coefficient = if index < 6 { coefficients[index] } else { zero };
            around[i] = R::select(is_positive, coefficient, around[i]);
        }
    }
    let [a, b, minus_c, minus_d] = around;
    let above = b + b.fma(b, a * minus_c * -4.0).root();
    above / (minus_c.fma(minus_c, b * minus_d * -4.0).root() - minus_c)
}

/// Halley steps. Returns the root, the slope there, and the lanes that converged.
#[inline(always)]
fn finish<R: Lanes>(
    coefficients: &[R; 6],
    mut x: R,
    mut moving: R::Mask,
    last_step: f64,
) -> (R, R, R::Mask) {
    let mut last_slope = x.splat(0.0);
    for _ in 0..MOST_ITERATIONS {
        let [next, value, slope] = halley(coefficients, x);
        x = R::select(moving, next, x);
        last_slope = R::select(moving, slope, last_slope);
        // The test is on Newton's step, because Halley's is also short where the slope vanishes.
        moving = moving & !value.magnitude().less(-slope * x * last_step);
        if !R::any(moving) {
            break;
        }
    }
    (x, last_slope, !moving & x.positive())
}
