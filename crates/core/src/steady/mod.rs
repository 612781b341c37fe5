//! Equilibria and their lipid distributions.

mod batch;
mod distribution;
mod equilibrium;
mod fate;
mod quintic;
mod roots;
mod stability;
mod unique;

pub use batch::{Branch, SteadyStates};
pub use equilibrium::{Equilibrium, equilibria};
pub use fate::reached;
pub use roots::QuinticRoots;
