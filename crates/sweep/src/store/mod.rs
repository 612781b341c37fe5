//! Result files. HDF5 lays a file out once; after that, tiles go to fixed offsets without it.

mod allocate;
mod attributes;
mod boxes;
mod copies;
mod file_system;
mod layout;
mod ledger;
mod leftover;
pub mod lock;
mod partial;
mod reader;
mod receipt;
mod scales;
mod stamp;
mod table;
mod tile_file;
mod values;

pub use attributes::{Header, releases};
pub use file_system::check_shared_writes;
pub use ledger::Ledger;
pub use leftover::Leftover;
pub use partial::{Partial, is_at};
pub use reader::ResultFile;
pub use receipt::Receipt;
pub use tile_file::{TileFile, TileWriter};

/// How to open a file. plaque locks its files itself, and HDF5's locks would get in the way. An older
/// HDF5 of the system can be told so only by `HDF5_USE_FILE_LOCKING`.
fn hdf5_options() -> hdf5::FileBuilder {
    #[cfg_attr(not(feature = "bundled-hdf5"), allow(unused_mut))]
    let mut options = hdf5::File::with_options();
    #[cfg(feature = "bundled-hdf5")]
    options.with_fapl(|access| access.file_locking(false));
    options
}
