//! The careful path: every equilibrium of one point, whatever the parameters.

use ndarray::Array1;
use plaque_lanes::Isa;

use super::derivative::Derivatives;
use super::distribution::fill_rows;
use super::quintic::{Quintic, Shift, Solution};
use super::spectrum::Accuracy;
use crate::model::fields::total_lipid;
use crate::numerics::extended::Extended;
use crate::numerics::polynomial::positive_roots;
use crate::route::spectrum_at;
use crate::shortcuts::load;
use crate::shortcuts::paper::closed::{Model, Rates, State};
use crate::{Cause, Error, Field, Parameter, Parameters, Profile};

/// Below this, double-double numbers lose digits to underflow.
const SMALLEST_COEFFICIENT: f64 = 1e-270;

/// An equilibrium without its parameters.
#[derive(Clone, Copy, Debug)]
pub struct Candidate {
    pub solution: Solution<f64>,
    /// Lipid builds up just below it and drains just above. Otherwise it is a saddle.
    pub may_attract: bool,
}

/// One equilibrium.
#[derive(Clone, Copy, Debug)]
pub struct Equilibrium {
    pub(crate) parameters: Parameters,
    pub(crate) candidate: Candidate,
}

/// Every finite equilibrium, by increasing L. There may be none.
///
/// σ_L = 0 means the limit σ_L → 0⁺, so the empty lesion is listed only where it is that limit.
pub fn equilibria(parameters: &Parameters) -> Result<Vec<Equilibrium>, Error> {
    let complete = |candidate| Equilibrium { parameters: *parameters, candidate };
    Ok(with_care(parameters)?.into_iter().map(complete).collect())
}

pub fn with_care(parameters: &Parameters) -> Result<Vec<Candidate>, Cause> {
    if parameters.is_load_dependent() {
        return load::search::all(parameters);
    }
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

/// The same equilibrium, from the careful path.
pub fn recomputed(rough: Equilibrium) -> Equilibrium {
    if rough.parameters.is_load_dependent() {
        return rough;
    }
    let offset = |other: &Equilibrium| {
        (other.candidate.solution.ingested - rough.candidate.solution.ingested).abs()
    };
    let found = equilibria(&rough.parameters).unwrap_or_default();
    found.into_iter().min_by(|a, b| offset(a).total_cmp(&offset(b))).unwrap_or(rough)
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

impl Equilibrium {
    /// One quantity. The relaxation time takes an eigenvalue problem, and is NaN if that fails its
    /// check ([`Cause::Stability`]); the others are at hand.
    pub fn get(&self, field: Field) -> f64 {
        match field {
            Field::TotalLipid => total_lipid(|part| self.get(part)),
            Field::RelaxationTime => {
                1.0 / spectrum_at(&self.parameters, self.state(), Accuracy::Time).slowest
            }
            _ => self.candidate.solution.fields[field as usize],
        }
    }

    /// The exact partial derivative of a field by a parameter; see [`Quantity::Derivative`](crate::Quantity).
    pub fn derivative(&self, field: Field, parameter: Parameter) -> f64 {
        let points = &self.parameters.into();
        let state = [&[self.get(Field::L)][..], &[self.get(Field::H)]];
        Isa::best().run(Derivatives { points, state, field, parameters: &[parameter] })[0][0]
    }

    /// The shape of its lipid distribution.
    pub fn profile(&self) -> Profile {
        let p = self.get(Field::P);
        if !self.parameters.is_load_dependent() {
            return Profile::of(p);
        }
        let rates = self.rates();
        let at_zero = Model::of(&self.parameters).g / (rates.uptake + rates.offload) - 1.0;
        Profile::with_load(p, at_zero)
    }

    /// Whether every eigenvalue of the model has a negative real part.
    pub fn is_stable(&self) -> bool {
        spectrum_at(&self.parameters, self.state(), Accuracy::Sign).is_stable
    }

    /// m_j for j = 0..=J.
    pub fn distribution(&self) -> Array1<f64> {
        let mut values = vec![0.0; self.parameters.classes()];
        fill_rows(&[Some((self.parameters, self.state()))], &mut values);
        values.into()
    }

    pub(crate) fn state(&self) -> State<f64> {
        self.candidate.solution.state()
    }

    pub(crate) fn rates(&self) -> Rates<f64> {
        Model::of(&self.parameters).rates(self.get(Field::L), self.get(Field::H))
    }
}
