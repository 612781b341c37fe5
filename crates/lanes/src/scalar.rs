//! `f64` as a single lane.

use super::{Lanes, Number, rough};

impl Number for f64 {
    type Mask = bool;

    #[inline(always)]
    fn splat(self, value: f64) -> f64 {
        value
    }

    #[inline(always)]
    fn root(self) -> f64 {
        self.sqrt()
    }

    #[inline(always)]
    fn less(self, other: f64) -> bool {
        self < other
    }

    #[inline(always)]
    fn select(mask: bool, yes: f64, no: f64) -> f64 {
        if mask { yes } else { no }
    }

    #[inline(always)]
    fn magnitude(self) -> f64 {
        self.abs()
    }
}

impl Lanes for f64 {
    const LANES: usize = 1;

    #[inline(always)]
    fn load(self, values: &[f64]) -> f64 {
        values[0]
    }

    #[inline(always)]
    fn store(self, values: &mut [f64]) {
        values[0] = self;
    }

    #[inline(always)]
    fn bits(mask: bool) -> u32 {
        mask.into()
    }

    #[inline(always)]
    fn interleave(self, other: f64) -> (f64, f64) {
        (self, other)
    }

    #[inline(always)]
    fn rough_log2(self) -> f64 {
        let carried = f64::from_bits(self.to_bits() >> rough::SHIFT | rough::CARRIER.to_bits());
        (carried - rough::ONE) / rough::OCTAVE
    }

    #[inline(always)]
    fn rough_exp2(self) -> f64 {
        f64::from_bits((self * rough::OCTAVE + rough::ONE).to_bits() << rough::SHIFT)
    }
}
