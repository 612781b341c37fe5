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
//!
//! Nearly every rate is one value that changes with the lesion, times a row that does not. No pass stores their product.

use plaque_formula::{Factored, Machine};
use plaque_lanes::{Lanes, apart};

use super::division::{Above, Mothers, daughters};
use super::scalar::Scalar;

/// Of m_j, and of m_j times the load, the release, and the rates up and down.
pub type Sums<T> = [T; SUMS];
pub const SUMS: usize = 5;
pub const CELLS: usize = 0;
pub const LOAD: usize = 1;
pub const RELEASE: usize = 2;
pub const UP: usize = 3;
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
    // `Option::map` may not be inlined into a kernel.
    #[allow(clippy::manual_map)]
    #[inline(always)]
    pub fn map<U>(self, mut change: impl FnMut(T) -> U) -> Rates<U> {
        Rates {
            up: change(self.up),
            down: change(self.down),
            loss: change(self.loss),
            release: change(self.release),
            division: match self.division {
                Some(division) => Some(change(division)),
                None => None,
            },
        }
    }

    pub fn all(self) -> impl Iterator<Item = T> {
        [self.up, self.down, self.loss, self.release].into_iter().chain(self.division)
    }
}

/// One rate in every class.
#[derive(Clone, Copy)]
pub struct Rate<'a, R> {
    pub scale: &'a R,
    pub row: &'a [R],
}

impl<'a, R: Lanes> Rate<'a, R> {
    #[inline(always)]
    pub fn of(machine: &'a Machine<R>, rate: Factored) -> Self {
        Self { scale: &machine.row(rate.scale)[0], row: machine.row(rate.row) }
    }

    #[inline(always)]
    pub fn at(self, j: usize) -> R {
        *self.scale * self.row[j]
    }

    /// Slices of one length spare the loops their checks.
    #[inline(always)]
    pub fn cut(self, len: usize) -> Self {
        Self { row: &self.row[..len], ..self }
    }
}

/// The rates of each class, or their derivatives.
pub type Chain<'a, R> = Rates<Rate<'a, R>>;

impl<'a, R: Lanes> Chain<'a, R> {
    #[inline(always)]
    pub fn of(machine: &'a Machine<R>, rates: Rates<Factored>) -> Self {
        rates.map(
            #[inline(always)]
            |rate| Rate::of(machine, rate),
        )
    }

    #[inline(always)]
    pub fn cut(self, len: usize) -> Self {
        self.map(
            #[inline(always)]
            |rate| rate.cut(len),
        )
    }

    /// With `DIVIDES` false, the compiler knows that no cell does, and leaves that out of a pass.
    #[inline(always)]
    pub fn specialised<const DIVIDES: bool>(self) -> Self {
        Self { division: if DIVIDES { self.division } else { None }, ..self }
    }

    #[inline(always)]
    fn above<S>(self, rises: &'a [S]) -> Option<Above<'a, R, S>> {
        Some(Above { rises, division: self.division? })
    }

    /// Adds a class to sums that still lack the rates' scales.
    #[inline(always)]
    fn add_class<S: Scalar<R>>(&self, sums: &mut Sums<S>, j: usize, x: S) {
        sums[CELLS] = sums[CELLS] + x;
        sums[LOAD] = x.scaled_onto(class_number(*self.up.scale, j), sums[LOAD]);
        sums[RELEASE] = x.scaled_onto(self.release.row[j], sums[RELEASE]);
        sums[UP] = x.scaled_onto(self.up.row[j], sums[UP]);
        sums[DOWN] = x.scaled_onto(self.down.row[j], sums[DOWN]);
    }

    /// Gives such sums their scales.
    #[inline(always)]
    fn scaled<S: Scalar<R>>(&self, sums: Sums<S>, classes: usize) -> Sums<S> {
        let per_class = self.up.scale.splat(1.0 / (classes - 1) as f64);
        [
            sums[CELLS],
            sums[LOAD].scaled(per_class),
            sums[RELEASE].scaled(*self.release.scale),
            sums[UP].scaled(*self.up.scale),
            sums[DOWN].scaled(*self.down.scale),
        ]
    }

    #[inline(never)]
    pub fn sums(self, m: &[R]) -> Sums<R> {
        apart!(m[0], {
            let chain = self.cut(m.len());
            let mut sums = [m[0].splat(0.0); SUMS];
            for j in 0..m.len() {
                chain.add_class(&mut sums, j, m[j]);
            }
            chain.scaled(sums, m.len())
        })
    }

    /// Writes m_j′, and returns the [fluxes](Descent::fluxes).
    #[inline(never)]
    pub fn rhs(self, m: &[R], recruitment: R, out: &mut [R]) -> Sums<R> {
        apart!(recruitment, {
            let len = m.len();
            let mut dividing = vec![recruitment; if self.division.is_some() { len } else { 0 }];
            let mut descent = Descent::new(self.cut(len), m[len - 1], &mut dividing);
            for j in (1..len).rev() {
                out[j] = descent.slope(j, m[j - 1]);
            }
            out[0] = descent.last_slope(recruitment);
            descent.fluxes()
        })
    }
}

/// j in every lane.
#[inline(always)]
fn class_number<R: Lanes>(like: R, j: usize) -> R {
    like.splat(f64::from(j as i32))
}

/// The two sums that need no rate.
#[inline(always)]
pub fn cells_and_load<R: Lanes>(m: &[R]) -> [R; 2] {
    let (mut cells, mut load) = (m[0].splat(0.0), m[0].splat(0.0));
    for j in 0..m.len() {
        (cells, load) = (cells + m[j], m[j].fma(class_number(cells, j), load));
    }
    [cells, load * (1.0 / (m.len() - 1) as f64)]
}

/// Works out m_j′ from the top class down, so that m_j need not be stored and elimination can follow at once.
pub struct Descent<'a, R> {
    chain: Chain<'a, R>,
    /// The cells of the class that comes next, and what they pass to the one above.
    cells: R,
    outflow: R,
    fluxes: Sums<R>,
    /// For the classes so far; empty if no cell divides.
    dividing: &'a mut [R],
}

impl<'a, R: Lanes> Descent<'a, R> {
    /// `top` is m_J.
    #[inline(always)]
    pub fn new(chain: Chain<'a, R>, top: R, dividing: &'a mut [R]) -> Self {
        let zero = top.splat(0.0);
        Self { chain, cells: top, outflow: zero, fluxes: [zero; SUMS], dividing }
    }

    /// m_j′ for a class above 0, given m_{j−1}. What leaves one class enters the next, to the last bit.
    #[inline(always)]
    pub fn slope(&mut self, j: usize, below: R) -> R {
        let growth = self.growth(j);
        let inflow = self.inflow(j, below);
        growth + (inflow - std::mem::replace(&mut self.outflow, inflow))
    }

    /// m_0′
    #[inline(always)]
    pub fn last_slope(&mut self, recruitment: R) -> R {
        self.growth(0) + (recruitment - self.outflow)
    }

    /// The net gain of class j from the one below, which then comes next.
    #[inline(always)]
    fn inflow(&mut self, j: usize, below: R) -> R {
        let Rates { up, down, .. } = self.chain;
        let (rising, falling) = (up.row[j - 1] * below, down.row[j] * self.cells);
        self.fluxes[UP] = self.fluxes[UP] + rising;
        self.fluxes[DOWN] = self.fluxes[DOWN] + falling;
        self.cells = below;
        up.scale.fma(rising, -(*down.scale * falling))
    }

    /// What class j gains by division, less what it loses.
    #[inline(always)]
    fn growth(&mut self, j: usize) -> R {
        let Rates { loss, release, division, .. } = self.chain;
        self.fluxes[RELEASE] = self.cells.fma(release.row[j], self.fluxes[RELEASE]);
        let lost = -(loss.at(j) * self.cells);
        let Some(division) = division else { return lost };
        let (len, dividing) = (self.dividing.len(), &mut *self.dividing);
        dividing[j] = division.at(j) * self.cells;
        if 2 * j <= len { daughters!(j, len, lost, |k| dividing[k]) } else { lost }
    }

    /// After the last class: the sums that have a rate in them. The other two are 0.
    #[inline(always)]
    pub fn fluxes(&self) -> Sums<R> {
        let (Rates { release, up, down, .. }, mut fluxes) = (self.chain, self.fluxes);
        fluxes[RELEASE] = fluxes[RELEASE] * *release.scale;
        fluxes[UP] = fluxes[UP] * *up.scale;
        fluxes[DOWN] = fluxes[DOWN] * *down.scale;
        fluxes
    }
}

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
        let above = chain.above(&self.rises);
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
            let above = chain.specialised::<DIVIDES>().above(&self.rises);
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
