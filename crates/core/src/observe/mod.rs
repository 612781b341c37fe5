//! Areas, peaks and times, from any solver's steps.

pub mod gauges;
pub mod observer;
mod reader;
pub mod sampler;
mod tally;
