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
    /// The first row that can influence it, unless an end of the system does too.
    pub halo_start: Option<usize>,
    pub start: usize,
    pub end: usize,
    pub halo_end: usize,
}

impl Block {
    pub fn last(start: usize, end: usize) -> Self {
        Self { halo_start: None, start, end, halo_end: end }
    }
}

/// The blocks of the first `len` rows. `instants` are the two ends of the step.
pub fn cut<S: TridiagonalSystem>(
    system: &S,
    instants: &[S::Instant; 2],
    h_gamma: f64,
    len: usize,
) -> Vec<Block> {
    // The rows beyond `edge` until their influence on it has vanished, if `room` is enough.
    let halo = |edge: usize, side: Side, room: usize| {
        let mut rows = 0;
        let mut decay = 0.0;
        while decay < DECAY && rows < room {
            let stride = (rows / 4 + 1).next_multiple_of(HALO_STRIDE).min(room - rows);
            rows += stride;
            let row = if side == Side::Left { edge - rows } else { edge + rows - 1 };
            let [before, after] =
                instants.each_ref().map(|now| influence(system, now, h_gamma, row, side));
            decay -= stride as f64 * before.max(after).ln();
        }
        (decay >= DECAY).then_some(rows)
    };
    let mut blocks = Vec::new();
    let mut start = 0;
    for end in (ROWS..len.saturating_sub(ROWS / 2)).step_by(ROWS) {
        // Where influence reaches far, the block goes on instead.
        let Some(right) = halo(end, Side::Right, (len - end).min(end - start).min(4 * ROWS)) else {
            continue;
        };
        let left = halo(start, Side::Left, start.saturating_sub(HALO_STRIDE).min(4 * ROWS));
        let halo_start = left.map(|rows| start - rows).filter(|_| end + right < system.size());
        blocks.push(Block { halo_start, start, end, halo_end: end + right });
        start = end;
    }
    blocks.push(Block::last(start, len));
    blocks
}

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Left,
    Right,
}

/// The influence on a row of its neighbour on that side.
fn influence<S: TridiagonalSystem>(
    system: &S,
    now: &S::Instant,
    h_gamma: f64,
    row: usize,
    side: Side,
) -> f64 {
    let [lower, diagonal, upper] = system.row(now, row.min(system.size() - 1) as f64);
    let a = h_gamma * lower;
    let d = 1.0 - h_gamma * diagonal;
    let b = h_gamma * upper;
    let coupling = if side == Side::Left { a } else { b };
    (2.0 * coupling.abs() / (d + (d * d - 4.0 * a * b).max(0.0).sqrt())).max(1e-300)
}
