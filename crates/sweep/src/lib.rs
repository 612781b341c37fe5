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

mod allowance;
mod engine;
mod error;
mod formulas;
mod input;
#[doc(hidden)]
pub mod internal;
mod jobs;
mod number;
mod outputs;
mod plan;
mod scaling;
mod setting;
mod slice;
mod store;

pub use engine::{Failed, Found, Progress, Stage, Tally};
pub use error::Error;
#[doc(hidden)]
pub use input::parse_times;
pub use jobs::{Estimate, Job, Summary};
#[doc(hidden)]
pub use number::parse_number;
#[doc(hidden)]
pub use plan::names::{choose, parse_setting};
pub use plan::{Along, Dimension, Role, Shard, Sweep, Variable};
pub use scaling::{Measurement, Scaling, Solve};
pub use setting::{Setting, Spelling};
pub use slice::{Equilibria, Place, Slice};
pub use store::ResultFile;
