//! Beyond the paper: death and emigration that depend on a cell's lipid load a = j/J.
//!
//! Cells die at the rate 1 + ψ_β·a and emigrate at γ·(1 − ψ_γ·a), so class j is lost at g + s·a with
//! s = ψ_β − γ·ψ_γ. The four equations no longer close, but the factorial moments
//! n_k = Σ_j m_j·C(j, k)/C(J, k) obey
//!
//! ```text
//! n_k′ = r·[k = 0] + k·u·n_{k−1} − (k·(u + w) + g + s·k/J)·n_k − s·(1 − k/J)·n_{k+1}
//! ```
//!
//! and a few of them are enough, whatever J is. This folder supplies the equilibria ([`search`]) and
//! the equations in time ([`Moments`]); the rest of the crate takes those as it takes the paper's.

pub mod chain;
pub mod cohort;
pub mod fraction;
mod moments;
pub mod search;
pub mod stability;

use plaque_lanes::Number;

use crate::{Parameter, Parameters};
pub use fraction::steady_state;
pub use moments::{Closure, MOST_MOMENTS, Moments, exact_moments, moments_for, more_moments};

#[derive(Clone, Copy, Debug)]
pub struct Load<R> {
    pub psi_beta: R,
    pub psi_gamma: R,
    /// s = ψ_β − γ·ψ_γ
    pub tilt: R,
    /// 1/J
    pub per_j_max: R,
}

impl<R: Number> Load<R> {
    #[inline(always)]
    pub fn new(value: impl Fn(Parameter) -> R) -> Self {
        let psi_beta = value(Parameter::PsiBeta);
        let psi_gamma = value(Parameter::PsiGamma);
        let tilt = psi_beta - value(Parameter::Gamma) * psi_gamma;
        Self { psi_beta, psi_gamma, tilt, per_j_max: value(Parameter::J).inverse() }
    }

    /// A copy for another rate of emigration.
    #[inline(always)]
    pub fn with_gamma(&self, gamma: R) -> Self {
        Self { tilt: self.psi_beta - gamma * self.psi_gamma, ..*self }
    }

    /// The mean load of the cells that count in n_k, given ρ = n_{k+1}/n_k.
    #[inline(always)]
    pub fn mean_load(&self, k: f64, ratio: R) -> R {
        let least = self.per_j_max * k;
        let one = ratio.splat(1.0);
        let least = least.at_most(one);
        (one - least).fma(ratio, least)
    }
}

impl Load<f64> {
    pub fn of(parameters: &Parameters) -> Self {
        Self::new(|parameter| parameters.get(parameter))
    }
}
