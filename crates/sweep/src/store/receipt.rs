//! What a shard in place leaves in its ledger once all its tiles are on disk. Publishing the original file
//! reads no tile, so the receipt also says what became of the points.

use twox_hash::XxHash3_64;

use super::stamp::Stamp;
use crate::engine::Counted;
use crate::{Failed, Shard, Tally};

pub const WORDS: u64 = 10;
/// As release 0.3.0 wrote them.
pub const WORDS_WITHOUT_STAMP: u64 = 7;

#[derive(Clone, Copy)]
pub struct Receipt {
    tally: Tally,
    first_failed: u64,
    stamp: Option<Stamp>,
}

impl Receipt {
    pub fn of(counted: &Counted, stamp: Option<Stamp>) -> Self {
        let firsts = counted.failures.iter().map(|failed| failed.first);
        Self { tally: counted.tally, first_failed: firsts.min().unwrap_or(u64::MAX), stamp }
    }

    /// The stamps of all these shards; none unless each has one.
    pub fn stamps(receipts: &[Self]) -> Vec<Stamp> {
        receipts.iter().map(|receipt| receipt.stamp).collect::<Option<_>>().unwrap_or_default()
    }

    /// What became of the points of all these shards.
    pub fn total(receipts: &[Self]) -> Counted {
        let mut counted = Counted::default();
        receipts.iter().for_each(|receipt| counted.tally.add(receipt.tally));
        let count = counted.tally.failed;
        let first = receipts.iter().map(|receipt| receipt.first_failed).min().filter(|_| count > 0);
        counted.failures.extend(first.map(|first| Failed { cause: None, count, first }));
        counted
    }

    /// The last is a checksum, so that neither zeros nor half a receipt pass for one.
    pub fn words(&self, shard: Shard) -> Vec<u64> {
        let Tally { ok, no_equilibrium, failed, outside_domain, several } = self.tally;
        let mut words =
            vec![ok, no_equilibrium, failed, outside_domain, several, self.first_failed];
        words.extend(self.stamp.iter().flat_map(|stamp| [stamp.inode, stamp.birth, stamp.time]));
        let summed = words.iter().copied().chain([shard.index()]);
        let bytes = Vec::from_iter(summed.flat_map(u64::to_le_bytes));
        words.push(XxHash3_64::oneshot(&bytes).max(1));
        words
    }

    pub fn from_words(words: &[u64], shard: Shard) -> Option<Self> {
        let (&[ok, no_equilibrium, failed, outside_domain, several, first_failed], rest) =
            words.split_first_chunk()?;
        let tally = Tally { ok, no_equilibrium, failed, outside_domain, several };
        let stamp = rest.first_chunk().map(|&[inode, birth, time]| Stamp { inode, birth, time });
        Some(Self { tally, first_failed, stamp }).filter(|receipt| receipt.words(shard) == words)
    }
}
