//! `plaque simulate`

use std::path::PathBuf;

use plaque_core::{Cause, Dynamics, Method};
use plaque_sweep::{Job, Sweep, choose, parse_number, parse_times};

use super::course::Course;
use super::summary;
use crate::args::Summaries;
use crate::failure::Failure;
use crate::output::{say, to_csv, to_stdout};
use crate::point::{self, Point};
use crate::suffix::{is_stdout, names_hdf5, suffix_of};

/// Solve one point in time
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  plaque simulate --set sigma_L=2.5 --set sigma_H=1 --times 0.5,1,2,5,25 --distribution -o run.h5"
)]
pub struct Args {
    #[command(flatten)]
    point: point::Args,
    /// The output times, increasing: a list, in which FROM:STEP:TO stands for a range
    #[arg(
        long,
        required_unless_present = "file",
        value_name = "T,T,...|FROM:STEP:TO",
        value_delimiter = ',',
        allow_hyphen_values = true
    )]
    times: Vec<String>,
    /// Give these: any of M, A_M, L, H, mu, f, total_lipid, mode, foam_share, and your own amounts and drugs [default: the first six, and your own]
    #[arg(long = "field", value_name = "NAME", value_delimiter = ',')]
    fields: Vec<String>,
    #[command(flatten)]
    summaries: Summaries,
    /// Also solve for the lipid distribution m_j
    #[arg(long)]
    distribution: bool,
    /// How to solve for m_j: auto, implicit, cohort or continuum (implies --distribution, unless a summary is asked for)
    #[arg(long, value_name = "NAME", value_parser = parse_method)]
    method: Option<Method>,
    /// Errors stay within 10 × this of a snapshot's peak or a field's largest value [default: 1e-6]
    #[arg(long, value_parser = parse_number)]
    tolerance: Option<f64>,
    /// Keep H at this level
    #[arg(long = "hold-H", alias = "hold-h", value_name = "H", value_parser = parse_number)]
    hold_h: Option<f64>,
    /// Print JSON, in full precision
    #[arg(long, conflicts_with = "output")]
    json: bool,
    /// Write a file in place of the table; `-` prints CSV, in full precision
    #[arg(short, long, value_name = "OUT.h5|OUT.csv|-")]
    output: Option<PathBuf>,
    /// Replace an existing output, once the new one is whole
    #[arg(long)]
    overwrite: bool,
    /// Print only results, warnings and errors
    #[arg(long, short)]
    quiet: bool,
}

fn parse_method(typed: &str) -> Result<Method, String> {
    let names: Vec<&str> = Method::ALL.iter().map(|method| method.name()).collect();
    choose("method", typed, &names).map(|index| Method::ALL[index])
}

/// What the point's file solves for in time, as the flags change it.
fn dynamics(args: &Args, point: &Point) -> Result<Dynamics, Failure> {
    let mut times = Vec::new();
    for text in &args.times {
        let bad = |error| Failure::BadInput(format!("--times: {error}"));
        times.extend(parse_times(text).map_err(bad)?);
    }
    let mut dynamics = match &point.dynamics {
        Some(own) => {
            let times = if args.times.is_empty() { own.times().into() } else { times };
            own.at_times(times, args.tolerance.unwrap_or(own.tolerance()))?
        }
        None if args.times.is_empty() => {
            return Err(Failure::BadInput(
                "the file has no [dynamics] section; give --times".into(),
            ));
        }
        None => Dynamics::new(times, args.tolerance.unwrap_or(Dynamics::DEFAULT_TOLERANCE))?,
    };
    if let Some(method) = args.method {
        dynamics = dynamics.with_method(method);
    }
    if let Some(level) = args.hold_h {
        dynamics = dynamics.with_held_h(level)?;
    }
    Ok(dynamics.with_start(point.start)?)
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let point = args.point.read()?;
    let dynamics = dynamics(args, &point)?;
    let mut stored = point.stored.clone();
    if !args.fields.is_empty() {
        let names = args.fields.iter().map(|name| name.trim_start_matches("dynamics/"));
        stored.in_time = point
            .vocabulary()
            .chosen_in_time(&Vec::from_iter(names))
            .map_err(|(_, problem)| Failure::BadInput(format!("--field: {problem}")))?;
        if stored.in_time.is_empty() {
            return Err(Failure::BadInput("--field: name a field in time, such as L".into()));
        }
    }
    args.summaries.apply(&mut stored)?;
    let has_summary =
        stored.bins().is_some() || stored.in_time.iter().any(|each| each.is_summary());
    stored.distribution |= args.distribution || (args.method.is_some() && !has_summary);
    let sweep = Sweep::of_arrays(
        (point.parameters, point.laws.clone(), point.scope.clone()),
        Vec::new(),
        Vec::new(),
        point.branch,
        Some(dynamics.clone()),
        stored,
    )?;
    sweep.check_memory()?;
    if !args.quiet {
        crate::notes::say_chosen_start(&point);
    }
    let dynamics = sweep.dynamics().cloned().unwrap_or(dynamics);
    let run = Course { point: &point, dynamics, stored: sweep.stored(), is_quiet: args.quiet };
    match &args.output {
        None if args.json => to_stdout(|out| run.print_json(out)),
        None => to_stdout(|out| run.print_table(out)),
        Some(path) if names_hdf5(path) => {
            let job = Job::new(path).overwrite(args.overwrite);
            let summary = summary::watched(args.quiet, |watcher| job.run(&sweep, watcher))?;
            summary::say_findings(&summary, &sweep);
            if sweep.starts_steady() && summary.tally.no_equilibrium > 0 {
                return Err(plaque_core::Error::NoStart.into());
            }
            if let Some(found) = summary
                .findings
                .iter()
                .find(|found| found.finding.status() == plaque_core::Status::OutsideDomain)
            {
                return Err(plaque_core::Error::Found(found.finding).into());
            }
            let Err(failure) = summary::check_solved(&summary, &sweep) else { return Ok(()) };
            // The file also holds the steady fields, which this command was not asked for.
            let is_steady_only = |cause| {
                matches!(
                    cause,
                    Cause::OutOfRange
                        | Cause::Rounding
                        | Cause::Unsettled
                        | Cause::Search
                        | Cause::Stability
                )
            };
            if !sweep.starts_steady() && summary.failures[0].cause.is_some_and(is_steady_only) {
                run.check()?;
                say(format_args!(
                    "warning: the solution in time is whole, but not the steady fields: {failure}"
                ));
                return Ok(());
            }
            Err(failure)
        }
        Some(path) if is_stdout(path) || suffix_of(path) == "csv" => {
            to_csv(path, args.overwrite, |out| run.write_csv(out))
        }
        Some(path) => {
            Err(Failure::BadInput(format!("-o {}: end the name in .h5 or .csv", path.display())))
        }
    }
}
