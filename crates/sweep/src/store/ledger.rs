//! The ledger: which tiles of a partial file or shard are on disk, with their checksums.
//!
//! It follows the HDF5 data, where HDF5 does not look, as little-endian 64-bit words:
//!
//! ```text
//! a checksum for each tile (0: not done) | start and end of each variable | variables | tiles | seal | MAGIC
//! ```
//!
//! The seal is a checksum of all that never changes: the HDF5 metadata, the coordinates and the
//! extents. So damage is found before HDF5 parses anything.
//!
//! Where N shards fill the file in place, each has whole pages of its own, so that no two nodes write
//! to one. They hold its receipt, and then the checksums of its tiles:
//!
//! ```text
//! the pages of each shard | start and end of each variable | N | start | variables | tiles | seal | MAGIC_IN_PLACE
//! ```

use std::fs::File;
use std::hash::Hasher;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use twox_hash::XxHash3_64;

use super::receipt::{self, Receipt};
use super::stamp::Stamp;
use crate::Shard;
use crate::engine::Counted;
use crate::plan::Deal;

const MAGIC: u64 = u64::from_le_bytes(*b"plaque-1");
/// Release 0.3.0 wrote this, with receipts that have no stamp.
const MAGIC_WITHOUT_STAMPS: u64 = u64::from_le_bytes(*b"plaque-2");
const MAGIC_IN_PLACE: u64 = u64::from_le_bytes(*b"plaque-3");
const FOOTER_WORDS: u64 = 4;
const MOST_VARIABLES: u64 = 1000;
const BYTES_AT_ONCE: u64 = 1 << 20;
const PAGE: u64 = 4096;

pub struct Ledger {
    /// Where the HDF5 data ends.
    pub start: u64,
    pub tiles: u64,
    pub extents: Vec<Range<u64>>,
    /// Of the shards that fill the file in place, if any do.
    pub deal: Option<Deal>,
    receipt_words: u64,
}

impl Ledger {
    /// Adds an empty ledger to a new file. Its zeros are written, so that a full disk has room for it.
    pub fn append(
        file: &File,
        tiles: u64,
        extents: Vec<Range<u64>>,
        sharers: Option<u64>,
    ) -> io::Result<Self> {
        let deal = sharers.map(|count| Deal::new(tiles, count));
        let start = file.metadata()?.len();
        let ledger = Self { start, tiles, extents, deal, receipt_words: receipt::WORDS };
        for piece in pieces(ledger.start..ledger.end()) {
            file.write_all_at(&vec![0; (piece.end - piece.start) as usize], piece.start)?;
        }
        let magic = if deal.is_some() { MAGIC_IN_PLACE } else { MAGIC };
        let words = [ledger.description(), vec![ledger.seal(file)?, magic]].concat();
        file.write_all_at(&to_bytes(&words), ledger.end())?;
        Ok(ledger)
    }

    /// The file's ledger, if it has one. One that does not fit the file is an error.
    pub fn find(file: &File) -> io::Result<Option<Self>> {
        let Some(footer) = file.metadata()?.len().checked_sub(8 * FOOTER_WORDS) else {
            return Ok(None);
        };
        let [variables, tiles, seal, magic @ (MAGIC | MAGIC_WITHOUT_STAMPS | MAGIC_IN_PLACE)] =
            read_words(file, footer, FOOTER_WORDS)?[..]
        else {
            return Ok(None);
        };
        if variables > MOST_VARIABLES || tiles > footer / 8 {
            return Err(damaged());
        }
        let count = 2 * variables + if magic == MAGIC { 0 } else { 2 };
        let end = footer.checked_sub(8 * count).ok_or_else(damaged)?;
        let words = read_words(file, end, count)?;
        let (edges, sharing) = words.split_at(2 * variables as usize);
        let (start, deal) = match *sharing {
            [] => (end.checked_sub(8 * tiles).ok_or_else(damaged)?, None),
            [count, start] if tiles > 0 && start < end && Shard::new(0, count).is_ok() => {
                (start, Some(Deal::new(tiles, count)))
            }
            _ => return Err(damaged()),
        };
        let extents = Vec::from_iter(edges.chunks(2).map(|pair| pair[0]..pair[1]));
        let fits = extents.iter().all(|extent| extent.start <= extent.end && extent.end <= start);
        let receipt_words = if magic == MAGIC_WITHOUT_STAMPS {
            receipt::WORDS_WITHOUT_STAMP
        } else {
            receipt::WORDS
        };
        let ledger = Self { start, tiles, extents, deal, receipt_words };
        let is_sound = fits && ledger.end() == end && ledger.seal(file)? == seal;
        if is_sound { Ok(Some(ledger)) } else { Err(damaged()) }
    }

    /// The checksums of all tiles, by slot.
    pub fn checksums(&self, file: &File) -> io::Result<Vec<u64>> {
        let Some(deal) = &self.deal else { return read_words(file, self.start, self.tiles) };
        let mut all = vec![0; self.tiles as usize];
        for shard in deal.shards() {
            let slots = deal.slots(shard);
            let Some(&first) = slots.first() else { continue };
            let own = read_words(file, self.place(first), slots.len() as u64)?;
            for (slot, checksum) in slots.into_iter().zip(own) {
                all[slot as usize] = checksum;
            }
        }
        Ok(all)
    }

    pub fn mark(&self, file: &File, slot: u64, checksum: u64) -> io::Result<()> {
        file.write_all_at(&checksum.to_le_bytes(), self.place(slot))
    }

    /// The receipt of a shard in place, if it has finished.
    pub fn receipt(&self, file: &File, shard: Shard) -> io::Result<Option<Receipt>> {
        let words = read_words(file, self.pages_of(shard.index()), self.receipt_words)?;
        Ok(Receipt::from_words(&words, shard))
    }

    /// The stamps of the shards in place, if all have finished.
    fn stamps(&self, file: &File) -> Option<Vec<Stamp>> {
        let count = self.deal?.count();
        // The last shard of a job array is the likeliest to be missing.
        let receipt = |index| self.receipt(file, Shard::new(index, count).ok()?).ok()?;
        Some(Receipt::stamps(&(0..count).rev().map(receipt).collect::<Option<Vec<_>>>()?))
    }

    /// Whether the file is as its shards in place left it; `None` until all have finished.
    pub fn is_original(&self, file: &File) -> Option<bool> {
        Some(Stamp::vouch(&self.stamps(file)?, file))
    }

    /// Makes it count as the original, if all its shards have finished.
    pub fn close(&self, file: &File) {
        Stamp::close(&self.stamps(file).unwrap_or_default(), file);
    }

    /// Says that a shard in place has finished with these outcomes, or with `None` that it has not.
    pub fn set_receipt(
        &self,
        file: &File,
        shard: Shard,
        counted: Option<&Counted>,
    ) -> io::Result<()> {
        let stamp = Some(Stamp::of(file)?).filter(|_| self.receipt_words == receipt::WORDS);
        let words = match counted {
            Some(counted) => Receipt::of(counted, stamp).words(shard),
            None => vec![0; self.receipt_words as usize],
        };
        file.write_all_at(&to_bytes(&words), self.pages_of(shard.index()))?;
        file.sync_data()
    }

    /// Where a tile's checksum is.
    fn place(&self, slot: u64) -> u64 {
        let Some(deal) = &self.deal else { return self.start + 8 * slot };
        let (index, place) = deal.owner(slot);
        self.pages_of(index) + 8 * (self.receipt_words + place)
    }

    fn pages_of(&self, index: u64) -> u64 {
        let words = self.receipt_words + self.deal.map_or(0, |deal| deal.most_tiles());
        self.start.next_multiple_of(PAGE) + index * (8 * words).next_multiple_of(PAGE)
    }

    /// Where the checksums end.
    fn end(&self) -> u64 {
        self.deal.map_or(self.start + 8 * self.tiles, |deal| self.pages_of(deal.count()))
    }

    fn description(&self) -> Vec<u64> {
        let edges = self.extents.iter().flat_map(|extent| [extent.start, extent.end]);
        let sharing = self.deal.iter().flat_map(|deal| [deal.count(), self.start]);
        edges.chain(sharing).chain([self.extents.len() as u64, self.tiles]).collect()
    }

    fn seal(&self, file: &File) -> io::Result<u64> {
        let mut hasher = XxHash3_64::new();
        hasher.write(&to_bytes(&self.description()));
        let mut extents = self.extents.clone();
        extents.sort_by_key(|extent| extent.start);
        let mut position = 0;
        for extent in extents.into_iter().chain(std::iter::once(self.start..self.start)) {
            read_pieces(file, position..extent.start, |bytes| {
                hasher.write(bytes);
                Ok(())
            })?;
            position = extent.end;
        }
        Ok(hasher.finish())
    }
}

fn damaged() -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, "its layout fails its checksum")
}

fn pieces(all: Range<u64>) -> impl Iterator<Item = Range<u64>> {
    let end = all.end;
    all.step_by(BYTES_AT_ONCE as usize).map(move |start| start..end.min(start + BYTES_AT_ONCE))
}

/// Hands a part of a file to `take`, in bounded memory.
pub fn read_pieces(
    file: &File,
    all: Range<u64>,
    mut take: impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<()> {
    let mut buffer = Vec::new();
    pieces(all).try_for_each(|piece| {
        buffer.resize((piece.end - piece.start) as usize, 0);
        file.read_exact_at(&mut buffer, piece.start)?;
        take(&buffer)
    })
}

fn read_words(file: &File, start: u64, count: u64) -> io::Result<Vec<u64>> {
    let mut words = vec![0u64; count as usize];
    file.read_exact_at(bytemuck::cast_slice_mut(&mut words), start)?;
    Ok(words.into_iter().map(u64::from_le).collect())
}

fn to_bytes(words: &[u64]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}
