//! The lesion at given L and H once its cells have settled, for any kind of number.
//!
//! With t the mean load of the cells that count in n_1 (which matters only if rates depend on load),
//!
//! ```text
//! μ = u/(u + w + g + s·t),     M = r/(g + s·μ),     B = (κ − 1)·M·μ
//! L′ + B′ = σ_L + M·(1 + ψ_β·μ) − γ·(1 − ψ_γ·t)·B − w·B − δ_L·L,     H′ = σ_H − w·B − δ_H·H
//! ```
//!
//! It is an equilibrium where the last two are 0.

use plaque_lanes::Number;

use crate::Field;
use crate::shortcuts::load::Load;
use crate::shortcuts::paper::closed::{Model, Rates};

/// The load's parameters and t; `None` in the paper's model.
pub type Loaded<R> = Option<(Load<R>, R)>;

pub struct Settled<R> {
    model: Model<R>,
    loaded: Loaded<R>,
    rates: Rates<R>,
    l: R,
    h: R,
    mu: R,
    /// M/L, which has a limit in the empty lesion.
    cells: R,
    /// B/M
    burden: R,
}

impl<R: Number> Settled<R> {
    #[inline(always)]
    pub fn new(model: &Model<R>, loaded: Loaded<R>, l: R, h: R) -> Self {
        let rates = model.rates(l, h);
        let mu = rates.uptake / (rates.uptake + rates.offload + loss(model, loaded));
        let cells = ((model.l_c + l) * loss_at(model, loaded, mu)).inverse();
        Self { model: *model, loaded, rates, l, h, mu, cells, burden: model.capacity * mu }
    }

    /// The H at which H′ = 0: the root of a quadratic, in the form without cancellation. Also whether
    /// the cells can take up all of σ_H, without which H is finite only by δ_H.
    #[inline(always)]
    pub fn hdl_at(model: &Model<R>, (load, mean): (Load<R>, R), l: R) -> (R, R::Mask) {
        let Rates { recruitment, uptake, .. } = model.rates(l, l);
        // B = (κ − 1)·r·u/(g·w + rest)
        let rest = (model.g + load.tilt).fma(uptake, model.g * loss(model, Some((load, mean))));
        let a = model.delta_h * model.g * model.k_h;
        let c = model.sigma_h * rest;
        let room = model.capacity * recruitment * uptake - model.sigma_h * model.g;
        let b = model.k_h.fma(room, model.delta_h * rest);
        let sum = b.fma(b, a * c * 4.0).root() + b.magnitude();
        let has_room = b.positive();
        (R::select(has_room, c * 2.0, sum) / R::select(has_room, sum, a * 2.0), has_room)
    }

    /// B
    #[inline(always)]
    pub fn ingested(&self) -> R {
        self.cells * self.l * self.burden
    }

    /// The shares by which μ and M change with t, together.
    #[inline(always)]
    pub fn leverage(&self) -> R {
        let Some((load, _)) = self.loaded else { return self.l.splat(0.0) };
        let tilt = load.tilt.magnitude();
        let turnover = self.rates.uptake + self.rates.offload;
        tilt / (turnover + loss(&self.model, self.loaded))
            * (tilt * self.mu * self.cells * (self.model.l_c + self.l) + 1.0)
    }

    /// H′
    #[inline(always)]
    pub fn hdl_balance(&self) -> R {
        self.model.sigma_h - self.rates.offload.fma(self.ingested(), self.model.delta_h * self.h)
    }

    /// L′ + B′, less H′ where that cancels less. Both vanish together with H′.
    #[inline(always)]
    pub fn lipid_balance(&self) -> R {
        let model = &self.model;
        let one = self.l.splat(1.0);
        let kept = match self.loaded {
            Some((load, mean)) => {
                load.psi_beta.fma(self.mu, one)
                    - model.gamma * (one - load.psi_gamma * mean) * self.burden
            }
            None => one - model.gamma * self.burden,
        };
        let offloaded = self.rates.offload * self.ingested();
        let unused = model.delta_h * self.h;
        let net = R::select(
            unused.less(offloaded),
            model.sigma_l - model.sigma_h + unused,
            model.sigma_l - offloaded,
        );
        self.cells.fma(kept, -model.delta_l).fma(self.l, net)
    }

    /// NaN for the relaxation time.
    #[inline(always)]
    pub fn field(&self, field: Field) -> R {
        let Rates { uptake, offload, .. } = self.rates;
        let lipid = self.cells * (self.burden + 1.0);
        match field {
            Field::M => self.cells * self.l,
            Field::AM => lipid * self.l,
            Field::L => self.l,
            Field::H => self.h,
            Field::Mu => self.mu,
            Field::F => lipid / (lipid + 1.0),
            Field::Ac => uptake / (uptake + offload),
            Field::P => {
                let at_front = loss_at(&self.model, self.loaded, uptake / (uptake + offload));
                at_front / (uptake + offload) + -1.0
            }
            Field::TotalLipid => (lipid + 1.0) * self.l,
            Field::RelaxationTime => self.l.splat(f64::NAN),
        }
    }
}

/// g + s·a, the rate at which a cell of the load a is lost.
#[inline(always)]
fn loss_at<R: Number>(model: &Model<R>, loaded: Loaded<R>, a: R) -> R {
    match loaded {
        Some((load, _)) => load.tilt.fma(a, model.g),
        None => model.g,
    }
}

/// The rate at which cells of the load a = t are lost.
#[inline(always)]
fn loss<R: Number>(model: &Model<R>, loaded: Loaded<R>) -> R {
    match loaded {
        Some((_, mean)) => loss_at(model, loaded, mean),
        None => model.g,
    }
}
