//! What all solvers in time share.

pub mod cursor;
