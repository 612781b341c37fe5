//! Newton's method, kept within a bracket: a step that would leave it is replaced by a halving (as `rtsafe` in Press et al.,
//! Numerical Recipes, section 9.4). The caller makes the step, so it may be one in any coordinates.

use plaque_lanes::Lanes;

use super::lanes::differ;

/// Enough for halvings alone, over all exponents and then all digits.
const MOST_STEPS: usize = 120;
/// A bracket that reaches to 0 or to infinity is left by this factor a step.
const STRIDE: f64 = 16.0;

/// Numbers from 0 to infinity, between which a function changes its sign.
#[derive(Clone, Copy)]
pub struct Bracket<R: Lanes> {
    pub low: R,
    pub high: R,
    /// The function is positive just before its root.
    pub is_falling: R::Mask,
}

impl<R: Lanes> Bracket<R> {
    /// Moves one end to x in these lanes, by the sign of the function's value there.
    #[inline(always)]
    pub fn narrow(&mut self, x: R, value: R, lanes: R::Mask) {
        let is_past_root = differ::<R>(value.positive(), self.is_falling);
        self.low = R::select(lanes & !is_past_root, x, self.low);
        self.high = R::select(lanes & is_past_root, x, self.high);
    }

    #[inline(always)]
    pub fn holds(&self, x: R) -> R::Mask {
        self.low.less(x) & x.less(self.high)
    }

    /// The lanes in which its ends differ by at most this share.
    #[inline(always)]
    pub fn is_within(&self, share: f64) -> R::Mask {
        !(self.low * share).less(self.high - self.low)
    }

    /// The middle, of the exponents if it is wide, or `stride` from the one end that is finite.
    #[inline(always)]
    pub fn middle(&self, stride: f64) -> R {
        let Self { low, high, .. } = *self;
        let geometric = ((low.rough_log2() + high.rough_log2()) * 0.5).rough_exp2();
        let mean = R::select(self.is_within(1.0), (low + high) * 0.5, geometric);
        let has_high = high.less(high.splat(f64::INFINITY));
        let above_low = R::select(has_high, mean, low * stride);
        R::select(
            low.positive(),
            above_low,
            R::select(has_high, high * (1.0 / stride), low.splat(1.0)),
        )
    }

    /// Where to go from x, if Newton's step leads to `newton`; and the lanes in which that step is below the share
    /// `last_step`. Convergence is quadratic, so the error left is then about its square.
    #[inline(always)]
    pub fn next(&self, x: R, newton: R, last_step: f64) -> (R, R::Mask) {
        let is_last = (newton - x).magnitude().less(x * last_step + f64::MIN_POSITIVE);
        (R::select(self.holds(newton) | is_last, newton, self.middle(STRIDE)), is_last)
    }

    /// The root in the lanes that are `moving`, and the lanes that have not needed halvings to the end. `probe` gives the
    /// value at x and where Newton's step leads, or NaN for a halving. Mark it `#[inline(always)]`.
    #[inline(always)]
    pub fn root(
        mut self,
        mut x: R,
        mut moving: R::Mask,
        last_step: f64,
        mut probe: impl FnMut(&Self, R) -> [R; 2],
    ) -> (R, R::Mask) {
        let mut has_converged = !moving;
        for _ in 0..MOST_STEPS {
            if !R::any(moving) {
                break;
            }
            let [value, newton] = probe(&self, x);
            self.narrow(x, value, moving);
            let (next, is_last) = self.next(x, newton, last_step);
            x = R::select(moving, next, x);
            has_converged = has_converged | (moving & is_last);
            moving = moving & !is_last & !self.is_within(2.0 * f64::EPSILON);
        }
        (x, has_converged)
    }
}

/// Where Newton's step from x leads. A root stays, whatever its slope.
pub fn newton_step(x: f64, [value, slope]: [f64; 2]) -> f64 {
    if value == 0.0 { x } else { x - value / slope }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_root_is_found_where_newton_alone_runs_away_and_a_jump_is_told_from_one() {
        let all = Bracket { low: 0.0, high: f64::INFINITY, is_falling: false };
        for root in [1e-30f64, 0.7, 3e25] {
            let smooth = |_: &Bracket<f64>, x: f64| {
                let y = (x / root).ln();
                [y.atan(), newton_step(x, [y.atan(), 1.0 / (x * (1.0 + y * y))])]
            };
            let (found, has_converged) = all.root(5.0, true, 1e-9, smooth);
            assert!(has_converged && (found / root - 1.0).abs() < 1e-15, "{found}");
            let (found, has_converged) = all.root(5.0, true, 1e-9, |_, x| [x - root, f64::NAN]);
            assert!(!has_converged && (found / root - 1.0).abs() < 1e-15, "{found}");
        }
    }
}
