//! Equilibria from the quintic, with their distributions, derivatives and eigenvalues.

pub mod attractor;
pub mod derivative;
pub mod distribution;
pub mod equilibrium;
pub mod grid;
pub mod line;
pub mod paths;
mod pencil;
pub mod quintic;
pub mod roots;
mod settled;
mod several;
pub mod spectrum;
pub mod stability;
mod unique;

pub use equilibrium::{Candidate, empty_lesion};
pub use quintic::{Quintic, Solution};
pub use settled::Settled;
pub use spectrum::rough_eigenvalues;
