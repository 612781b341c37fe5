//! Eight lanes: one AVX-512 register, two of AVX2 or four of NEON.
//!
//! The common operations are compiled apart. Each is then a few instructions by the time that it is
//! inlined, and not the splitting and joining of registers, which takes minutes to clear away.

use fearless_simd::{Select, Simd, SimdBase, SimdFloat, SimdMask, f64x8, mask64x8};

use super::{Lanes, Number, apart, rough};

/// A wrapper, so that the SIMD library stays out of the public interface.
#[derive(Clone, Copy)]
pub(super) struct Vector<S: Simd>(f64x8<S>);

impl<S: Simd> Vector<S> {
    #[inline(always)]
    pub(super) fn zero(simd: S) -> Self {
        Self(f64x8::splat(simd, 0.0))
    }
}

macro_rules! forward {
    ($($operator:ident $method:ident),*) => {$(
        impl<S: Simd> std::ops::$operator for Vector<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                apart!(self, Self(self.0.$method(other.0)))
            }
        }
        impl<S: Simd> std::ops::$operator<f64> for Vector<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                apart!(self, Self(self.0.$method(other)))
            }
        }
    )*};
}
forward!(Add add, Sub sub, Mul mul, Div div);

impl<S: Simd> std::ops::Neg for Vector<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        apart!(self, Self(-self.0))
    }
}

impl<S: Simd> Number for Vector<S> {
    type Mask = mask64x8<S>;

    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        apart!(self, Self(f64x8::splat(self.0.simd, value)))
    }

    #[inline(always)]
    fn root(self) -> Self {
        Self(self.0.sqrt())
    }

    #[inline(always)]
    fn less(self, other: Self) -> Self::Mask {
        apart!(self, self.0.simd_lt(other.0))
    }

    #[inline(always)]
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self {
        apart!(yes, Self(mask.select(yes.0, no.0)))
    }

    #[inline(always)]
    fn fma(self, factor: Self, term: Self) -> Self {
        apart!(self, Self(self.0.mul_add(factor.0, term.0)))
    }

    #[inline(always)]
    fn magnitude(self) -> Self {
        apart!(self, Self(self.0.abs()))
    }
}

impl<S: Simd> Lanes for Vector<S> {
    const LANES: usize = 8;

    #[inline(always)]
    fn load(self, values: &[f64]) -> Self {
        Self(f64x8::from_slice(self.0.simd, &values[..8]))
    }

    #[inline(always)]
    fn store(self, values: &mut [f64]) {
        self.0.store_slice(&mut values[..8]);
    }

    #[inline(always)]
    fn apart<T>(self, work: impl FnOnce() -> T) -> T {
        self.0.simd.vectorize(work)
    }

    #[inline(always)]
    fn bits(mask: Self::Mask) -> u32 {
        mask.to_bitmask() as u32
    }

    #[inline(always)]
    fn interleave(self, other: Self) -> (Self, Self) {
        let (low, high) = self.0.interleave(other.0);
        (Self(low), Self(high))
    }

    #[inline(always)]
    fn rough_log2(self) -> Self {
        let carried = f64x8::from_bits(self.0.to_bits() >> rough::SHIFT | rough::CARRIER.to_bits());
        Self(carried.mul_add(1.0 / rough::OCTAVE, -rough::ONE / rough::OCTAVE))
    }

    #[inline(always)]
    fn rough_exp2(self) -> Self {
        Self(f64x8::from_bits(self.0.mul_add(rough::OCTAVE, rough::ONE).to_bits() << rough::SHIFT))
    }
}
