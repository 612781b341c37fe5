//! Runs a sweep, or a merge of shards, into a result file.

mod checkpoint;
mod driver;
mod estimate;
mod in_place;
mod job;
pub mod machine;
mod merge;
mod run;

pub use estimate::Estimate;
pub use job::{Job, Summary};
