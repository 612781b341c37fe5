//! Cells that divide: a mother of class k gives daughters of the classes ⌊k/2⌋ and ⌈k/2⌉.
//!
//! Division as halving follows Chambers, Watson and Myerscough (arXiv:2205.04715). Row j then has entries in
//! the columns 2j − 1 to 2j + 1, and plain elimination would fill O(J²). But once the rows above j are
//! eliminated, each x_k above is linear in x_j. So all mothers are written in terms of one anchor class B,
//!
//! ```text
//! x_k = z_k + Π_k·x_B,     x_B = t_j + P_j·x_j
//! ```
//!
//! which serves the rows down to B/2. The next anchor costs half as much, and all of them O(J).

use plaque_lanes::{Lanes, apart};

use super::chain::{Chain, Rate};
use super::scalar::Scalar;

/// What class j gains from so many classes, if `$dividing` cells of class `$k` divide.
macro_rules! daughters {
    ($j:expr, $classes:expr, $zero:expr, |$k:ident| $dividing:expr) => {{
        let mut gain = $zero;
        for $k in [(2 * $j).wrapping_sub(1), 2 * $j, 2 * $j, 2 * $j + 1] {
            if $k < $classes {
                gain = gain + $dividing;
            }
        }
        gain
    }};
}
pub(super) use daughters;

/// What elimination has left of the rows above one.
#[derive(Clone, Copy)]
pub struct Above<'a, R, S> {
    /// u_k/d_{k+1}
    pub rises: &'a [S],
    pub division: Rate<'a, R>,
}

impl<'a, R, S> Above<'a, R, S> {
    /// `None` if no cell divides.
    #[inline(always)]
    pub fn of(chain: Chain<'a, R>, rises: &'a [S]) -> Option<Self> {
        Some(Self { rises, division: chain.division? })
    }
}

/// Must be asked for every row, from the top down.
pub struct Mothers<S> {
    anchor: usize,
    /// P_j and t_j
    scale: S,
    offset: S,
    /// ρ_k·Π_k or ρ_k·z_k
    dividing: Vec<S>,
    /// The daughters of each class for each cell of its anchor.
    per_anchor: Vec<S>,
}

impl<S: Copy> Mothers<S> {
    pub fn new(zero: S, classes: usize) -> Self {
        let dividing = vec![zero; classes];
        Self { anchor: 0, scale: zero, offset: zero, per_anchor: dividing.clone(), dividing }
    }

    /// The daughters of class j for each of its own cells.
    #[inline(always)]
    pub fn per_cell<R: Lanes>(&mut self, j: usize, above: Above<R, S>) -> S
    where
        S: Scalar<R>,
    {
        if j > self.highest_daughter() {
            return S::real(above.division.scale.splat(0.0));
        }
        self.per_anchor[j] = self.gain(j, above, None);
        self.per_anchor[j] * self.scale
    }

    /// Adds to `right` the daughters of class j that the reduced right-hand side y brings, if cells divide.
    #[inline(always)]
    pub fn added<R: Lanes>(&mut self, right: S, j: usize, above: Option<Above<R, S>>, y: &[S]) -> S
    where
        S: Scalar<R>,
    {
        let Some(above) = above.filter(|_| j <= self.highest_daughter()) else { return right };
        let gain = right + self.gain(j, above, Some(y));
        self.per_anchor[j].times_onto(self.offset, gain)
    }

    /// ⌈J/2⌉
    #[inline(always)]
    fn highest_daughter(&self) -> usize {
        self.dividing.len() / 2
    }

    #[inline(always)]
    fn gain<R: Lanes>(&mut self, j: usize, above: Above<R, S>, y: Option<&[S]>) -> S
    where
        S: Scalar<R>,
    {
        if j == self.highest_daughter() || 2 * j <= self.anchor {
            self.anchor_at(j, above, y);
        } else {
            if let Some(y) = y {
                self.offset = y[j + 1].times_onto(self.scale, self.offset);
            }
            self.scale = self.scale * above.rises[j];
        }
        daughters!(j, self.dividing.len(), S::real(above.division.scale.splat(0.0)), |k| self
            .dividing[k])
    }

    #[inline(never)]
    fn anchor_at<R: Lanes>(&mut self, anchor: usize, above: Above<R, S>, y: Option<&[S]>)
    where
        S: Scalar<R>,
    {
        let Above { rises, division } = above;
        apart!(*division.scale, {
            let [zero, one] =
                [S::real(division.scale.splat(0.0)), S::real(division.scale.splat(1.0))];
            (self.anchor, self.scale, self.offset) = (anchor, one, zero);
            let end = self.dividing.len().min(2 * anchor + 2);
            // Slices of one length spare the loops their checks.
            let (dividing, division) = (&mut self.dividing[..end], division.cut(end));
            let rises = &rises[..end];
            if let Some(y) = y {
                let (mut cells, y) = (zero, &y[..end]);
                dividing[anchor] = zero;
                for k in anchor + 1..end {
                    cells = cells.times_onto(rises[k - 1], y[k]);
                    dividing[k] = cells.scaled(division.at(k));
                }
            } else {
                let mut cells = one;
                dividing[anchor] = cells.scaled(division.at(anchor));
                for k in anchor + 1..end {
                    cells = cells * rises[k - 1];
                    dividing[k] = cells.scaled(division.at(k));
                }
            }
        });
    }
}
