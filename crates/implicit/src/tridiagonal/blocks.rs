//! Cuts the rows of a step into blocks, each of which takes the whole step in cache.
//!
//! A block gets the exact stage values on its left from the block before it. On its right it solves
//! a halo of further rows and throws them away: in the Thomas elimination of I − hγ·A, with
//! entries (a, d, b) in a row, the influence of a row on the one before it is about
//!
//! ```text
//! c = 2·|b|/(d + √(d² − 4·a·b))
//! ```
//!
//! and the halo is long enough for the product of these to vanish. Blocks depend on the step alone,
//! so the bits do not depend on the threads that share them.

use super::TridiagonalSystem;

/// With its eleven arrays, a block of this many rows fits the second-level cache.
const ROWS: usize = 3072;
/// Whole squares of vectors on every instruction set.
const HALO_STRIDE: usize = 128;
/// Six stages multiply the influence by 10⁶ at most, which this leaves below rounding.
const DECAY: f64 = 48.0;

#[derive(Clone, Copy, Debug)]
pub struct Block {
    pub start: usize,
    pub end: usize,
    pub halo_end: usize,
}

/// The blocks of the first `len` rows. `instants` are the two ends of the step.
pub fn cut<S: TridiagonalSystem>(
    system: &S,
    instants: &[S::Instant; 2],
    h_gamma: f64,
    len: usize,
) -> Vec<Block> {
    let mut blocks = Vec::new();
    let mut start = 0;
    for end in (ROWS..len.saturating_sub(ROWS / 2)).step_by(ROWS) {
        // Where influence reaches far, the block goes on instead.
        let longest = len.min(end + (end - start).min(4 * ROWS));
        let (mut halo_end, mut decay) = (end, 0.0);
        while decay < DECAY && halo_end < longest {
            let stride = ((halo_end - end) / 4 + 1).next_multiple_of(HALO_STRIDE);
            halo_end = longest.min(halo_end + stride);
            let [before, after] =
                instants.each_ref().map(|now| influence(system, now, h_gamma, halo_end - 1));
            decay -= stride as f64 * before.max(after).ln();
        }
        if decay >= DECAY {
            blocks.push(Block { start, end, halo_end });
            start = end;
        }
    }
    blocks.push(Block { start, end: len, halo_end: len });
    blocks
}

fn influence<S: TridiagonalSystem>(system: &S, now: &S::Instant, h_gamma: f64, row: usize) -> f64 {
    let [lower, diagonal, upper] = system.row(now, row.min(system.size() - 1) as f64);
    let (a, d, b) = (h_gamma * lower, 1.0 - h_gamma * diagonal, h_gamma * upper);
    (2.0 * b.abs() / (d + (d * d - 4.0 * a * b).max(0.0).sqrt())).max(1e-300)
}
