//! Whether this machine has the memory and the disk for a sweep.

use std::io;
use std::path::Path;

use plaque_core::Method;
use plaque_core::internal::laws::{Laws, bytes_per_class};
use plaque_machine::{in_bytes, memory_limit};
use rustix::process::{Resource, getrlimit};

use crate::store::{Header, Partial};
use crate::{Error, Sweep, Variable};

/// The program, HDF5 and the cached axes.
const BASE_MEMORY: u64 = 30_000_000;
/// A tile's buffers, with the table that the lines of a map share.
const THREAD_MEMORY: u64 = 8_000_000;
/// With fewer, no solver needs much.
const MANY_CLASSES: usize = 10_000;
const METADATA_BYTES: u64 = 50_000;
/// The page of the ledger that each shard in place has.
const SHARER_BYTES: u64 = 4096;

/// Roughly the peak memory of a run.
pub fn memory_needed(header: &Header, threads: usize) -> u64 {
    let sweep = header.sweep;
    let classes = if sweep.stored.has_distributions() { sweep.classes() as u64 } else { 0 };
    let bins = sweep.stored.bins.unwrap_or(0) as u64;
    let in_time = sweep.dynamics.as_ref().map_or(0, |dynamics| {
        let classes =
            if sweep.solves_distributions_in_time() || sweep.stored.derives_from_distributions() {
                classes
            } else {
                0
            };
        let vectors = match dynamics.method_for(sweep.classes()) {
            Ok(Method::Cohort) => 3 * classes,
            Ok(Method::Continuum) => classes + 8000 * classes.isqrt(),
            _ => 18 * classes,
        };
        8 * vectors + 1500 * dynamics.times().len() as u64
    });
    let table = sweep.design.table.as_ref().map_or(0, |table| {
        8 * table.outline.rows * table.columns.len() as u64 + table.labels.bytes()
    });
    let of_laws = if sweep.solves_whole_chains() {
        let one = chain_bytes(sweep.laws.as_deref(), sweep.classes(), sweep.dynamics.is_some());
        // Points share a vector where that fits into this.
        one.max((8 * one).min(64 << 20))
    } else {
        0
    };
    let working = (threads as u64).min(header.tiling.slots());
    BASE_MEMORY
        + table
        + 16 * header.tiling.slots()
        + working * (THREAD_MEMORY + 16 * (classes + bins) + in_time + of_laws)
}

fn chain_bytes(laws: Option<&Laws>, classes: usize, is_in_time: bool) -> u64 {
    bytes_per_class(laws, is_in_time) as u64 * classes as u64
}

/// What the solvers need beside a caller's arrays; 0 where that is too little to ask for.
pub fn working_memory(sweep: &Sweep, threads: Option<usize>) -> u64 {
    if sweep.classes() < MANY_CLASSES {
        return 0;
    }
    memory_needed(&Header::new(sweep, None), threads.unwrap_or_else(plaque_machine::threads))
}

/// Refuses one point whose classes the general solver cannot hold.
pub fn check_chain(laws: Option<&Laws>, classes: usize, is_in_time: bool) -> Result<(), Error> {
    let needed = BASE_MEMORY + 16 * classes as u64 + chain_bytes(laws, classes, is_in_time);
    check_fits(needed, "use a smaller J")
}

fn check_fits(needed: u64, fix: &str) -> Result<(), Error> {
    match memory_limit().filter(|&limit| limit < needed) {
        Some(limit) => Err(Error::TooLarge(format!(
            "this needs about {} of memory, and {} is available; {fix}",
            in_bytes(needed as f64),
            in_bytes(limit as f64)
        ))),
        None => Ok(()),
    }
}

impl Sweep {
    /// Refuses a sweep that this machine's memory cannot hold, even on one thread.
    pub fn check_memory(&self) -> Result<(), Error> {
        check_memory(&Header::new(self, None), 1)
    }
}

pub fn check_memory(header: &Header, threads: usize) -> Result<(), Error> {
    check_fits(memory_needed(header, threads), "use a smaller J, fewer points or fewer threads")
}

/// Roughly the size of the file.
pub fn file_size(header: &Header) -> u64 {
    let variables = header.sweep.tile_variables();
    let data =
        header.tiling.held_points() * variables.iter().map(Variable::bytes_per_point).sum::<u64>();
    let groups = if header.tiling.shard.is_some() {
        0
    } else {
        1 + u64::from(header.sweep.dynamics.is_some())
    };
    let coordinates: u64 = header.sweep.all_dimensions().iter().map(|d| 8 * groups * d.len).sum();
    let labels = header.sweep.design.table.as_ref().map(|table| &table.labels);
    let labels = labels.map_or(0, |labels| 40 * labels.len() as u64 + labels.bytes());
    let columns: u64 =
        header.sweep.crossed_columns().iter().map(|column| 8 * column.dimensions[0].len).sum();
    METADATA_BYTES
        + groups.max(1) * (labels + columns)
        + data
        + coordinates
        + 8 * header.tiling.slots()
        + SHARER_BYTES * header.sharers.unwrap_or(0)
}

pub fn check_disk(path: &Path, header: &Header) -> Result<(), Error> {
    let size = file_size(header);
    // Some network file systems report no size at all.
    let disk = rustix::fs::statvfs(Partial::folder_of(path)).ok().filter(|disk| disk.f_blocks > 0);
    if let Some(free) =
        disk.map(|disk| disk.f_bavail.saturating_mul(disk.f_frsize)).filter(|&free| free < size)
    {
        let path = path.display();
        let size = in_bytes(size as f64);
        let free = in_bytes(free as f64);
        return Err(Error::TooLarge(format!(
            "{path} would take {size}, and its disk has {free} free; use fewer points or [output] fields, or put the result on another disk"
        )));
    }
    if getrlimit(Resource::Fsize).current.is_some_and(|limit| limit < size) {
        let problem = format!("it would take {}", in_bytes(size as f64));
        return Err(Error::io(path)(io::Error::new(io::ErrorKind::FileTooLarge, problem)));
    }
    Ok(())
}
