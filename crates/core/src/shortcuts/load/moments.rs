//! What the load adds to the paper's equations in time: three terms, and the higher moments.
//!
//! The state is (M, B, L, H, b_2, …, b_K), with b_k = (κ − 1)·n_k, so that b_1 = B. With
//! V = B/J + (1 − 1/J)·b_2, the paper's slopes gain
//!
//! ```text
//! M′: −s·n_1          B′: −s·V          L′: ψ_β·(n_1 + V)
//! ```
//!
//! Each b_k depends only on its neighbours and on L and H. So the Jacobian is tridiagonal with a border,
//! and eliminating from b_K down to b_2 leaves four equations, at a cost of O(K).

use plaque_lanes::Number;

use super::Load;
use crate::Parameters;
use crate::model::fields::State;
use crate::shortcuts::paper::closed::Model;

/// More than the continued fraction needs at ψ_β = 100.
pub const MOST_MOMENTS: usize = 140;

/// The K that should meet the tolerance; 0 in the paper's model, whose four equations are closed.
pub fn moments_for(parameters: &Parameters, tolerance: f64) -> usize {
    if !parameters.is_load_dependent() {
        return 0;
    }
    // Fitted to the moments that each digit took up to t = 25, for s from 0 to 100.
    let for_a_digit = 0.45 + 1.2 * (1.0 + Load::of(parameters).tilt.abs()).log10();
    let wanted = (-tolerance.log10() * for_a_digit).ceil() as usize;
    // Points with equal K share a vector, so K takes few values.
    wanted.next_multiple_of(2).min(exact_moments(parameters)).min(MOST_MOMENTS)
}

/// The K to try if this one is too small; `None` if it is exact, or the largest.
pub fn more_moments(parameters: &Parameters, moments: usize) -> Option<usize> {
    let more = (moments + moments / 2).max(moments + 4).next_multiple_of(2);
    let more = more.min(exact_moments(parameters)).min(MOST_MOMENTS);
    (moments > 0 && more > moments).then_some(more)
}

/// With K = J nothing is cut off. At J = 1 nothing depends on b_2.
pub fn exact_moments(parameters: &Parameters) -> usize {
    (parameters.classes() - 1).max(2)
}

/// What stands for b_{K+1}, which lies between these two. Solutions that agree under both have enough
/// moments.
#[derive(Clone, Copy, PartialEq)]
pub enum Closure {
    Zero,
    Last,
}

/// The equation of one b_k.
#[derive(Clone, Copy)]
struct Row<R> {
    /// s·k/J
    extra_loss: R,
    /// −s·(1 − k/J), the factor of b_{k+1}.
    by_next: R,
    /// After the elimination, x_k = right_k + from_before·x_{k−1} + from_l·x_L + from_h·x_H, where
    /// right_k = per_pivot·(the right-hand side) + from_next·right_{k+1}.
    per_pivot: R,
    from_next: R,
    from_before: R,
    from_l: R,
    from_h: R,
}

pub struct Moments<R> {
    load: Load<R>,
    /// 1/(κ − 1)
    per_capacity: R,
    /// From b_2 on.
    rows: Vec<Row<R>>,
}

impl<R: Number> Moments<R> {
    /// The equations of b_2 to b_K, for K = `moments`.
    #[inline(always)]
    pub fn new(model: &Model<R>, load: Load<R>, moments: usize, closure: Closure) -> Self {
        let zero = model.g.splat(0.0);
        let mut rows = Vec::with_capacity(moments);
        for k in 2..moments + 1 {
            let mut extra_loss = load.tilt * load.mean_load(k as f64, zero);
            let mut by_next = extra_loss - load.tilt;
            if k == moments {
                by_next = zero;
                if closure == Closure::Last {
                    extra_loss = load.tilt;
                }
            }
            rows.push(Row {
                extra_loss,
                by_next,
                per_pivot: zero,
                from_next: zero,
                from_before: zero,
                from_l: zero,
                from_h: zero,
            });
        }
        Self { load, per_capacity: model.capacity.inverse(), rows }
    }

    /// Adds the load's terms to the slope of (M, B, L, H), and writes that of the `higher` moments.
    #[inline(always)]
    pub fn add_rhs(
        &self,
        model: &Model<R>,
        &[_, b, l, h]: &State<R>,
        higher: &[R],
        rhs: &mut State<R>,
        higher_slope: &mut [R],
    ) {
        let first = b * self.per_capacity;
        let mean = (b - higher[0]).fma(self.load.per_j_max, higher[0]);
        rhs[0] = rhs[0] - self.load.tilt * first;
        rhs[1] = rhs[1] - self.load.tilt * mean;
        rhs[2] = self.load.psi_beta.fma(first + mean, rhs[2]);

        let uptake = model.k_l * l;
        let offload = model.k_h * h;
        let count = higher.len();
        let rows = &self.rows[..count];
        let higher_slope = &mut higher_slope[..count];
        let mut before = b;
        for i in 0..count {
            let own = higher[i];
            let next = higher[(i + 1).min(count - 1)];
            let turnover = uptake.fma(before - own, -(offload * own));
            let lost = rows[i].by_next.fma(next, -((model.g + rows[i].extra_loss) * own));
            higher_slope[i] = turnover.fma(own.splat((i + 2) as f64), lost);
            before = own;
        }
    }

    /// Eliminates the higher moments from `shift`·I − J, and adds what they leave to the `jacobian` of
    /// (M, B, L, H).
    #[inline(always)]
    pub fn eliminate(
        &mut self,
        model: &Model<R>,
        &[_, b, l, h]: &State<R>,
        higher: &[R],
        shift: R,
        jacobian: &mut [State<R>; 4],
    ) {
        let uptake = model.k_l * l;
        let turnover = model.k_h.fma(h, uptake);
        let zero = b.splat(0.0);
        let mut from_before = zero;
        let mut from_l = zero;
        let mut from_h = zero;
        for i in (0..higher.len()).rev() {
            let row = &mut self.rows[i];
            let k = zero.splat((i + 2) as f64);
            let before = if i == 0 { b } else { higher[i - 1] };
            let diagonal = turnover.fma(k, shift + model.g + row.extra_loss);
            row.per_pivot = (-row.by_next).fma(from_before, diagonal).inverse();
            row.from_next = row.by_next * row.per_pivot;
            from_before = uptake * k * row.per_pivot;
            from_l = row.by_next.fma(from_l, model.k_l * k * (before - higher[i])) * row.per_pivot;
            from_h = row.by_next.fma(from_h, -(model.k_h * k * higher[i])) * row.per_pivot;
            row.from_before = from_before;
            row.from_l = from_l;
            row.from_h = from_h;
        }
        let Load { tilt, psi_beta, per_j_max, .. } = self.load;
        let rest = -per_j_max + 1.0;
        // The derivatives of V by M, B, L and H.
        let of_mean = [zero, rest.fma(from_before, per_j_max), rest * from_l, rest * from_h];
        for column in 1..4 {
            jacobian[1][column] = jacobian[1][column] - tilt * of_mean[column];
            jacobian[2][column] = psi_beta.fma(of_mean[column], jacobian[2][column]);
        }
        jacobian[0][1] = -tilt * self.per_capacity;
        jacobian[2][1] = psi_beta.fma(self.per_capacity, jacobian[2][1]);
    }

    /// Changes the variable in place of H to one by which H has this derivative.
    #[inline(always)]
    pub fn scale_hdl_column(&mut self, derivative: R) {
        for row in &mut self.rows {
            row.from_h = row.from_h * derivative;
        }
    }

    /// Carries the right-hand side of the `higher` moments into that of the four equations.
    #[inline(always)]
    pub fn reduce(&self, right: &mut State<R>, higher: &mut [R]) {
        let rows = &self.rows[..higher.len()];
        let mut carried = right[0].splat(0.0);
        for i in (0..higher.len()).rev() {
            carried = rows[i].from_next.fma(carried, rows[i].per_pivot * higher[i]);
            higher[i] = carried;
        }
        let of_mean = (-self.load.per_j_max + 1.0) * carried;
        right[1] = right[1] - self.load.tilt * of_mean;
        right[2] = self.load.psi_beta.fma(of_mean, right[2]);
    }

    /// Completes the solve, from the solution of the four equations.
    #[inline(always)]
    pub fn substitute(&self, &[_, mut before, l, h]: &State<R>, higher: &mut [R]) {
        let rows = &self.rows[..higher.len()];
        for i in 0..higher.len() {
            let known = rows[i].from_l.fma(l, rows[i].from_h.fma(h, higher[i]));
            before = rows[i].from_before.fma(before, known);
            higher[i] = before;
        }
    }
}
