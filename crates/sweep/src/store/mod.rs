//! Result files. HDF5 lays a file out once; after that, tiles go to fixed offsets without it.

mod attributes;
mod boxes;
mod layout;
mod ledger;
mod partial;
mod reader;
mod scales;
mod tally;
mod tile_file;

pub use attributes::Header;
pub use partial::Partial;
pub use reader::ResultFile;
pub use tally::Tally;
pub use tile_file::{Sink, TileFile, TileWriter};
