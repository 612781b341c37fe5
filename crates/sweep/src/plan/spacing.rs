//! The values along an axis.

/// Integers up to this are exact in f64.
const EXACT: f64 = (1u64 << 53) as f64;

#[derive(Clone, Debug)]
pub enum Values {
    List(Vec<f64>),
    Range(Spacing),
}

impl Values {
    pub fn len(&self) -> u64 {
        match self {
            Self::List(values) => values.len() as u64,
            Self::Range(spacing) => spacing.points,
        }
    }

    pub fn at(&self, index: u64) -> f64 {
        match self {
            Self::List(values) => values[index as usize],
            Self::Range(spacing) => spacing.at(index),
        }
    }

    pub fn listed(&self) -> Option<&[f64]> {
        if let Self::List(values) = self { Some(values) } else { None }
    }

    pub fn largest(&self) -> f64 {
        match self {
            Self::List(values) => values.iter().copied().fold(0.0, f64::max),
            Self::Range(spacing) => spacing.from.max(spacing.to),
        }
    }
}

/// Evenly spaced values. The ends are exactly as typed, and the others are the f64 nearest to their
/// decimal value where the ends are short decimals, so that 0.012 is found as 0.012.
#[derive(Clone, Copy, Debug)]
pub struct Spacing {
    pub from: f64,
    pub to: f64,
    pub points: u64,
    pub is_log: bool,
    /// The ends, or their logarithms, as multiples of 1/`denominator`.
    ends: [f64; 2],
    denominator: f64,
}

impl Spacing {
    pub fn new(from: f64, to: f64, points: u64, is_log: bool) -> Self {
        let ends = if is_log { [from, to].map(libm::log10) } else { [from, to] };
        let makes_whole = |scale: &f64| {
            let fits = |x: f64| x.abs() * points as f64 <= EXACT;
            fits(*scale)
                && ends.iter().all(|end| (end * scale).round() / scale == *end && fits(end * scale))
        };
        let scale = (0..16).map(|digits| 10u64.pow(digits) as f64).find(makes_whole);
        let ends = scale.map_or(ends, |scale| ends.map(|end| (end * scale).round()));
        Self { from, to, points, is_log, ends, denominator: scale.unwrap_or(1.0) }
    }

    pub fn at(&self, index: u64) -> f64 {
        let before = index as f64;
        let after = (self.points - 1 - index) as f64;
        let steps = before + after;
        let mut even = (self.ends[0] * after + self.ends[1] * before) / (steps * self.denominator);
        if !even.is_finite() {
            // Near the largest f64, the products overflow.
            even = self.ends[0] * (after / steps) + self.ends[1] * (before / steps);
        }
        match index {
            0 => self.from,
            _ if after == 0.0 => self.to,
            _ if self.is_log => libm::exp10(even),
            _ => even,
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn decades_are_exact() {
        let spacing = Spacing::new(1e-3, 100.0, 6, true);
        assert_eq!([0, 1, 2, 3, 4, 5].map(|i| spacing.at(i)), [1e-3, 1e-2, 0.1, 1.0, 10.0, 100.0]);
    }

    #[test]
    fn the_largest_ends_give_finite_values() {
        for (from, middle) in [(0.0, 5e307), (-1e308, 0.0)] {
            assert_eq!(Spacing::new(from, 1e308, 5, false).at(2), middle);
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn values_are_their_decimals(first in 0..5000u64, step in 1..300u64, steps in 1..100u64, digits in 0..9) {
            let decimal = |index: u64| format!("{}e-{digits}", first + index * step).parse::<f64>().unwrap();
            let spacing = Spacing::new(decimal(0), decimal(steps), steps + 1, false);
            prop_assert!((0..=steps).all(|index| spacing.at(index) == decimal(index)));
        }
    }
}
