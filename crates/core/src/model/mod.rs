//! The model: its parameters, its laws, and what can be asked of it.

pub mod fields;
pub mod laws;
pub mod parameters;
pub mod quantity;
mod rates;
pub mod symbols;
mod table;
pub mod vocabulary;
