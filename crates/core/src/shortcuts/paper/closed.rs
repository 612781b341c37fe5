//! The four closed equations of the paper, for any kind of number.
//!
//! The state is (M, B, L, H) with B = A_M − M, the ingested lipid: subtracting M from A_M would
//! lose μ where HDL dominates. With g = 1 + γ, u = k_L·L, w = k_H·H and C = (κ − 1)·M:
//!
//! ```text
//! M′ = L/(L_c + L) − g·M                 L′ = σ_L + M + B − u·(C − B) − δ_L·L
//! B′ = u·(C − B) − w·B − g·B             H′ = σ_H − w·B − δ_H·H
//! ```

use plaque_lanes::{Lanes, MAX_LANES, Number};

use crate::model::fields::{Fields, IN_TIME_COUNT, State};
use crate::model::key::{Factors, place_of_rate};
use crate::model::laws::Total;
use crate::{Parameter, Parameters, Points};

/// An amount may be this far below 0, which is where the integrators stop measuring errors.
const UNDERFLOW: f64 = 1e-290;

#[inline(always)]
pub fn spill_fields<R: Lanes>(fields: &Fields<R>) -> Fields<[f64; MAX_LANES]> {
    let mut spilt = [[0.0; MAX_LANES]; IN_TIME_COUNT];
    for field in 0..IN_TIME_COUNT {
        fields[field].store(&mut spilt[field]);
    }
    spilt
}

#[derive(Clone, Copy, Debug)]
pub struct Model<R> {
    pub sigma_l: R,
    pub sigma_h: R,
    /// κ − 1
    pub capacity: R,
    pub k_l: R,
    pub k_h: R,
    pub gamma: R,
    /// 1 + γ
    pub g: R,
    pub l_c: R,
    pub delta_l: R,
    pub delta_h: R,
    /// H′ = 0.
    pub holds_h: bool,
}

/// The coefficients of the lipid chain at one time.
#[derive(Clone, Copy, Debug)]
pub struct Rates<R> {
    /// r = L/(L_c + L)
    pub recruitment: R,
    /// u = k_L·L
    pub uptake: R,
    /// w = k_H·H
    pub offload: R,
}

impl Model<f64> {
    pub fn of(parameters: &Parameters) -> Self {
        Self::new(|parameter| parameters.get(parameter))
    }

    /// This model in every lane.
    #[inline(always)]
    pub fn splat<R: Number>(&self, like: R) -> Model<R> {
        Model {
            sigma_l: like.splat(self.sigma_l),
            sigma_h: like.splat(self.sigma_h),
            capacity: like.splat(self.capacity),
            k_l: like.splat(self.k_l),
            k_h: like.splat(self.k_h),
            gamma: like.splat(self.gamma),
            g: like.splat(self.g),
            l_c: like.splat(self.l_c),
            delta_l: like.splat(self.delta_l),
            delta_h: like.splat(self.delta_h),
            holds_h: self.holds_h,
        }
    }
}

impl<R: Lanes> Model<R> {
    /// The points from `start` on, one to a lane.
    #[inline(always)]
    pub fn load(zero: R, points: &Points, start: usize) -> Self {
        Self::new(
            #[inline(always)]
            |parameter| points.load(zero, parameter, start),
        )
    }

    /// The chosen points, one to a lane.
    #[inline(always)]
    pub fn gather(zero: R, points: &Points, indices: &[usize]) -> Self {
        Self::new(
            #[inline(always)]
            |parameter| points.gather(zero, parameter, indices),
        )
    }
}

impl<R: Number> Model<R> {
    #[inline(always)]
    pub fn new(value: impl Fn(Parameter) -> R) -> Self {
        let gamma = value(Parameter::Gamma);
        Self {
            sigma_l: value(Parameter::SigmaL),
            sigma_h: value(Parameter::SigmaH),
            capacity: value(Parameter::Kappa) + -1.0,
            k_l: value(Parameter::KL),
            k_h: value(Parameter::KH),
            gamma,
            g: gamma + 1.0,
            l_c: value(Parameter::Lc),
            delta_l: value(Parameter::DeltaL),
            delta_h: value(Parameter::DeltaH),
            holds_h: false,
        }
    }

    /// The model under these factors.
    #[inline(always)]
    pub fn treated(&self, factors: Factors<R>) -> Self {
        macro_rules! times {
            ($value:ident, $rate:ident) => {
                self.$value * factors[const { place_of_rate(Parameter::$rate) }]
            };
        }
        Self {
            sigma_l: times!(sigma_l, SigmaL),
            sigma_h: times!(sigma_h, SigmaH),
            k_l: times!(k_l, KL),
            k_h: times!(k_h, KH),
            gamma: times!(gamma, Gamma),
            g: times!(gamma, Gamma) + 1.0,
            l_c: times!(l_c, Lc),
            delta_l: times!(delta_l, DeltaL),
            delta_h: times!(delta_h, DeltaH),
            ..*self
        }
    }

    /// B, from M and μ.
    #[inline(always)]
    pub fn ingested(&self, cells: R, load: R) -> R {
        self.capacity * cells * load
    }

    #[inline(always)]
    pub fn rates(&self, l: R, h: R) -> Rates<R> {
        Rates { recruitment: l / (self.l_c + l), uptake: self.k_l * l, offload: self.k_h * h }
    }

    /// Whether no amount is negative, and the cells hold at most their capacity, to this relative
    /// tolerance. Every step of an integrator must end so.
    #[inline(always)]
    pub fn is_physical(&self, &[m, b, l, h]: &State<R>, tolerance: f64) -> R::Mask {
        let room = self.capacity * m * (1.0 + tolerance) - b;
        m.splat(-UNDERFLOW).less(m.at_most(b).at_most(l).at_most(h).at_most(room))
    }

    /// M, A_M, L, H, μ and f. The two ratios are 0 in an empty lesion.
    #[inline(always)]
    pub fn fields(&self, &[m, b, l, h]: &State<R>) -> Fields<R> {
        // This hides no more than `is_physical` allows.
        let zero = m.splat(0.0);
        let [m, b, l, h] = [m.at_least(zero), b.at_least(zero), l.at_least(zero), h.at_least(zero)];
        let b = b.at_most(self.capacity * m);
        let a_m = m + b;
        let mu = (b / (self.capacity * m)).at_most(m.splat(1.0));
        let f = a_m / (a_m + l);
        [m, a_m, l, h, R::select(m.positive(), mu, zero), R::select(m.positive(), f, zero)]
    }

    /// The right-hand side, given its three terms that are not linear: r, u·(C − B) and w·B.
    #[inline(always)]
    pub fn balance(
        &self,
        &[m, b, l, h]: &State<R>,
        [recruited, eaten, offloaded]: [R; 3],
    ) -> State<R> {
        [
            (-self.g).fma(m, recruited),
            eaten - self.g.fma(b, offloaded),
            (-self.delta_l).fma(l, self.sigma_l + m + b) - eaten,
            if self.holds_h { h.splat(0.0) } else { self.sigma_h - self.delta_h.fma(h, offloaded) },
        ]
    }

    /// The Jacobian at an equilibrium, where C − B follows without the subtraction.
    #[inline(always)]
    pub fn steady_jacobian(&self, state: &State<R>) -> [State<R>; 4] {
        let rates = self.rates(state[2], state[3]);
        let removal = rates.offload + self.g;
        self.jacobian_with(state, self.capacity * state[0] * removal / (rates.uptake + removal))
    }

    /// The Jacobian, given the free capacity C − B.
    #[inline(always)]
    fn jacobian_with(&self, &[_, b, l, h]: &State<R>, free: R) -> [State<R>; 4] {
        let zero = b.splat(0.0);
        let Rates { uptake: u, offload: w, .. } = self.rates(l, h);
        let saturation = self.l_c + l;
        let by_m = u * self.capacity;
        let by_l = self.k_l * free;
        let by_h = self.k_h * b;
        [
            [-self.g, zero, self.l_c / (saturation * saturation), zero],
            [by_m, -(u + w + self.g), by_l, -by_h],
            [-by_m + 1.0, u + 1.0, -(by_l + self.delta_l), zero],
            if self.holds_h { [zero; 4] } else { [zero, -w, zero, -(by_h + self.delta_h)] },
        ]
    }

    #[inline(always)]
    pub fn rhs(&self, y: &State<R>) -> State<R> {
        let [m, b, l, h] = *y;
        let rates = self.rates(l, h);
        let eaten = rates.uptake * self.capacity.fma(m, -b);
        self.balance(y, [rates.recruitment, eaten, rates.offload * b])
    }

    #[inline(always)]
    pub fn jacobian(&self, y: &State<R>) -> [State<R>; 4] {
        self.jacobian_with(y, self.capacity.fma(y[0], -y[1]))
    }
}

/// A flow of lipid under the built-in laws, as a formula of the fields and B = A_M − M. That of dying cells needs ψ_β = 0.
pub fn flow_formula(flow: Total) -> Option<&'static str> {
    match flow {
        Total::Released => Some("A_M"),
        Total::TakenUp => Some("k_L * L * (kappa * M - A_M)"),
        Total::Offloaded => Some("k_H * H * B"),
        Total::Cells | Total::Lipid => None,
    }
}

/// The same flow at a steady state, without a difference that would lose its digits in empty or full cells. There the
/// cells take up what they offload and what they carry away, which is known unless death or emigration depends on load.
pub fn steady_flow_formula(flow: Total, has_load: bool) -> Option<&'static str> {
    match flow {
        Total::TakenUp if !has_load => Some("(k_H * H + 1 + gamma) * (kappa - 1) * M * mu"),
        Total::Offloaded => Some("k_H * H * (kappa - 1) * M * mu"),
        _ => flow_formula(flow),
    }
}
