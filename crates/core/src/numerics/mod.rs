//! Numerical tools that know nothing of the model.

pub mod bernstein;
pub mod binomial;
pub mod bracket;
pub mod complex;
pub mod counts;
pub mod dual;
pub mod eigenvalues;
pub mod extended;
pub mod gauss;
pub mod lanes;
pub mod lattice;
pub mod memo;
pub mod polynomial;

/// Long work asks this now and then whether to go on.
pub type GoOn<'a> = &'a mut dyn FnMut() -> bool;
