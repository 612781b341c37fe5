//! The four closed equations by Taylor series, whose terms follow from three convolutions
//! (Jorba and Zou, 2005). With y = Σ y_k·τ^k and F = C − B:
//!
//! ```text
//! r_k = (L_k − Σ_{j≥1} L_j·r_{k−j})/(L_c + L_0),     (L·F)_k = Σ L_j·F_{k−j},     (H·B)_k = Σ H_j·B_{k−j}
//! ```
//!
//! and (k + 1)·y_{k+1} is the slope of these. The step is chosen after the terms are known, so none
//! is ever rejected, and the series is its own interpolant. A rate that varies is a series too, and adds one more
//! convolution.
//!
//! Where a fast exchange of lipid limits the step, the last three terms are weighted so that it may be more than
//! twice as long, as in other stabilised explicit methods. The step holds each of them to the
//! tolerance, so their weights cost no accuracy.

use plaque_formula::Terms;
use plaque_lanes::Lanes;

use super::driven::Driven;
use crate::Parameter;
use crate::model::fields::State;
use crate::model::key::place_of_rate;
use crate::numerics::polynomial::PER_ORDER;
use crate::shortcuts::paper::closed::Model;

const LOWEST_ORDER: usize = 10;
const HIGHEST_ORDER: usize = 18;
/// The first power of t in M, B, L and H of an empty lesion.
const FIRST_POWERS: [usize; 4] = [2, 4, 1, 1];
const TINY: f64 = 1e-290;
/// For each order, the weights that keep the series of exp(−z) within 0.8 over the longest range from z = 1 on,
/// found by linear programming; and the end of that range.
const DAMPING: [([f64; 3], f64); HIGHEST_ORDER + 1 - LOWEST_ORDER] = [
    ([0.82579847, 0.43155152, 0.10129398], 13.1),
    ([0.84591024, 0.46327799, 0.11508510], 13.1),
    ([0.86169359, 0.49024946, 0.12767765], 13.3),
    ([0.87438461, 0.51347972, 0.13921204], 13.5),
    ([0.88475663, 0.53363485, 0.14977111], 13.7),
    ([0.89337827, 0.55129387, 0.15947087], 13.9),
    ([0.90063634, 0.56687076, 0.16839472], 14.2),
    ([0.90682301, 0.58071510, 0.17663113], 14.5),
    ([0.91214958, 0.59309221, 0.18424980], 14.8),
];

pub struct Series<R> {
    order: usize,
    tolerance: f64,
    terms: [State<R>; HIGHEST_ORDER + 1],
    /// The terms of r and of F.
    factors: [[R; 2]; HIGHEST_ORDER],
    /// The terms of L·F and of H·B, where rates vary.
    exchanges: [[R; 2]; HIGHEST_ORDER],
}

impl<R: Lanes> Series<R> {
    /// For steps whose relative error is `tolerance`.
    #[inline(always)]
    pub fn new(zero: R, tolerance: f64) -> Self {
        // Jorba and Zou find −ln(tolerance)/2 the cheapest order. A little more is better where stability
        // limits the step.
        let order = ((-0.55 * tolerance.ln()) as usize).clamp(LOWEST_ORDER, HIGHEST_ORDER);
        let terms = [[zero; 4]; HIGHEST_ORDER + 1];
        let factors = [[zero; 2]; HIGHEST_ORDER];
        Self { order, tolerance, terms, factors, exchanges: factors }
    }

    /// The usual step where stability limits it, times the fastest rate. Its own error keeps it below the longest.
    #[inline(always)]
    pub fn stability(&self) -> f64 {
        0.7 * DAMPING[self.order - LOWEST_ORDER].1
    }

    /// Roughly the nanoseconds of a step, in one lane, as timed with AVX-512. The convolutions make it
    /// quadratic in the order.
    #[inline(always)]
    pub fn cost(&self) -> f64 {
        4.0 + 0.1 * (self.order * self.order) as f64
    }

    /// The number of terms.
    pub fn len(&self) -> usize {
        self.order + 1
    }

    /// `model` has the rates at the start of the step.
    #[inline(always)]
    pub fn expand(&mut self, model: &Model<R>, y: &State<R>, driven: Option<&Driven<R>>) {
        let zero = y[0].splat(0.0);
        let factors = driven.map_or([None; 8], Driven::factors);
        let constant = driven.map_or(model, |driven| &driven.constant);
        // What a rate's change since the start adds to the k-th term of its product with a series.
        macro_rules! by_change {
            ($rate:ident, $value:ident, $k:ident, |$j:ident| $term:expr, |$added:ident| $use:expr) => {
                if let Some(factor) = factors[const { place_of_rate(Parameter::$rate) }] {
                    let mut sum = zero;
                    for $j in 0..$k {
                        sum = factor[$k - $j].fma($term, sum);
                    }
                    let $added = sum * constant.$value;
                    $use;
                }
            };
        }
        let per_saturation = (model.l_c + y[2]).inverse();
        let mut linear = *model;
        let mut term = *y;
        for k in 0..self.order {
            let [m, b, l, h] = term;
            self.terms[k] = term;
            let free = model.capacity.fma(m, -b);
            self.factors[k] = [zero, free];
            // The sums start from the oldest terms, so that they need not wait for the newest.
            let mut recruited = zero;
            let mut eaten = zero;
            let mut offloaded = zero;
            for j in 1..k {
                let [_, _, l, h] = self.terms[j];
                let [r, free] = self.factors[k - j];
                recruited = l.fma(r, recruited);
                eaten = l.fma(free, eaten);
                offloaded = h.fma(self.terms[k - j][1], offloaded);
            }
            if k > 0 {
                recruited = l.fma(self.factors[0][0], recruited);
                eaten = l.fma(self.factors[0][1], eaten);
                offloaded = h.fma(y[1], offloaded);
            }
            by_change!(Lc, l_c, k, |j| self.factors[j][0], |added| recruited = recruited + added);
            recruited = (l - recruited) * per_saturation;
            self.factors[k][0] = recruited;
            let eaten = y[2].fma(free, eaten);
            let offloaded = y[3].fma(b, offloaded);
            let mut fluxes = [recruited, eaten * model.k_l, offloaded * model.k_h];
            if driven.is_some() {
                self.exchanges[k] = [eaten, offloaded];
            }
            by_change!(KL, k_l, k, |j| self.exchanges[j][0], |added| fluxes[1] = fluxes[1] + added);
            by_change!(KH, k_h, k, |j| self.exchanges[j][1], |added| fluxes[2] = fluxes[2] + added);
            if let Some(factor) = factors[const { place_of_rate(Parameter::SigmaL) }] {
                linear.sigma_l = constant.sigma_l * factor[k];
            }
            if let Some(factor) = factors[const { place_of_rate(Parameter::SigmaH) }] {
                linear.sigma_h = constant.sigma_h * factor[k];
            }
            term = linear.balance(&term, fluxes);
            by_change!(Gamma, gamma, k, |j| self.terms[j][0], |lost| term[0] = term[0] - lost);
            by_change!(Gamma, gamma, k, |j| self.terms[j][1], |lost| term[1] = term[1] - lost);
            by_change!(DeltaL, delta_l, k, |j| self.terms[j][2], |lost| term[2] = term[2] - lost);
            if !model.holds_h {
                by_change!(DeltaH, delta_h, k, |j| self.terms[j][3], |lost| term[3] =
                    term[3] - lost);
            }
            for value in &mut term {
                *value = *value * PER_ORDER[k];
            }
            (linear.sigma_l, linear.sigma_h) = (zero, zero);
        }
        self.terms[self.order] = term;
    }

    /// The size of each component, for a step of about `h` from an empty lesion.
    #[inline(always)]
    pub fn first_sizes(&self, h: R) -> State<R> {
        let mut sizes = self.terms[0];
        for i in 0..4 {
            let mut lead = self.terms[FIRST_POWERS[i]][i];
            for _ in 0..FIRST_POWERS[i] {
                lead = lead * h;
            }
            sizes[i] = sizes[i].magnitude() + lead.magnitude();
        }
        sizes
    }

    /// The step up to `limit` at which the last terms reach the tolerance, given 1/size of each component. It damps
    /// the series in the lanes where a step up to `needed` comes near its stability at the `fastest` rate.
    #[inline(always)]
    pub fn choose_step(&mut self, weights: &State<R>, [limit, needed]: [R; 2], fastest: R) -> R {
        let zero = weights[0].splat(0.0);
        let first_damped = self.order - 2;
        let mut octaves = [zero; 3];
        for (octaves, k) in octaves.iter_mut().zip(first_damped..) {
            let mut share = zero + TINY;
            for i in 0..4 {
                share = self.terms[k][i].magnitude().fma(weights[i], share);
            }
            *octaves =
                (zero.splat(self.tolerance).rough_log2() - share.rough_log2()) * PER_ORDER[k - 1];
        }
        let of_last_two = (zero + 100.0).at_most(octaves[1]).at_most(octaves[2]);
        let plain = (of_last_two.rough_exp2() * 0.92).at_most(limit);
        let damped = (of_last_two.at_most(octaves[0]).rough_exp2() * 0.92).at_most(limit);
        // The plain series of exp(−z) stays within 1 up to about z = order/e + 1.3.
        let edge = 0.7 * (1.3 + 0.37 * self.order as f64);
        let is_damped = zero.splat(edge).less(damped.at_most(needed) * fastest);
        for (k, weight) in (first_damped..).zip(DAMPING[self.order - LOWEST_ORDER].0) {
            let weight = R::select(is_damped, zero + weight, zero + 1.0);
            for term in &mut self.terms[k] {
                *term = *term * weight;
            }
        }
        R::select(is_damped, damped, plain)
    }

    /// Writes one component within a step of `h`, in powers of the step's share.
    #[inline(always)]
    pub fn write_step(&self, component: usize, h: R, out: &mut Terms<R>) {
        let mut power = h.splat(1.0);
        for k in 0..self.order + 1 {
            out[k] = self.terms[k][component] * power;
            power = power * h;
        }
    }

    #[inline(always)]
    pub fn at(&self, h: R) -> State<R> {
        let mut y = self.terms[self.order];
        for term in self.terms[..self.order].iter().rev() {
            for i in 0..4 {
                y[i] = y[i].fma(h, term[i]);
            }
        }
        y
    }
}

#[inline(always)]
pub fn weights_of<R: Lanes>(mut sizes: State<R>) -> State<R> {
    for size in &mut sizes {
        *size = (size.magnitude() + TINY).inverse();
    }
    sizes
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Parameters;

    #[test]
    fn the_damped_series_is_stable_over_its_range() {
        for (order, (weights, range)) in (LOWEST_ORDER..).zip(DAMPING) {
            for z in (100..=(100.0 * range) as u32).map(|step| f64::from(step) / 100.0) {
                let (mut term, mut sum) = (1.0, 1.0);
                for k in 1..=order {
                    term *= -z / k as f64;
                    sum += term * (k + 2).checked_sub(order).map_or(1.0, |place| weights[place]);
                }
                assert!(sum.abs() < 0.81, "{sum} at {z} with order {order}");
            }
        }
    }

    #[test]
    fn the_error_of_a_step_has_the_order_of_the_first_missing_term() {
        let model = Model::of(&Parameters::new(2.5, 1.0).unwrap());
        let mut short = Series::new(0.0, 1e-5);
        let mut long = Series::new(0.0, 1e-20);
        short.expand(&model, &[0.3, 2.0, 1.0, 0.5], None);
        long.expand(&model, &[0.3, 2.0, 1.0, 0.5], None);
        let error = |h: f64| (short.at(h)[2] - long.at(h)[2]).abs();
        let order = (error(0.04) / error(0.02)).log2();
        assert!((order - (short.order + 1) as f64).abs() < 0.2, "order {order}");
    }
}
