//! Real or complex numbers in lanes, so that one elimination serves steps in time and frequencies alike.

use std::ops::{Add, Mul, Neg, Sub};

use plaque_lanes::Lanes;

use crate::numerics::complex::Complex;

/// Added and taken off again, this rounds a number to a multiple of about 10⁻²⁵⁰.
const COARSE: f64 = 1e-234;

pub trait Scalar<R: Lanes>:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Neg<Output = Self>
{
    fn real(value: R) -> Self;
    fn scaled(self, factor: R) -> Self;
    /// `self * factor + term`
    fn scaled_onto(self, factor: R, term: Self) -> Self;
    /// `self`·`factor` + `term`
    fn times_onto(self, factor: Self, term: Self) -> Self;
    fn raised(self, term: R) -> Self;
    fn reciprocal(self) -> Self;
    /// The sum of its parts' magnitudes.
    fn extent(self) -> R;
    /// With 0 for a part below 10⁻²⁵⁰.
    fn flushed(self) -> Self;
}

impl<R: Lanes> Scalar<R> for R {
    #[inline(always)]
    fn real(value: R) -> R {
        value
    }

    #[inline(always)]
    fn scaled(self, factor: R) -> R {
        self * factor
    }

    #[inline(always)]
    fn scaled_onto(self, factor: R, term: R) -> R {
        self.fma(factor, term)
    }

    #[inline(always)]
    fn times_onto(self, factor: R, term: R) -> R {
        self.fma(factor, term)
    }

    #[inline(always)]
    fn raised(self, term: R) -> R {
        self + term
    }

    #[inline(always)]
    fn reciprocal(self) -> R {
        self.inverse()
    }

    #[inline(always)]
    fn extent(self) -> R {
        self.magnitude()
    }

    #[inline(always)]
    fn flushed(self) -> R {
        (self + COARSE) + -COARSE
    }
}

impl<R: Lanes> Scalar<R> for Complex<R> {
    #[inline(always)]
    fn real(value: R) -> Self {
        Self { re: value, im: value.splat(0.0) }
    }

    #[inline(always)]
    fn scaled(self, factor: R) -> Self {
        self.times(factor)
    }

    #[inline(always)]
    fn scaled_onto(self, factor: R, term: Self) -> Self {
        Self { re: self.re.fma(factor, term.re), im: self.im.fma(factor, term.im) }
    }

    #[inline(always)]
    fn times_onto(self, factor: Self, term: Self) -> Self {
        Self {
            re: self.re.fma(factor.re, (-self.im).fma(factor.im, term.re)),
            im: self.re.fma(factor.im, self.im.fma(factor.re, term.im)),
        }
    }

    #[inline(always)]
    fn raised(self, term: R) -> Self {
        self.plus(term)
    }

    #[inline(always)]
    fn reciprocal(self) -> Self {
        self.inverse()
    }

    #[inline(always)]
    fn extent(self) -> R {
        self.size()
    }

    #[inline(always)]
    fn flushed(self) -> Self {
        Self { re: self.re.flushed(), im: self.im.flushed() }
    }
}
