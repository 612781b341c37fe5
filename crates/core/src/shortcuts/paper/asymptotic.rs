//! The steady distribution for large J (the paper's section 3.4), as a density in a = j/J.
//!
//! With R = 1/(k_L·(L + L_c)), s = √(2·a_c·(1 − a_c)/J) and x = (a − a_c)/s:
//!
//! ```text
//! outer(a)      = R·(1 − a/a_c)^p for a < a_c, else 0
//! asymptotic(a) = R·Γ(1 + p)/√π·(s/a_c)^p·I(p, x)
//! I(p, x)       = exp(−x²)·H_{−1−p}(x) = 1/Γ(1 + p)·∫₀^∞ y^p·exp(−(y + x)²) dy
//! ```

use std::f64::consts::PI;

use crate::numerics::gauss::{GAUSS, dot};
use crate::shortcuts::load::Load;
use crate::shortcuts::paper::closed::Model;
use crate::{Equilibrium, Field, Parameter};

impl Equilibrium {
    /// The outer solution at the lipid load `a`, which approximates J·m_j away from a_c.
    pub fn outer(&self, a: f64) -> f64 {
        let a_c = self.get(Field::Ac);
        let p = self.get(Field::P);
        // Load-dependent rates add the factor exp(s·a/(u + w)).
        let tilt = Load::of(&self.parameters).tilt;
        let rates = self.rates();
        let tilted = if tilt == 0.0 { 0.0 } else { tilt * a / (rates.uptake + rates.offload) };
        if a < a_c { self.density_at_zero() * (p * (-a / a_c).ln_1p() + tilted).exp() } else { 0.0 }
    }

    /// The uniformly valid approximation to J·m_j at the lipid load `a`. It assumes that a_c is
    /// many widths √(2·a_c·(1 − a_c)/J) from 0 and 1; at 0 and 1 it is the outer solution. It is not derived for
    /// load-dependent rates, and is NaN there.
    pub fn asymptotic(&self, a: f64) -> f64 {
        if self.parameters.is_load_dependent() {
            return f64::NAN;
        }
        let rates = self.rates();
        let a_c = self.get(Field::Ac);
        let total = rates.uptake + rates.offload;
        let s = (2.0 * a_c * rates.offload / total / self.parameters.get(Parameter::J)).sqrt();
        if !s.is_normal() {
            return self.outer(a);
        }
        // 1 + p from its definition, since p may round to −1.
        let order = Model::of(&self.parameters).g / total;
        let integral = Integral::new(order, (a - a_c) / s);
        let logarithm = (order - 1.0) * (s * integral.mode / a_c).ln() + integral.log_rest();
        self.density_at_zero() / PI.sqrt() * logarithm.exp()
    }

    fn density_at_zero(&self) -> f64 {
        let model = Model::of(&self.parameters);
        let l = self.get(Field::L);
        if l > 0.0 { 1.0 / (model.k_l * (l + model.l_c)) } else { 0.0 }
    }
}

/// The interior solution I(p, x) = exp(−x²)·H₋₁₋ₚ(x), for p ≥ −1; NaN for other arguments.
pub fn interior(p: f64, x: f64) -> f64 {
    if p == -1.0 {
        return (-x * x).exp();
    }
    let integral = Integral::new(1.0 + p, x);
    (p * integral.mode.ln() + integral.log_rest() - libm::lgamma(1.0 + p)).exp()
}

/// ∫₀^∞ y^p·exp(−(y + x)²) dy, relative to its integrand at the mode, so that nothing overflows.
struct Integral {
    /// 1 + p
    order: f64,
    x: f64,
    /// Where y^(1+p)·exp(−(y + x)²) is largest.
    mode: f64,
}

impl Integral {
    fn new(order: f64, x: f64) -> Self {
        let root = x.hypot((2.0 * order).sqrt());
        let mode = if x > 0.0 { order / (root + x) } else { (root - x) / 2.0 };
        // For p near −1 the mode can lie deep in the part that the series covers.
        Self { order, x, mode: mode.max(Self::series_end(x)) }
    }

    fn series_end(x: f64) -> f64 {
        0.25 / (1.0 + x.abs())
    }

    /// log(integral) − p·log(mode).
    fn log_rest(&self) -> f64 {
        if !(self.order > 0.0 && self.order.is_finite() && self.x.is_finite()) {
            return f64::NAN;
        }
        let scaled = self.series() + self.march(-1.0) + self.march(1.0);
        scaled.ln() - (self.mode + self.x).powi(2)
    }

    /// log of the integrand at mode + z over that at the mode.
    fn log_ratio(&self, z: f64) -> f64 {
        (self.order - 1.0) * (z / self.mode).ln_1p() - z * (2.0 * (self.mode + self.x) + z)
    }

    /// The part near 0, where y^p may be singular, from the Hermite series of exp(−2xy − y²).
    fn series(&self) -> f64 {
        let end = Self::series_end(self.x);
        let mut before = 0.0;
        let mut term = 1.0;
        let mut sum = 0.0;
        for n in (0..24).map(f64::from) {
            sum += term / (self.order + n);
            (before, term) = (term, -2.0 * end * (self.x * term + end * before) / (n + 1.0));
        }
        let drop =
            (self.order - 1.0) * (end / self.mode).ln() + self.mode * (self.mode + 2.0 * self.x);
        end * sum * drop.exp()
    }

    /// Gauss panels from the mode outwards, each as wide as the integrand's local scale.
    fn march(&self, direction: f64) -> f64 {
        let p = self.order - 1.0;
        let room =
            if direction < 0.0 { self.mode - Self::series_end(self.x) } else { f64::INFINITY };
        let (mut covered, mut sum) = (0.0, 0.0);
        while covered < room && self.log_ratio(direction * covered) > -45.0 {
            let y = self.mode + direction * covered;
            let slope = p / y - 2.0 * (self.mode + self.x + direction * covered);
            let scale = 1.0 / (0.5 * slope.abs() + (p.abs() / (y * y) + 2.0).sqrt());
            let width = scale.min(y / 3.0).min(room - covered);
            let values =
                GAUSS.nodes.map(|node| self.log_ratio(direction * (covered + width * node)).exp());
            sum += width * dot(&GAUSS.weights, &values);
            if covered + width == covered {
                break;
            }
            covered += width;
        }
        sum
    }
}
