//! Twice the lanes.

use super::{Lanes, Number};

/// Two vectors in step. Their instructions interleave, which hides the latency of a recurrence.
#[derive(Clone, Copy, Debug)]
pub struct Pair<T>(T, T);

impl<T: Copy> Pair<T> {
    /// Both halves equal to `half`.
    #[inline(always)]
    pub fn of(half: T) -> Self {
        Self(half, half)
    }
}

macro_rules! binary {
    ($($operator:ident $method:ident),*) => {$(
        impl<T: std::ops::$operator<Output = T>> std::ops::$operator for Pair<T> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0), self.1.$method(other.1))
            }
        }
        impl<T: std::ops::$operator<f64, Output = T>> std::ops::$operator<f64> for Pair<T> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                Self(self.0.$method(other), self.1.$method(other))
            }
        }
    )*};
}
binary!(Add add, Sub sub, Mul mul, Div div, BitAnd bitand, BitOr bitor);

macro_rules! each_half {
    ($($method:ident),*) => {$(
        #[inline(always)]
        fn $method(self) -> Self {
            Self(self.0.$method(), self.1.$method())
        }
    )*};
}

impl<T: std::ops::Neg<Output = T>> std::ops::Neg for Pair<T> {
    type Output = Self;
    each_half!(neg);
}

impl<T: std::ops::Not<Output = T>> std::ops::Not for Pair<T> {
    type Output = Self;
    each_half!(not);
}

impl<T: Number> Number for Pair<T> {
    type Mask = Pair<T::Mask>;

    each_half!(root, magnitude);

    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        Self::of(self.0.splat(value))
    }

    #[inline(always)]
    fn less(self, other: Self) -> Self::Mask {
        Pair(self.0.less(other.0), self.1.less(other.1))
    }

    #[inline(always)]
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self {
        Self(T::select(mask.0, yes.0, no.0), T::select(mask.1, yes.1, no.1))
    }

    #[inline(always)]
    fn fma(self, factor: Self, term: Self) -> Self {
        Self(self.0.fma(factor.0, term.0), self.1.fma(factor.1, term.1))
    }
}

impl<T: Lanes> Lanes for Pair<T> {
    const LANES: usize = 2 * T::LANES;

    each_half!(rough_log2, rough_exp2);

    #[inline(always)]
    fn load(self, values: &[f64]) -> Self {
        let (low, high) = values[..Self::LANES].split_at(T::LANES);
        Self(self.0.load(low), self.0.load(high))
    }

    #[inline(always)]
    fn store(self, values: &mut [f64]) {
        let (low, high) = values[..Self::LANES].split_at_mut(T::LANES);
        self.0.store(low);
        self.1.store(high);
    }

    #[inline(always)]
    fn interleave(self, other: Self) -> (Self, Self) {
        let low = self.0.interleave(other.0);
        let high = self.1.interleave(other.1);
        (Self(low.0, low.1), Self(high.0, high.1))
    }

    #[inline(always)]
    fn apart<U>(self, work: impl FnOnce() -> U) -> U {
        self.0.apart(work)
    }

    #[inline(always)]
    fn bits(mask: Self::Mask) -> u32 {
        T::bits(mask.0) | T::bits(mask.1) << T::LANES
    }
}
