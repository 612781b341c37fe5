//! The commands, and the arguments that several of them share.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::Path;

use clap::error::{ContextKind, ContextValue};
use clap::{Args, Parser, Subcommand};
use plaque_core::{Parameter, Parameters};
use plaque_sweep::internal::arrays::Stored;
use plaque_sweep::{Job, parse_number, parse_setting};

use crate::commands::*;
use crate::failure::{FLAGS, Failure};

const EXIT_CODES: &str = "Example:
  plaque example contours > map.toml && plaque sweep map.toml --plot

Exit codes: 0 done, 1 failure while running, 2 bad input, 3 done but the solver failed at some
points, 128+n after signal n.";

/// Parameter sweeps of the lipid-structured model of plaque macrophages
#[derive(Parser)]
#[command(name = "plaque", version, after_help = EXIT_CODES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

impl Cli {
    /// Parses the arguments, or exits. A parameter given without --set gets a hint.
    pub fn read(words: &[OsString]) -> Self {
        Self::try_parse_from(words).unwrap_or_else(|mut error| {
            if let Some(setting) = meant_setting(&error, words) {
                error.remove(ContextKind::SuggestedArg);
                let hint = format!("to fix a parameter, write --set {setting}");
                error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![hint.into()]));
            }
            error.exit()
        })
    }
}

/// NAME=VALUE, if the unexpected argument is like `sigma_L=2` or `--sigma_L 2`.
fn meant_setting(error: &clap::Error, words: &[OsString]) -> Option<String> {
    let ContextValue::String(stray) = error.get(ContextKind::InvalidArg)? else { return None };
    let (name, _) = stray.split_once('=').unwrap_or((stray, ""));
    let (parameter, _) =
        parse_setting(&format!("{name}=1")).or(parse_setting(&format!("{name}=2"))).ok()?;
    let mut rest = words.iter().map(|word| word.to_string_lossy().into_owned());
    let word = rest.find(|word| word.split('=').next() == Some(name))?;
    let value = word.split_once('=').map(|(_, value)| value.into()).or(rest.next());
    Some(format!("{}={}", parameter.name(), value.unwrap_or("VALUE".into())))
}

#[derive(Subcommand)]
pub enum Command {
    Sweep(sweep::Args),
    Steady(steady::Args),
    Simulate(simulate::Args),
    Info(info::Args),
    Merge(merge::Args),
    Plot(Box<plot::Args>),
    Contour(contour::Args),
    Figures(figures::Args),
    Export(export::Args),
    Bench(bench::Args),
    Sbml(sbml::Args),
    Example(example::Args),
    SlurmScripts(slurm_scripts::Args),
    Completions(completions::Args),
}

#[derive(Args)]
pub struct Settings {
    /// Fix a parameter (--help lists them)
    #[arg(long = "set", value_name = "NAME=VALUE", value_parser = parse_setting, long_help = parameter_help())]
    pub values: Vec<(Parameter, f64)>,
}

impl Settings {
    pub fn parameters(&self) -> Result<Parameters, Failure> {
        Parameters::from_settings(&self.values)
            .map_err(|error| Failure::BadInput(format!("{error} with --set NAME=VALUE")))
    }
}

#[derive(Args)]
pub struct Summaries {
    /// The load from which a cell counts towards foam_share [default: 0.9]
    #[arg(long, value_name = "A", value_parser = parse_number)]
    foam_load: Option<f64>,
    /// Also give the density of cells, in this many equal bins of load
    #[arg(long, value_name = "N", value_parser = parse_number)]
    bins: Option<f64>,
}

impl Summaries {
    pub fn apply(&self, stored: &mut Stored) -> Result<(), Failure> {
        let bad = |flag: &str, problem| Failure::BadInput(format!("--{flag}: {problem}"));
        if let Some(load) = self.foam_load {
            stored.set_foam_load(load).map_err(|problem| bad("foam-load", problem))?;
            if !stored.has_foam_share() {
                return Err(bad(
                    "foam-load",
                    "it decides only foam_share; add --field foam_share".into(),
                ));
            }
        }
        if let Some(bins) = self.bins {
            stored.set_bins(bins).map_err(|problem| bad("bins", problem))?;
        }
        Ok(())
    }
}

pub fn parameter_help() -> String {
    let lines = Parameter::ALL.iter().map(|parameter| {
        let default = parameter.default_value().map_or("no default".into(), |value| {
            format!("default {}", crate::units::significant(value, 6))
        });
        format!("\n  {:11} {} ({default})", parameter.name(), parameter.meaning())
    });
    format!("Fix a parameter:{}", lines.collect::<String>())
}

pub fn parse_named(setting: &str) -> Result<(String, f64), String> {
    let (name, value) = setting.split_once('=').ok_or("write NAME=VALUE, such as gamma=0.1")?;
    Ok((name.into(), parse_number(value).map_err(|error| error.to_string())?))
}

#[derive(Args)]
pub struct JobOptions {
    /// Threads to use [default: all that the machine and the scheduler allow]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Replace an existing output, once the new one is whole
    #[arg(long)]
    overwrite: bool,
    /// Print only warnings and errors
    #[arg(long, short)]
    pub quiet: bool,
}

impl JobOptions {
    pub fn job(&self, output: &Path) -> Job {
        let job = Job::new(output).spelling(FLAGS).overwrite(self.overwrite);
        if let Some(threads) = self.threads { job.threads(threads) } else { job }
    }
}

#[test]
fn the_arguments_are_consistent() {
    <Cli as clap::CommandFactory>::command().debug_assert();
}
