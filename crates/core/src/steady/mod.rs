//! Equilibria and their lipid distributions.

mod batch;
mod branch;
mod derivative;
mod distribution;
mod equilibrium;
mod fate;
mod grid;
mod paths;
mod quintic;
mod rest;
mod roots;
mod several;
mod spectrum;
mod stability;
mod unique;

pub use batch::SteadyStates;
pub use branch::Branch;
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
