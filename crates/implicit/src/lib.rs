//! Adaptive, L-stable integrators of order 5 for stiff problems.
//!
//! - [`Esdirk5`] solves one large linear tridiagonal system in O(n) time and memory a step.
//! - [`Rodas5`] solves small nonlinear systems, one in each SIMD lane.
//! - [`lanes`] lets one formula serve the scalar and the SIMD paths.
//!
//! ```
//! use plaque_implicit::{DenseSystem, Rodas5};
//!
//! struct Decay;
//! impl DenseSystem<f64, 1> for Decay {
//!     fn slope(&self, y: &[f64; 1]) -> [f64; 1] { [-y[0]] }
//!     fn jacobian(&self, _: &[f64; 1]) -> [[f64; 1]; 1] { [[-1.0]] }
//! }
//!
//! let mut solver = Rodas5::new([1.0], 1e-9, 0.0);
//! while solver.is_running(2.0) {
//!     solver.step(&Decay, 2.0);
//! }
//! assert!((solver.state()[0] - (-2.0f64).exp()).abs() < 1e-9);
//! ```

// Plain index loops inline into the SIMD kernels; iterator closures may not (see `lanes`).
#![allow(clippy::needless_range_loop)]

mod control;
mod dense;
#[doc(hidden)]
pub mod internal;
mod tridiagonal;

pub use control::{Counts, Outcome};
pub use dense::{DenseSystem, Interpolant, Rodas5};
pub use plaque_lanes as lanes;
pub use tridiagonal::{Esdirk5, Helpers, TridiagonalSystem};
