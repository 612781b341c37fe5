//! Numerical tools that know nothing of the model.

pub mod complex;
pub mod dual;
pub mod eigenvalues;
pub mod exponential;
pub mod extended;
pub mod gauss;
pub mod polynomial;
