//! From the files that people write to a validated [`Sweep`](crate::Sweep).

mod document;
mod laws;
mod names;
mod numbers;
mod output;
mod parameters;
mod points;
mod range;
mod regimen;
mod sweep_file;
mod table;
mod text;

pub use laws::check_amount;
pub use names::{choose, input, parameter, parse_setting};
pub use range::parse_times;
pub use sweep_file::ForShards;
pub use sweep_file::{Known, parse_stored};
