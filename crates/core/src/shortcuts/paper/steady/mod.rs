//! Equilibria from the quintic, with their distributions, derivatives and eigenvalues.

pub mod derivative;
pub mod distribution;
pub mod equilibrium;
pub mod fate;
pub mod grid;
pub mod line;
pub mod paths;
mod pencil;
pub mod quintic;
mod rest;
mod roots;
mod several;
pub mod spectrum;
pub mod stability;
mod unique;

#[cfg(test)]
pub(crate) use equilibrium::with_care;
pub(crate) use equilibrium::{Candidate, empty_lesion};
pub use equilibrium::{Equilibrium, equilibria};
pub use fate::reached;
pub use grid::GridRun;
pub(crate) use quintic::{Quintic, Solution};
pub(crate) use rest::Rest;
pub use roots::QuinticRoots;
pub(crate) use spectrum::{Accuracy, Spectrum, rough_eigenvalues};
