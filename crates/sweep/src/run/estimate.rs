//! What a run would cost, from a small sample of its tiles.

use std::time::{Duration, Instant};

use super::compute::Solver;
use super::{Job, machine};
use crate::store::Header;
use crate::{Error, Sweep};

const MOST_SAMPLES: u64 = 64;
const SAMPLING_TIME: Duration = Duration::from_millis(500);
/// A tile that takes longer than this is given up.
const PATIENCE: Duration = Duration::from_secs(4);

/// The cost of a run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// The points in the file.
    pub points: u64,
    /// Its tiles.
    pub tiles: u64,
    /// Its size.
    pub file_bytes: u64,
    /// The peak memory.
    pub memory_bytes: u64,
    /// The threads available.
    pub threads: usize,
    /// The time to compute, without the time to write.
    pub seconds: f64,
    /// No sample finished, so `seconds` is only a lower bound.
    pub is_lower_bound: bool,
}

impl Job {
    /// Estimates the cost of [`run`](Self::run) within a few seconds, and writes nothing.
    pub fn estimate(&self, sweep: &Sweep) -> Result<Estimate, Error> {
        let header = Header::new(sweep, self.shard);
        let (tiling, tiles) = (header.tiling, header.tiling.slots());
        sweep.check_rows()?;
        machine::check_memory(&header, 1)?;

        let (mut solver, start) = (Solver::new(sweep), Instant::now());
        let (mut sampled, mut seconds) = (0, 0.0);
        for sample in 0..tiles.min(MOST_SAMPLES) {
            // Steps of the golden ratio spread any number of samples evenly.
            let slot = ((0.5 + 0.618033988749895 * sample as f64).fract() * tiles as f64) as u64;
            let tile = tiling.tile(slot);
            if start.elapsed() > SAMPLING_TIME
                || solver.solve(&tile, &mut (), &|_| start.elapsed() < PATIENCE).is_err()
            {
                break;
            }
            (sampled, seconds) = (sampled + tile.len(), start.elapsed().as_secs_f64());
        }
        let is_lower_bound = sampled == 0 && tiles > 0;
        let alone = if is_lower_bound {
            PATIENCE.as_secs_f64() * tiles as f64
        } else {
            seconds / sampled.max(1) as f64 * tiling.held_points() as f64
        };
        Ok(Estimate {
            points: tiling.held_points(),
            tiles,
            file_bytes: machine::file_size(&header),
            memory_bytes: machine::memory_needed(&header, self.threads),
            threads: self.threads,
            seconds: alone / (self.threads as u64).min(tiles).max(1) as f64,
            is_lower_bound,
        })
    }
}
