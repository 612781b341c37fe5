//! The double-double path: every equilibrium of one point, whatever the parameters.

use super::quintic::{Quintic, Shift, Solution};
use crate::numerics::extended::Extended;
use crate::numerics::polynomial::positive_roots;
use crate::shortcuts::paper::closed::Model;
use crate::{Cause, Parameters};

/// Below this, double-double numbers lose digits to underflow.
const SMALLEST_COEFFICIENT: f64 = 1e-270;

/// An equilibrium without its parameters.
#[derive(Clone, Copy, Debug)]
pub struct Candidate {
    pub solution: Solution<f64>,
    /// Lipid builds up just below it and drains just above. Otherwise it is a saddle.
    pub may_attract: bool,
}

pub fn in_double_double(parameters: &Parameters) -> Result<Vec<Candidate>, Cause> {
    let model = Model::of(parameters);
    if model.sigma_h > 0.0 && model.delta_h == 0.0 && model.k_h == 0.0 {
        return Ok(Vec::new());
    }
    let extended = Model::new(|parameter| Extended::new(parameters.get(parameter)));
    let quintic = Quintic::new(&extended);
    let shift = Shift {
        l_min: quintic.shift.l_min.rounded(),
        curvature: quintic.shift.curvature.rounded(),
        slope: quintic.shift.slope.rounded(),
    };
    if model.sigma_l == 0.0 && shift.l_min == 0.0 {
        let limit = empty_lesion(&model).map(|solution| Candidate { solution, may_attract: true });
        return Ok(Vec::from_iter(limit));
    }

    let mut is_sound = quintic.gains[0].rounded() > SMALLEST_COEFFICIENT
        && (model.delta_l == 0.0
            || quintic.highest_loss(&extended).rounded() > SMALLEST_COEFFICIENT);
    let mut found = Vec::new();
    for root in positive_roots(&quintic.coefficients()) {
        let (solution, is_in_range) = shift.solution::<false>(&model, root.x);
        is_sound &= is_in_range
            && solution.ingested.is_normal()
            && solution.fields.iter().all(|value| value.is_finite());
        found.push(Candidate { solution, may_attract: root.falling });
    }
    if is_sound { Ok(found) } else { Err(Cause::OutOfRange) }
}

/// The limit σ_L → 0⁺ where it is L = 0. Without offloading, a_c → 1 and p → ∞.
pub fn empty_lesion(model: &Model<f64>) -> Option<Solution<f64>> {
    let h = if model.sigma_h > 0.0 { model.sigma_h / model.delta_h } else { 0.0 };
    let offload = model.rates(0.0, h).offload;
    let f = 1.0 / (1.0 + model.g * model.l_c);
    let a_c = if offload > 0.0 { 0.0 } else { 1.0 };
    let fields = [0.0, 0.0, 0.0, h, 0.0, f, a_c, model.g / offload - 1.0];
    h.is_finite().then_some(Solution { fields, ingested: 0.0 })
}
