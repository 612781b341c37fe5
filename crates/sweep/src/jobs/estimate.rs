//! What a run would cost, from a small sample of its tiles.

use std::time::{Duration, Instant};

use super::{Job, machine};
use crate::engine::Solver;
use crate::plan::Tile;
use crate::store::Header;
use crate::{Error, Sweep};

/// The tiles, spread evenly, that stand for all.
const MOST_CANDIDATES: u64 = 512;
/// Sampling may end after this long, if its result is firm.
const SHORTEST: Duration = Duration::from_millis(300);
const LONGEST: Duration = Duration::from_secs(4);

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
    /// The sample was too small or too uneven, so `seconds` is only a lower bound.
    pub is_lower_bound: bool,
}

impl Job {
    /// Estimates the cost of [`run`](Self::run) within a few seconds, and writes nothing.
    pub fn estimate(&self, sweep: &Sweep) -> Result<Estimate, Error> {
        let header = Header::new(sweep, self.shard);
        let tiling = header.tiling;
        let tiles = header.tiling.slots();
        sweep.check_rows()?;
        machine::check_memory(&header, 1)?;

        let count = tiles.min(MOST_CANDIDATES);
        let mut slots: Vec<u64> = (0..count).collect();
        // Steps of the golden ratio spread any number of samples evenly.
        let place = |step: u64| (0.5 + 0.618033988749895 * step as f64).fract();
        slots.sort_by(|&a, &b| place(a).total_cmp(&place(b)));
        let spread = |rank: u64| ((rank as f64 + place(rank)) * tiles as f64 / count as f64) as u64;
        let candidates: Vec<(Tile, f64)> = (slots.into_iter())
            .map(|rank| tiling.tile(spread(rank).min(tiles - 1)))
            .map(|tile| (tile.clone(), sweep.cost_of(&tile)))
            .collect();
        let costs = || candidates.iter().map(|candidate| candidate.1);
        let total = costs().sum::<f64>() * tiles as f64 / count.max(1) as f64;
        let sample = Sample::take(sweep, &candidates);
        let is_lower_bound = !(sample.is_firm() || sample.finished.len() as u64 == tiles);
        let rate = if is_lower_bound { sample.least_rate() } else { sample.rate() };
        let slowest =
            costs().fold(0.0, f64::max) / sweep.threads_a_point().min(self.threads) as f64;
        let seconds = (rate * slowest.max(total / self.threads as f64))
            .max(sample.seconds / self.threads as f64);
        Ok(Estimate {
            points: tiling.held_points(),
            tiles,
            file_bytes: machine::file_size(&self.header(sweep)),
            memory_bytes: machine::memory_needed(&header, self.threads),
            threads: self.threads,
            seconds,
            is_lower_bound,
        })
    }
}

/// Tiles that were timed.
#[derive(Default)]
struct Sample {
    /// The seconds of each, and its cost as foreseen.
    finished: Vec<(f64, f64)>,
    /// The seconds for a unit of cost that a tile had reached when it was given up.
    unfinished: Option<f64>,
    seconds: f64,
}

impl Sample {
    /// The cheapest tile sets the pace, so that none is begun which cannot end in time.
    fn take(sweep: &Sweep, candidates: &[(Tile, f64)]) -> Self {
        let mut sample = Self::default();
        let search = sweep.shared_search();
        let mut solver = Solver::new(sweep).sharing(search.as_ref());
        let start = Instant::now();
        let mut order: Vec<_> = candidates.iter().collect();
        if sweep.has_uneven_cost() {
            order.sort_by(|a, b| b.1.total_cmp(&a.1));
            order.rotate_right(1.min(candidates.len()));
        }
        for &(ref tile, cost) in order {
            if start.elapsed() > SHORTEST && sample.is_firm() {
                break;
            }
            if sweep.has_uneven_cost() && sample.rate() * cost > LONGEST.as_secs_f64() / 8.0 {
                continue;
            }
            let is_finished = solver.solve(tile, &mut (), &|_| start.elapsed() < LONGEST).is_ok();
            let seconds = start.elapsed().as_secs_f64() - sample.seconds;
            sample.seconds += seconds;
            if !is_finished {
                sample.unfinished = Some(seconds / cost);
                break;
            }
            sample.finished.push((seconds, cost));
        }
        sample
    }

    /// Seconds for a unit of cost; 0 before the first tile.
    fn rate(&self) -> f64 {
        self.seconds / self.finished.iter().map(|tile| tile.1).sum::<f64>().max(1.0)
    }

    /// Half that of the quickest tile, since others may be quicker still.
    fn least_rate(&self) -> f64 {
        let rates = self.finished.iter().map(|(seconds, cost)| seconds / cost);
        0.5 * rates.reduce(f64::min).or(self.unfinished).unwrap_or(0.0)
    }

    /// Whether there are enough tiles, and the standard error of the rate is under a quarter of it.
    fn is_firm(&self) -> bool {
        let rate = self.rate();
        let misfit = |(seconds, cost): &(f64, f64)| (seconds - rate * cost).powi(2);
        let spread = self.finished.iter().map(misfit).sum::<f64>().sqrt();
        let unexplained = self.seconds - self.finished.iter().map(|tile| tile.0).sum::<f64>();
        self.finished.len() >= 8 && spread.max(unexplained) < 0.25 * self.seconds
    }
}
