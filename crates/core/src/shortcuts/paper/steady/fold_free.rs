//! One proof that the equilibrium is unique, for all influxes with σ_L above a bound.
//!
//! In the terms of [`closed`](crate::shortcuts::paper::closed), with S = u + w + g and e = δ_H/k_H, an equilibrium
//! has M = L/Y with Y = g·(L_c + L), B = C·u/S, σ_H = w·(B + e) and σ_L = (γ + w)·B + δ_L·L − M.
//! σ_H rises with w. So at a given σ_H, σ_L is a function of L, and it takes a value only once if it rises wherever
//! it has that value. With a = L_c/(L_c + L) and A = a·(u + 1), its slope has the sign of
//!
//! ```text
//! e·(γ + w)·(g + w)/M + (a·σ_L + (1 − a)·δ_L·L)·e·S/(B·M) + a·γ·σ_L/M
//!     + δ_L·Y·(u + 1 + (1 − a)·γ) + γ·(κ − 1)·u·(g + w + A)/S − A.
//! ```
//!
//! Only A is subtracted. The term with δ_L·Y exceeds it for all large L. The rest of the axis is cut into
//! intervals, on each of which every factor is bounded by its value at one end.

use crate::shortcuts::paper::closed::Model;

/// What each sum of positive terms is multiplied by, to stay a lower bound after rounding.
const SHRUNK: f64 = 1.0 - 1e-9;
/// Within this range of the parameters, no product underflows or overflows.
const ORDINARY: std::ops::RangeInclusive<f64> = 1e-9..=1e9;
/// The ratio of the ends of the shortest interval.
const NARROWEST: f64 = 1.03;
/// The bounds that are tried, beside 0, are the powers of √2 from 2⁻⁸ to 2⁸.
const RUNGS: i32 = 16;

/// From this σ_L on, there is at most one equilibrium at every σ_H. It is ∞ if nothing is proved.
pub fn unique_from(model: &Model<f64>) -> f64 {
    let &Model { capacity, k_l, k_h, gamma, g, l_c, delta_l, delta_h, .. } = model;
    let positive = [capacity, k_l, k_h, g, l_c, delta_l, delta_h, gamma.max(1.0)];
    if !positive.iter().all(|value| ORDINARY.contains(value)) {
        return f64::INFINITY;
    }
    // Beyond this L, δ_L·Y > a.
    let last = l_c * (1.001 / (delta_l * g * l_c).sqrt() - 1.0);
    let holds = |sigma_l| last <= 0.0 || rises(&Model { sigma_l, ..*model }, 0.0, last);
    if holds(0.0) {
        return 0.0;
    }
    let (mut low, mut high, mut proved) = (-RUNGS, RUNGS + 1, f64::INFINITY);
    while low < high {
        let rung = (low + high).div_euclid(2);
        let sigma_l = std::f64::consts::SQRT_2.powi(rung);
        if holds(sigma_l) {
            (high, proved) = (rung, sigma_l);
        } else {
            low = rung + 1;
        }
    }
    proved
}

/// Whether the slope is positive at all equilibria with L in this interval, and with the model's σ_L or more.
fn rises(model: &Model<f64>, low: f64, high: f64) -> bool {
    if rises_by_its_ends(model, low, high) {
        return true;
    }
    let middle = if low > 0.0 { (low * high).sqrt() } else { high / 8.0 };
    high > (NARROWEST * low).max(1e-30) && rises(model, middle, high) && rises(model, low, middle)
}

fn rises_by_its_ends(model: &Model<f64>, low: f64, high: f64) -> bool {
    let &Model { sigma_l, capacity, k_l, k_h, gamma, g, l_c, delta_l, delta_h, .. } = model;
    let [u_low, u_high] = [k_l * low, k_l * high];
    let [y_low, y_high] = [g * (l_c + low), g * (l_c + high)];
    let [a_most, a_least] = [g * l_c / y_low, g * l_c / y_high];
    let ends = [a_most * (u_low + 1.0), a_least * (u_high + 1.0)];
    let per_m = y_high / high;

    // The balance of lipid bounds (γ + w)/S from below, and so w. That share cannot reach 1.
    let share =
        ((sigma_l * per_m + 1.0) * SHRUNK - delta_l * y_high) / (capacity * u_high) * SHRUNK;
    if share >= 1.0 {
        return true;
    }
    let w = ((share * (u_low + g) * SHRUNK - gamma) / (1.0 - share)).max(0.0);

    let e = delta_h / k_h;
    let s_per_b = (u_low + g + w).powi(2) * per_m / (capacity * u_high);
    let supply = a_least * sigma_l;
    let by_hdl =
        e * ((gamma + w) * (g + w) + (supply + delta_l * low * low / (l_c + low)) * s_per_b);
    let kept = ((g + w + ends[0].min(ends[1])) / (g + w + u_high)).min(1.0);
    let gains = (by_hdl + gamma * supply) * per_m
        + delta_l * y_low * (u_low + 1.0)
        + gamma * capacity * u_low * kept;
    gains * SHRUNK > ends[0].max(ends[1])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{points_of, random_columns};
    use crate::{Parameter, Parameters};

    /// The largest σ_L of a scan at which the Jacobian of the influxes by (L, w) is negative.
    fn last_fall(model: &Model<f64>) -> f64 {
        let influxes = |l: f64, w: f64| {
            let (m, u) = (l / (model.g * (model.l_c + l)), model.k_l * l);
            let b = model.capacity * m * u / (u + w + model.g);
            [(model.gamma + w) * b + model.delta_l * l - m, w * (b + model.delta_h / model.k_h)]
        };
        let scan = || (-80..80).map(|step| 1.15f64.powi(step));
        let mut last = f64::NEG_INFINITY;
        for (l, w) in scan().flat_map(|l| scan().map(move |w| (l, w))) {
            let [here, by_l, by_w] =
                [(l, w), (l * 1.0001, w), (l, w * 1.0001)].map(|(l, w)| influxes(l, w));
            if (by_l[0] - here[0]) * (by_w[1] - here[1]) < (by_w[0] - here[0]) * (by_l[1] - here[1])
            {
                last = last.max(here[0]);
            }
        }
        last
    }

    #[test]
    fn no_fold_lies_beyond_the_bound() {
        let columns = random_columns(400, 2.0, 0.0);
        let (mut with_folds, mut close, mut everywhere) = (0, 0, 0);
        for (index, mut point) in points_of(&columns).iter().enumerate() {
            // Folds need small losses.
            for loss in [Parameter::Gamma, Parameter::DeltaL, Parameter::DeltaH]
                .into_iter()
                .take(3 * (index % 2))
            {
                point = point.with(loss, 0.01 * point.get(loss)).unwrap();
            }
            let model = Model::of(&point);
            let (bound, fall) = (unique_from(&model), last_fall(&model));
            assert!(fall < bound, "{fall} beyond {bound} at {point:?}");
            with_folds += usize::from(fall > 0.0);
            close += usize::from(fall > bound / 2.0);
            everywhere += usize::from(bound == 0.0);
        }
        assert!(
            with_folds > 20 && 2 * close > with_folds && everywhere > 250,
            "{with_folds} {close} {everywhere}"
        );
    }

    #[test]
    fn the_papers_map_is_covered_and_a_wedge_is_left_out() {
        let paper = Parameters::new(1.0, 1.0).unwrap();
        let bound =
            |parameter, value| unique_from(&Model::of(&paper.with(parameter, value).unwrap()));
        assert!(bound(Parameter::Gamma, 0.25) < 0.03);
        assert_eq!(bound(Parameter::Gamma, 0.5), 0.0);
        // The cusp is at 1.0294.
        assert!((1.03..2.1).contains(&bound(Parameter::Gamma, 0.05)));
        assert_eq!(bound(Parameter::DeltaH, 0.0), f64::INFINITY);
    }
}
