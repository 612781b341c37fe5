//! One tridiagonal solve, spread over SIMD lanes (a partition, or "spike", method).
//!
//! Lane p holds the rows p·n .. (p+1)·n, and row i of all lanes is one vector. Each lane does the
//! Thomas elimination with the unknown to its left carried along, so that
//! x_i = value_i − upper_i·x_{i+1} − spike_i·left. A scalar recurrence over the lanes then joins
//! them. There is no pivoting, so the matrix should be diagonally dominant or positive real.

use crate::lanes::{Lanes, MAX_LANES};

/// Added to quantities that decay along the rows, so that they never become subnormal and slow.
pub const FLOOR: f64 = 1e-100;

/// The equations to solve, a vector of rows at a time.
pub trait Equations<R> {
    /// The lower, diagonal and upper entries and the right-hand side. Rows come in order.
    fn row(&mut self, i: usize) -> [R; 4];
    /// Takes the solution. Rows come in reverse.
    fn solved(&mut self, i: usize, x: R);
}

/// Scratch for the solve. `value` ends as the solution.
pub struct Partition<'a> {
    pub value: &'a mut [f64],
    pub upper: &'a mut [f64],
    pub spike: &'a mut [f64],
}

impl Partition<'_> {
    /// Solves the equations, whose solution has a size of about `scale`. `left` gives the unknown
    /// before the first row, and is asked as late as possible.
    #[inline(always)]
    pub fn solve<R: Lanes>(
        &mut self,
        zero: R,
        scale: f64,
        left: impl Fn() -> f64,
        equations: &mut impl Equations<R>,
    ) {
        let rows = self.value.len() / R::LANES;
        let len = self.value.len();
        let values = &mut *self.value;
        let uppers = &mut self.upper[..len];
        let spikes = &mut self.spike[..len];
        let floor = zero + FLOOR;
        let value_floor = zero + FLOOR * scale;
        let mut value = zero;
        let mut upper = zero;
        let mut spike = zero + -1.0;
        // x_0 = first + first_by_left·left + first_by_next·x_i
        let mut first = zero;
        let mut first_by_left = zero;
        let mut first_by_next = zero + 1.0;
        for i in 0..rows {
            let [lower, diagonal, above, right] = equations.row(i);
            let pivot = (-lower).fma(upper, diagonal).inverse();
            upper = above * pivot;
            value = (-lower).fma(value, right).fma(pivot, value_floor);
            spike = (-lower * spike).fma(pivot, floor);
            first = first_by_next.fma(value, first);
            first_by_left = (-first_by_next).fma(spike, first_by_left);
            first_by_next = (-first_by_next).fma(upper, floor);
            value.store(&mut values[i * R::LANES..]);
            upper.store(&mut uppers[i * R::LANES..]);
            spike.store(&mut spikes[i * R::LANES..]);
        }

        let firsts = [first.spill(), first_by_left.spill(), first_by_next.spill()];
        let lasts = [value.spill(), (-spike).spill(), (-upper).spill()];
        let (lefts, rights) = join(R::LANES, left(), &firsts, &lasts);
        let left = zero.load(&lefts);
        let mut x = zero.load(&rights);
        for i in (0..rows).rev() {
            let at = i * R::LANES;
            let known = (-zero.load(&spikes[at..])).fma(left, zero.load(&values[at..]));
            x = (-zero.load(&uppers[at..])).fma(x, known);
            x.store(&mut values[at..]);
            equations.solved(i, x);
        }
    }
}

type PerLane = [f64; MAX_LANES];

/// The unknowns to the left and right of each lane, given each lane's first and last unknown as
/// `[constant, factor of left, factor of right]`.
#[inline(always)]
fn join(
    lanes: usize,
    left: f64,
    firsts: &[PerLane; 3],
    lasts: &[PerLane; 3],
) -> (PerLane, PerLane) {
    // left_p = a + b·first_p and first_p = c + d·right_p
    let mut relations = [[0.0; 4]; MAX_LANES];
    let (mut a, mut b) = (left, 0.0);
    for p in 0..lanes {
        let pivot = 1.0 / (1.0 - firsts[1][p] * b);
        let c = (firsts[0][p] + firsts[1][p] * a) * pivot;
        let d = firsts[2][p] * pivot;
        relations[p] = [a, b, c, d];
        a = lasts[0][p] + lasts[1][p] * (a + b * c);
        b = lasts[2][p] + lasts[1][p] * b * d;
    }
    let (mut lefts, mut rights) = ([0.0; MAX_LANES], [0.0; MAX_LANES]);
    let mut right = 0.0;
    for p in (0..lanes).rev() {
        let [a, b, c, d] = relations[p];
        rights[p] = right;
        right = c + d * right;
        lefts[p] = a + b * right;
    }
    (lefts, rights)
}

#[cfg(test)]
mod tests {
    use faer::linalg::solvers::Solve;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::lanes::{Isa, Kernel, Pair};

    struct Stored<'a>(&'a [[f64; 4]]);

    struct Loaded<'a, R>(&'a [[f64; 4]], R, Vec<f64>);

    impl<R: Lanes> Equations<R> for Loaded<'_, R> {
        fn row(&mut self, i: usize) -> [R; 4] {
            let rows = self.0.chunks(self.0.len() / R::LANES);
            [0, 1, 2, 3].map(|k| self.1.load(&rows.clone().map(|r| r[i][k]).collect::<Vec<_>>()))
        }

        fn solved(&mut self, i: usize, x: R) {
            for p in 0..R::LANES {
                self.2[p * self.0.len() / R::LANES + i] = x.spill()[p];
            }
        }
    }

    impl Kernel for Stored<'_> {
        type Output = Vec<f64>;
        fn run<R: Lanes>(self, zero: R) -> Vec<f64> {
            let mut equations = Loaded(self.0, Pair::of(zero), vec![0.0; self.0.len()]);
            let [value, upper, spike] = &mut [0; 3].map(|_| vec![0.0; self.0.len()]);
            Partition { value, upper, spike }.solve(Pair::of(zero), 1.0, || 0.0, &mut equations);
            equations.2
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn agrees_with_dense_lu(
            mut rows in prop::collection::vec(prop::array::uniform4(-1.0..1.0f64), 16..150),
        ) {
            let n = rows.len() / MAX_LANES * MAX_LANES;
            rows.truncate(n);
            rows.iter_mut().for_each(|r| r[1] = 0.01 + r[0].abs() + r[1].abs() + r[2].abs());
            let entry = |i: usize, j: usize| if i.abs_diff(j) > 1 { 0.0 } else { rows[i][j + 1 - i] };
            let right = faer::Mat::from_fn(n, 1, |i, _| rows[i][3]);
            let expected = faer::Mat::from_fn(n, n, entry).partial_piv_lu().solve(&right);
            for isa in Isa::available() {
                for (i, x) in isa.run(Stored(&rows)).into_iter().enumerate() {
                    prop_assert!((x - expected[(i, 0)]).abs() < 1e-12);
                }
            }
        }
    }
}
