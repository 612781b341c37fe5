//! What a shard in place leaves in its ledger once all its tiles are on disk. Publishing reads nothing
//! else, so it also says what became of the points.

use twox_hash::XxHash3_64;

use crate::engine::Counted;
use crate::{Failed, Shard, Tally};

pub const WORDS: u64 = 7;

#[derive(Clone, Copy)]
pub struct Receipt {
    tally: Tally,
    first_failed: u64,
}

impl Receipt {
    pub fn of(counted: &Counted) -> Self {
        let firsts = counted.failures.iter().map(|failed| failed.first);
        Self { tally: counted.tally, first_failed: firsts.min().unwrap_or(u64::MAX) }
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
    pub fn words(&self, shard: Shard) -> [u64; WORDS as usize] {
        let Tally { ok, no_equilibrium, failed, outside_domain, several } = self.tally;
        let mut words =
            [ok, no_equilibrium, failed, outside_domain, several, self.first_failed, shard.index()];
        words[6] = XxHash3_64::oneshot(words.map(u64::to_le_bytes).as_flattened()).max(1);
        words
    }

    pub fn from_words(words: &[u64], shard: Shard) -> Option<Self> {
        let &[ok, no_equilibrium, failed, outside_domain, several, first_failed, _] = words else {
            return None;
        };
        let tally = Tally { ok, no_equilibrium, failed, outside_domain, several };
        Some(Self { tally, first_failed }).filter(|receipt| receipt.words(shard) == words)
    }
}
