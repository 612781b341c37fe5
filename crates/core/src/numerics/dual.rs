//! Dual numbers: a value with its exact derivatives along up to two directions.
//!
//! A derivative that is known to be 0 is `None`. Once a formula is inlined, the compiler then drops
//! the work on it, which it may not do for a floating-point 0. Loops over the directions
//! would hide that from it until late, and make the build take minutes longer.

use std::ops::{Add, Div, Mul, Neg, Sub};

use plaque_lanes::Number;

#[derive(Clone, Copy)]
pub struct Dual<R> {
    pub value: R,
    first: Option<R>,
    second: Option<R>,
}

impl<R: Number> Dual<R> {
    #[inline(always)]
    pub fn constant(value: R) -> Self {
        Self { value, first: None, second: None }
    }

    /// A value that changes at this rate along the direction 0 or 1.
    #[inline(always)]
    pub fn varying(value: R, direction: usize, rate: R) -> Self {
        if direction == 0 {
            Self { value, first: Some(rate), second: None }
        } else {
            Self { value, first: None, second: Some(rate) }
        }
    }

    #[inline(always)]
    pub fn slope(self, direction: usize) -> R {
        (if direction == 0 { self.first } else { self.second }).unwrap_or(self.value.splat(0.0))
    }

    /// A function of this number, given its value and derivative: the chain rule.
    #[inline(always)]
    fn chained(self, value: R, derivative: R) -> Self {
        Self {
            value,
            first: fused(self.first, derivative, None),
            second: fused(self.second, derivative, None),
        }
    }

    /// As [`Self::chained`], with the slopes of `sum` added.
    #[inline(always)]
    fn chained_onto(self, derivative: R, sum: Self) -> Self {
        let first = fused(self.first, derivative, sum.first);
        let second = fused(self.second, derivative, sum.second);
        Self { value: sum.value, first, second }
    }
}

/// slope·factor + term
#[inline(always)]
fn fused<R: Number>(slope: Option<R>, factor: R, term: Option<R>) -> Option<R> {
    match (slope, term) {
        (Some(slope), Some(term)) => Some(slope.fma(factor, term)),
        (Some(slope), None) => Some(slope * factor),
        (None, term) => term,
    }
}

impl<R: Number> Add for Dual<R> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        other.chained_onto(self.value.splat(1.0), Self { value: self.value + other.value, ..self })
    }
}

impl<R: Number> Neg for Dual<R> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.chained(-self.value, self.value.splat(-1.0))
    }
}

impl<R: Number> Sub for Dual<R> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        other.chained_onto(self.value.splat(-1.0), Self { value: self.value - other.value, ..self })
    }
}

impl<R: Number> Mul for Dual<R> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        other.chained_onto(self.value, self.chained(self.value * other.value, other.value))
    }
}

impl<R: Number> Div for Dual<R> {
    type Output = Self;
    #[inline(always)]
    fn div(self, other: Self) -> Self {
        let reciprocal = other.value.inverse();
        let quotient = self.value * reciprocal;
        other.chained_onto(-quotient, self).chained(quotient, reciprocal)
    }
}

impl<R: Number> Add<f64> for Dual<R> {
    type Output = Self;
    #[inline(always)]
    fn add(self, term: f64) -> Self {
        Self { value: self.value + term, ..self }
    }
}

impl<R: Number> Mul<f64> for Dual<R> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        self.chained(self.value * factor, self.value.splat(factor))
    }
}

impl<R: Number> Number for Dual<R> {
    type Mask = R::Mask;

    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        Self::constant(self.value.splat(value))
    }

    #[inline(always)]
    fn fma(self, factor: Self, term: Self) -> Self {
        let sum = Self { value: self.value.fma(factor.value, term.value), ..term };
        factor.chained_onto(self.value, self.chained_onto(factor.value, sum))
    }

    #[inline(always)]
    fn root(self) -> Self {
        let root = self.value.root();
        self.chained(root, root.splat(0.5) / root)
    }

    #[inline(always)]
    fn less(self, other: Self) -> R::Mask {
        self.value.less(other.value)
    }

    #[inline(always)]
    fn select(mask: R::Mask, yes: Self, no: Self) -> Self {
        Self {
            value: R::select(mask, yes.value, no.value),
            first: yes.first.or(no.first).and(Some(R::select(mask, yes.slope(0), no.slope(0)))),
            second: yes.second.or(no.second).and(Some(R::select(mask, yes.slope(1), no.slope(1)))),
        }
    }
}
