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

use std::fs::File;
use std::hash::Hasher;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use twox_hash::XxHash3_64;

const MAGIC: u64 = u64::from_le_bytes(*b"plaque-1");
const FOOTER_WORDS: u64 = 4;
const MOST_VARIABLES: u64 = 1000;
const BYTES_AT_ONCE: u64 = 1 << 20;

pub struct Ledger {
    /// Where the HDF5 data ends.
    pub start: u64,
    pub tiles: u64,
    pub extents: Vec<Range<u64>>,
}

impl Ledger {
    /// Adds an empty ledger to a new file. Its zeros are written, so that a full disk has room for it.
    pub fn append(file: &File, tiles: u64, extents: Vec<Range<u64>>) -> io::Result<Self> {
        let ledger = Self { start: file.metadata()?.len(), tiles, extents };
        let end = ledger.start + 8 * tiles;
        for piece in pieces(ledger.start..end) {
            file.write_all_at(&vec![0; (piece.end - piece.start) as usize], piece.start)?;
        }
        let words = [ledger.description(), vec![ledger.seal(file)?, MAGIC]].concat();
        file.write_all_at(&to_bytes(&words), end)?;
        Ok(ledger)
    }

    /// The file's ledger, if it has one. One that does not fit the file is an error.
    pub fn find(file: &File) -> io::Result<Option<Self>> {
        let damaged =
            || io::Error::new(io::ErrorKind::InvalidData, "its layout fails its checksum");
        let Some(footer) = file.metadata()?.len().checked_sub(8 * FOOTER_WORDS) else {
            return Ok(None);
        };
        let [variables, tiles, seal, MAGIC] = read_words(file, footer, FOOTER_WORDS)?[..] else {
            return Ok(None);
        };
        let words = (variables <= MOST_VARIABLES).then(|| tiles.saturating_add(2 * variables));
        let start = words
            .and_then(|words| footer.checked_sub(words.saturating_mul(8)))
            .ok_or_else(damaged)?;
        let edges = read_words(file, start + 8 * tiles, 2 * variables)?;
        let ledger =
            Self { start, tiles, extents: edges.chunks(2).map(|pair| pair[0]..pair[1]).collect() };
        let fits =
            ledger.extents.iter().all(|extent| extent.start <= extent.end && extent.end <= start);
        if fits && ledger.seal(file)? == seal { Ok(Some(ledger)) } else { Err(damaged()) }
    }

    pub fn checksums(&self, file: &File) -> io::Result<Vec<u64>> {
        read_words(file, self.start, self.tiles)
    }

    pub fn mark(&self, file: &File, slot: u64, checksum: u64) -> io::Result<()> {
        file.write_all_at(&checksum.to_le_bytes(), self.start + 8 * slot)
    }

    fn description(&self) -> Vec<u64> {
        let edges = self.extents.iter().flat_map(|extent| [extent.start, extent.end]);
        edges.chain([self.extents.len() as u64, self.tiles]).collect()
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
