//! Faster solvers for special laws. Each is tested against `general`.

pub mod equations;
pub mod load;
pub mod paper;
