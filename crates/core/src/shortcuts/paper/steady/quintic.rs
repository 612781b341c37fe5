//! The paper's quintic (its Appendix A), shifted to x = L − L_min and built without subtraction.
//!
//! At equilibrium M = L/Y and B = N/D, with Y = g·(L_c + L), U = 1 + k_L·L, D = Y·U and
//!
//! ```text
//! N = a·L² − b·L − c,   a = k_L·(κ − 1) + g·δ_L,   b = 1 + g·(σ_L − δ_L·L_c),   c = g·σ_L·L_c.
//! ```
//!
//! L_min is the positive root of N, so N = x·(a·x + √(b² + 4ac)), and x > 0 is what makes a root
//! physical. With T = Y·(σ_L + M − δ_L·L), the lipid balance σ_L + M − δ_L·L = (γ + w)·B and
//! H = σ_H/(δ_H + k_H·B) give
//!
//! ```text
//! P(x) = (U·T − γ·N)·(δ_H·D + k_H·N) − σ_H·k_H·N·D = 0.
//! ```
//!
//! Lipid gains and losses stay apart, so that their ratio shows how much a root loses to rounding.

use plaque_lanes::{Lanes, MAX_LANES, Number};

use crate::model::fields::{STEADY_COUNT, State};
use crate::numerics::polynomial::add_product;
use crate::shortcuts::paper::closed::Model;

/// The shift from L to x: N = x·(curvature·x + slope).
#[derive(Clone, Copy, Debug)]
pub struct Shift<R> {
    pub l_min: R,
    pub curvature: R,
    pub slope: R,
}

/// P = gains − losses − σ_H·export.
pub struct Quintic<R> {
    pub shift: Shift<R>,
    pub gains: [R; 6],
    pub losses: [R; 6],
    pub export: [R; 5],
    pub sigma_h: R,
}

impl<R: Number> Quintic<R> {
    /// P without the factor that it has where H drops out of the balance (σ_H, k_H or δ_H is 0).
    /// That factor has no physical root, and may vanish at x = 0 or everywhere.
    #[inline(always)]
    pub fn new(model: &Model<R>) -> Self {
        Self::with_factor(model, Self::is_coupled(model))
    }

    #[inline(always)]
    fn is_coupled(model: &Model<R>) -> R::Mask {
        model.sigma_h.positive() & model.k_h.positive() & model.delta_h.positive()
    }

    /// The highest coefficient of the losses, which δ_L > 0 makes positive unless it underflows.
    #[inline(always)]
    pub fn highest_loss(&self, model: &Model<R>) -> R {
        R::select(Self::is_coupled(model), self.losses[5], self.losses[3])
    }

    #[inline(always)]
    pub fn with_factor(model: &Model<R>, keep_factor: R::Mask) -> Self {
        let &Model {
            sigma_l, sigma_h, capacity, k_l, k_h, gamma, g, l_c, delta_l, delta_h, ..
        } = model;
        let zero = g.splat(0.0);
        let one = g.splat(1.0);
        let appetite = k_l * capacity;
        let decay = g * delta_l;
        let supply = g.fma(sigma_l, one);
        let a = appetite + decay;
        let b = (-decay).fma(l_c, supply);
        let c = g * sigma_l * l_c;
        let slope = b.fma(b, a * c * 4.0).root();
        let sum = slope + b.magnitude();
        let flipped = b.less(zero);
        let l_min = R::select(flipped, c * 2.0, sum) / R::select(flipped, sum, a * 2.0);

        let n = [zero, slope, a];
        let u = [k_l.fma(l_min, one), k_l];
        let d = add_product([zero; 3], u, [g * (l_c + l_min), g]);
        let t_gains = [appetite * l_min * l_min, supply];
        let t_losses = [decay * (l_min * 2.0 + l_c), decay]; // times x

        let (mut removal, mut export) = ([zero; 3], [zero; 3]);
        removal[0] = one;
        export[0] = R::select(k_h.positive(), one, zero);
        for i in 0..3 {
            removal[i] = R::select(keep_factor, delta_h.fma(d[i], k_h * n[i]), removal[i]);
            export[i] = R::select(keep_factor, k_h * n[i], export[i]);
        }
        let gains = add_product([zero; 6], add_product([zero; 3], u, t_gains), removal);
        let lost = add_product([gamma * slope, gamma * a, zero], u, t_losses);
        let [l1, l2, l3, l4, l5] = add_product([zero; 5], lost, removal);
        let losses = [zero, l1, l2, l3, l4, l5];
        let export = add_product([zero; 5], export, d);
        Self { shift: Shift { l_min, curvature: a, slope }, gains, losses, export, sigma_h }
    }

    #[inline(always)]
    pub fn coefficients(&self) -> [R; 6] {
        let mut coefficients = self.gains;
        for i in 0..6 {
            coefficients[i] = coefficients[i] - self.losses[i];
        }
        for i in 0..5 {
            coefficients[i] = (-self.sigma_h).fma(self.export[i], coefficients[i]);
        }
        coefficients
    }
}

/// An equilibrium in numbers.
#[derive(Clone, Copy, Debug)]
pub struct Solution<R> {
    /// In the order of `Field::STEADY`.
    pub fields: [R; STEADY_COUNT],
    /// B = A_M − M
    pub ingested: R,
}

impl<R: Lanes> Solution<R> {
    #[inline(always)]
    pub fn spill(&self) -> Solution<[f64; MAX_LANES]> {
        let mut fields = [[0.0; MAX_LANES]; STEADY_COUNT];
        for field in 0..STEADY_COUNT {
            self.fields[field].store(&mut fields[field]);
        }
        Solution { fields, ingested: self.ingested.spill() }
    }
}

impl Solution<[f64; MAX_LANES]> {
    pub fn lane(&self, lane: usize) -> Solution<f64> {
        Solution {
            fields: self.fields.each_ref().map(|values| values[lane]),
            ingested: self.ingested[lane],
        }
    }
}

impl Solution<f64> {
    pub const NONE: Self = Self { fields: [f64::NAN; STEADY_COUNT], ingested: f64::NAN };

    /// L
    pub fn lipid(&self) -> f64 {
        self.fields[crate::Field::L as usize]
    }

    pub fn state(&self) -> State<f64> {
        let [m, _, l, h, ..] = self.fields;
        [m, self.ingested, l, h]
    }
}

/// The five denominators of the fields.
type Denominators<R> = [R; 5];

/// Their reciprocals from two divisions, and where no product left the range of f64.
#[inline(always)]
fn by_products<R: Number>([a, b, c, d, e]: Denominators<R>) -> (Denominators<R>, R::Mask) {
    let ab = a * b;
    let de = d * e;
    let abc = ab * c;
    let per_abc = abc.inverse();
    let per_de = de.inverse();
    let per_ab = per_abc * c;
    // While the parameters are at most 1e12, no factor can hide the underflow of another.
    let is_in_range = (abc + de + (per_abc + per_de)).less(a.splat(1e150));
    ([per_ab * b, per_ab * a, per_abc * ab, per_de * e, per_de * d], is_in_range)
}

/// Their reciprocals one by one, and where those have all their digits.
fn one_by_one<R: Number>(denominators: Denominators<R>) -> (Denominators<R>, R::Mask) {
    let least = denominators.into_iter().fold(denominators[0], R::at_most);
    (denominators.map(R::inverse), least.splat(f64::MIN_POSITIVE).less(least))
}

impl<R: Number> Shift<R> {
    /// [`Solution::at`] the root x.
    #[inline(always)]
    pub fn solution<const IS_QUICK: bool>(&self, model: &Model<R>, x: R) -> (Solution<R>, R::Mask) {
        Solution::at::<IS_QUICK>(model, self.l_min + x, x * self.curvature.fma(x, self.slope))
    }
}

impl<R: Number> Solution<R> {
    /// The equilibrium with this L and N, from sums and products of positive terms; and where it is
    /// within range, which is narrower if `IS_QUICK`. M, B and L are L·U, N and L·D over D, and H is σ_H·D over δ_H·D + k_H·N.
    #[inline(always)]
    pub fn at<const IS_QUICK: bool>(model: &Model<R>, l: R, n: R) -> (Self, R::Mask) {
        let one = l.splat(1.0);
        let u = model.k_l.fma(l, one);
        let d = model.g * (model.l_c + l) * u;
        let cells = l * u;
        let removal = R::select(model.sigma_h.positive(), model.delta_h.fma(d, model.k_h * n), one);
        let lipid = cells + n;
        let supply = model.sigma_h * d;
        let uptake = model.k_l * l * removal;
        let below =
            [d, removal, model.capacity * cells, l.fma(d, lipid), model.k_h.fma(supply, uptake)];
        let ([per_d, per_removal, per_capacity, per_lipid, per_turnover], is_in_range) =
            if IS_QUICK { by_products(below) } else { one_by_one(below) };
        // Rounding must not lift a share above 1.
        let fields = [
            cells * per_d,
            lipid * per_d,
            l,
            supply * per_removal,
            (n * per_capacity).at_most(one),
            (lipid * per_lipid).at_most(one),
            R::select((model.k_h * supply).positive(), (uptake * per_turnover).at_most(one), one),
            (model.g * removal).fma(per_turnover, -one),
        ];
        (Solution { fields, ingested: n * per_d }, is_in_range)
    }
}
