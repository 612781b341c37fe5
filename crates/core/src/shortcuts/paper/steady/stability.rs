//! The eigenvalues of the four closed equations at one equilibrium, in double-double numbers.

use faer::{Mat, c64};
use plaque_lanes::Number;

use crate::Parameters;
use crate::model::fields::State;
use crate::model::spectrum::Spectrum;
use crate::numerics::extended::Extended;
use crate::shortcuts::paper::closed::Model;

type Jacobian = [[Extended; 4]; 4];

/// `None` if the eigenvalues do not settle.
pub fn spectrum(parameters: &Parameters, state: State<f64>) -> Option<Spectrum> {
    let model = Model::new(|parameter| Extended::new(parameters.get(parameter)));
    let state = state.map(Extended::new);
    let jacobian = model.steady_jacobian(&state);
    // With neither uptake nor loss of HDL, H is a constant and no mode.
    let size = if model.k_h.positive() || model.delta_h.positive() { 4 } else { 3 };

    let matrix = Mat::from_fn(size, size, |i, j| jacobian[i][j].rounded());
    // Should QR fail, the refinement starts from zeros.
    let mut values = matrix.eigenvalues().unwrap_or_else(|_| vec![c64::new(0.0, 0.0); size]);
    // The QR algorithm's errors scale with the largest eigenvalue, and the smallest is wanted.
    refine(&mut values, &characteristic(&jacobian, size))
        .then(|| Spectrum::of(values.iter().map(|value| [value.re, value.im])))
}

/// The coefficients of det(λ·I − J), highest first, as sums of principal minors.
fn characteristic(jacobian: &Jacobian, size: usize) -> Vec<f64> {
    let mut sums = vec![Extended::new(0.0); size + 1];
    for subset in 0..1u32 << size {
        let order = subset.count_ones() as usize;
        sums[order] = sums[order] + negated_minor(jacobian, subset, subset);
    }
    sums.iter().map(|sum| sum.rounded()).collect()
}

/// The determinant of −J on the rows and columns whose bits are set, by Laplace expansion.
fn negated_minor(jacobian: &Jacobian, rows: u32, columns: u32) -> Extended {
    if rows == 0 {
        return Extended::new(1.0);
    }
    let row = rows.trailing_zeros() as usize;
    let mut sum = Extended::new(0.0);
    for (place, column) in (0..4).filter(|column| columns >> column & 1 == 1).enumerate() {
        let rest = negated_minor(jacobian, rows & !(1 << row), columns & !(1 << column));
        let term = jacobian[row][column] * rest;
        sum = if place % 2 == 0 { sum - term } else { sum + term };
    }
    sum
}

/// The Durand–Kerner iteration on the characteristic polynomial. Returns whether it has settled.
fn refine(values: &mut [c64], characteristic: &[f64]) -> bool {
    // Starts that are equal, real or conjugate would stay so.
    for (i, value) in values.iter_mut().enumerate() {
        *value = (*value + 1e-30) * c64::new(1.0, 1e-3 * (i + 1) as f64);
    }
    let mut last_steps = vec![0.0; values.len()];
    for _ in 0..500 {
        for i in 0..values.len() {
            let z = values[i];
            let value = characteristic.iter().fold(c64::new(0.0, 0.0), |sum, c| sum * z + c);
            let others: c64 =
                (0..values.len()).filter(|&k| k != i).map(|k| z - values[k]).product();
            let step = value / others;
            last_steps[i] = if step.is_finite() { step.l1_norm() } else { 0.0 };
            if step.is_finite() {
                values[i] = z - step;
            }
        }
        if values.iter().zip(&last_steps).all(|(z, &step)| step <= 1e-12 * z.l1_norm()) {
            return true;
        }
    }
    // Rounding keeps roots that meet from settling. Those are good to its square root, or decay faster than the slowest.
    let slowest = values.iter().map(|z| z.re.abs()).fold(f64::INFINITY, f64::min);
    let is_harmless =
        |z: &c64, step: f64| step <= 1e-7 * slowest + 0.01 * (-z.re - slowest).max(0.0);
    values.iter().zip(last_steps).all(|(z, step)| is_harmless(z, step))
}
