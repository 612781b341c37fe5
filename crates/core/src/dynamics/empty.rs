//! f(t) in a lesion that stays empty because σ_L is 0: its limit as σ_L → 0⁺, from the linearised
//! equations M′ = L/L_c − g·M and L′ = σ_L + M − δ_L·L.

use super::treatment::Treatment;
use crate::model::Model;
use crate::{Parameter, Parameters};

/// `since` is when the influx began: 0, or −∞ for a steady start.
pub fn limit_of_f(parameters: &Parameters, since: f64, t: f64) -> f64 {
    let Model { g, l_c, delta_l, .. } = Model::of(parameters);
    let spread = (g - delta_l).hypot(2.0 / l_c.sqrt());
    let fast = -(g + delta_l + spread) / 2.0;
    let slow = (g * delta_l - 1.0 / l_c) / fast;
    let [start, stop] = Treatment::of(parameters).jumps().map(|jump| jump.min(t));
    let phases =
        [(since, start, 1.0), (start, stop, parameters.get(Parameter::LdlFactor)), (stop, t, 1.0)];
    // ∫ influx(τ)·exp(λ·(t − τ)) dτ for each eigenvalue λ, over the part of each phase in turn.
    let mut responses = [0.0; 2];
    for (from, to, influx) in phases.into_iter().filter(|phase| phase.0 < phase.1) {
        for (response, rate) in responses.iter_mut().zip([fast, slow]) {
            let gained = if rate == 0.0 { to - from } else { (rate * (to - from)).exp_m1() / rate };
            // Either factor may have overflowed.
            let product = |a: f64, b: f64| if a == 0.0 { 0.0 } else { a * b };
            *response = product(*response, (rate * (to - from)).exp()) + product(influx, gained);
        }
    }
    let ratio = if responses[0] > 0.0 { responses[0] / responses[1] } else { 0.0 };
    let m = (1.0 - ratio) / l_c;
    let l = (slow + g) - (fast + g) * ratio;
    if responses[1] > 0.0 { m / (m + l) } else { 0.0 }
}
