//! Solutions in time, from any start and under any treatments.

mod courses;
pub mod first_cells;
mod regimen;
mod settings;
mod solve;
pub mod treatment;

pub use courses::StoredCourses;
pub use courses::TimeCourses;
pub use regimen::Regimen;
pub use regimen::{Part, Setting, Source};
pub use settings::{Dynamics, Method, Start};
pub use solve::Work;
pub use treatment::Treatment;
