//! Numerical tools that know nothing of the model.

pub mod extended;
pub mod gauss;
pub mod polynomial;
