//! A lesion that dies out while no LDL flows in. Its amounts would underflow, but their ratio f has a
//! limit, which must be kept.
//!
//! Once M and L are tiny, their equations are linear and homogeneous. So the amounts times exp(∫λ) obey
//! the same equations with g − λ and δ_L − λ. With λ the rate at which M falls, they hardly change, and
//! steps can grow without bound.

use plaque_lanes::{Lanes, exp};

use crate::model::fields::NEGLIGIBLE;
use crate::shortcuts::paper::closed::Model;

/// Below this, the terms that are not linear are negligible, and their products still within range.
pub const FADED: f64 = 1e-120;
/// A lesion that grows again is scaled back by up to this logarithm a step.
const REGROWTH: f64 = 5.0;

pub struct Fading<R> {
    /// λ
    rate: R,
    /// ∫λ
    exponent: R,
}

impl<R: Lanes> Fading<R> {
    #[inline(always)]
    pub fn new(zero: R) -> Self {
        Self { rate: zero, exponent: zero }
    }

    /// Whether [`update`](Self::update) has anything to do.
    #[inline(always)]
    pub fn is_at_work(&self, model: &Model<R>, y: &[R]) -> bool {
        R::any(is_faded(model, y) | (self.exponent + self.rate).positive())
    }

    /// Brings the scale up to date in the `lanes` that have moved on by `elapsed`, and returns the model
    /// that the scaled amounts obey. `tilt` is s, of load-dependent rates.
    #[inline(always)]
    pub fn update(
        &mut self,
        model: &Model<R>,
        tilt: R,
        y: &mut [R],
        lanes: R::Mask,
        elapsed: R,
    ) -> Model<R> {
        let zero = elapsed.splat(0.0);
        let is_faded = is_faded(model, y);
        let exponent = self.rate.fma(elapsed, self.exponent);
        let regrown = R::select(is_faded, zero, exponent.at_most(zero + REGROWTH));
        let given_back = R::select(model.sigma_l.positive(), exponent, regrown);
        self.exponent = R::select(lanes, exponent - given_back, self.exponent);
        let factor = R::select(lanes, exp(-given_back), zero + 1.0);
        for i in (0..y.len()).filter(|&i| i != 3) {
            y[i] = y[i] * factor;
        }
        let net_recruitment = y[2] / model.l_c - tilt * y[1] / model.capacity;
        let decay = (model.g - net_recruitment / y[0]).at_least(zero);
        self.rate = R::select(lanes, R::select(is_faded, decay, zero), self.rate);
        Model { g: model.g - self.rate, delta_l: model.delta_l - self.rate, ..*model }
    }

    /// Turns the fields of the scaled amounts into the true ones.
    #[inline(always)]
    pub fn unscale(&self, [m, a_m, l, _, mu, _]: &mut [R; 6]) {
        let is_scaled = self.exponent.positive();
        if !R::any(is_scaled) {
            return;
        }
        let factor = exp(-self.exponent);
        for amount in [m, a_m, l] {
            *amount = *amount * factor;
        }
        // What is left of μ comes from uptake, which is quadratic and so falls with the amounts.
        *mu = R::select(is_scaled & mu.less(mu.splat(NEGLIGIBLE)), *mu * factor, *mu);
    }
}

#[inline(always)]
fn is_faded<R: Lanes>(model: &Model<R>, y: &[R]) -> R::Mask {
    !model.sigma_l.positive() & y[0].positive() & (y[0] + y[2]).less(y[0].splat(FADED))
}

#[inline(always)]
pub fn is_fading<R: Lanes>(amount: R) -> R::Mask {
    amount.positive() & amount.less(amount.splat(FADED))
}
