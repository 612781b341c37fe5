//! Reads and writes the tiles of a laid-out file, from any thread and without HDF5's lock.

use std::fs::File;
use std::hash::Hasher;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use twox_hash::XxHash3_64;

use super::Header;
use super::ledger::{Ledger, read_pieces};
use crate::Variable;
use crate::engine::{Outcomes, Sink};
use crate::plan::{Tile, Tiling};

/// Shorter pieces are gathered, since a write costs as much as a small snapshot.
const GATHERED_BYTES: usize = 1 << 16;

/// `F` is the open file, or `()` for only the map of one.
pub struct TileFile<F = File> {
    pub file: F,
    pub tiling: Tiling,
    pub ledger: Ledger,
    variables: Vec<Variable>,
}

impl TileFile {
    pub(super) fn new(file: File, ledger: Ledger, header: &Header) -> io::Result<Self> {
        let tiling = header.tiling;
        let variables = header.sweep.tile_variables();
        let sizes =
            variables.iter().map(|variable| tiling.held_points() * variable.bytes_per_point());
        if ledger.tiles != tiling.slots()
            || !sizes.eq(ledger.extents.iter().map(|extent| extent.end - extent.start))
        {
            return Err(io::Error::new(
                io::ErrorKind::InvalidData,
                "its ledger does not match its sweep",
            ));
        }
        Ok(Self { file, tiling, ledger, variables })
    }

    /// The checksum of each slot; 0 where the tile is not done.
    pub fn checksums(&self) -> io::Result<Vec<u64>> {
        self.ledger.checksums(&self.file)
    }

    /// Records tiles as done, once their data is safely on disk.
    pub fn commit(&self, tiles: &[(u64, u64)]) -> io::Result<()> {
        self.file.sync_data()?;
        tiles.iter().try_for_each(|&(slot, checksum)| self.ledger.mark(&self.file, slot, checksum))
    }

    /// Whether every tile has its checksum. That reads them all, unless the shards in place vouch for them.
    pub fn is_sound(&self) -> bool {
        if self.ledger.is_original(&self.file) == Some(true) {
            return true;
        }
        let Ok(checksums) = self.checksums() else { return false };
        (0..).zip(checksums).all(|(slot, checksum)| {
            let read = self.read_from(&self.file, &self.tiling.tile(slot), checksum, &mut ());
            matches!(read, Ok(Some(_)))
        })
    }

    pub fn bytes_per_point(&self) -> u64 {
        self.variables.iter().map(Variable::bytes_per_point).sum()
    }

    pub fn writer(&self, tile: &Tile) -> TileWriter<'_> {
        TileWriter {
            file: &self.file,
            room: self.places(tile),
            digest: Digest::new(&self.variables, tile),
            waiting: (0, Vec::new()),
        }
    }

    pub fn closed(self) -> TileFile<()> {
        TileFile { file: (), tiling: self.tiling, ledger: self.ledger, variables: self.variables }
    }
}

impl<F> TileFile<F> {
    /// Copies a tile to `sink`. Returns its outcomes if it has the checksum `expected`.
    pub fn read_from(
        &self,
        file: &File,
        tile: &Tile,
        expected: u64,
        sink: &mut impl Sink,
    ) -> io::Result<Option<Outcomes>> {
        let mut digest = Digest::new(&self.variables, tile);
        for (variable, place) in self.places(tile).into_iter().enumerate() {
            read_pieces(file, place, |bytes| {
                digest.update(variable, bytes);
                sink.append(variable, bytes)
            })?;
        }
        Ok((digest.checksum() == expected).then_some(digest.outcomes))
    }

    fn places(&self, tile: &Tile) -> Vec<Range<u64>> {
        let place = |(variable, extent): (&Variable, &Range<u64>)| {
            let start =
                extent.start + tile.slot * self.tiling.tile_points * variable.bytes_per_point();
            start..start + tile.len() * variable.bytes_per_point()
        };
        self.variables.iter().zip(&self.ledger.extents).map(place).collect()
    }
}

pub struct TileWriter<'a> {
    file: &'a File,
    /// What each variable still has to fill.
    room: Vec<Range<u64>>,
    digest: Digest<'a>,
    /// A variable, and short pieces of it that are not yet written.
    waiting: (usize, Vec<u8>),
}

impl TileWriter<'_> {
    fn write(&mut self, variable: usize, bytes: &[u8]) -> io::Result<()> {
        self.digest.update(variable, bytes);
        self.file.write_all_at(bytes, self.room[variable].start)?;
        self.room[variable].start += bytes.len() as u64;
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        let (variable, bytes) = std::mem::take(&mut self.waiting);
        self.write(variable, &bytes)
    }

    /// The tile's checksum and outcomes.
    pub fn finish(mut self) -> io::Result<(u64, Outcomes)> {
        self.flush()?;
        if self.room.iter().any(|room| room.start != room.end) {
            return Err(io::Error::other("a tile does not have the size of its place"));
        }
        Ok((self.digest.checksum(), self.digest.outcomes))
    }
}

impl Sink for TileWriter<'_> {
    fn append(&mut self, variable: usize, bytes: &[u8]) -> io::Result<()> {
        if variable != self.waiting.0 || self.waiting.1.len() + bytes.len() > GATHERED_BYTES {
            self.flush()?;
        }
        let is_last = self.room[variable].start + bytes.len() as u64 == self.room[variable].end;
        if self.waiting.1.is_empty() && (is_last || bytes.len() > GATHERED_BYTES / 2) {
            return self.write(variable, bytes);
        }
        self.waiting.0 = variable;
        self.waiting.1.extend(bytes);
        Ok(())
    }
}

struct Digest<'a> {
    variables: &'a [Variable],
    first_point: u64,
    hashers: Vec<XxHash3_64>,
    outcomes: Outcomes,
}

impl<'a> Digest<'a> {
    fn new(variables: &'a [Variable], tile: &Tile) -> Self {
        let hashers = vec![XxHash3_64::new(); variables.len()];
        Self {
            variables,
            first_point: tile.points.start,
            hashers,
            outcomes: Outcomes::new(tile.points.start),
        }
    }

    fn update(&mut self, variable: usize, bytes: &[u8]) {
        self.hashers[variable].write(bytes);
        self.outcomes.count(self.variables[variable].role, bytes);
    }

    /// Never 0, which means "not done".
    fn checksum(&self) -> u64 {
        let mut all = XxHash3_64::new();
        for word in self.hashers.iter().map(XxHash3_64::finish).chain([self.first_point]) {
            all.write(&word.to_le_bytes());
        }
        all.finish().max(1)
    }
}
