//! Exact derivatives of the steady fields, from [`Settled`] on dual numbers.
//!
//! Its two balances G(L, H; θ) stay 0, so a field φ has dφ/dθ = φ_θ − λ·G_θ, where λ solves
//! λ·(G_L, G_H) = (φ_L, φ_H). Nothing is stepped, so at the edge of a domain this is one-sided.

use plaque_lanes::{Kernel, Lanes, MAX_LANES, apart};

use super::Settled;
use crate::model::parameters::COUNT;
use crate::numerics::dual::Dual;
use crate::numerics::lanes::load;
use crate::shortcuts::load::Load;
use crate::shortcuts::load::fraction::Depth;
use crate::shortcuts::paper::closed::Model;
use crate::{Field, Parameter, Points};

/// Gives one column for each parameter. It is NaN where L is, by J, which is no real number,
/// and for the relaxation time.
pub struct Derivatives<'a> {
    pub points: &'a Points<'a>,
    /// L and H.
    pub state: [&'a [f64]; 2],
    pub field: Field,
    pub parameters: &'a [Parameter],
}

/// The two balances, the field, and M·μ.
type Outputs<R> = [R; 4];

/// A sum below this share of its terms holds rounding alone, and is 0.
const CANCELLED: f64 = 2e-14;

struct Point<R> {
    values: [R; COUNT],
    state: [R; 2],
    field: Field,
}

impl Kernel for Derivatives<'_> {
    type Output = Vec<Vec<f64>>;

    #[inline(always)]
    fn run<R: Lanes>(self, zero: R) -> Vec<Vec<f64>> {
        let Self { points, state: [l, h], field, parameters } = self;
        let mut wanted = [false; COUNT];
        let mut found = [[zero; COUNT]; 2];
        parameters.iter().for_each(|&parameter| wanted[parameter as usize] = true);
        let is_by_load =
            wanted[Parameter::PsiBeta as usize] || wanted[Parameter::PsiGamma as usize];
        let mut columns: Vec<Vec<f64>> =
            parameters.iter().map(|_| vec![0.0; points.len() + MAX_LANES]).collect();
        let mut point = Point { values: [zero; COUNT], state: [zero; 2], field };
        for first in (0..points.len()).step_by(R::LANES) {
            for &parameter in Parameter::ALL {
                if first == 0 || points.columns[parameter as usize].is_some() {
                    point.values[parameter as usize] = points.load(zero, parameter, first);
                }
            }
            point.state = [load(zero, &l[first..]), load(zero, &h[first..])];
            // A point without a steady state has L = NaN, which fails every comparison.
            let has_state = point.state[0].less(zero + f64::INFINITY);
            let is_loaded = (point.values[Parameter::PsiBeta as usize]
                + point.values[Parameter::PsiGamma as usize])
                .positive();
            if R::any(!is_loaded) {
                point.differentiate::<false>(&wanted, &mut found[0]);
            }
            if R::any(is_loaded) || is_by_load {
                point.differentiate::<true>(&wanted, &mut found[1]);
            }
            for (column, &parameter) in columns.iter_mut().zip(parameters) {
                let [plain, loaded] = [found[0][parameter as usize], found[1][parameter as usize]];
                let is_of_load = matches!(parameter, Parameter::PsiBeta | Parameter::PsiGamma);
                let value = if is_of_load { loaded } else { R::select(is_loaded, loaded, plain) };
                // Adding 0 turns −0 into 0.
                R::select(has_state, value + 0.0, zero + f64::NAN).store(&mut column[first..]);
            }
        }
        for (column, &parameter) in columns.iter_mut().zip(parameters) {
            column.truncate(points.len());
            if parameter == Parameter::J || field == Field::RelaxationTime {
                column.fill(f64::NAN);
            }
        }
        columns
    }
}

impl<R: Lanes> Point<R> {
    /// Parameters that act only in time are left as they are.
    #[inline(always)]
    fn differentiate<const IS_LOADED: bool>(&self, wanted: &[bool; COUNT], out: &mut [R; COUNT]) {
        let [l, h] = self.state;
        let one = self.state[0].splat(1.0);
        let by_state = apart!(
            one,
            self.outputs::<IS_LOADED>(None, [Dual::varying(l, 0, one), Dual::varying(h, 1, one)])
        );
        let [[a, b], [c, d], [by_l, by_h]] = [
            [by_state[0].slope(0), by_state[0].slope(1)],
            [by_state[1].slope(0), by_state[1].slope(1)],
            [by_state[2].slope(0), by_state[2].slope(1)],
        ];
        // With neither uptake nor loss of HDL, H stays as it is.
        let has_sink = d.magnitude().positive();
        let d = R::select(has_sink, d, -one);
        let per_determinant = (a * d - b * c).inverse();
        let weights =
            [(by_l * d - by_h * c) * per_determinant, (by_h * a - by_l * b) * per_determinant];
        // With the parameter a constant, each pass does only the work that depends on it.
        macro_rules! passes {
            ($($parameter:ident)*) => {$(
                if wanted[Parameter::$parameter as usize] {
                    out[Parameter::$parameter as usize] = apart!(one, self.total::<IS_LOADED>(Parameter::$parameter, weights));
                }
            )*};
        }
        if const { IS_LOADED } {
            // The continued fraction depends on nearly all, so one pass serves for any.
            for &parameter in Parameter::ALL[..=Parameter::PsiGamma as usize]
                .iter()
                .filter(|&&parameter| wanted[parameter as usize])
            {
                out[parameter as usize] = apart!(one, self.total::<true>(parameter, weights));
            }
        } else {
            passes!(SigmaL SigmaH Kappa KL KH Gamma Lc DeltaL DeltaH);
        }
        // Without that sink, any influx of HDL leaves no equilibrium.
        let by_influx = &mut out[Parameter::SigmaH as usize];
        *by_influx = R::select(has_sink, *by_influx, one.splat(f64::NAN));
    }

    /// φ_θ − λ·G_θ
    #[inline(always)]
    fn total<const IS_LOADED: bool>(&self, by: Parameter, weights: [R; 2]) -> R {
        let state = [Dual::constant(self.state[0]), Dual::constant(self.state[1])];
        let [lipid, hdl, field, loaded_cells] = self.outputs::<IS_LOADED>(Some(by), state);
        let total = field.slope(0) - weights[0].fma(lipid.slope(0), weights[1] * hdl.slope(0));
        let mut terms = field.slope(0).magnitude()
            + (weights[0] * lipid.slope(0)).magnitude()
            + (weights[1] * hdl.slope(0)).magnitude();
        if by == Parameter::PsiBeta {
            // Within the lipid balance, more deaths cancel against fewer cells.
            terms = terms + (weights[0] * loaded_cells.value).magnitude();
        }
        R::select(total.magnitude().less(terms * CANCELLED), total.splat(0.0), total)
    }

    #[inline(always)]
    fn outputs<const IS_LOADED: bool>(
        &self,
        by: Option<Parameter>,
        [l, h]: [Dual<R>; 2],
    ) -> Outputs<Dual<R>> {
        let value = crate::model::parameters::inlined(
            #[inline(always)]
            |parameter| {
                let value = self.values[parameter as usize];
                if by == Some(parameter) || IS_LOADED && by.is_some() {
                    Dual::varying(value, 0, value.splat(f64::from(by == Some(parameter))))
                } else {
                    Dual::constant(value)
                }
            },
        );
        let model = Model::new(value);
        let mut loaded = None;
        if IS_LOADED {
            let load = Load::new(value);
            let rates = model.rates(l, h);
            let depth = Depth::new(
                load.tilt.value,
                load.per_j_max.value,
                rates.uptake.value,
                rates.offload.value,
            );
            loaded =
                Some((load, load.mean_load(1.0, load.second_ratio(model.g, &rates, depth, 0.0))));
        }
        let settled = Settled::new(&model, loaded, l, h);
        let loaded_cells = settled.field(Field::M) * settled.field(Field::Mu);
        [settled.lipid_balance(), settled.hdl_balance(), settled.field(self.field), loaded_cells]
    }
}
