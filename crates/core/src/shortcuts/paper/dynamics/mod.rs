//! The four fields in time by Taylor series or the stiff method, and m_j by cohorts, by the linear chain
//! or by the continuum model.

pub mod chain;
pub mod cohort;
pub mod continuum;
mod driven;
pub mod empty;
pub mod explicit;
mod extras;
mod fading;
mod mesh;
pub mod pass;
pub mod problem;
mod series;
mod steps;
pub mod stiff;
pub mod trajectory;
