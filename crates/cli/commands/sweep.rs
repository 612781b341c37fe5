//! `plaque sweep`

use std::path::PathBuf;

use plaque_sweep::{Job, Shard, Sweep};

use super::{plot, summary};
use crate::args::{JobOptions, Settings};
use crate::failure::Failure;
use crate::output::{is_same_file, say, to_stdout};
use crate::{launcher, units};

/// Run a sweep file, and write the result as HDF5
///
/// A run that was stopped or killed resumes when the same command is run again.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  plaque sweep map.toml --set gamma=0.1 -o map.h5 --plot")]
pub struct Args {
    /// The sweep file; `plaque example` prints some
    file: PathBuf,
    /// The result [default: the sweep file's stem with .h5, in the current folder]
    #[arg(short, long, value_name = "OUT.h5")]
    output: Option<PathBuf>,
    #[command(flatten)]
    settings: Settings,
    #[command(flatten)]
    options: JobOptions,
    /// Print the points, file size, memory and estimated time, and write nothing
    #[arg(long)]
    dry_run: bool,
    /// Compute share I of N, from 0; `auto` asks a Slurm job array, srun or mpirun
    #[arg(long, value_name = "I/N|auto")]
    shard: Option<String>,
    /// Also draw the result, into the folder OUT-plots
    #[arg(long, conflicts_with = "shard")]
    plot: bool,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let sweep = Sweep::read(&args.file, &args.settings.values)?;
    sweep.warnings().iter().for_each(|warning| say(format_args!("warning: {warning}")));
    let in_current_folder =
        || args.file.with_extension("h5").file_name().unwrap_or_default().into();
    let output = args.output.clone().unwrap_or_else(in_current_folder);
    let job = shard(args)?.into_iter().fold(args.options.job(&output), Job::shard);
    if is_same_file(&job.path(), &args.file) {
        return Err(Failure::BadInput(format!(
            "{} is the sweep file; give -o another name",
            output.display()
        )));
    }
    if args.dry_run {
        return dry_run(&job, &sweep);
    }
    let summary = summary::watched(args.options.quiet, |watcher| job.run(&sweep, watcher))?;
    if args.plot {
        plot::beside(&summary.path, args.options.quiet)?;
    }
    summary::check_solved(&summary)
}

fn shard(args: &Args) -> Result<Option<Shard>, Failure> {
    let Some(text) = &args.shard else { return Ok(None) };
    if text != "auto" {
        return text
            .parse()
            .map(Some)
            .map_err(|error| Failure::BadInput(format!("--shard {text}: {error}")));
    }
    let (shard, source) = launcher::detect(|name| std::env::var(name).ok())?;
    if !args.options.quiet {
        say(format_args!("shard {shard}, from {source}"));
    }
    Ok(Some(shard))
}

fn dry_run(job: &Job, sweep: &Sweep) -> Result<(), Failure> {
    let estimate = job.estimate(sweep)?;
    let qualifier = if estimate.is_lower_bound { "more than" } else { "about" };
    to_stdout(|out| {
        writeln!(
            out,
            "points     {} in {}",
            estimate.points,
            units::counted(estimate.tiles, "tile")
        )?;
        writeln!(
            out,
            "file size  {} ({})",
            units::bytes(estimate.file_bytes),
            job.path().display()
        )?;
        writeln!(out, "memory     about {}", units::bytes(estimate.memory_bytes))?;
        let (time, threads) =
            (units::duration(estimate.seconds), units::counted(estimate.threads as u64, "thread"));
        Ok(writeln!(
            out,
            "time       {qualifier} {time} on {threads}, or as long as the disk needs for the file"
        )?)
    })?;
    match job.check(sweep) {
        Err(error @ plaque_sweep::Error::Exists(_)) => say(format_args!("warning: {error}")),
        outcome => outcome?,
    }
    Ok(())
}
