//! Solutions in time, from any start and under any treatments.

mod binomial;
mod bulk;
mod chain;
mod cohort;
mod continuum;
mod courses;
mod empty;
mod explicit;
mod fading;
mod first_cells;
mod mesh;
mod pass;
mod problem;
mod regimen;
mod series;
mod settings;
mod solve;
mod steps;
mod switchboard;
mod trajectory;
mod treatment;

pub use courses::TimeCourses;
pub use regimen::{Part, Setting, Source};
pub use settings::{Dynamics, Method, Start};
pub use solve::Work;
pub use treatment::Treatment;
