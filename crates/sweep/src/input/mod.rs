//! From the files that people write to a validated [`Sweep`](crate::Sweep).

mod derived;
mod document;
mod laws;
mod marks;
mod numbers;
mod output;
mod parameters;
mod points;
mod range;
mod regimen;
mod spelling;
mod sweep_file;
mod table;
mod text;

pub use laws::{check_amount, check_new_name};
pub use marks::MarkedPoints;
pub use range::parse_times;
pub use regimen::factor_on;
pub use spelling::check_spelling;
pub use sweep_file::{Known, parse_stored};
pub use table::EXAMPLE_TABLE;
