//! Tiles: runs of consecutive points, the unit of work, of checkpoints and of sharding.

use std::ops::Range;

use plaque_core::Quantity;
use twox_hash::XxHash3_64;

use super::{Shard, Sweep};

/// Enough tiles to balance many shards and threads.
const WANTED_TILES: u64 = 512;
/// The bounds on a tile's rough cost: long enough to pay for its writes, short enough to lose little.
const NANOSECONDS: [u64; 2] = [40_000, 20_000_000];
/// About 2 MB of fields.
const MOST_POINTS: u64 = 32_768;
const WHOLE_VECTORS: u64 = 16;
const MOST_CLASSES_ABREAST: usize = 10_001;
/// From this many classes on, dense eigenvalues take most of a point's time, and a vector does not speed them up.
const DENSE_CLASSES: usize = 200;

impl Sweep {
    /// Roughly the cost of a point, if its outputs add this much.
    fn nanoseconds_with(&self, nanoseconds: u64) -> u64 {
        let solve = match self.laws {
            Some(_) => 10_000 + 200 * self.classes() as u64,
            None if self.is_load_dependent() => 2000,
            None => 20,
        };
        solve + nanoseconds
    }

    /// Whether each point is solved by itself, however many its tile has: so if a few costly points would all be
    /// in one tile, or if dense eigenvalues are their cost. This depends on the sweep alone, too.
    pub(crate) fn solves_points_alone_for(&self, nanoseconds: u64) -> bool {
        if !self.solves_whole_chains() || self.nanoseconds_with(nanoseconds) < NANOSECONDS[1] {
            return false;
        }
        let is_timed = self.stored.needed_steady().iter().any(Quantity::needs_eigenvalues);
        let is_dense = is_timed && self.laws.is_some() && self.classes() >= DENSE_CLASSES;
        is_dense || self.points() <= self.released_tile_points_for(nanoseconds)
    }

    /// The points in a tile of every release up to 0.4.0. This depends on the sweep alone, never on threads or
    /// shards.
    pub(crate) fn released_tile_points_for(&self, nanoseconds: u64) -> u64 {
        let cost = self.nanoseconds_with(nanoseconds);
        let [fewest, most] = NANOSECONDS.map(|budget| budget / cost);
        let points = (self.points() / WANTED_TILES).clamp(fewest, most).clamp(1, MOST_POINTS);
        if self.solves_whole_chains() && self.classes() <= MOST_CLASSES_ABREAST {
            // A vector of points costs little more than one.
            return 1 << points.max(WHOLE_VECTORS / 2).ilog2();
        }
        // A power of two fills whole vectors and whole pages.
        if (most >= WHOLE_VECTORS / 2 || self.regimen_needs_format_4())
            && !self.solves_distributions_in_time()
        {
            1 << points.max(WHOLE_VECTORS).ilog2()
        } else {
            points
        }
    }
}

/// The tiles that one file holds.
#[derive(Clone, Copy, Debug)]
pub struct Tiling {
    pub points: u64,
    pub tile_points: u64,
    pub shard: Option<Shard>,
}

#[derive(Clone, Debug)]
pub struct Tile {
    /// Its place in its file.
    pub slot: u64,
    /// Its points in the whole sweep.
    pub points: Range<u64>,
}

impl Tile {
    pub fn len(&self) -> u64 {
        self.points.end - self.points.start
    }
}

impl Tiling {
    /// Each round of N tiles gives one to each shard. The deal starts at another shard every round,
    /// or a shard might get the same, costly part of every row.
    fn dealer(round: u64, count: u64) -> u64 {
        XxHash3_64::oneshot(&round.to_le_bytes()) % count
    }

    pub fn tile(&self, slot: u64) -> Tile {
        let (index, count) = self.shard.map_or((0, 1), |shard| (shard.index(), shard.count()));
        let number = slot * count + (index + Self::dealer(slot, count)) % count;
        let edge = |number: u64| number.saturating_mul(self.tile_points).min(self.points);
        Tile { slot, points: edge(number)..edge(number + 1) }
    }

    /// The shard, of `count`, that holds the whole sweep's tile `number`, and its slot there.
    pub fn owner(number: u64, count: u64) -> (u64, u64) {
        let round = number / count;
        ((number % count + count - Self::dealer(round, count)) % count, round)
    }

    pub fn slots(&self) -> u64 {
        let rounds =
            self.points.div_ceil(self.tile_points).div_ceil(self.shard.map_or(1, Shard::count));
        rounds - u64::from(self.tile(rounds - 1).points.is_empty())
    }

    /// The points in the file. Only its last tile can be short.
    pub fn held_points(&self) -> u64 {
        self.slots()
            .checked_sub(1)
            .map_or(0, |last| last * self.tile_points + self.tile(last).len())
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
        fn shards_hold_every_tile_once(points in 1..3000u64, tile_points in 1..200u64, count in 1..40u64) {
            let whole = Tiling { points, tile_points, shard: None };
            let part = |index| Tiling { shard: Shard::new(index, count).ok(), ..whole };
            prop_assert_eq!((0..count).map(|index| part(index).held_points()).sum::<u64>(), points);
            for number in 0..whole.slots() {
                let (index, slot) = Tiling::owner(number, count);
                prop_assert!(slot < part(index).slots());
                prop_assert_eq!(part(index).tile(slot).points, whole.tile(number).points);
            }
        }
    }
}
