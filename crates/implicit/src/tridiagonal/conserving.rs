//! A tridiagonal solve without subtraction, for steps so stiff that the usual one is noise.
//!
//! Where the rows only pass mass to their neighbours or lose it, column i of 1/(hγ) − A sums to
//! the excess e_i = 1/(hγ) + loss_i. The usual pivots find that small sum as a difference of huge rates,
//! and the rounding then passes for truncation error, which no step cures in reasonable time. With
//! a = −lower and b = −upper, the pivots are also (Grassmann, Taksar and Heyman, 1985)
//!
//! ```text
//! p_i = s_i + a_{i+1},     s_0 = e_0,     s_{i+1} = e_{i+1} + b_i·s_i/p_i
//! ```

use super::partition::{Equations, FLOOR, Partition};
use crate::lanes::Lanes;

impl Partition<'_> {
    /// Solves on one lane. `outflow` is the `a` of the row after the last.
    #[inline(always)]
    pub fn solve_conserving<R: Lanes>(
        &mut self,
        zero: R,
        scale: f64,
        excess: impl Fn(usize) -> f64,
        outflow: f64,
        equations: &mut impl Equations<R>,
    ) {
        let rows = self.value.len();
        let mut row = equations.row(0);
        let mut value = zero;
        let mut returned = zero;
        for i in 0..rows {
            let next = if i + 1 < rows { equations.row(i + 1) } else { [zero + -outflow; 4] };
            let [lower, _, upper, right] = row;
            let kept = returned + excess(i);
            let per_pivot = (kept - next[0]).inverse();
            value = (right - lower * value) * per_pivot + FLOOR * scale;
            returned = -upper * (kept * per_pivot);
            value.store(&mut self.value[i..]);
            (upper * per_pivot).store(&mut self.upper[i..]);
            row = next;
        }
        let mut x = zero;
        for i in (0..rows).rev() {
            x = zero.load(&self.value[i..]) - zero.load(&self.upper[i..]) * x;
            x.store(&mut self.value[i..]);
            equations.solved(i, x);
        }
    }
}
