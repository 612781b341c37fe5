//! `plaque merge`

use std::path::PathBuf;

use plaque_sweep::ResultFile;

use super::summary;
use crate::args::JobOptions;
use crate::failure::Failure;
use crate::suffix::{Kind, check_suffix};

/// Join the shards of a sweep into one result
///
/// Every shard is verified as it is copied, and none is changed or deleted. Shards that were run with
/// --in-place need no copying: their partial file is only checked and renamed.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  plaque merge map.shard-*-of-16.h5 -o map.h5\n  plaque merge --in-place -o map.h5"
)]
pub struct Args {
    /// All the shards, in any order
    #[arg(required_unless_present = "in_place", value_name = "SHARD.h5")]
    shards: Vec<PathBuf>,
    /// The result
    #[arg(short, long, value_name = "OUT.h5")]
    output: PathBuf,
    /// Publish OUT.h5.partial, once all its shards have finished
    #[arg(long, conflicts_with = "shards")]
    in_place: bool,
    /// With --in-place, check all the data against its checksums, as is always done for a copy
    #[arg(long, conflicts_with = "shards")]
    verify: bool,
    #[command(flatten)]
    options: JobOptions,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    check_suffix(&args.output, Kind::Hdf5)?;
    let job = args.options.job(&args.output);
    let summary = summary::watched(args.options.quiet, |watcher| {
        if args.in_place {
            job.publish(args.verify, watcher)
        } else {
            job.merge(&args.shards, watcher)
        }
    })?;
    if summary.tally.failed == 0 {
        return Ok(());
    }
    summary::check_solved(&summary, ResultFile::open(&summary.path)?.sweep())
}
