//! The sums of the settled classes and their slopes, in one pass that stores nothing.
//!
//! It serves laws under which the unknowns only scale the rates up and down, as u·U_j and w·W_j, and no cell divides.
//! With the pivots of `elimination`, m_{j+1}/m_j = r_j = u·U_j/d_{j+1}. So Horner's rule S_j = g_j + r_j·S_{j+1} gives
//! Σ g_j·m_j/m_0 on the way down. Each quantity carries its derivatives by u and w.

use plaque_lanes::{Lanes, apart};

use crate::general::chain::{Chain, DOWN, Rates, SUMS, Sums, UP, class_number};

#[derive(Clone, Copy)]
pub struct Horner<R> {
    /// Σ g_j·m_j/m_0, without the scales of the rates.
    sums: Sums<Sloped<R>>,
    /// d_0
    pivot: Sloped<R>,
    /// The least 1/d_j above class 0.
    least: R,
}

/// A value, and its derivatives by u and w.
#[derive(Clone, Copy)]
struct Sloped<R> {
    value: R,
    by_up: R,
    by_down: R,
}

impl<R: Lanes> Sloped<R> {
    /// `self`·u·`rate`
    #[inline(always)]
    fn rising(self, scale: R, rate: R) -> Self {
        let rising = scale * rate;
        Self {
            value: rising * self.value,
            by_up: rising.fma(self.by_up, rate * self.value),
            by_down: rising * self.by_down,
        }
    }

    /// `self`·`factor` + `term`
    #[inline(always)]
    fn times_onto(self, factor: Self, term: R) -> Self {
        Self {
            value: self.value.fma(factor.value, term),
            by_up: self.by_up.fma(factor.value, self.value * factor.by_up),
            by_down: self.by_down.fma(factor.value, self.value * factor.by_down),
        }
    }

    #[inline(always)]
    fn change(self, [up, down]: [R; 2]) -> R {
        self.by_up.fma(up, self.by_down * down)
    }
}

impl<R: Lanes> Horner<R> {
    #[inline(never)]
    pub fn of(chain: Chain<R>, classes: usize) -> Self {
        apart!(*chain.up.scale, {
            let Rates { up, down, loss, release, .. } = chain.cut(classes);
            let [zero, one] = [up.scale.splat(0.0), up.scale.splat(1.0)];
            let nothing = Sloped { value: zero, by_up: zero, by_down: zero };
            let (mut kept, mut per_pivot, mut pivot) = (nothing, nothing, nothing);
            let (mut sums, mut least) = ([nothing; SUMS], one);
            for j in (0..classes).rev() {
                let ratio = per_pivot.rising(*up.scale, up.row[j]);
                let weights = [one, class_number(one, j), release.row[j], up.row[j], down.row[j]];
                for sum in 0..SUMS {
                    sums[sum] = sums[sum].times_onto(ratio, weights[sum]);
                }
                let (passed_up, lost, falling) =
                    (kept.rising(*up.scale, up.row[j]), loss.at(j), down.at(j));
                let leaving = passed_up.value + lost;
                pivot = Sloped {
                    value: up.at(j).fma(kept.value, lost + falling),
                    by_up: passed_up.by_up,
                    by_down: passed_up.by_down + down.row[j],
                };
                if j == 0 {
                    break;
                }
                let per = pivot.value.inverse();
                let (square, falls) = (-(per * per), falling * per * per);
                per_pivot = Sloped {
                    value: per,
                    by_up: square * pivot.by_up,
                    by_down: square * pivot.by_down,
                };
                // The derivatives of c/(c + w·W), in forms whose terms have one sign.
                kept = Sloped {
                    value: leaving * per,
                    by_up: passed_up.by_up * falls,
                    by_down: passed_up.by_down.fma(falls, leaving * down.row[j] * square),
                };
                least = least.at_most(per);
            }
            Self { sums, pivot, least }
        })
    }

    /// d_0, the sums, and the least 1/d_j above class 0.
    #[inline(always)]
    pub fn values(&self, chain: Chain<R>, classes: usize) -> (R, Sums<R>, R) {
        let mut sums = [self.least; SUMS];
        for sum in 0..SUMS {
            sums[sum] = self.sums[sum].value;
        }
        (self.pivot.value, chain.scaled(sums, classes), self.least)
    }

    /// For these changes of u and w: that of d_0, that of the sums through m_j, and that through their own rates.
    #[inline(always)]
    pub fn changes(&self, chain: Chain<R>, classes: usize, of_scales: [R; 2]) -> (R, [Sums<R>; 2]) {
        let [mut through, mut direct] = [[self.least.splat(0.0); SUMS]; 2];
        for sum in 0..SUMS {
            through[sum] = self.sums[sum].change(of_scales);
        }
        direct[UP] = of_scales[0] * self.sums[UP].value;
        direct[DOWN] = of_scales[1] * self.sums[DOWN].value;
        (self.pivot.change(of_scales), [chain.scaled(through, classes), direct])
    }
}
