//! The exponential, the logarithm and powers in all lanes at once, to a few units in the last place.

use std::f64::consts::LOG2_E;

use crate::Lanes;

/// The exponential is a normal number from minus this to this.
pub const LARGEST_EXPONENT: f64 = 700.0;
/// Adding and subtracting this rounds to a whole number.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
/// ln 2 in two parts, the first of which has exact multiples (Cody and Waite).
const LN_2: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];

/// 1/k!, from k = 0. Within a kernel, the compiler may not work such numbers out beforehand.
const OF_EXPONENTIAL: [f64; 13] = {
    let (mut terms, mut factorial, mut k) = ([1.0; 13], 1.0, 1);
    while k < terms.len() {
        factorial *= k as f64;
        terms[k] = 1.0 / factorial;
        k += 1;
    }
    terms
};
/// 2/(2k + 1), from k = 1.
const OF_LOGARITHM: [f64; 10] = {
    let (mut terms, mut k) = ([0.0; 10], 1);
    while k <= terms.len() {
        terms[k - 1] = 2.0 / (2 * k + 1) as f64;
        k += 1;
    }
    terms
};

/// exp(x). It is 0 below −[`LARGEST_EXPONENT`], and grows no further above that.
#[inline(always)]
pub fn exp<R: Lanes>(x: R) -> R {
    let bounded = x.at_least(x.splat(-LARGEST_EXPONENT)).at_most(x.splat(LARGEST_EXPONENT));
    let octaves = octaves_in(bounded);
    R::select(x.less(bounded), x.splat(0.0), exp_from(octaves, less_octaves(bounded, octaves)))
}

/// ln x, for x from 10⁻³⁰⁰ to 10³⁰⁰.
#[inline(always)]
pub fn ln<R: Lanes>(x: R) -> R {
    let [of_octaves, rest] = ln_in_parts(x);
    of_octaves + rest
}

/// xⁿ for such an x, and n·ln x. The first holds where the second is within ±[`LARGEST_EXPONENT`].
///
/// The exponential would magnify the rounding of n·ln x, so that is kept in two parts.
#[inline(always)]
pub fn power<R: Lanes>(x: R, n: R) -> [R; 2] {
    let [of_octaves, rest] = ln_in_parts(x);
    let high = n * of_octaves;
    let low = n.fma(rest, n.fma(of_octaves, -high));
    let octaves = octaves_in(high + low);
    [exp_from(octaves, less_octaves(high, octaves) + low), high + low]
}

#[inline(always)]
fn series<R: Lanes, const N: usize>(coefficients: &[f64; N], x: R) -> R {
    let mut sum = x.splat(coefficients[N - 1]);
    for k in (0..N - 1).rev() {
        sum = sum.fma(x, x.splat(coefficients[k]));
    }
    sum
}

/// The whole number that is nearest to x/ln 2.
#[inline(always)]
fn octaves_in<R: Lanes>(x: R) -> R {
    x.fma(x.splat(LOG2_E), x.splat(ROUNDER)) + -ROUNDER
}

/// x − n·ln 2
#[inline(always)]
fn less_octaves<R: Lanes>(x: R, n: R) -> R {
    n.fma(x.splat(-LN_2[1]), n.fma(x.splat(-LN_2[0]), x))
}

/// 2ⁿ·exp(rest), the second factor by its series.
#[inline(always)]
fn exp_from<R: Lanes>(n: R, rest: R) -> R {
    let sum = series(&OF_EXPONENTIAL, rest);
    // The rough power is exact at whole numbers.
    sum * n.rough_exp2()
}

/// Two terms whose sum is ln x. The first is exact, and the second below 0.35 in size.
///
/// With x = 2ⁿ·(1 + f) and s = f/(2 + f), ln(1 + f) = 2·atanh s = f − s·(f − Σ 2·s^(2k)/(2k + 1)).
#[inline(always)]
fn ln_in_parts<R: Lanes>(x: R) -> [R; 2] {
    // This offset puts 1 + f between √½ and √2.
    let n = (x.rough_log2() + 0.086 + ROUNDER) + -ROUNDER;
    let f = x * (-n).rough_exp2() + -1.0;
    let s = f / (f + 2.0);
    let square = s * s;
    let of_fraction = s.fma(series(&OF_LOGARITHM, square).fma(square, -f), f);
    [n * LN_2[0], n.fma(x.splat(LN_2[1]), of_fraction)]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Isa, Kernel};

    struct AgainstTheLibrary;

    impl Kernel for AgainstTheLibrary {
        type Output = ();

        #[inline(always)]
        fn run<R: Lanes>(self, zero: R) {
            let error = |found: R, expected: f64| (found.spill()[0] / expected - 1.0).abs();
            for k in (-7000..7000).filter(|&k| k != 0) {
                let x = f64::from(k) * 0.099_71;
                assert!(error(exp(zero + x), x.exp()) < 5e-16, "exp({x})");
                for base in [(0.98 * x).exp(), (1e-3 * x).exp(), 1.0 + 1e-12 * x] {
                    assert!(error(ln(zero + base), base.ln()) < 5e-16, "ln({base})");
                    // One lane has no fused product, and leaves its powers to the library.
                    for n in [-2.7, 0.3, 1.5, 7.1].into_iter().filter(|_| R::LANES > 1) {
                        let [found, log] = power(zero + base, zero + n);
                        let is_in_range = log.spill()[0].abs() < LARGEST_EXPONENT;
                        assert!(!is_in_range || error(found, base.powf(n)) < 1.2e-15, "{base}^{n}");
                    }
                }
            }
            let exact = [exp(zero), ln(zero + 1.0), power(zero + 1.0, zero + 2.5)[0]];
            assert_eq!(exact.map(|value| value.spill()[0]), [1.0, 0.0, 1.0]);
        }
    }

    #[test]
    fn they_agree_with_the_library() {
        Isa::available().for_each(|isa| isa.run(AgainstTheLibrary));
    }
}
