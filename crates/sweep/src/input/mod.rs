//! From the files that people write to a validated [`Sweep`](crate::Sweep).

mod document;
mod names;
mod numbers;
mod range;
mod sweep_file;
mod table;
mod text;

pub use names::{choose, parse_setting};
pub use numbers::parse_number;
pub use range::parse_times;
pub use sweep_file::parse_stored;
