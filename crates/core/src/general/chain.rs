//! The classes at given rates: their right-hand side, and linear systems with their matrix T.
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

use plaque_formula::{Id, Machine};
use plaque_lanes::{Lanes, apart};

use super::division::{Above, Mothers, daughters};
use super::scalar::Scalar;

/// Of m_j, and of m_j times the load, the release, and the rates up and down.
pub type Sums<T> = [T; SUMS];
pub const SUMS: usize = 5;
pub const CELLS: usize = 0;
pub const LOAD: usize = 1;
pub const RELEASE: usize = 2;
pub const DOWN: usize = 4;

/// The tail of a solution is cut off, at one class in so many, before it reaches the subnormal numbers. Those take
/// Intel's cores a hundred times as long.
const FLUSH_EVERY: usize = 16;

/// Something for each of the rates of a cell.
#[derive(Clone, Copy)]
pub struct Rates<T> {
    /// J·U and J·W
    pub up: T,
    pub down: T,
    pub loss: T,
    /// The lipid that it releases.
    pub release: T,
    /// `None` if it is 0.
    pub division: Option<T>,
}

impl<T: Copy> Rates<T> {
    #[inline(always)]
    pub fn map<U>(self, mut change: impl FnMut(T) -> U) -> Rates<U> {
        Rates {
            up: change(self.up),
            down: change(self.down),
            loss: change(self.loss),
            release: change(self.release),
            division: self.division.map(change),
        }
    }

    pub fn all(self) -> impl Iterator<Item = T> {
        [self.up, self.down, self.loss, self.release].into_iter().chain(self.division)
    }
}

/// The rates of each class, or their derivatives.
#[derive(Clone, Copy)]
pub struct Chain<'a, R> {
    rates: Rates<&'a [R]>,
    load: &'a [R],
}

impl<'a, R: Lanes> Chain<'a, R> {
    #[inline(always)]
    pub fn of(machine: &'a Machine<R>, rates: Rates<Id>, load: Id) -> Self {
        Self { rates: rates.map(|id| machine.row(id)), load: machine.row(load) }
    }

    /// Slices of one length spare the loops their checks.
    #[inline(always)]
    fn cut(self, len: usize) -> Self {
        Self { rates: self.rates.map(|row| &row[..len]), load: &self.load[..len] }
    }

    #[inline(always)]
    fn above<S>(self, per_pivot: &'a [S]) -> Option<Above<'a, R, S>> {
        Some(Above { up: self.rates.up, division: self.rates.division?, per_pivot })
    }

    /// What class j gains by division, less what it loses.
    #[inline(always)]
    fn growth(&self, j: usize, m: &[R]) -> R {
        let lost = -(self.rates.loss[j] * m[j]);
        match self.rates.division {
            Some(division) if 2 * j <= m.len() => {
                daughters!(j, m.len(), lost, |k| division[k] * m[k])
            }
            _ => lost,
        }
    }

    #[inline(always)]
    fn add_class<S: Scalar<R>>(&self, sums: &mut Sums<S>, j: usize, x: S) {
        sums[CELLS] = sums[CELLS] + x;
        sums[LOAD] = x.scaled_onto(self.load[j], sums[LOAD]);
        self.add_fluxes(sums, j, x);
    }

    #[inline(always)]
    fn add_fluxes<S: Scalar<R>>(&self, [_, _, release, up, down]: &mut Sums<S>, j: usize, x: S) {
        *release = x.scaled_onto(self.rates.release[j], *release);
        *up = x.scaled_onto(self.rates.up[j], *up);
        *down = x.scaled_onto(self.rates.down[j], *down);
    }

    #[inline(never)]
    pub fn sums(self, m: &[R]) -> Sums<R> {
        apart!(m[0], {
            let chain = self.cut(m.len());
            let mut sums = [m[0].splat(0.0); SUMS];
            for j in 0..m.len() {
                chain.add_class(&mut sums, j, m[j]);
            }
            sums
        })
    }

    /// Only the two sums that need no rate.
    #[inline(always)]
    pub fn cells_and_load(self, m: &[R]) -> [R; 2] {
        let (mut cells, mut load) = (m[0].splat(0.0), m[0].splat(0.0));
        for (&m, &share) in m.iter().zip(self.load) {
            (cells, load) = (cells + m, m.fma(share, load));
        }
        [cells, load]
    }

    /// Writes m_j′, and returns the sums.
    #[inline(never)]
    pub fn rhs(self, m: &[R], recruitment: R, out: &mut [R]) -> Sums<R> {
        apart!(recruitment, {
            let j_max = m.len() - 1;
            let (chain, out) = (self.cut(m.len()), &mut out[..m.len()]);
            let Rates { up, down, loss, .. } = chain.rates;
            let mut sums = [recruitment.splat(0.0); SUMS];
            // What leaves one class enters the next, to the last bit.
            let mut inflow = recruitment;
            for j in 0..j_max {
                let outflow = up[j].fma(m[j], -(down[j + 1] * m[j + 1]));
                out[j] = (-loss[j]).fma(m[j], inflow - outflow);
                chain.add_class(&mut sums, j, m[j]);
                inflow = outflow;
            }
            out[j_max] = (-loss[j_max]).fma(m[j_max], inflow);
            chain.add_class(&mut sums, j_max, m[j_max]);
            if let Some(division) = chain.rates.division {
                for j in 0..=j_max.div_ceil(2) {
                    out[j] = daughters!(j, m.len(), out[j], |k| division[k] * m[k]);
                }
            }
            sums
        })
    }
}

/// The factors of s·I − T.
pub struct Elimination<S> {
    /// 1/d_j
    pub per_pivot: Vec<S>,
    /// c_j/d_j, the share of the cells that come into class j and never go back below it.
    kept: Vec<S>,
    mothers: Mothers<S>,
}

impl<S: Copy> Elimination<S> {
    pub fn new(rates: Rates<Id>, zero: S, classes: usize) -> Self {
        let mothers = Mothers::new(zero, if rates.division.is_some() { classes } else { 0 });
        Self { per_pivot: vec![zero; classes], kept: vec![zero; classes], mothers }
    }

    /// Returns d_0.
    #[inline(never)]
    pub fn factor<R: Lanes>(&mut self, chain: Chain<R>, shift: S) -> S
    where
        S: Scalar<R>,
    {
        apart!(chain.load[0], {
            let len = self.kept.len();
            let (per_pivots, shares) = (&mut self.per_pivot[..len], &mut self.kept[..len]);
            let Rates { up, down, loss, division, .. } = chain.cut(len).rates;
            let (mut kept, mut pivot) = (S::real(up[0].splat(0.0)), shift);
            for j in (0..len).rev() {
                let mut shift = shift;
                if let Some(division) = division {
                    shift = shift
                        - self.mothers.per_cell(j, Above { up, division, per_pivot: per_pivots });
                }
                let leaving = kept.scaled_onto(up[j], shift.raised(loss[j]));
                pivot = kept.scaled_onto(up[j], shift.raised(loss[j] + down[j]));
                per_pivots[j] = pivot.reciprocal();
                kept = leaving * per_pivots[j];
                shares[j] = kept;
            }
            pivot
        })
    }

    /// Reduces a right-hand side in place. Returns what is left in row 0, not yet divided by its pivot.
    #[inline(never)]
    pub fn reduce<R: Lanes>(&mut self, chain: Chain<R>, x: &mut [S]) -> S
    where
        S: Scalar<R>,
    {
        apart!(chain.load[0], {
            let len = x.len();
            let (per_pivot, down) = (&self.per_pivot[..len], &chain.rates.down[..len]);
            let mut from_above = S::real(down[0].splat(0.0));
            let above = chain.above(per_pivot);
            for j in (1..len).rev() {
                let right = x[j] + self.mothers.added(from_above, j, above, x);
                from_above = right * per_pivot[j].scaled(down[j]);
                x[j] = right * per_pivot[j];
            }
            x[0] + self.mothers.added(from_above, 0, above, x)
        })
    }

    /// Reduces the right-hand side T′·m, where T′ is the matrix of the rates' derivatives. Its fluxes
    /// between classes are reduced as such, since their differences would cancel. Also returns the sums of m
    /// with those derivatives.
    #[inline(never)]
    pub fn reduce_change<R: Lanes>(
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
            let (x, down) = (&mut x[..len], &chain.rates.down[..len]);
            let (per_pivot, kept) = (&self.per_pivot[..len], &self.kept[..len]);
            let change = change.cut(len);
            let Rates { up: more_up, down: more_down, .. } = change.rates;
            let zero = m[0].splat(0.0);
            let mut sums = [zero; SUMS];
            let mut from_above = S::real(zero);
            let above = chain.above(per_pivot);
            for j in (1..len).rev() {
                let inflow = more_up[j - 1].fma(m[j - 1], -(more_down[j] * m[j]));
                let right = self.mothers.added(from_above, j, above, x).raised(change.growth(j, m));
                x[j] = right.raised(inflow) * per_pivot[j];
                from_above =
                    right.times_onto(per_pivot[j].scaled(down[j]), kept[j].scaled(-inflow));
                change.add_fluxes(&mut sums, j, m[j]);
            }
            change.add_fluxes(&mut sums, 0, m[0]);
            (self.mothers.added(from_above, 0, above, x).raised(change.growth(0, m)), sums)
        })
    }

    /// The solution with x_0 = 1 where nothing enters the classes above. Returns its sums, and the least 1/d_j there.
    #[inline(never)]
    pub fn shape(&self, chain: Chain<S>, x: &mut [S]) -> (Sums<S>, S)
    where
        S: Lanes,
    {
        apart!(chain.load[0], {
            let len = x.len();
            let (chain, per_pivot) = (chain.cut(len), &self.per_pivot[..len]);
            let one = chain.load[0].splat(1.0);
            let (mut sums, mut least, mut below) = ([one.splat(0.0); SUMS], one, one);
            x[0] = one;
            chain.add_class(&mut sums, 0, one);
            for j in 1..len {
                below = below * (per_pivot[j] * chain.rates.up[j - 1]);
                if j % FLUSH_EVERY == 0 {
                    below = below.flushed();
                }
                x[j] = below;
                chain.add_class(&mut sums, j, below);
                least = least.at_most(per_pivot[j]);
            }
            (sums, least)
        })
    }

    /// Turns a reduced right-hand side into the solution that has this x_0, and returns its sums.
    #[inline(never)]
    pub fn substitute<R: Lanes>(&self, chain: Chain<R>, first: S, x: &mut [S]) -> Sums<S>
    where
        S: Scalar<R>,
    {
        apart!(chain.load[0], {
            let len = x.len();
            let (chain, per_pivot) = (chain.cut(len), &self.per_pivot[..len]);
            let mut sums = [S::real(chain.load[0].splat(0.0)); SUMS];
            let mut below = first;
            x[0] = first;
            chain.add_class(&mut sums, 0, first);
            for j in 1..len {
                below = below.times_onto(per_pivot[j].scaled(chain.rates.up[j - 1]), x[j]);
                if j % FLUSH_EVERY == 0 {
                    below = below.flushed();
                }
                x[j] = below;
                chain.add_class(&mut sums, j, below);
            }
            sums
        })
    }
}
