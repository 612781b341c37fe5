//! The commands, and the arguments that several of them share.

use std::num::NonZeroUsize;
use std::path::Path;

use clap::{Args, Parser, Subcommand};
use plaque_core::{Parameter, Parameters};
use plaque_sweep::{Job, parse_setting};

use crate::commands::*;
use crate::failure::Failure;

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

#[derive(Subcommand)]
pub enum Command {
    Sweep(sweep::Args),
    Steady(steady::Args),
    Simulate(simulate::Args),
    Info(info::Args),
    Merge(merge::Args),
    Plot(plot::Args),
    Figures(figures::Args),
    Export(export::Args),
    Sbml(sbml::Args),
    Example(example::Args),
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

fn parameter_help() -> String {
    let lines = Parameter::ALL.iter().map(|parameter| {
        let default = parameter
            .default_value()
            .map_or("no default".into(), |value| format!("default {value}"));
        format!("\n  {:8} {} ({default})", parameter.name(), parameter.meaning())
    });
    format!("Fix a parameter:{}", lines.collect::<String>())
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
        self.threads.into_iter().fold(Job::new(output).overwrite(self.overwrite), Job::threads)
    }
}
