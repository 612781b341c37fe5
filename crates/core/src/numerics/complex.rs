//! Complex numbers in lanes.

use std::ops::{Add, Mul, Neg, Sub};

use plaque_lanes::Number;

#[derive(Clone, Copy)]
pub struct Complex<R> {
    pub re: R,
    pub im: R,
}

impl<R: Number> Complex<R> {
    #[inline(always)]
    pub fn plus(self, real: R) -> Self {
        Self { re: self.re + real, im: self.im }
    }

    /// |re| + |im|, which is within √2 of the modulus.
    #[inline(always)]
    pub fn size(self) -> R {
        self.re.magnitude() + self.im.magnitude()
    }

    #[inline(always)]
    pub fn times(self, real: R) -> Self {
        Self { re: self.re * real, im: self.im * real }
    }

    #[inline(always)]
    pub fn inverse(self) -> Self {
        let scale = self.re.fma(self.re, self.im * self.im).inverse();
        Self { re: self.re * scale, im: -self.im * scale }
    }

    #[inline(always)]
    pub fn over(self, other: Self) -> Self {
        self * other.inverse()
    }

    #[inline(always)]
    pub fn select(mask: R::Mask, yes: Self, no: Self) -> Self {
        Self { re: R::select(mask, yes.re, no.re), im: R::select(mask, yes.im, no.im) }
    }
}

impl<R: Number> Add for Complex<R> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<R: Number> Neg for Complex<R> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self { re: -self.re, im: -self.im }
    }
}

impl<R: Number> Sub for Complex<R> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl<R: Number> Mul for Complex<R> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self {
            re: self.re.fma(other.re, -(self.im * other.im)),
            im: self.re.fma(other.im, self.im * other.re),
        }
    }
}
