//! LU factors of a small matrix in each lane.

use crate::lanes::Number;

/// The factors of a matrix such as shift·I − J, with the diagonal of U inverted.
///
/// There is no pivoting. It would mix rows whose variables differ by many decades and ruin the
/// small ones; a bad pivot instead spoils the error estimate, and a shorter step cures it.
pub struct Lu<R, const N: usize>([[R; N]; N]);

impl<R: Number, const N: usize> Lu<R, N> {
    /// Holds a place until there is a matrix.
    #[inline(always)]
    pub fn unset(like: R) -> Self {
        Self([[like; N]; N])
    }

    /// The factors of `shift`·I − J.
    #[inline(always)]
    pub fn of_shifted(shift: R, jacobian: &[[R; N]; N]) -> Self {
        let mut a = *jacobian;
        for i in 0..N {
            for j in 0..N {
                a[i][j] = if i == j { shift - a[i][j] } else { -a[i][j] };
            }
        }
        Self::of(a)
    }

    /// The factors of any matrix.
    #[inline(always)]
    pub fn of(mut a: [[R; N]; N]) -> Self {
        for k in 0..N {
            a[k][k] = a[k][k].inverse();
            for i in k + 1..N {
                a[i][k] = a[i][k] * a[k][k];
                for j in k + 1..N {
                    a[i][j] = (-a[i][k]).fma(a[k][j], a[i][j]);
                }
            }
        }
        Self(a)
    }

    /// The solution for the right-hand side `x`.
    #[inline(always)]
    pub fn solve(&self, mut x: [R; N]) -> [R; N] {
        for i in 1..N {
            for j in 0..i {
                x[i] = (-self.0[i][j]).fma(x[j], x[i]);
            }
        }
        for i in (0..N).rev() {
            for j in (i + 1..N).rev() {
                x[i] = (-self.0[i][j]).fma(x[j], x[i]);
            }
            x[i] = x[i] * self.0[i][i];
        }
        x
    }
}
