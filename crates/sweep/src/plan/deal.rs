//! How shards that fill one file share out its tiles.

use super::{Shard, Tiling};

/// Enough runs for each shard to balance them.
const WANTED_RUNS: u64 = 16;
/// 64 MB of one field, which is more than a stripe of a parallel file system.
const LONGEST_RUN: u64 = 256;

/// Shards get long runs of tiles, because Lustre widens a writer's lock, and neighbours would take it
/// from each other. Partial files depend on this deal, so it must never change.
#[derive(Clone, Copy, Debug)]
pub struct Deal {
    /// It counts tiles as points, and runs as tiles.
    runs: Tiling,
    count: u64,
}

impl Deal {
    pub fn new(tiles: u64, count: u64) -> Self {
        let run = 1 << (tiles / count / WANTED_RUNS).clamp(1, LONGEST_RUN).ilog2();
        Self { runs: Tiling { points: tiles, tile_points: run, shard: None }, count }
    }

    /// N
    pub fn count(&self) -> u64 {
        self.count
    }

    pub fn shards(&self) -> impl Iterator<Item = Shard> {
        (0..self.count).filter_map(|index| Shard::new(index, self.count).ok())
    }

    /// A shard's tiles, in order.
    pub fn slots(&self, shard: Shard) -> Vec<u64> {
        let own = Tiling { shard: Some(shard), ..self.runs };
        (0..own.slots()).flat_map(|round| own.tile(round).points).collect()
    }

    /// The index of the shard that has a tile, and the tile's place among that shard's.
    pub fn owner(&self, slot: u64) -> (u64, u64) {
        let run = self.runs.tile_points;
        let (index, round) = Tiling::owner(slot / run, self.count);
        (index, round * run + slot % run)
    }

    /// No shard has more tiles.
    pub fn most_tiles(&self) -> u64 {
        self.runs.slots().div_ceil(self.count) * self.runs.tile_points
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn every_tile_has_one_owner(tiles in 1..9000u64, count in 1..40u64) {
            let deal = Deal::new(tiles, count);
            let mut dealt = 0;
            for shard in deal.shards() {
                for (place, slot) in (0..).zip(deal.slots(shard)) {
                    prop_assert_eq!(deal.owner(slot), (shard.index(), place));
                    prop_assert!(slot < tiles && place < deal.most_tiles());
                    dealt += 1;
                }
            }
            prop_assert_eq!(dealt, tiles);
        }
    }

    #[test]
    fn the_runs_of_a_large_sweep_are_long() {
        let slots = Deal::new(305_176, 100).slots(Shard::new(7, 100).unwrap());
        assert_eq!(slots.chunk_by(|a, b| a + 1 == *b).map(<[u64]>::len).min(), Some(128));
    }
}
