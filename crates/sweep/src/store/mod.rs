//! Result files. HDF5 lays a file out once; after that, tiles go to fixed offsets without it.

mod allocate;
mod attributes;
mod boxes;
mod copies;
mod layout;
mod ledger;
mod leftover;
mod partial;
mod reader;
mod scales;
mod table;
mod tile_file;
mod values;

pub use attributes::{Header, releases};
pub use leftover::Leftover;
pub use partial::Partial;
pub use reader::ResultFile;
pub use tile_file::{TileFile, TileWriter};
