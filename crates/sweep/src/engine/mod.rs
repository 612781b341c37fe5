//! The threads, and the solving of one tile into a sink. It knows no files: the HDF5 store is one sink,
//! and a caller's memory another.

mod crew;
mod failures;
mod helpers;
mod isolation;
mod memory;
mod solver;
mod tally;

pub use crew::{Crew, Progress, Report, Stage, Watcher};
pub use failures::{Counted, Failed, Found, Outcomes};
pub use helpers::IdleThreads;
pub use memory::InMemory;
pub use solver::{Batch, Sink, Solver};
pub use tally::Tally;
