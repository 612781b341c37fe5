//! The public types that hold the answers of any solver, and the route that chooses one.

pub mod courses;
pub mod dynamics;
pub mod equilibrium;
pub mod route;
pub mod steady;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod work;
