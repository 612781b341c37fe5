//! For t_start ≤ t < t_stop, σ_L and σ_H are multiplied by their factors. The slope jumps at both
//! times, so every integrator lands on them.

use plaque_lanes::Number;

use crate::model::Model;
use crate::{Parameter, Parameters};

#[derive(Clone, Copy, Debug)]
pub struct Treatment<R> {
    /// σ_L and σ_H, without it and with it.
    influxes: [[R; 2]; 2],
    /// Infinite where it changes nothing.
    start: R,
    stop: R,
}

impl<R: Number> Treatment<R> {
    #[inline(always)]
    pub fn new(value: impl Fn(Parameter) -> R) -> Self {
        let plain = [value(Parameter::SigmaL), value(Parameter::SigmaH)];
        let factors = [value(Parameter::LdlFactor), value(Parameter::HdlFactor)];
        let start = value(Parameter::TStart);
        let stop = value(Parameter::TStop);
        let acts = ((factors[0] + -1.0).magnitude() + (factors[1] + -1.0).magnitude()).positive()
            & start.less(stop);
        let never = start.splat(f64::INFINITY);
        Self {
            influxes: [plain, [plain[0] * factors[0], plain[1] * factors[1]]],
            start: R::select(acts, start, never),
            stop: R::select(acts, stop, never),
        }
    }

    /// Gives the model the influxes from `t` on, and returns the time until which they last.
    #[inline(always)]
    pub fn apply(&self, model: &mut Model<R>, t: R) -> R {
        let is_before = t.less(self.start);
        let is_over = !t.less(self.stop);
        let [plain, treated] = self.influxes;
        model.sigma_l = R::select(is_before | is_over, plain[0], treated[0]);
        model.sigma_h = R::select(is_before | is_over, plain[1], treated[1]);
        R::select(is_before, self.start, R::select(is_over, t.splat(f64::INFINITY), self.stop))
    }
}

impl Treatment<f64> {
    pub fn of(parameters: &Parameters) -> Self {
        Self::new(|parameter| parameters.get(parameter))
    }

    /// The times of its jumps; infinite if it has none.
    pub fn jumps(&self) -> [f64; 2] {
        [self.start, self.stop]
    }
}
