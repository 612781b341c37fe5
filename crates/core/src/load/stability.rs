//! The eigenvalues of the equations for the moments, which give the whole chain's slowest ones.

use faer::{Mat, c64};
use plaque_implicit::DenseSystem;

use super::{Moments, Size};
use crate::Parameters;
use crate::model::State;

const MOST: usize = 35;

/// Empty if they cannot be found.
pub fn eigenvalues(parameters: &Parameters, state: State<f64>) -> Vec<c64> {
    let system = Moments::new(|parameter| parameters.get(parameter));
    let jacobian = system.jacobian(&system.load.state_at_rest::<MOST>(&system.model, state));
    let moments = (4 << Size::of(parameters, 1e-10) as usize).min(parameters.classes() - 1);
    // With neither uptake nor loss of HDL, H is a constant and no mode.
    let has_hdl = system.model.k_h > 0.0 || system.model.delta_h > 0.0;
    // QR finds small eigenvalues best if the large entries come first.
    let kept: Vec<usize> = (0..moments + 3).rev().filter(|&index| index != 3 || has_hdl).collect();
    Mat::from_fn(kept.len(), kept.len(), |i, k| jacobian[kept[i]][kept[k]])
        .eigenvalues()
        .unwrap_or_default()
}
