//! The exponential function in lanes.

use std::f64::consts::LOG2_E;

use plaque_lanes::Lanes;

/// Adding and subtracting this rounds to a whole number.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
/// ln 2 in two parts, the first of which has exact multiples (Cody and Waite).
const LN_2: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];

/// exp(x) = 2ⁿ·exp(x − n·ln 2), the second factor by its series. It is 0 below x = −700.
#[inline(always)]
pub fn exp<R: Lanes>(x: R) -> R {
    let bounded = x.at_least(x.splat(-700.0)).at_most(x.splat(700.0));
    let n = bounded.fma(x.splat(LOG2_E), x.splat(ROUNDER)) + -ROUNDER;
    let rest = n.fma(x.splat(-LN_2[1]), n.fma(x.splat(-LN_2[0]), bounded));
    let mut coefficient = 1.0 / 479_001_600.0;
    let mut sum = x.splat(0.0);
    for k in (0..=12).rev() {
        sum = sum.fma(rest, x.splat(coefficient));
        coefficient *= f64::from(k);
    }
    // The rough power is exact at whole numbers.
    R::select(x.less(bounded), x.splat(0.0), sum * n.rough_exp2())
}

#[cfg(test)]
mod tests {
    #[test]
    fn agrees_with_the_library() {
        for x in (-7000..7000).map(|k| f64::from(k) * 0.099_71) {
            assert!((super::exp(x) / x.exp() - 1.0).abs() < 1e-15, "{x}");
        }
    }
}
