//! The lipid-structured model of plaque macrophages (Chambers, Myerscough and Byrne,
//! arXiv:2212.03859): equilibria, lipid distributions, solutions in time and asymptotic forms.
//!
//! One point:
//!
//! ```
//! use plaque_core::{Field, Parameter, Parameters, equilibria};
//!
//! let parameters = Parameters::new(0.05, 0.17)?.with(Parameter::Gamma, 0.05)?;
//! let found = equilibria(&parameters)?;
//! assert_eq!(found.len(), 3);
//! assert!((found[2].get(Field::L) - 1.116).abs() < 1e-3);
//! assert_eq!(found[2].distribution().len(), 101);
//! # Ok::<(), plaque_core::Error>(())
//! ```
//!
//! Many points at once, on SIMD:
//!
//! ```
//! use plaque_core::{Branch, Dynamics, Field, Parameter, Parameters, Points, SteadyStates};
//!
//! let sigma_l = [1.3, 1.845, 2.5];
//! let points = Points::from(Parameters::new(0.0, 1.0)?).vary(Parameter::SigmaL, &sigma_l)?;
//! let p = SteadyStates::new(&points, Branch::Reached).field(Field::P).into_owned();
//! assert!(p[0] > 0.0 && p[1].abs() < 1e-3 && p[2] < 0.0);
//!
//! let courses = Dynamics::new(vec![1.0, 25.0], 1e-6)?.time_courses(&points);
//! assert_eq!(courses.field(Field::Mu).unwrap().dim(), (3, 2));
//! # Ok::<(), plaque_core::Error>(())
//! ```

// Plain index loops inline into the SIMD kernels; iterator closures may not.
#![allow(clippy::needless_range_loop)]

mod derived;
mod general;
mod integrate;
#[doc(hidden)]
pub mod internal;
mod model;
mod numerics;
mod observe;
mod regimen;
mod shortcuts;
mod solve;
#[cfg(test)]
mod testing;

pub use model::branch::Branch;
pub use model::cause::Cause;
pub use model::error::Error;
pub use model::fields::{Behaviour, Field, Profile, Status};
pub use model::finding::Finding;
#[doc(hidden)]
pub use model::names;
pub use model::parameters::{Parameter, Parameters};
pub use model::points::Points;
pub use model::quantity::{Quantity, Values};
#[doc(hidden)]
pub use plaque_implicit::Helpers;
pub use regimen::start::Start;
pub use shortcuts::paper::asymptotic::interior;
pub use shortcuts::paper::steady::grid::GridRun;
pub use shortcuts::paper::steady::roots::QuinticRoots;
pub use solve::courses::TimeCourses;
pub use solve::dynamics::{Dynamics, Method};
pub use solve::equilibrium::{Equilibrium, equilibria, reached};
pub use solve::route::distribution::Work;
pub use solve::steady::SteadyStates;

/// The SIMD instruction set that the kernels use on this CPU, such as "AVX2".
pub fn instruction_set() -> &'static str {
    plaque_lanes::Isa::best().name()
}

/// Says so if the environment variable `PLAQUE_SIMD`, which caps the instruction set, is misspelt.
#[doc(hidden)]
pub fn check_instruction_cap() -> Result<(), String> {
    plaque_lanes::Isa::check_cap()
}
