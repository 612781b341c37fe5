//! Equilibria and their lipid distributions.

mod batch;
mod distribution;
mod equilibrium;
mod fate;
mod grid;
mod paths;
mod quintic;
mod roots;
mod several;
mod spectrum;
mod stability;
mod unique;

pub use batch::{Branch, SteadyStates};
pub use equilibrium::{Equilibrium, equilibria};
pub use fate::reached;
pub use grid::GridRun;
pub use roots::QuinticRoots;
