//! Solutions in time, from the empty lesion or from an equilibrium.

mod binomial;
mod bulk;
mod chain;
mod cohort;
mod continuum;
mod courses;
mod empty;
mod explicit;
mod fading;
mod mesh;
mod pass;
mod problem;
mod series;
mod settings;
mod solve;
mod steps;
mod trajectory;
mod treatment;

pub use courses::TimeCourses;
pub use settings::{Dynamics, Method, Start};
pub use solve::Work;
