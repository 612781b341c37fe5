//! The equilibria of one point under the built-in laws.

use ndarray::Array1;
use plaque_lanes::Isa;

use super::route::stability::spectrum_at;
use super::route::steady;
use crate::model::fields::{State, total_lipid};
use crate::model::spectrum::Accuracy;
use crate::shortcuts::paper::asymptotic;
use crate::shortcuts::paper::closed::Model;
use crate::shortcuts::paper::steady::Candidate;
use crate::shortcuts::paper::steady::attractor::{self, Multistable};
use crate::shortcuts::paper::steady::derivative::Derivatives;
use crate::shortcuts::paper::steady::distribution::fill_rows;
use crate::{Error, Field, Parameter, Parameters, Profile};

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
    Ok(steady::equilibria(parameters)?.into_iter().map(complete).collect())
}

/// The index of the equilibrium that the empty lesion reaches, among all [`equilibria`] of one
/// point; `None` if L or H grows without bound. A point's only equilibrium is taken without
/// integration, unless it is a saddle.
pub fn reached(equilibria: &[Equilibrium]) -> Result<Option<usize>, Error> {
    let candidates: Vec<Candidate> = equilibria.iter().map(|found| found.candidate).collect();
    let attractor = attractor::evident(&candidates).unwrap_or_else(|| {
        let lesion = Multistable { parameters: equilibria[0].parameters, candidates: &candidates };
        attractor::integrate(Isa::best(), &[lesion]).swap_remove(0)
    });
    Ok(attractor?)
}

/// An equilibrium once more, from the quintic in double-double numbers.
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

impl Equilibrium {
    /// One quantity. The relaxation time takes an eigenvalue problem, and is NaN if that fails its
    /// check ([`Cause::Stability`](crate::Cause::Stability)); the others are at hand.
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
        let rates = asymptotic::rates(&self.parameters, &self.candidate.solution.fields);
        let at_zero = Model::of(&self.parameters).g / (rates.uptake + rates.offload) - 1.0;
        Profile::with_load(p, at_zero)
    }

    /// Whether every eigenvalue of the model has a negative real part.
    pub fn is_stable(&self) -> bool {
        spectrum_at(&self.parameters, self.state(), Accuracy::Sign).is_stable
    }

    /// [`Quantity::GrowthRate`](crate::Quantity) and [`Quantity::Frequency`](crate::Quantity); NaN as the relaxation time is.
    #[doc(hidden)]
    pub fn swing(&self) -> [f64; 2] {
        spectrum_at(&self.parameters, self.state(), Accuracy::Leading).swing()
    }

    /// m_j for j = 0..=J.
    pub fn distribution(&self) -> Array1<f64> {
        let mut values = vec![0.0; self.parameters.classes()];
        fill_rows(&[Some((self.parameters, self.state()))], &mut values);
        values.into()
    }

    /// The outer solution at the lipid load `a`, which approximates J·m_j away from a_c.
    pub fn outer(&self, a: f64) -> f64 {
        asymptotic::outer(&self.parameters, &self.candidate.solution.fields, a)
    }

    /// The uniformly valid approximation to J·m_j at the lipid load `a`. It assumes that a_c is
    /// many widths √(2·a_c·(1 − a_c)/J) from 0 and 1; at 0 and 1 it is the outer solution. It is not derived for
    /// load-dependent rates, and is NaN there.
    pub fn asymptotic(&self, a: f64) -> f64 {
        if self.parameters.is_load_dependent() {
            return f64::NAN;
        }
        asymptotic::uniform(&self.parameters, &self.candidate.solution.fields, a)
    }

    pub(crate) fn state(&self) -> State<f64> {
        self.candidate.solution.state()
    }
}
