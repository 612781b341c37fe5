//! The steady lipid distribution. With λ_j = g + s·j/J, flux balance gives
//! u·(J − j)·m_j = w·(j + 1)·m_{j+1} + D_{j+1}, where D_j = Σ_{k≥j} λ_k·m_k and D_0 = r. As in the
//! paper's model, the ratios x_j = m_j/D_j stay within range:
//!
//! ```text
//! x_j = n/(λ_j·n + u·(J − j)),   n = w·(j + 1)·x_{j+1} + 1,   D_{j+1} = D_j·u·(J − j)·x_j/n
//! ```

use super::Load;
use crate::model::fields::State;
use crate::shortcuts::paper::closed::Model;
use crate::{Parameter, Parameters};

/// Smaller tails become 0, before they become subnormal and slow.
const SMALLEST: f64 = 1e-290;

/// Writes m_j to the first J + 1 places.
pub fn fill(parameters: &Parameters, [_, _, l, h]: State<f64>, out: &mut [f64]) {
    let rates = Model::of(parameters).rates(l, h);
    let j_max = parameters.get(Parameter::J);
    let out = &mut out[..parameters.classes()];
    let Load { psi_beta, psi_gamma, .. } = Load::of(parameters);
    let gamma = parameters.get(Parameter::Gamma);
    // λ_j, from terms that are not negative.
    let loss = |j: f64| 1.0 + psi_beta * j / j_max + gamma * (j_max - psi_gamma * j) / j_max;
    let mut ratio = 0.0;
    for (j, slot) in out.iter_mut().enumerate().rev() {
        let j = j as f64;
        *slot = rates.offload * (j + 1.0) * ratio + 1.0;
        ratio = *slot / (loss(j) * *slot + rates.uptake * (j_max - j));
    }
    let mut lost = rates.recruitment;
    for (j, slot) in (0..).map(f64::from).zip(out) {
        let down = *slot;
        let up = rates.uptake * (j_max - j);
        let per_total = 1.0 / (loss(j) * down + up);
        *slot = lost * down * per_total;
        lost = if lost < SMALLEST { 0.0 } else { lost * (up * per_total) };
    }
}
