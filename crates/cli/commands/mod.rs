//! One module for each command, with its arguments.

pub mod bench;
pub mod completions;
pub mod contour;
mod course;
mod equilibria;
pub mod example;
pub mod export;
pub mod figures;
pub mod info;
pub mod merge;
pub mod plot;
pub mod sbml;
mod sensitivities;
pub mod simulate;
pub mod slurm_scripts;
pub mod steady;
mod summary;
pub mod sweep;
