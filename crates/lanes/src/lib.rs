//! Arithmetic that is written once and runs on one number or on a SIMD vector.
//!
//! Write a [`Kernel`] over [`Lanes`] and call [`Isa::run`]. Everything between `run` and the
//! arithmetic must be `#[inline(always)]`: a function or closure that is not inlined is compiled
//! without the instruction set, and is many times slower.

// Plain index loops inline into the SIMD kernels; iterator closures may not.
#![allow(clippy::needless_range_loop)]

mod aligned;
mod elementary;
mod isa;
mod order;
mod pair;
mod scalar;
mod vector;

use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

pub use aligned::Aligned;
#[doc(hidden)]
pub use elementary::{LARGEST_EXPONENT, exp, ln, power};
pub use isa::{Isa, Kernel};
#[doc(hidden)]
pub use order::{from_lanes, to_lanes};
pub use pair::Pair;

/// The most lanes that a kernel's type has, even as a [`Pair`].
pub const MAX_LANES: usize = 16;

/// Real arithmetic without branches.
pub trait Number:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + Add<f64, Output = Self>
    + Mul<f64, Output = Self>
{
    /// One truth value a lane.
    type Mask: Copy
        + BitAnd<Output = Self::Mask>
        + BitOr<Output = Self::Mask>
        + Not<Output = Self::Mask>;

    /// `value` in every lane. `self` only proves that the CPU has the instructions.
    fn splat(self, value: f64) -> Self;
    /// The square root.
    fn root(self) -> Self;
    /// `self < other`; false for NaN.
    fn less(self, other: Self) -> Self::Mask;
    /// `yes` where the mask is true, else `no`.
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;

    /// `self * factor + term`, fused where that is fast.
    #[inline(always)]
    fn fma(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }

    /// `self > 0`.
    #[inline(always)]
    fn positive(self) -> Self::Mask {
        self.splat(0.0).less(self)
    }

    /// The larger of the two; `self` if either is NaN.
    #[inline(always)]
    fn at_least(self, floor: Self) -> Self {
        Self::select(self.less(floor), floor, self)
    }

    /// The smaller of the two; `self` if either is NaN.
    #[inline(always)]
    fn at_most(self, ceiling: Self) -> Self {
        Self::select(ceiling.less(self), ceiling, self)
    }

    /// The absolute value.
    #[inline(always)]
    fn magnitude(self) -> Self {
        self.at_least(-self)
    }

    /// `1 / self`.
    #[inline(always)]
    fn inverse(self) -> Self {
        self.splat(1.0) / self
    }
}

/// A fixed number of `f64` side by side.
pub trait Lanes: Number + 'static {
    /// How many.
    const LANES: usize;

    /// The first `LANES` of `values`. Panics if there are fewer.
    fn load(self, values: &[f64]) -> Self;
    /// Writes the first `LANES` of `values`. Panics if there are fewer.
    fn store(self, values: &mut [f64]);
    /// Bit i is lane i of the mask.
    fn bits(mask: Self::Mask) -> u32;
    /// Lanes from `self` and `other` in turn: the first half of them, and the second.
    fn interleave(self, other: Self) -> (Self, Self);
    /// log₂ of a positive number, linear between powers of two: at most 0.09 too low.
    fn rough_log2(self) -> Self;
    /// The inverse of [`rough_log2`](Self::rough_log2), for arguments within ±1022.
    fn rough_exp2(self) -> Self;

    /// The lanes, padded with zeros.
    #[inline(always)]
    fn spill(self) -> [f64; MAX_LANES] {
        let mut values = [0.0; MAX_LANES];
        self.store(&mut values);
        values
    }

    /// Does the work in a function of its own, with this instruction set; see [`apart!`].
    #[doc(hidden)]
    #[inline]
    fn apart<T>(self, work: impl FnOnce() -> T) -> T {
        work()
    }

    /// Whether the mask is true in some lane.
    #[inline(always)]
    fn any(mask: Self::Mask) -> bool {
        Self::bits(mask) != 0
    }
}

/// Compiles a large part of a kernel on its own, for the instruction set of `$like`. The compiler's time
/// grows with the square of a function's size, and it may still inline the part once that is simplified.
#[doc(hidden)]
#[macro_export]
macro_rules! apart {
    ($like:expr, $work:expr) => {
        $crate::Lanes::apart(
            $like,
            #[inline(always)]
            || $work,
        )
    };
}

/// Transposes the first `R::LANES` vectors, by perfect shuffles.
#[inline(always)]
pub fn transposed<R: Lanes>(mut square: [R; MAX_LANES]) -> [R; MAX_LANES] {
    for _ in 0..R::LANES.ilog2() {
        let before = square;
        for i in 0..R::LANES / 2 {
            (square[2 * i], square[2 * i + 1]) = before[i].interleave(before[i + R::LANES / 2]);
        }
    }
    square
}

/// Constants of the rough logarithm. An `f64`'s bits, read as an integer, are 2⁵²·(log₂ + 1023).
/// Shifted right, they fit the mantissa of 2⁵², which converts them without an instruction that
/// AVX2 lacks.
mod rough {
    pub const SHIFT: u32 = 12;
    pub const CARRIER: f64 = (1u64 << 52) as f64;
    pub const OCTAVE: f64 = (1u64 << (52 - SHIFT)) as f64;
    pub const ONE: f64 = CARRIER + 1023.0 * OCTAVE;
}
