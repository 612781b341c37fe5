//! The threads, and the solving of one tile into a sink. It knows no files: the HDF5 store is one sink,
//! and a caller's memory another.

mod failures;
mod helpers;
mod isolation;
mod memory;
mod pool;
mod solver;
mod tally;

pub use failures::{Counted, Failed, Found, Outcomes};
pub use helpers::IdleThreads;
pub use memory::InMemory;
pub use pool::{Progress, Report, Stage, ThreadPool, Watcher};
pub use solver::{Batch, Sink, Solver};
pub use tally::Tally;
