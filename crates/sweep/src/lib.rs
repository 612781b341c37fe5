//! Parameter sweeps of the plaque model: sweep files, the parallel driver and HDF5 results.
//!
//! ```
//! use plaque_sweep::{Job, ResultFile, Sweep};
//!
//! let text = "[axes]\nsigma_L = [1, 2, 3]\nsigma_H = { from = 0, to = 1, step = 0.25 }";
//! let sweep = Sweep::parse(text, "map.toml".as_ref(), &[])?;
//! # let folder = tempfile::tempdir().unwrap();
//! # let path = folder.path().join("map.h5");
//! let summary = Job::new(&path).run(&sweep, &mut |_| true)?;
//! assert_eq!(summary.tally.ok, 15);
//! let p = ResultFile::open(&path)?.read("p", &[vec![2], vec![4]])?;
//! assert!((p[[0, 0]] + 0.4748).abs() < 1e-4);
//! # Ok::<(), plaque_sweep::Error>(())
//! ```
//!
//! This crate does its own file locking. On file systems without locks, and to inspect a running
//! sweep, start the program with `HDF5_USE_FILE_LOCKING=FALSE`.

mod error;
mod failures;
mod formula;
mod input;
mod outputs;
mod plan;
mod run;
mod slice;
mod store;

pub use error::Error;
pub use failures::Failed;
pub use input::{choose, parse_number, parse_setting, parse_times};
pub use plan::{Dimension, Shard, Sweep, Variable};
pub use run::{Estimate, Job, Measurement, Progress, Scaling, Solve, Stage, Summary};
pub use slice::{Equilibria, Place, Slice};
pub use store::{ResultFile, Tally};
