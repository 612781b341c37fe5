//! The four closed equations by Taylor series, whose terms follow from three convolutions
//! (Jorba and Zou, 2005). With y = Σ y_k·τ^k and F = C − B:
//!
//! ```text
//! r_k = (L_k − Σ_{j≥1} L_j·r_{k−j})/(L_c + L_0),     (L·F)_k = Σ L_j·F_{k−j},     (H·B)_k = Σ H_j·B_{k−j}
//! ```
//!
//! and (k + 1)·y_{k+1} is the slope of these. The step is chosen after the terms are known, so none
//! is ever rejected, and the series is its own interpolant.

use plaque_lanes::Lanes;

use crate::shortcuts::paper::closed::{Model, State};

const HIGHEST_ORDER: usize = 18;
/// The first power of t in M, B, L and H of an empty lesion.
const FIRST_POWERS: [usize; 4] = [2, 4, 1, 1];
const TINY: f64 = 1e-290;

pub struct Series<R> {
    order: usize,
    tolerance: f64,
    terms: [State<R>; HIGHEST_ORDER + 1],
    /// The terms of r and of F.
    factors: [[R; 2]; HIGHEST_ORDER],
}

impl<R: Lanes> Series<R> {
    /// For steps whose relative error is `tolerance`.
    #[inline(always)]
    pub fn new(zero: R, tolerance: f64) -> Self {
        // Jorba and Zou find −ln(tolerance)/2 the cheapest order. A little more is better where stability
        // limits the step.
        let order = ((-0.55 * tolerance.ln()) as usize).clamp(10, HIGHEST_ORDER);
        let terms = [[zero; 4]; HIGHEST_ORDER + 1];
        let factors = [[zero; 2]; HIGHEST_ORDER];
        Self { order, tolerance, terms, factors }
    }

    /// The longest stable step, times the fastest rate. The Taylor polynomial of exp(z) stays within 1
    /// down to about z = −order/e − 1.3.
    #[inline(always)]
    pub fn stability(&self) -> f64 {
        1.3 + 0.37 * self.order as f64
    }

    /// Roughly the nanoseconds of a step, in one lane, as timed with AVX-512. The convolutions make it
    /// quadratic in the order.
    #[inline(always)]
    pub fn cost(&self) -> f64 {
        4.0 + 0.1 * (self.order * self.order) as f64
    }

    #[inline(always)]
    pub fn expand(&mut self, model: &Model<R>, y: &State<R>) {
        let zero = y[0].splat(0.0);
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
            recruited = (l - recruited) * per_saturation;
            self.factors[k][0] = recruited;
            let eaten = y[2].fma(free, eaten);
            let offloaded = y[3].fma(b, offloaded);
            term = linear.balance(&term, [recruited, eaten * model.k_l, offloaded * model.k_h]);
            for value in &mut term {
                *value = *value * RECIPROCALS[k];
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

    /// The step at which the last two terms reach the tolerance, given 1/size of each component.
    #[inline(always)]
    pub fn step(&self, weights: &State<R>) -> R {
        let zero = weights[0].splat(0.0);
        let mut octaves = zero + 100.0;
        for k in [self.order - 1, self.order] {
            let mut share = zero + TINY;
            for i in 0..4 {
                share = self.terms[k][i].magnitude().fma(weights[i], share);
            }
            let room =
                (zero.splat(self.tolerance).rough_log2() - share.rough_log2()) * RECIPROCALS[k - 1];
            octaves = octaves.at_most(room);
        }
        octaves.rough_exp2() * 0.92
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

/// 1/(k + 1)
const RECIPROCALS: [f64; HIGHEST_ORDER] = {
    let mut values = [0.0; HIGHEST_ORDER];
    let mut k = 0;
    while k < HIGHEST_ORDER {
        values[k] = 1.0 / (k + 1) as f64;
        k += 1;
    }
    values
};

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Parameters;

    #[test]
    fn the_error_of_a_step_has_the_order_of_the_first_missing_term() {
        let model = Model::of(&Parameters::new(2.5, 1.0).unwrap());
        let mut short = Series::new(0.0, 1e-5);
        let mut long = Series::new(0.0, 1e-20);
        short.expand(&model, &[0.3, 2.0, 1.0, 0.5]);
        long.expand(&model, &[0.3, 2.0, 1.0, 0.5]);
        let error = |h: f64| (short.at(h)[2] - long.at(h)[2]).abs();
        let order = (error(0.04) / error(0.02)).log2();
        assert!((order - (short.order + 1) as f64).abs() < 0.2, "order {order}");
    }
}
