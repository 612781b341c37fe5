//! `plaque simulate`

use std::io::{self, Write};
use std::path::PathBuf;

use plaque_core::{Cause, Dynamics, Field, Method, Parameters, Status};
use plaque_sweep::{Job, Sweep, choose, parse_number, parse_times};
use serde_json::json;

use super::info::parameter_map;
use super::summary;
use crate::csv::csv_row;
use crate::failure::Failure;
use crate::output::{say, to_csv, to_stdout};
use crate::point::{self, Point};
use crate::suffix::{is_stdout, names_hdf5, suffix_of};
use crate::units::significant;
use crate::watch::Watch;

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
    /// Also solve for the lipid distribution m_j
    #[arg(long)]
    distribution: bool,
    /// How to solve for m_j: auto, implicit, cohort or continuum (implies --distribution)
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

/// That of the point's file, as the flags change it.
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
    let Point { parameters, branch, mut stored, .. } = point;
    stored.distribution |= args.distribution || args.method.is_some();
    let (has_distribution, fields) = (stored.distribution, stored.in_time.clone());
    let sweep = Sweep::of_arrays(
        parameters,
        Vec::new(),
        Vec::new(),
        branch,
        Some(dynamics.clone()),
        stored,
    )?;
    sweep.check_memory()?;
    if !args.quiet {
        crate::notes::say_chosen_start(&parameters, dynamics.start());
    }
    let run = Run { parameters, dynamics, fields, has_distribution, is_quiet: args.quiet };
    match &args.output {
        None if args.json => to_stdout(|out| run.print_json(out)),
        None => to_stdout(|out| run.print_table(out)),
        Some(path) if names_hdf5(path) => {
            let job = Job::new(path).overwrite(args.overwrite);
            let summary = summary::watched(args.quiet, |watcher| job.run(&sweep, watcher))?;
            if sweep.starts_steady() && summary.tally.no_equilibrium > 0 {
                return Err(plaque_core::Error::NoStart.into());
            }
            let Err(failure) = summary::check_solved(&summary, &sweep) else { return Ok(()) };
            // The file also holds the steady fields, which this command was not asked for.
            let is_steady_only =
                |cause| matches!(cause, Cause::OutOfRange | Cause::Rounding | Cause::Unsettled);
            if !sweep.starts_steady() && summary.failures[0].cause.is_some_and(is_steady_only) {
                run.courses()?;
                if run.has_distribution {
                    run.each_entry(|_, _, _| Ok(()))?;
                }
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

struct Run {
    parameters: Parameters,
    dynamics: Dynamics,
    fields: Vec<Field>,
    has_distribution: bool,
    is_quiet: bool,
}

impl Run {
    /// The names of the columns, and a row for each time.
    fn courses(&self) -> Result<(Vec<&'static str>, Vec<Vec<f64>>), Failure> {
        let courses = self.dynamics.time_courses(&self.parameters.into());
        if courses.status() != [Status::Ok] {
            return Err(courses.cause(0).map_or(plaque_core::Error::NoStart, Into::into).into());
        }
        let fields: Vec<_> =
            self.fields.iter().filter_map(|&field| courses.values(field)).collect();
        let row = |(index, &t): (usize, &f64)| {
            [t].into_iter().chain(fields.iter().map(|values| values[index])).collect()
        };
        let names = ["t"].into_iter().chain(self.fields.iter().map(|field| field.name()));
        Ok((names.collect(), self.dynamics.times().iter().enumerate().map(row).collect()))
    }

    /// Hands each m_j to `write`, with the index of its time and its class.
    fn each_entry(
        &self,
        mut write: impl FnMut(usize, f64, f64) -> io::Result<()>,
    ) -> Result<(), Failure> {
        let mut watch = Watch::start(self.is_quiet)?;
        let mut written = Ok(());
        let solved = self.dynamics.stream_distribution(
            &self.parameters,
            &mut |share| watch.show(share, 1),
            &mut |time, values| {
                written = (0..).zip(values).try_for_each(|(j, &m)| write(time, f64::from(j), m));
                written.is_ok()
            },
        );
        let solved = watch.finish(solved);
        written?;
        solved?;
        Ok(())
    }

    fn write_csv(&self, out: &mut dyn Write) -> Result<(), Failure> {
        let (names, rows) = self.courses()?;
        if self.has_distribution {
            writeln!(out, "{},j,m_j", names.join(","))?;
            return self
                .each_entry(|time, j, m| csv_row(out, rows[time].iter().copied().chain([j, m])));
        }
        writeln!(out, "{}", names.join(","))?;
        Ok(rows.into_iter().try_for_each(|row| csv_row(out, row))?)
    }

    fn print_json(&self, out: &mut dyn Write) -> Result<(), Failure> {
        let (names, rows) = self.courses()?;
        let values = self.parameters.listed();
        let mut report =
            json!({"parameters": parameter_map(values), "tolerance": self.dynamics.tolerance()});
        for (column, name) in names.into_iter().enumerate() {
            report[name] = rows.iter().map(|row| row[column]).collect();
        }
        if self.has_distribution {
            let mut snapshots = vec![Vec::new(); rows.len()];
            self.each_entry(|time, _, m| {
                snapshots[time].push(m);
                Ok(())
            })?;
            report["m_j"] = json!(snapshots);
        }
        Ok(writeln!(out, "{report:#}")?)
    }

    fn print_table(&self, out: &mut dyn Write) -> Result<(), Failure> {
        let digits = (1.0 - self.dynamics.tolerance().log10()).round().max(7.0) as usize;
        let line = |cells: Vec<String>| {
            cells.iter().map(|cell| format!("{cell:>0$}", digits + 8)).collect::<String>()
        };
        let heading = |names: &[&str]| line(names.iter().map(|&name| name.into()).collect());
        let numbers =
            |values: &[f64]| line(values.iter().map(|&value| significant(value, digits)).collect());
        let (names, rows) = self.courses()?;
        writeln!(out, "{}", heading(&names))?;
        rows.iter().try_for_each(|row| writeln!(out, "{}", numbers(row)))?;
        if !self.has_distribution {
            return Ok(());
        }
        writeln!(out, "\n{}", heading(&["t", "j", "m_j"]))?;
        self.each_entry(|time, j, m| writeln!(out, "{}", numbers(&[rows[time][0], j, m])))
    }
}
