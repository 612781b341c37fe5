//! The small dense matrix of the unknowns, once the classes are eliminated.
//!
//! It is eliminated from its last row to its first, so that the last pivot is the slope of L's balance with
//! all else settled. Rows are mixed only where a pivot is exactly 0: their unknowns may differ by many
//! decades, and the small ones would be lost.

use plaque_lanes::{Lanes, apart};

use super::scalar::Scalar;
use super::system::MOST_UNKNOWNS;

/// The pivot of an amount that nothing changes. It then stays as it is, and counts as stable.
pub const FROZEN: f64 = 1e-140;
/// An entry below this share of what was taken off it is rounding.
const CANCELLED: f64 = 1e-12;

pub type Column<S> = [S; MOST_UNKNOWNS];

pub struct Border<S> {
    pub size: usize,
    /// By column.
    pub entries: Vec<Column<S>>,
    per_pivot: Column<S>,
    /// The row that another was added to, that other, and 1 in the lanes where it was.
    mixed: Vec<(usize, usize, S)>,
}

impl<S: Copy> Border<S> {
    pub fn new(zero: S, size: usize) -> Self {
        let per_pivot = [zero; MOST_UNKNOWNS];
        Self { size, entries: vec![per_pivot; size], per_pivot, mixed: Vec::new() }
    }

    pub fn pivot(&self, index: usize) -> S {
        self.entries[index][index]
    }

    /// Once it is factored: the lanes in which elimination has left nothing of this row but rounding, or nothing
    /// to pivot on.
    #[inline(always)]
    pub fn is_singular_at<R: Lanes>(&self, row: usize) -> R::Mask
    where
        S: Scalar<R>,
    {
        let pivot = self.pivot(row).extent();
        let mut has_cancelled = !pivot.less(pivot.splat(0.0));
        for column in &self.entries[..=row] {
            let mut taken_off = pivot.splat(0.0);
            for k in row + 1..self.size {
                taken_off = taken_off + (self.entries[k][row] * column[k]).extent();
            }
            has_cancelled = has_cancelled & !(taken_off * CANCELLED).less(column[row].extent());
        }
        has_cancelled | pivot.less(pivot.splat(2.0 * FROZEN))
    }

    #[inline(never)]
    pub fn factor<R: Lanes>(&mut self, zero: R)
    where
        S: Scalar<R>,
    {
        self.mixed.clear();
        apart!(zero, {
            for k in (0..self.size).rev() {
                if R::any(self.pivot(k).extent().less(zero + f64::MIN_POSITIVE)) {
                    apart!(zero, self.mend_pivot(zero, k));
                }
                self.per_pivot[k] = self.pivot(k).reciprocal();
                for i in 0..k {
                    let multiple = self.entries[k][i] * self.per_pivot[k];
                    self.entries[k][i] = multiple;
                    for column in &mut self.entries[..k] {
                        column[i] = column[k].times_onto(-multiple, column[i]);
                    }
                }
            }
        });
    }

    #[inline(always)]
    fn mend_pivot<R: Lanes>(&mut self, zero: R, k: usize)
    where
        S: Scalar<R>,
    {
        let mut row = zero;
        for column in &self.entries[..=k] {
            row = row + column[k].extent();
        }
        self.entries[k][k] = self.pivot(k).raised(where_zero(row) * FROZEN);
        for other in (0..k).rev() {
            let helps = -where_zero(self.entries[k][other].extent()) + 1.0;
            let share = where_zero(self.pivot(k).extent()) * helps;
            if R::any(share.positive()) {
                let share = S::real(share);
                for column in &mut self.entries[..=k] {
                    column[k] = column[other].times_onto(share, column[k]);
                }
                self.mixed.push((k, other, share));
            }
        }
        self.entries[k][k] = self.pivot(k).raised(where_zero(self.pivot(k).extent()) * FROZEN);
    }

    /// Reduces a right-hand side, whose first entry then belongs with the first pivot.
    #[inline(always)]
    pub fn reduce<R: Lanes>(&self, x: &mut Column<S>)
    where
        S: Scalar<R>,
    {
        for k in (1..self.size).rev() {
            for &(target, other, share) in &self.mixed {
                if target == k {
                    x[k] = x[other].times_onto(share, x[k]);
                }
            }
            for i in 0..k {
                x[i] = x[k].times_onto(-self.entries[k][i], x[i]);
            }
        }
    }

    /// Turns a reduced right-hand side into the solution that has this first entry.
    #[inline(always)]
    pub fn substitute<R: Lanes>(&self, first: S, x: &mut Column<S>)
    where
        S: Scalar<R>,
    {
        x[0] = first;
        for k in 1..self.size {
            for j in 0..k {
                x[k] = x[j].times_onto(-self.entries[j][k], x[k]);
            }
            x[k] = x[k] * self.per_pivot[k];
        }
    }

    #[inline(always)]
    pub fn solve<R: Lanes>(&self, x: &mut Column<S>)
    where
        S: Scalar<R>,
    {
        self.reduce(x);
        self.substitute(x[0] * self.per_pivot[0], x);
    }
}

impl<R: Lanes> Border<R> {
    /// |matrix⁻¹|·sizes: the most that right-hand sides of these sizes can move each unknown, or each other one if the
    /// first `is_held`.
    #[inline(always)]
    pub fn largest_response(&self, sizes: &Column<R>, is_held: bool) -> Column<R> {
        let zeros = [sizes[0].splat(0.0); MOST_UNKNOWNS];
        let mut moved = zeros;
        for row in usize::from(is_held)..self.size {
            let mut column = zeros;
            column[row] = sizes[row];
            self.reduce(&mut column);
            let first = if is_held { zeros[0] } else { column[0] * self.per_pivot[0] };
            self.substitute(first, &mut column);
            for unknown in 0..self.size {
                moved[unknown] = moved[unknown] + column[unknown].magnitude();
            }
        }
        moved
    }
}

/// 1 in the lanes where a size is 0, and else 0.
#[inline(always)]
fn where_zero<R: Lanes>(size: R) -> R {
    R::select(size.less(size.splat(f64::MIN_POSITIVE)), size.splat(1.0), size.splat(0.0))
}
