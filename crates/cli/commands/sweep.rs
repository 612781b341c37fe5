//! `plaque sweep`

use std::path::{Path, PathBuf};

use plaque_sweep::{Job, Setting, Shard, Spelling, Sweep};

use super::{plot, summary};
use crate::args::{JobOptions, parameter_help, parse_named};
use crate::failure::{FLAGS, Failure};
use crate::launcher::{self, environment};
use crate::output::{is_same_file, say, to_stdout};
use crate::suffix::{Kind, check_suffix, check_suffix_for};
use crate::units;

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
    /// Fix a parameter (--help lists them), or change one of the file's constants
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = parse_named, long_help = parameter_help())]
    settings: Vec<(String, f64)>,
    #[command(flatten)]
    options: JobOptions,
    /// Print the points, file size, memory and estimated time, and write nothing
    #[arg(long)]
    dry_run: bool,
    /// Compute share I of N, from 0; `auto/N` takes I from a Slurm job array, srun or mpirun, and `auto` N too
    #[arg(long, value_name = "I/N|auto/N|auto")]
    shard: Option<String>,
    /// Fill this shard's part of OUT.h5.partial, which `plaque merge --in-place` publishes without copying
    #[arg(long, requires = "shard")]
    in_place: bool,
    /// Allow --in-place on a file system that is not known to be safe; NFS stays refused
    #[arg(long, requires = "in_place")]
    trust_file_system: bool,
    /// The sweep is about to be submitted to a queue, whose jobs have no standard input
    #[arg(long, hide = true)]
    for_queue: bool,
    /// Also draw the result, into the folder OUT-plots
    #[arg(long, conflicts_with = "shard")]
    plot: bool,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let settings: Vec<(&str, f64)> =
        args.settings.iter().map(|(name, value)| (&**name, *value)).collect();
    let is_one_of_many =
        args.for_queue || (args.shard.is_some() && launcher::has_other_ranks(&environment));
    let read = if is_one_of_many { Sweep::read_for_many } else { Sweep::read_with };
    let sweep = read(&args.file, &settings)?;
    if let Some(line) = sweep.table_summary().filter(|_| !args.options.quiet) {
        say(line);
    }
    sweep.warnings().iter().for_each(|warning| say(format_args!("warning: {warning}")));
    let in_current_folder =
        || args.file.with_extension("h5").file_name().unwrap_or_default().into();
    let output = args.output.clone().unwrap_or_else(in_current_folder);
    let mut job = args.options.job(&output);
    if let Some(text) = &args.shard {
        let shard = shard(text, &job, args.options.quiet)?;
        job = job.shard(shard).in_place(args.in_place).trust_file_system(args.trust_file_system);
    }
    check_result_name(&job.path(), &args.file, FLAGS).map_err(Failure::BadInput)?;
    check_suffix(&output, Kind::Hdf5)?;
    if args.dry_run {
        return dry_run(&job, &sweep);
    }
    let summary = summary::watched(args.options.quiet, |watcher| job.run(&sweep, watcher))?;
    summary::say_findings(&summary, &sweep);
    if !args.options.quiet && !args.plot {
        crate::notes::say_chosen_starts(&sweep, summary.tally.several);
    }
    if args.plot {
        plot::beside(&summary.path, args.options.quiet)?;
    }
    let is_left_to_merge =
        args.shard.is_some() && (summary.was_done || launcher::has_other_ranks(&environment));
    match summary::check_solved(&summary, &sweep) {
        Err(failure) if is_left_to_merge => {
            say(format_args!("warning: {failure}"));
            Ok(())
        }
        outcome => outcome,
    }
}

/// Refuses the sweep file's own name, and the suffix of another format.
pub fn check_result_name(
    result: &Path,
    sweep_file: &Path,
    spelling: Spelling,
) -> Result<(), String> {
    if is_same_file(result, sweep_file) {
        let output = spelling.of(Setting::Output);
        return Err(format!("{} is the sweep file; give {output} another name", result.display()));
    }
    check_suffix_for(result, Kind::Hdf5, spelling)
}

fn shard(text: &str, job: &Job, is_quiet: bool) -> Result<Shard, Failure> {
    let bad = |problem: String| Failure::BadInput(format!("--shard {text}: {problem}"));
    let (shard, source) = if let Some(count) = text.strip_prefix("auto/") {
        let count = count.parse().map_err(|_| bad("write auto/N, such as auto/16".into()))?;
        launcher::detect_among(count, &environment)?
    } else if text == "auto" {
        let (shard, source) = launcher::detect(&environment)?;
        if let Some(other) = job.shard_counts().into_iter().find(|&n| n != shard.count()) {
            return Err(bad(format!(
                "{source} gives the shard {shard}, but the shards beside the output are of {other}; give --shard auto/{other} to go on with those, or choose another name with -o"
            )));
        }
        (shard, source)
    } else {
        return text.parse().map_err(|error: plaque_sweep::Error| bad(error.to_string()));
    };
    if !is_quiet {
        say(format_args!("shard {shard}, from {source}"));
    }
    Ok(shard)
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
        let time = units::duration(estimate.seconds);
        let threads = units::counted(estimate.threads as u64, "thread");
        Ok(writeln!(
            out,
            "time       {qualifier} {time} on {threads}, or as long as the disk needs for the file"
        )?)
    })?;
    match job.check(sweep) {
        Err(error @ plaque_sweep::Error::Exists(_)) => {
            say(format_args!("warning: {}", error.spelt(FLAGS)))
        }
        outcome => outcome?,
    }
    Ok(())
}
