//! `plaque bench`

use std::fs::File;
use std::io::{Read, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use plaque_core::{Dynamics, Parameter};
use plaque_plot::{Axis, Colour, Curve, Figure, Panel, Style};
use plaque_sweep::{Measurement, Scaling, Solve, choose, parse_number, parse_setting};

use crate::canvas::Canvas;
use crate::failure::Failure;
use crate::output::{make_folder, say, to_file, to_stdout};
use crate::point::{Point, Stated};
use crate::units::{counted, significant};
use crate::watch::Watch;

/// Below this J, fixed costs hide the slope.
const FIT_FROM: f64 = 1e4;
const HEADINGS: &str = "method,J,seconds,steps,error,reference,slope";

/// Measure how the time, the steps and the error of a lipid distribution grow with J
///
/// The point is sigma_L = 2.5, sigma_H = 1, unless --set moves it. Solutions in time give t = 0.5, 1,
/// 2, 5 and 25. A sweep file of one point brings your own laws, and its [dynamics] if it has any.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  plaque bench --J 1e3,1e4,1e5 --method implicit --set sigma_L=4"
)]
pub struct Args {
    /// The highest lipid classes to try
    #[arg(
        long = "J",
        alias = "j",
        value_name = "J,J,...",
        value_delimiter = ',',
        value_parser = parse_j_max,
        default_value = "10,100,1e3,1e4,3e4,1e5,3e5,1e6"
    )]
    tops: Vec<f64>,
    /// steady, implicit or cohort [default: all that suit the point]
    #[arg(long = "method", value_name = "NAME", value_delimiter = ',', value_parser = parse_solve)]
    solves: Vec<Solve>,
    #[command(flatten)]
    source: Stated,
    /// The tolerance of the solutions in time [default: the file's, or 1e-6]
    #[arg(long, value_parser = parse_number)]
    tolerance: Option<f64>,
    /// Skip a solve that would take longer
    #[arg(long, value_name = "S", default_value_t = 15.0, value_parser = parse_number)]
    max_seconds: f64,
    /// Threads that may share an implicit solve [default: all that are allowed]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// The folder for j-scaling.csv and its picture, or the picture with the CSV beside it; both replace those of an earlier run
    #[arg(short, long, value_name = "DIR|FILE.pdf|FILE.png|FILE.svg", default_value = ".")]
    output: PathBuf,
    #[command(flatten)]
    canvas: Canvas,
    /// Print only results, warnings and errors
    #[arg(long, short)]
    quiet: bool,
}

fn parse_j_max(typed: &str) -> Result<f64, String> {
    let j_max = parse_number(typed).map_err(|error| error.to_string())?;
    Parameter::J.check(&[j_max]).map_err(|error| error.to_string())?;
    Ok(j_max)
}

fn parse_solve(typed: &str) -> Result<Solve, String> {
    let names: Vec<&str> = Solve::ALL.iter().map(|solve| solve.name()).collect();
    choose("method", typed, &names).map(|index| Solve::ALL[index])
}

/// One method's measurements, by increasing J.
struct Series {
    solve: Solve,
    rows: Vec<(f64, Measurement)>,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let is_top =
        |name: &str| parse_setting(&format!("{name}=1")).is_ok_and(|set| set.0 == Parameter::J);
    if args.source.settings.iter().any(|setting| is_top(&setting.0)) {
        return Err(Failure::BadInput("--set J: give the values of J with --J".into()));
    }
    if args.max_seconds.is_nan() || args.max_seconds <= 0.0 {
        return Err(Failure::BadInput("--max-seconds: use a number above 0".into()));
    }
    let points = points(args)?;
    let first = &points[0].1;
    let own = first.dynamics.as_ref().map(Dynamics::tolerance);
    let tolerance = args.tolerance.or(own).unwrap_or(Dynamics::DEFAULT_TOLERANCE);
    let mut scaling = Scaling::new(first.parameters, tolerance, args.max_seconds, args.threads)?;
    let (picture, format) = args.canvas.one_picture(&args.output, "j-scaling")?;
    let table = picture.with_extension("csv");
    if picture == args.output {
        refuse_other_table(&table)?;
    }
    make_folder(picture.parent().unwrap_or(&args.output))?;
    let machine = format!(
        "{}, {}, {}",
        cpu_name(),
        plaque_core::instruction_set(),
        counted(scaling.threads() as u64, "thread")
    );
    let mut watch = Watch::start(args.quiet)?;
    let measured = measure(args, &points, &mut scaling, &mut watch);
    let all = watch.finish(measured)?;
    if all.is_empty() {
        return Err(Failure::Solver("every solve was skipped, so nothing was written".into()));
    }
    to_file(&table, true, |out| write_csv(out, &all))?;
    args.canvas.save(figure(&all, &machine), &picture, format)?;
    to_stdout(|out| print_table(out, &all, &machine))?;
    if !args.quiet {
        say(format_args!("wrote {} and {}", table.display(), picture.display()));
    }
    Ok(())
}

/// The user has named only the picture, so a table of that name may be their own data.
fn refuse_other_table(table: &Path) -> Result<(), Failure> {
    let mut start = [0; HEADINGS.len()];
    let read = File::open(table).and_then(|mut file| file.read_exact(&mut start));
    if !table.exists() || (read.is_ok() && start == HEADINGS.as_bytes()) {
        return Ok(());
    }
    Err(Failure::BadInput(format!(
        "the times would replace {}, which is not from plaque bench; give the picture another name",
        table.display()
    )))
}

/// The point at each J, in increasing order. A file is read for each, since its formulas may use J.
fn points(args: &Args) -> Result<Vec<(f64, Point)>, Failure> {
    let mut tops = args.tops.clone();
    tops.sort_by(f64::total_cmp);
    tops.dedup();
    let mut points = Vec::new();
    for j_max in tops {
        let mut source = args.source.clone();
        if source.file.is_none() {
            source.settings.splice(..0, [("sigma_L".into(), 2.5), ("sigma_H".into(), 1.0)]);
        }
        source.settings.push(("J".into(), j_max));
        points.push((
            j_max,
            if points.is_empty() { source.read() } else { source.read_saying(|_| {}) }?,
        ));
    }
    Ok(points)
}

fn measure(
    args: &Args,
    points: &[(f64, Point)],
    scaling: &mut Scaling,
    watch: &mut Watch,
) -> Result<Vec<Series>, Failure> {
    let mut solves = Solve::ALL.to_vec();
    let is_own = points[0].1.laws.is_some() || points[0].1.dynamics.is_some();
    let is_usual = |solve| args.solves.is_empty() && !(is_own && solve == Solve::Cohort);
    solves.retain(|&solve| is_usual(solve) || args.solves.contains(&solve));
    let mut all = Vec::new();
    let mut done = 0.0;
    let total = (solves.len() * points.len()) as u64;
    for solve in solves {
        let mut rows = Vec::new();
        for &(j_max, ref point) in points {
            scaling.move_to(point.parameters, point.laws.clone(), point.dynamics.clone());
            let outcome = scaling.measure(solve, j_max, &mut || watch.show(done, total));
            match outcome {
                Ok(Ok(measurement)) => rows.push((j_max, measurement)),
                Ok(Err(why)) => watch.say(format_args!(
                    "skipped {} at J = {j_max} and --max-seconds {}: {why}",
                    solve.name(),
                    args.max_seconds
                )),
                Err(plaque_sweep::Error::Interrupted) => {
                    return Err(plaque_core::Error::Interrupted.into());
                }
                Err(error) => return Err(error.into()),
            }
            done += 1.0;
        }
        all.extend((!rows.is_empty()).then_some(Series { solve, rows }));
    }
    Ok(all)
}

fn cpu_name() -> String {
    let listing = std::fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let line = listing.lines().find(|line| line.starts_with("model name"));
    line.and_then(|line| line.split_once(':'))
        .map_or(std::env::consts::ARCH, |pair| pair.1.trim())
        .into()
}

impl Series {
    /// The least-squares slope of log time against log J, and the least J that it uses.
    fn slope(&self) -> Option<(f64, f64)> {
        let first = self.rows.partition_point(|row| row.0 < FIT_FROM);
        let rows = &self.rows[first.min(self.rows.len().checked_sub(2)?)..];
        let centre = rows.iter().map(|row| row.0.ln()).sum::<f64>() / rows.len() as f64;
        let (mut rise, mut run) = (0.0, 0.0);
        for (j_max, measurement) in rows {
            rise += (j_max.ln() - centre) * measurement.seconds.ln();
            run += (j_max.ln() - centre).powi(2);
        }
        Some((rise / run, rows[0].0))
    }
}

fn write_csv(out: &mut dyn Write, all: &[Series]) -> Result<(), Failure> {
    writeln!(out, "{HEADINGS}")?;
    for series in all {
        let slope = series.slope().map_or(String::new(), |(slope, _)| format!("{slope:.3}"));
        for (j_max, Measurement { seconds, steps, error, reference, .. }) in &series.rows {
            let name = series.solve.name();
            writeln!(out, "{name},{j_max},{seconds:e},{steps},{error:e},{reference},{slope}")?;
        }
    }
    Ok(())
}

fn print_table(out: &mut dyn Write, all: &[Series], machine: &str) -> Result<(), Failure> {
    writeln!(out, "{machine}\n")?;
    writeln!(
        out,
        "{:10}{:>9}{:>12}{:>9}{:>10}  against",
        "method", "J", "seconds", "steps", "error"
    )?;
    for series in all {
        let name = series.solve.name();
        for (j_max, Measurement { seconds, steps, error, reference, .. }) in &series.rows {
            writeln!(
                out,
                "{name:10}{j_max:>9}{seconds:>12.2e}{steps:>9}{error:>10.1e}  {reference}"
            )?;
        }
        if let Some((slope, from)) = series.slope() {
            writeln!(out, "{name:10}slope {slope:.2} from J = {from}\n")?;
        }
    }
    Ok(())
}

fn figure(all: &[Series], machine: &str) -> Figure {
    let across = Axis::new("highest lipid class, $J$");
    let up = Axis::new("seconds for one point");
    let mut panel = Panel::new(across.log(true), up.log(true)).title(machine);
    for series in all {
        let curve =
            Curve::new(series.rows.iter().map(|(j_max, measured)| (*j_max, measured.seconds)));
        let slope = series.slope().map(|(slope, _)| format!(", slope {}", significant(slope, 3)));
        let label = format!("{}{}", series.solve.name(), slope.unwrap_or_default());
        let colour = Colour::Category(series.solve as usize);
        panel = panel.curves([
            curve.clone().look(Style::Dots, colour),
            curve.look(Style::Line, colour).label(label),
        ]);
    }
    Figure::new(1, vec![panel])
}
