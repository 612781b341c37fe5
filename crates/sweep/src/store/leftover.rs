//! Judges the file that an earlier run left under a shard's name, by its contents.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::attributes::Stored;
use super::ledger::Ledger;
use super::reader::HDF5_SIGNATURE;
use super::{Header, ResultFile, TileFile};
use crate::Error;
use crate::setting::Remedy;

pub enum Leftover {
    /// This very shard, whose tiles have yet to be verified.
    Shard(TileFile),
    /// A shard that is truncated, or whose layout is damaged. Nothing in it can be trusted.
    Wreck,
}

impl Leftover {
    /// Anything else, such as a shard of another sweep, is an error and must be left alone.
    pub fn judge(path: &Path, header: &Header) -> Result<Self, Error> {
        Self::identify(path, header)
            .map_err(|error| error.advising("To go on,", Remedy::RenameOrOverwrite))
    }

    fn identify(path: &Path, header: &Header) -> Result<Self, Error> {
        let refusal = match ResultFile::open(path) {
            Ok(found) => {
                found.check_belongs_to(header)?;
                return Ok(Self::Shard(found.into_tiles()?));
            }
            Err(refusal) => refusal,
        };
        let Ok(file) = File::open(path) else { return Err(refusal) };
        if Ledger::find(&file).is_err() {
            return Ok(Self::Wreck);
        }
        if let Ok(hdf5) = super::hdf5_options().open(path) {
            Stored::read(&hdf5, path)?.check_belongs_to(header, path)?;
            return Ok(Self::Wreck);
        }
        let mut start = Vec::new();
        let is_read = file.take(HDF5_SIGNATURE.len() as u64).read_to_end(&mut start).is_ok();
        if is_read && HDF5_SIGNATURE.starts_with(&start) { Ok(Self::Wreck) } else { Err(refusal) }
    }
}
