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

use super::closed::{Model, Rates};
use crate::numerics::gauss::{GAUSS, dot};
use crate::shortcuts::load::Load;
use crate::{Field, Parameter, Parameters};

/// The outer solution of an equilibrium at the lipid load `a`.
pub fn outer(parameters: &Parameters, fields: &[f64], a: f64) -> f64 {
    let [a_c, p] = [Field::Ac, Field::P].map(|field| fields[field as usize]);
    // Load-dependent rates add the factor exp(s·a/(u + w)).
    let tilt = Load::of(parameters).tilt;
    let rates = rates(parameters, fields);
    let tilted = if tilt == 0.0 { 0.0 } else { tilt * a / (rates.uptake + rates.offload) };
    if a < a_c {
        density_at_zero(parameters, fields) * (p * (-a / a_c).ln_1p() + tilted).exp()
    } else {
        0.0
    }
}

/// The uniformly valid approximation at the lipid load `a`, for rates that do not depend on load.
pub fn uniform(parameters: &Parameters, fields: &[f64], a: f64) -> f64 {
    let rates = rates(parameters, fields);
    let a_c = fields[Field::Ac as usize];
    let total = rates.uptake + rates.offload;
    let s = (2.0 * a_c * rates.offload / total / parameters.get(Parameter::J)).sqrt();
    if !s.is_normal() {
        return outer(parameters, fields, a);
    }
    // 1 + p from its definition, since p may round to −1.
    let order = Model::of(parameters).g / total;
    let integral = Integral::new(order, (a - a_c) / s);
    let logarithm = (order - 1.0) * (s * integral.mode / a_c).ln() + integral.log_rest();
    density_at_zero(parameters, fields) / PI.sqrt() * logarithm.exp()
}

pub fn rates(parameters: &Parameters, fields: &[f64]) -> Rates<f64> {
    Model::of(parameters).rates(fields[Field::L as usize], fields[Field::H as usize])
}

fn density_at_zero(parameters: &Parameters, fields: &[f64]) -> f64 {
    let (model, l) = (Model::of(parameters), fields[Field::L as usize]);
    if l > 0.0 { 1.0 / (model.k_l * (l + model.l_c)) } else { 0.0 }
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
