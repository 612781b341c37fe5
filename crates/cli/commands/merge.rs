//! `plaque merge`

use std::path::PathBuf;

use plaque_sweep::ResultFile;

use super::summary;
use crate::args::JobOptions;
use crate::failure::Failure;
use crate::suffix::{Kind, check_suffix};

/// Join the shards of a sweep into one result
///
/// Every shard is verified first, and none is changed or deleted.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  plaque merge map.shard-*-of-16.h5 -o map.h5")]
pub struct Args {
    /// All the shards, in any order
    #[arg(required = true, value_name = "SHARD.h5")]
    shards: Vec<PathBuf>,
    /// The result
    #[arg(short, long, value_name = "OUT.h5")]
    output: PathBuf,
    #[command(flatten)]
    options: JobOptions,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    check_suffix(&args.output, Kind::Hdf5)?;
    let job = args.options.job(&args.output);
    let summary = summary::watched(args.options.quiet, |watcher| job.merge(&args.shards, watcher))?;
    if summary.tally.failed == 0 {
        return Ok(());
    }
    summary::check_solved(&summary, ResultFile::open(&summary.path)?.sweep())
}
