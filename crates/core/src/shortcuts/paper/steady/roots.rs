//! The quintic's roots, physical or not, and the paper's approximations to them (its section 3.2).

use super::quintic::Quintic;
use crate::Parameters;
use crate::numerics::extended::Extended;
use crate::numerics::polynomial::positive_roots;
use crate::shortcuts::paper::closed::Model;

/// The roots of the paper's quintic in L.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct QuinticRoots {
    /// The real roots in increasing order. Those above `l_min` are equilibria.
    pub real: Vec<f64>,
    /// The L at which A_M = M.
    pub l_min: f64,
    /// L₁₊ and L₁₋, the roots for δ_L, δ_H → 0 at which A_M = M.
    pub l_1: [f64; 2],
    /// L₂₊ and L₂₋, the other two, with the signs of the paper's formula; NaN if complex.
    pub l_2: [f64; 2],
}

impl QuinticRoots {
    /// The roots for these parameters. With load-dependent rates there is no quintic, so there are no
    /// roots and the rest is NaN.
    pub fn new(parameters: &Parameters) -> Self {
        if parameters.is_load_dependent() {
            return Self {
                real: Vec::new(),
                l_min: f64::NAN,
                l_1: [f64::NAN; 2],
                l_2: [f64::NAN; 2],
            };
        }
        let extended = Model::new(|parameter| Extended::new(parameters.get(parameter)));
        let quintic = Quintic::with_factor(&extended, true);
        let l_min = quintic.shift.l_min.rounded();
        let forward = quintic.coefficients();
        let backward: [_; 6] =
            std::array::from_fn(|i| if i % 2 == 0 { forward[i] } else { -forward[i] });
        let mut real: Vec<f64> =
            positive_roots(&backward).iter().rev().map(|r| l_min - r.x).collect();
        real.extend((forward[0].rounded() == 0.0).then_some(l_min));
        real.extend(positive_roots(&forward).iter().map(|root| l_min + root.x));

        let Model { sigma_l, sigma_h, capacity, k_l, gamma, g, l_c, .. } = Model::of(parameters);
        let excess = sigma_l - sigma_h;
        let weighted_excess = g * sigma_l - sigma_h;
        let l_1 = quadratic(k_l * capacity, -(1.0 + g * sigma_l), -g * sigma_l * l_c);
        let l_2 = quadratic(
            k_l * (1.0 + g * excess - gamma * capacity),
            g * (1.0 + k_l * l_c * excess + weighted_excess),
            g * l_c * weighted_excess,
        );
        Self { real, l_min, l_1, l_2 }
    }
}

/// (−b ± √(b² − 4ac))/(2a), without cancellation.
fn quadratic(a: f64, b: f64, c: f64) -> [f64; 2] {
    let q = -0.5 * (b + (b * b - 4.0 * a * c).sqrt().copysign(b));
    if b.is_sign_negative() { [q / a, c / q] } else { [c / q, q / a] }
}
