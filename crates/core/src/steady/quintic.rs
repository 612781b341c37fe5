//! The paper's quintic (its Appendix A), shifted to x = L − L_min and built without subtraction.
//!
//! At equilibrium M = L/Y and B = N/D, with Y = g·(L_c + L), U = 1 + k_L·L, D = Y·U and
//!
//! ```text
//! N = a·L² − b·L − c,   a = k_L·(κ − 1) + g·δ_L,   b = 1 + g·(σ_L − δ_L·L_c),   c = g·σ_L·L_c.
//! ```
//!
//! L_min is the positive root of N, so N = x·(a·x + √(b² + 4ac)), and x > 0 is what makes a root
//! physical. With T = Y·(σ_L + M − δ_L·L), the lipid balance σ_L + M − δ_L·L = (γ + w)·B and
//! H = σ_H/(δ_H + k_H·B) give
//!
//! ```text
//! P(x) = (U·T − γ·N)·(δ_H·D + k_H·N) − σ_H·k_H·N·D = 0.
//! ```
//!
//! Lipid gains and losses stay apart, so that their ratio shows how much a root loses to rounding.

use plaque_lanes::Number;

use crate::model::{Model, Rates};
use crate::numerics::polynomial::add_product;
use crate::variables::STEADY_COUNT;

/// The shift from L to x: N = x·(curvature·x + slope).
#[derive(Clone, Copy, Debug)]
pub struct Shift<R> {
    pub l_min: R,
    pub curvature: R,
    pub slope: R,
}

/// P = gains − losses.
pub struct Quintic<R> {
    pub shift: Shift<R>,
    pub gains: [R; 6],
    pub losses: [R; 6],
}

impl<R: Number> Quintic<R> {
    /// P without the factor that it has where H drops out of the balance (σ_H, k_H or δ_H is 0).
    /// That factor has no physical root, and may vanish at x = 0 or everywhere.
    #[inline(always)]
    pub fn new(model: &Model<R>) -> Self {
        let coupled = model.sigma_h.positive() & model.k_h.positive() & model.delta_h.positive();
        Self::with_factor(model, coupled)
    }

    #[inline(always)]
    pub fn with_factor(model: &Model<R>, keep_factor: R::Mask) -> Self {
        let &Model {
            sigma_l, sigma_h, capacity, k_l, k_h, gamma, g, l_c, delta_l, delta_h, ..
        } = model;
        let (zero, one) = (g.splat(0.0), g.splat(1.0));
        let (appetite, decay, supply) = (k_l * capacity, g * delta_l, g.fma(sigma_l, one));
        let (a, b, c) = (appetite + decay, (-decay).fma(l_c, supply), g * sigma_l * l_c);
        let slope = b.fma(b, a * c * 4.0).root();
        let (sum, flipped) = (slope + b.magnitude(), b.less(zero));
        let l_min = R::select(flipped, c * 2.0, sum) / R::select(flipped, sum, a * 2.0);

        let n = [zero, slope, a];
        let u = [k_l.fma(l_min, one), k_l];
        let d = add_product([zero; 3], u, [g * (l_c + l_min), g]);
        let t_gains = [appetite * l_min * l_min, supply];
        let t_losses = [decay * (l_min * 2.0 + l_c), decay]; // times x

        let (mut removal, mut export) = ([zero; 3], [zero; 3]);
        removal[0] = one;
        export[0] = R::select(k_h.positive(), sigma_h, zero);
        for i in 0..3 {
            removal[i] = R::select(keep_factor, delta_h.fma(d[i], k_h * n[i]), removal[i]);
            export[i] = R::select(keep_factor, sigma_h * k_h * n[i], export[i]);
        }
        let gains = add_product([zero; 6], add_product([zero; 3], u, t_gains), removal);
        let lost = add_product([gamma * slope, gamma * a, zero], u, t_losses);
        let [l1, l2, l3, l4, l5] = add_product([zero; 5], lost, removal);
        let losses = add_product([zero, l1, l2, l3, l4, l5], export, d);
        Self { shift: Shift { l_min, curvature: a, slope }, gains, losses }
    }

    #[inline(always)]
    pub fn coefficients(&self) -> [R; 6] {
        let mut coefficients = self.gains;
        for i in 0..6 {
            coefficients[i] = coefficients[i] - self.losses[i];
        }
        coefficients
    }
}

/// An equilibrium in numbers.
#[derive(Clone, Copy, Debug)]
pub struct Solution<R> {
    /// In the order of `Field::STEADY`.
    pub fields: [R; STEADY_COUNT],
    /// B = A_M − M
    pub ingested: R,
}

impl<R: Number> Shift<R> {
    /// The equilibrium at the root x, from sums and products of positive terms.
    #[inline(always)]
    pub fn solution(&self, model: &Model<R>, x: R) -> Solution<R> {
        let l = self.l_min + x;
        let (y, u) = (model.g * (model.l_c + l), model.k_l * l + 1.0);
        let per_d = (y * u).inverse();
        let ingested = x * self.curvature.fma(x, self.slope) * per_d;
        let h = model.sigma_h / model.k_h.fma(ingested, model.delta_h);
        let h = R::select(model.sigma_h.positive(), h, l.splat(0.0));
        let [m, a_m, l, h, mu, f] = model.fields(&[l * u * per_d, ingested, l, h]);
        let Rates { uptake, offload, .. } = model.rates(l, h);
        let total = uptake + offload;
        Solution { fields: [m, a_m, l, h, mu, f, uptake / total, model.g / total + -1.0], ingested }
    }
}
