//! The equations in time: the paper's four, with the terms and the moments that the load adds.
//!
//! The state is (M, B, L, H, b_2, …, b_K), with b_k = (κ − 1)·n_k, so that b_1 = B. With
//! V = B/J + (1 − 1/J)·b_2, the paper's slopes gain
//!
//! ```text
//! M′: −s·n_1          B′: −s·V          L′: ψ_β·(n_1 + V)
//! ```

use plaque_implicit::DenseSystem;
use plaque_lanes::{Isa, Kernel, Lanes, Number};

use super::Load;
use crate::Parameters;
use crate::model::Model;

/// What stands for b_{K+1}, which lies between these two. Solutions that agree under both have enough
/// moments.
#[derive(Clone, Copy, PartialEq)]
pub enum Closure {
    Zero,
    Last,
}

/// As a system of four equations, this is the paper's model.
#[derive(Clone, Copy)]
pub struct Moments<R> {
    pub model: Model<R>,
    pub load: Load<R>,
    pub closure: Closure,
}

/// The number of equations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Size {
    /// The paper's four.
    Closed,
    Moments8,
    Moments16,
    Moments32,
}

impl Size {
    pub const ALL: [Self; 4] = [Self::Closed, Self::Moments8, Self::Moments16, Self::Moments32];

    /// The smallest that should meet the tolerance. The moments a digit were measured.
    pub fn of(parameters: &Parameters, tolerance: f64) -> Self {
        if !parameters.is_load_dependent() {
            return Self::Closed;
        }
        let a_digit = 0.45 + 1.2 * (1.0 + Load::of(parameters).tilt.abs()).log10();
        match (parameters.classes() - 1).min((-tolerance.log10() * a_digit).ceil() as usize) {
            0..=8 => Self::Moments8,
            9..=16 => Self::Moments16,
            _ => Self::Moments32,
        }
    }

    /// The one to try if this does not converge.
    pub fn larger(self) -> Option<Self> {
        Self::ALL.get(self as usize + 1).copied().filter(|_| self != Self::Closed)
    }
}

/// A kernel for any number of equations.
pub trait Sized {
    type Output;
    /// Mark it `#[inline(always)]`.
    fn run<R: Lanes, const N: usize>(self, zero: R) -> Self::Output;
}

struct WithSize<K, const N: usize>(K);

impl<K: Sized, const N: usize> Kernel for WithSize<K, N> {
    type Output = K::Output;

    #[inline(always)]
    fn run<R: Lanes>(self, zero: R) -> K::Output {
        self.0.run::<R, N>(zero)
    }
}

pub fn run_sized<K: Sized>(isa: Isa, size: Size, kernel: K) -> K::Output {
    match size {
        Size::Closed => isa.run(WithSize::<K, 4>(kernel)),
        Size::Moments8 => isa.run(WithSize::<K, 11>(kernel)),
        Size::Moments16 => isa.run(WithSize::<K, 19>(kernel)),
        Size::Moments32 => isa.run(WithSize::<K, 35>(kernel)),
    }
}

impl<R: Number> Moments<R> {
    #[inline(always)]
    pub fn new(value: impl Fn(crate::Parameter) -> R + Copy) -> Self {
        Self { model: Model::new(value), load: Load::new(value), closure: Closure::Zero }
    }

    /// The factors of b_{k−1}, b_k and b_{k+1} in b_k′.
    #[inline(always)]
    fn row(&self, k: f64, [u, w]: [R; 2], is_last: bool) -> [R; 3] {
        let (zero, Load { tilt, .. }) = (u.splat(0.0), self.load);
        let own = tilt * self.load.mean_load(k, zero);
        let (loss, next) = ((u + w) * k + self.model.g, own - tilt);
        let closing = if is_last && self.closure == Closure::Last { next } else { zero };
        [u * k, closing - own - loss, next]
    }
}

/// Where b_{k−1} is, for the b_k at this place.
const fn before(index: usize) -> usize {
    if index == 4 { 1 } else { index - 1 }
}

impl<R: Number, const N: usize> DenseSystem<R, N> for Moments<R> {
    #[inline(always)]
    fn slope(&self, y: &[R; N]) -> [R; N] {
        let (Self { model, load, .. }, mut slope) = (self, *y);
        slope[..4].copy_from_slice(&model.slope(&[y[0], y[1], y[2], y[3]]));
        let Some(&second) = y.get(4) else { return slope };
        let (first, mean) = (y[1] / model.capacity, (y[1] - second).fma(load.per_top, second));
        slope[0] = slope[0] - load.tilt * first;
        slope[1] = slope[1] - load.tilt * mean;
        slope[2] = load.psi_beta.fma(first + mean, slope[2]);
        let rates = [model.k_l * y[2], model.k_h * y[3]];
        for i in 4..N {
            let [lower, own, upper] = self.row(i as f64 - 2.0, rates, i + 1 == N);
            slope[i] = lower.fma(y[before(i)], own * y[i]);
            if i + 1 < N {
                slope[i] = upper.fma(y[i + 1], slope[i]);
            }
        }
        slope
    }

    #[inline(always)]
    fn jacobian(&self, y: &[R; N]) -> [[R; N]; N] {
        let (Self { model, load, .. }, mut jacobian) = (self, [[y[0].splat(0.0); N]; N]);
        let closed = model.jacobian(&[y[0], y[1], y[2], y[3]]);
        for i in 0..4 {
            jacobian[i][..4].copy_from_slice(&closed[i]);
        }
        let Some(second) = (N > 4).then_some(4) else { return jacobian };
        let (per_capacity, rest) = (model.capacity.inverse(), -load.per_top + 1.0);
        jacobian[0][1] = -load.tilt * per_capacity;
        jacobian[1][1] = jacobian[1][1] - load.tilt * load.per_top;
        jacobian[1][second] = -load.tilt * rest;
        jacobian[2][1] = load.psi_beta.fma(per_capacity + load.per_top, jacobian[2][1]);
        jacobian[2][second] = load.psi_beta * rest;
        let rates = [model.k_l * y[2], model.k_h * y[3]];
        for i in 4..N {
            let (k, row) = (i as f64 - 2.0, &mut jacobian[i]);
            let [lower, own, upper] = self.row(k, rates, i + 1 == N);
            (row[before(i)], row[i]) = (lower, own);
            (row[2], row[3]) = (model.k_l * (y[before(i)] - y[i]) * k, model.k_h * y[i] * -k);
            if i + 1 < N {
                row[i + 1] = upper;
            }
        }
        jacobian
    }

    /// The higher moments start as high powers of t, and matter only through B.
    #[inline(always)]
    fn yardstick(component: usize) -> usize {
        if component < 4 { component } else { 1 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Parameter;
    use crate::numerics::dual::Dual;

    #[test]
    fn the_jacobian_is_that_of_the_slope() {
        let value = |parameter: Parameter| {
            if parameter == Parameter::J { 5.0 } else { 0.3 + 0.4 * parameter as usize as f64 }
        };
        let y: [f64; 11] = std::array::from_fn(|i| 1.0 / (1.0 + i as f64));
        for closure in [Closure::Zero, Closure::Last] {
            let jacobian = Moments { closure, ..Moments::new(value) }.jacobian(&y);
            let dual =
                Moments { closure, ..Moments::new(|parameter| Dual::constant(value(parameter))) };
            for (i, k) in ndarray::indices((11, 11)) {
                let slope: [_; 11] =
                    dual.slope(&std::array::from_fn(|n| Dual::varying(y[n], 0, f64::from(n == k))));
                assert!((slope[i].slope(0) - jacobian[i][k]).abs() < 1e-13, "{i} {k}");
            }
        }
    }
}
