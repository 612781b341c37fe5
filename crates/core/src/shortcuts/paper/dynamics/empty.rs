//! f(t) in a lesion that stays empty because σ_L is 0: its limit as σ_L → 0⁺, from the linearised
//! equations M′ = L/L_c − g·M and L′ = σ_L + M − δ_L·L.

use crate::Parameter;
use crate::model::key::place_of_rate;
use crate::regimen::schedule::Schedule;
use crate::shortcuts::paper::closed::Model;

/// Beyond this, the influx no longer matters to a growing lesion.
const LARGEST_RESPONSE: f64 = 1e200;

/// The linearised lesion, as ∫ influx(τ)·exp(λ·(t − τ)) dτ for each of its two eigenvalues λ.
#[derive(Clone, Copy)]
struct Linear {
    model: Model<f64>,
    /// The fast one, and the slow one.
    rates: [f64; 2],
    responses: [f64; 2],
}

impl Linear {
    fn new(model: Model<f64>) -> Self {
        let Model { g, l_c, delta_l, .. } = model;
        let spread = (g - delta_l).hypot(2.0 / l_c.sqrt());
        let fast = -(g + delta_l + spread) / 2.0;
        Self { model, rates: [fast, (g * delta_l - 1.0 / l_c) / fast], responses: [0.0; 2] }
    }

    fn after(mut self, duration: f64, influx: f64) -> Self {
        for (response, rate) in self.responses.iter_mut().zip(self.rates) {
            let gained = if rate == 0.0 { duration } else { (rate * duration).exp_m1() / rate };
            // Either factor may have overflowed.
            let product = |a: f64, b: f64| if a == 0.0 { 0.0 } else { a * b };
            *response = product(*response, (rate * duration).exp()) + product(influx, gained);
        }
        self
    }

    /// M and L, as shares of the slow response.
    fn shares(&self) -> [f64; 2] {
        let (Model { g, l_c, .. }, [fast, slow]) = (self.model, self.rates);
        let ratio =
            if self.responses[1] > 0.0 { self.responses[0] / self.responses[1] } else { 0.0 };
        [(1.0 - ratio) / l_c, (slow + g) - (fast + g) * ratio].map(|share| share / (slow - fast))
    }

    /// Keeps M and L, and changes the rates.
    fn under(self, model: Model<f64>) -> Self {
        let mut next = Self::new(model);
        next.responses = self.responses;
        if (next.rates, model.g) != (self.rates, self.model.g) {
            let [m, l] = self.shares().map(|share| share * self.responses[1].min(LARGEST_RESPONSE));
            next.responses = [1, 0].map(|other| l - (next.rates[other] + model.g) * model.l_c * m);
        }
        next
    }

    fn f(&self) -> f64 {
        let [m, l] = self.shares();
        if self.responses[1] > 0.0 { m / (m + l) } else { 0.0 }
    }
}

/// At each of the increasing times. The influx began at t = 0, or else for ever ago.
pub fn limits_of_f(
    model: Model<f64>,
    schedule: &Schedule,
    is_steady: bool,
    times: &[f64],
) -> Vec<f64> {
    let mut lesion = Linear::new(model);
    if is_steady {
        lesion = lesion.after(f64::INFINITY, 1.0);
    }
    let mut limits = Vec::new();
    for (index, phase) in schedule.phases.iter().enumerate() {
        let (end, influx) =
            (schedule.end_of(index), phase.factors[place_of_rate(Parameter::SigmaL)]);
        lesion = lesion.under(model.treated(phase.factors));
        for &t in times[limits.len()..].iter().take_while(|&&t| t <= end) {
            limits.push(lesion.after(t - phase.start, influx).f());
        }
        lesion = lesion.after(end - phase.start, influx);
    }
    limits
}
