//! The eigenvalues of a dense matrix, checked, and without keeping an interruption waiting.

use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use faer::{Mat, c64};

/// A smaller matrix takes less than a tenth of a second.
const LARGE: usize = 300;
const ASKS_EVERY: Duration = Duration::from_millis(20);
/// The share of the matrix's squared norm by which a sum of squares may be off.
const ROUNDING_OF_NORM: f64 = 1e-10;

/// `None` if the iteration has not converged, or if `go_on` has said no.
pub fn eigenvalues(matrix: Mat<f64>, go_on: &mut dyn FnMut() -> bool) -> Option<Vec<c64>> {
    if matrix.nrows() < LARGE {
        return checked(&matrix);
    }
    // faer cannot be interrupted. So it gets a thread, which an interruption leaves to end by itself.
    let (matrix, (sender, answer)) = (Arc::new(matrix), mpsc::channel());
    let shared = matrix.clone();
    let Ok(helper) = thread::Builder::new().spawn(move || drop(sender.send(checked(&shared))))
    else {
        return checked(&matrix);
    };
    while go_on() {
        match answer.recv_timeout(ASKS_EVERY) {
            Err(RecvTimeoutError::Timeout) => {}
            answered => {
                helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
                return answered.ok()?;
            }
        }
    }
    None
}

/// faer 0.24 does not say when its iteration gives up.
fn checked(matrix: &Mat<f64>) -> Option<Vec<c64>> {
    matrix.eigenvalues().ok().filter(|values| have_its_traces(values, matrix))
}

/// Whether Σλ = tr A and Σλ² = tr A². The diagonal of a matrix that is not yet triangular has only the first.
fn have_its_traces(values: &[c64], matrix: &Mat<f64>) -> bool {
    let (size, norm) = (matrix.nrows(), matrix.norm_l2().max(f64::MIN_POSITIVE));
    let mut misses = [c64::new(0.0, 0.0); 2];
    for (i, &value) in values.iter().enumerate() {
        let scaled = value / norm;
        let of_square: f64 =
            (0..size).map(|k| (matrix[(i, k)] / norm) * (matrix[(k, i)] / norm)).sum();
        misses[0] += scaled - matrix[(i, i)] / norm;
        misses[1] += scaled * scaled - of_square;
    }
    misses.iter().all(|miss| miss.l1_norm() <= ROUNDING_OF_NORM)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Its eigenvalues are 2·cos(kπ/(size + 1)) − 2.
    fn second_differences(size: usize) -> Mat<f64> {
        Mat::from_fn(size, size, |i, k| [-2.0, 1.0, 0.0][i.abs_diff(k).min(2)])
    }

    #[test]
    fn a_diagonal_does_not_pass_for_the_eigenvalues() {
        let matrix = second_differences(6);
        assert!(have_its_traces(&checked(&matrix).unwrap(), &matrix));
        assert!(!have_its_traces(&[c64::new(-2.0, 0.0); 6], &matrix));
    }

    #[test]
    fn a_large_matrix_is_solved_unless_that_is_interrupted() {
        assert!(eigenvalues(second_differences(LARGE), &mut || false).is_none());
        let values = eigenvalues(second_differences(LARGE), &mut || true).unwrap();
        let slowest = values.iter().map(|value| value.re).fold(f64::MIN, f64::max);
        let exact = 2.0 * (std::f64::consts::PI / (LARGE + 1) as f64).cos() - 2.0;
        assert!((slowest - exact).abs() < 1e-12);
    }
}
