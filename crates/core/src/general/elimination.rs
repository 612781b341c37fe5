//! Linear systems with the matrix T of the classes.
//!
//! Elimination runs down from the top class. With u_j and w_j the rates of moving up and down, and ℓ_j that
//! of being lost, the pivots d_j of s·I − T are
//!
//! ```text
//! d_j = c_j + w_j,     c_j = s + ℓ_j + u_j·c_{j+1}/d_{j+1}
//! ```
//!
//! in which nothing is subtracted, however much faster lipid moves than cells are lost (after Grassmann,
//! Taksar and Heyman, 1985). Then x_j = y_j + (u_{j−1}/d_j)·x_{j−1}, where y is the reduced right-hand side.
//! Cells that divide leave their class as lost ones do, and their daughters are taken off c_j.

use plaque_formula::Factored;
use plaque_lanes::{Lanes, apart};

use super::chain::{Chain, Descent, Rates, SUMS, Sums};
use super::division::{Above, Mothers};
use super::scalar::Scalar;

/// The tail of a solution is cut off, at one class in so many, before it reaches the subnormal numbers. Those take
/// Intel's cores a hundred times as long.
const FLUSH_EVERY: usize = 16;

/// The factors of s·I − T.
pub struct Elimination<S> {
    /// 1/d_j
    pub per_pivot: Vec<S>,
    /// c_j/d_j, the share of the cells that come into class j and never go back below it.
    kept: Vec<S>,
    /// u_j/d_{j+1} and w_j/d_j. Factoring waits for its divisions, and has time to spare for them.
    rises: Vec<S>,
    falls: Vec<S>,
    mothers: Mothers<S>,
}

impl<S: Copy> Elimination<S> {
    pub fn new(rates: Rates<Factored>, zero: S, classes: usize) -> Self {
        let mothers = Mothers::new(zero, if rates.division.is_some() { classes } else { 0 });
        let [per_pivot, kept, rises, falls] = std::array::from_fn(|_| vec![zero; classes]);
        Self { per_pivot, kept, rises, falls, mothers }
    }

    /// Returns d_0.
    #[inline(never)]
    pub fn factor<R: Lanes>(&mut self, chain: Chain<R>, shift: S) -> S
    where
        S: Scalar<R>,
    {
        apart!(*chain.up.scale, {
            let len = self.kept.len();
            let (per_pivots, shares) = (&mut self.per_pivot[..len], &mut self.kept[..len]);
            let (rises, falls) = (&mut self.rises[..len], &mut self.falls[..len]);
            let Rates { up, down, loss, division, .. } = chain.cut(len);
            let zero = S::real(up.scale.splat(0.0));
            let (mut kept, mut per_pivot, mut pivot) = (zero, zero, shift);
            for j in (0..len).rev() {
                let (rising, falling) = (up.at(j), down.at(j));
                rises[j] = per_pivot.scaled(rising);
                let mut lost = shift.raised(loss.at(j));
                if let Some(division) = division {
                    lost = lost - self.mothers.per_cell(j, Above { rises, division });
                }
                let leaving = kept.scaled_onto(rising, lost);
                pivot = kept.scaled_onto(rising, lost.raised(falling));
                per_pivot = pivot.reciprocal();
                kept = leaving * per_pivot;
                (per_pivots[j], shares[j], falls[j]) = (per_pivot, kept, per_pivot.scaled(falling));
            }
            pivot
        })
    }

    /// Reduces a right-hand side into x. `right_of` gives its rows above 0 from the top down, and gets x, which
    /// is unchanged up to that row. Returns what they add to row 0.
    #[inline(always)]
    pub fn reduce<R: Lanes>(
        &mut self,
        chain: Chain<R>,
        x: &mut [S],
        mut right_of: impl FnMut(usize, &[S]) -> S,
    ) -> S
    where
        S: Scalar<R>,
    {
        let len = x.len();
        let (per_pivot, falls) = (&self.per_pivot[..len], &self.falls[..len]);
        let mut from_above = S::real(chain.up.scale.splat(0.0));
        let above = Above::of(chain, &self.rises);
        for j in (1..len).rev() {
            let right = self.mothers.added(right_of(j, x), j, above, x) + from_above;
            (x[j], from_above) = (right * per_pivot[j], right * falls[j]);
        }
        self.mothers.added(from_above, 0, above, x)
    }

    /// Reduces the right-hand side T′·m, where T′ is the matrix of the rates' derivatives. Its fluxes
    /// between classes are reduced as such, since their differences would cancel. Also returns the sums of m
    /// with those derivatives. Unless `GROWS`, only the rates up and down may have any.
    #[inline(never)]
    pub fn reduce_change<R: Lanes, const DIVIDES: bool, const GROWS: bool>(
        &mut self,
        chain: Chain<R>,
        change: Chain<R>,
        m: &[R],
        x: &mut [S],
    ) -> (S, Sums<R>)
    where
        S: Scalar<R>,
    {
        apart!(m[0], {
            let len = m.len();
            let (x, change) = (&mut x[..len], change.cut(len).specialised::<DIVIDES>());
            let (per_pivot, kept, falls) =
                (&self.per_pivot[..len], &self.kept[..len], &self.falls[..len]);
            let zero = m[0].splat(0.0);
            let mut dividing = vec![zero; if change.division.is_some() { len } else { 0 }];
            let mut descent = Descent::new(change, m[len - 1], &mut dividing);
            let mut from_above = S::real(zero);
            let above = Above::of(chain.specialised::<DIVIDES>(), &self.rises);
            for j in (1..len).rev() {
                let mut right = self.mothers.added(from_above, j, above, x);
                if GROWS {
                    right = right.raised(descent.growth(j));
                }
                let inflow = descent.inflow(j, m[j - 1]);
                x[j] = right.raised(inflow) * per_pivot[j];
                from_above = right.times_onto(falls[j], kept[j].scaled(-inflow));
            }
            let first = self.mothers.added(from_above, 0, above, x).raised(descent.growth(0));
            (first, descent.fluxes())
        })
    }

    /// The solution with x_0 = 1 where nothing enters the classes above. Returns its sums, and the least 1/d_j there.
    #[inline(never)]
    pub fn shape(&self, chain: Chain<S>, x: &mut [S]) -> (Sums<S>, S)
    where
        S: Lanes,
    {
        apart!(*chain.up.scale, {
            let len = x.len();
            let (chain, per_pivot) = (chain.cut(len), &self.per_pivot[..len]);
            let rises = &self.rises[..len];
            let one = chain.up.scale.splat(1.0);
            let (mut sums, mut least, mut below) = ([one.splat(0.0); SUMS], one, one);
            x[0] = one;
            chain.add_class(&mut sums, 0, one);
            for j in 1..len {
                below = below * rises[j - 1];
                if j % FLUSH_EVERY == 0 {
                    below = below.flushed();
                }
                x[j] = below;
                chain.add_class(&mut sums, j, below);
                least = least.at_most(per_pivot[j]);
            }
            (chain.scaled(sums, len), least)
        })
    }

    /// Turns a reduced right-hand side into the solution that has this x_0, and returns its sums.
    #[inline(never)]
    pub fn substitute<R: Lanes>(&self, chain: Chain<R>, first: S, x: &mut [S]) -> Sums<S>
    where
        S: Scalar<R>,
    {
        apart!(*chain.up.scale, {
            let len = x.len();
            let (chain, rises) = (chain.cut(len), &self.rises[..len]);
            let mut sums = [S::real(chain.up.scale.splat(0.0)); SUMS];
            let mut below = first;
            x[0] = first;
            chain.add_class(&mut sums, 0, first);
            for j in 1..len {
                below = below.times_onto(rises[j - 1], x[j]);
                if j % FLUSH_EVERY == 0 {
                    below = below.flushed();
                }
                x[j] = below;
                chain.add_class(&mut sums, j, below);
            }
            chain.scaled(sums, len)
        })
    }
}
