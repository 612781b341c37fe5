//! The model: its parameters and laws, what can be asked of it, and why a point may have no answer.

pub mod branch;
pub mod cause;
pub mod error;
pub mod fields;
pub mod finding;
pub mod key;
pub mod laws;
pub mod names;
pub mod parameters;
pub mod points;
pub mod quantity;
mod rates;
pub mod spectrum;
pub mod summary;
pub mod symbols;
mod table;
