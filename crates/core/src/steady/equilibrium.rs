//! The careful path: every equilibrium of one point, whatever the parameters.

use ndarray::Array1;
use plaque_lanes::Isa;

use super::distribution::{self, Chain};
use super::quintic::{Quintic, Shift, Solution};
use super::stability::slowest_and_stable;
use crate::model::{Model, Rates, State};
use crate::numerics::extended::Extended;
use crate::numerics::polynomial::positive_roots;
use crate::{Error, Field, Parameters, Profile};

/// Below this, double-double numbers lose digits to underflow.
const SMALLEST_COEFFICIENT: f64 = 1e-270;

/// One equilibrium.
#[derive(Clone, Copy, Debug)]
pub struct Equilibrium {
    pub(crate) parameters: Parameters,
    pub(super) solution: Solution<f64>,
    /// Lipid builds up just below it and drains just above. Otherwise it is a saddle.
    pub(super) may_attract: bool,
}

/// Every finite equilibrium, by increasing L. There may be none.
///
/// σ_L = 0 means the limit σ_L → 0⁺, so the empty lesion is listed only where it is that limit.
pub fn equilibria(parameters: &Parameters) -> Result<Vec<Equilibrium>, Error> {
    let model = Model::of(parameters);
    if model.sigma_h > 0.0 && model.delta_h == 0.0 && model.k_h == 0.0 {
        return Ok(Vec::new());
    }
    let quintic = Quintic::new(&Model::new(|parameter| Extended::new(parameters.get(parameter))));
    let shift = Shift {
        l_min: quintic.shift.l_min.rounded(),
        curvature: quintic.shift.curvature.rounded(),
        slope: quintic.shift.slope.rounded(),
    };
    let equilibrium =
        |solution, may_attract| Equilibrium { parameters: *parameters, solution, may_attract };
    if model.sigma_l == 0.0 && shift.l_min == 0.0 {
        return Ok(empty_lesion(&model)
            .map(|limit| equilibrium(limit, true))
            .into_iter()
            .collect());
    }

    let is_coupled = model.sigma_h > 0.0 && model.k_h > 0.0 && model.delta_h > 0.0;
    let highest_loss = quintic.losses[if is_coupled { 5 } else { 3 }].rounded();
    let in_range = quintic.gains[0].rounded() > SMALLEST_COEFFICIENT
        && (model.delta_l == 0.0 || highest_loss > SMALLEST_COEFFICIENT);
    let found: Vec<Equilibrium> = positive_roots(&quintic.coefficients())
        .iter()
        .map(|root| equilibrium(shift.solution(&model, root.x), root.falling))
        .collect();
    let is_sound = |e: &Equilibrium| {
        e.solution.ingested.is_normal() && e.solution.fields.iter().all(|value| value.is_finite())
    };
    if in_range && found.iter().all(is_sound) { Ok(found) } else { Err(Error::OutOfRange) }
}

/// The limit σ_L → 0⁺ where it is L = 0. Without offloading, a_c → 1 and p → ∞.
fn empty_lesion(model: &Model<f64>) -> Option<Solution<f64>> {
    let h = if model.sigma_h > 0.0 { model.sigma_h / model.delta_h } else { 0.0 };
    let offload = model.rates(0.0, h).offload;
    let (f, a_c) = (1.0 / (1.0 + model.g * model.l_c), if offload > 0.0 { 0.0 } else { 1.0 });
    let fields = [0.0, 0.0, 0.0, h, 0.0, f, a_c, model.g / offload - 1.0];
    h.is_finite().then_some(Solution { fields, ingested: 0.0 })
}

impl Equilibrium {
    /// One quantity. The relaxation time takes an eigenvalue problem; the others are at hand.
    pub fn get(&self, field: Field) -> f64 {
        match field {
            Field::TotalLipid => self.get(Field::AM) + self.get(Field::L),
            Field::RelaxationTime => 1.0 / slowest_and_stable(self).0,
            _ => self.solution.fields[field as usize],
        }
    }

    /// The shape of its lipid distribution.
    pub fn profile(&self) -> Profile {
        Profile::of(self.get(Field::P))
    }

    /// Whether every eigenvalue of the four closed equations has a negative real part.
    pub fn is_stable(&self) -> bool {
        slowest_and_stable(self).1
    }

    /// m_j for j = 0..=J.
    pub fn distribution(&self) -> Array1<f64> {
        let mut values = vec![0.0; self.parameters.classes()];
        distribution::fill(Isa::best(), &[Chain::of(self)], &mut values);
        values.into()
    }

    pub(super) fn state(&self) -> State<f64> {
        [self.get(Field::M), self.solution.ingested, self.get(Field::L), self.get(Field::H)]
    }

    pub(crate) fn rates(&self) -> Rates<f64> {
        Model::of(&self.parameters).rates(self.get(Field::L), self.get(Field::H))
    }
}
