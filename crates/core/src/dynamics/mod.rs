//! Solutions in time, from any start and under any treatments.

mod checks;
pub(crate) mod clock;
mod courses;
pub mod drive;
mod drug;
pub mod first_cells;
pub mod forcing;
mod integration;
mod regimen;
mod setting;
mod settings;
mod solve;
pub mod treatment;
mod varying;

pub use checks::Rule;
pub use courses::TimeCourses;
pub use drug::Drug;
pub use setting::{Dosing, Part, Setting, Source};
pub use settings::{Dynamics, Method, Start};
pub use solve::Work;
pub use treatment::Treatment;
pub use varying::{Term, Varying};
