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
pub mod roots;
mod several;
pub mod spectrum;
pub mod stability;
mod unique;

pub use equilibrium::{Candidate, empty_lesion};
pub use quintic::{Quintic, Solution};
pub use rest::Rest;
pub use spectrum::rough_eigenvalues;
