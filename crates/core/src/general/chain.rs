//! The classes at given rates: their sums and their right-hand side T·m.
//!
//! Nearly every rate is one value that changes with the lesion, times a row that does not. No pass stores their product.

use plaque_formula::{Factored, Machine};
use plaque_lanes::{Lanes, apart};

use super::division::daughters;
use super::scalar::Scalar;

/// Of m_j, and of m_j times the load, the release, and the rates up and down.
pub type Sums<T> = [T; SUMS];
pub const SUMS: usize = 5;
pub const CELLS: usize = 0;
pub const LOAD: usize = 1;
pub const RELEASE: usize = 2;
pub const UP: usize = 3;
pub const DOWN: usize = 4;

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

    /// Adds a class to sums that still lack the rates' scales.
    #[inline(always)]
    pub fn add_class<S: Scalar<R>>(&self, sums: &mut Sums<S>, j: usize, x: S) {
        sums[CELLS] = sums[CELLS] + x;
        sums[LOAD] = x.scaled_onto(class_number(*self.up.scale, j), sums[LOAD]);
        sums[RELEASE] = x.scaled_onto(self.release.row[j], sums[RELEASE]);
        sums[UP] = x.scaled_onto(self.up.row[j], sums[UP]);
        sums[DOWN] = x.scaled_onto(self.down.row[j], sums[DOWN]);
    }

    /// Gives such sums their scales.
    #[inline(always)]
    pub fn scaled<S: Scalar<R>>(&self, sums: Sums<S>, classes: usize) -> Sums<S> {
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
pub fn class_number<R: Lanes>(like: R, j: usize) -> R {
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
    pub fn inflow(&mut self, j: usize, below: R) -> R {
        let Rates { up, down, .. } = self.chain;
        let (rising, falling) = (up.row[j - 1] * below, down.row[j] * self.cells);
        self.fluxes[UP] = self.fluxes[UP] + rising;
        self.fluxes[DOWN] = self.fluxes[DOWN] + falling;
        self.cells = below;
        up.scale.fma(rising, -(*down.scale * falling))
    }

    /// What class j gains by division, less what it loses. It must be asked before the [`inflow`](Self::inflow).
    #[inline(always)]
    pub fn growth(&mut self, j: usize) -> R {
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
