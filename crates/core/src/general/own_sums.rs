//! A user's sums Σ x_j·m_j. Each takes passes of its own over the classes, so that other laws pay nothing for them.

use plaque_formula::{Factored, Id, Machine};
use plaque_lanes::{Lanes, apart};

use super::border::Column;
use super::chain::Rate;
use super::scalar::Scalar;

pub struct OwnSum {
    /// x_j
    pub shares: Factored,
    pub variable: Id,
    /// Its place among the unknowns, if rates read it.
    pub unknown: Option<usize>,
    /// The least value at which the laws read it in time.
    pub least: f64,
    /// Each balance that has it, with the derivative by it.
    pub slopes: Vec<(usize, Id)>,
}

impl OwnSum {
    /// Adds what this change in it does to each balance.
    #[inline(always)]
    pub fn add_to<R: Lanes, S: Scalar<R>>(
        &self,
        machine: &Machine<R>,
        change: S,
        balances: &mut Column<S>,
    ) {
        for &(balance, slope) in &self.slopes {
            balances[balance] = change.scaled_onto(machine.value(slope), balances[balance]);
        }
    }
}

/// Σ shares_j·x_j, and 0 without `shares`.
#[inline(never)]
pub fn weighed<R: Lanes, S: Scalar<R>>(
    machine: &Machine<R>,
    shares: Option<Factored>,
    x: &[S],
    zero: R,
) -> S {
    apart!(zero, {
        let mut sum = S::real(zero);
        let Some(shares) = shares else { return sum };
        let Rate { scale, row } = Rate::of(machine, shares).cut(x.len());
        for j in 0..x.len() {
            sum = x[j].scaled_onto(row[j], sum);
        }
        sum.scaled(*scale)
    })
}

/// The lanes in which a sum counts only cells far from empty, as `sum(a > 0.7)` does. The stages of shares must have run.
#[inline(never)]
pub fn reads_the_tail<R: Lanes>(sums: &[OwnSum], machine: &Machine<R>, zero: R) -> R::Mask {
    apart!(zero, {
        let mut lanes = zero.positive();
        for sum in sums {
            let (row, mut largest) = (machine.row(sum.shares.row), zero);
            for share in row {
                largest = largest.at_least(share.magnitude());
            }
            let (first, low) = (row[1].magnitude(), row[row.len().div_ceil(16)].magnitude());
            lanes = lanes | (largest.positive() & !first.positive()) | low.less(largest * 1e-6);
        }
        lanes
    })
}
