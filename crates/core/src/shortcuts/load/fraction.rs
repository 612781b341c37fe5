//! At equilibrium the ratios ρ_k = n_k/n_{k−1} are a continued fraction,
//!
//! ```text
//! ρ_k = k·u/(k·(u + w) + g + s·(k/J + (1 − k/J)·ρ_{k+1}))
//! ```
//!
//! Each lies in [0, 1], so starting from 0 and from 1 brackets the answer. A level shrinks the gap by
//! y/k or more, with y = |s|·u/(u + w)².

use plaque_lanes::{Lanes, Number};

use super::Load;
use crate::Parameters;
use crate::model::fields::State;
use crate::shortcuts::paper::closed::{Model, Rates};

/// The levels after which the start no longer matters, in each lane and at most.
#[derive(Clone, Copy)]
pub struct Depth<R> {
    levels: R,
    most: u32,
}

impl<R: Lanes> Depth<R> {
    /// The first bound makes y^k/k! rounding. The second covers the depths that 1e-13 took at the worst u
    /// and w: 16 at s = 1, 43 at 10 and 129 at 100. At the third, k = J, the fraction ends.
    #[inline(always)]
    pub fn new(tilt: R, per_j_max: R, u: R, w: R) -> Self {
        let zero = u.splat(0.0);
        let tilt = tilt.magnitude();
        let y = (tilt * u).root() / (u + w + 1e-300);
        let by_rates = y.fma(y * 0.5 + 11.0, zero + 6.0);
        let levels = (tilt.at_most(zero + 100.0).root() * 14.0 + 6.0)
            .at_most(by_rates)
            .at_most(per_j_max.inverse() + 1.5);
        Self { levels, most: levels.spill().into_iter().fold(2.0, f64::max) as u32 }
    }
}

impl<R: Number> Load<R> {
    /// ρ_k, from ρ_{k+1}.
    #[inline(always)]
    pub fn ratio(&self, g: R, rates: &Rates<R>, k: f64, next: R) -> R {
        rates.uptake * k
            / self.tilt.fma(self.mean_load(k, next), (rates.uptake + rates.offload) * k + g)
    }

    /// ρ_2, from `start` at the depth.
    #[inline(always)]
    pub fn second_ratio<L: Lanes<Mask = R::Mask>>(
        &self,
        g: R,
        rates: &Rates<R>,
        depth: Depth<L>,
        start: f64,
    ) -> R {
        // This has the same derivatives in use as the ratios, so that the loop has one form.
        let start = self.tilt.fma(self.per_j_max, rates.uptake + rates.offload + g) * 0.0 + start;
        let mut ratio = start;
        for k in (2..=depth.most).rev().map(f64::from) {
            ratio = R::select(
                depth.levels.less(depth.levels.splat(k)),
                start,
                self.ratio(g, rates, k, ratio),
            );
        }
        ratio
    }
}

/// ρ_k at the place k, for k from 1 to `last`.
pub fn steady_ratios(parameters: &Parameters, [_, _, l, h]: State<f64>, last: usize) -> Vec<f64> {
    let model = Model::of(parameters);
    let load = Load::of(parameters);
    let rates = model.rates(l, h);
    let depth = Depth::new(load.tilt, load.per_j_max, rates.uptake, rates.offload);
    let mut ratios = vec![0.0; last + depth.most as usize + 2];
    for k in (1..ratios.len() - 1).rev() {
        ratios[k] = load.ratio(model.g, &rates, k as f64, ratios[k + 1]);
    }
    ratios.truncate(last + 1);
    ratios
}

/// The state (M, B, L, H, b_2, …, b_K) of an equilibrium or of the empty lesion, for K = `moments`.
pub fn steady_state(parameters: &Parameters, first: State<f64>, moments: usize) -> Vec<f64> {
    let mut state = first.to_vec();
    if moments > 0 {
        let mut moment = first[1];
        for ratio in &steady_ratios(parameters, first, moments)[2..] {
            moment *= ratio;
            state.push(moment);
        }
    }
    state
}
