//! The `plaque` command, as a library so that the Python package can hold it too. Programs should use
//! `plaque-core` and `plaque-sweep`.

mod args;
mod canvas;
mod commands;
mod csv;
mod failure;
mod launcher;
mod notes;
mod output;
mod point;
mod sbml;
mod selection;
mod suffix;
mod units;
mod watch;

use std::ffi::OsString;

use args::{Cli, Command};
#[doc(hidden)]
pub use commands::contour::{Contours, contours};
#[doc(hidden)]
pub use commands::sweep::check_result_name;
use watch::with_signs_of_life;

/// Runs the command with these words, its own name first, and returns its exit code. It takes over the
/// process, which must have no other thread yet.
#[doc(hidden)]
pub fn run(words: Vec<OsString>) -> u8 {
    // plaque locks its files itself. HDF5's locks fail on Lustre and NFS, and would keep `info` from
    // looking at a running sweep.
    #[allow(unsafe_code)]
    // SAFETY: no other thread exists yet.
    unsafe {
        std::env::set_var("HDF5_USE_FILE_LOCKING", "FALSE");
    }
    plaque_machine::occupy_standard_descriptors();
    watch::survive_file_size_limits();
    if let Err(problem) = plaque_core::check_instruction_cap() {
        output::say(format_args!("error: {problem}"));
        return 2;
    }
    let outcome = match Cli::read(&words).command {
        Command::Sweep(args) => commands::sweep::run(&args),
        Command::Steady(args) => commands::steady::run(&args),
        Command::Simulate(args) => commands::simulate::run(&args),
        Command::Info(args) => commands::info::run(&args),
        Command::Merge(args) => commands::merge::run(&args),
        Command::Plot(args) => with_signs_of_life(|| commands::plot::run(&args)),
        Command::Contour(args) => commands::contour::run(&args),
        Command::Figures(args) => with_signs_of_life(|| commands::figures::run(&args)),
        Command::Export(args) => commands::export::run(&args),
        Command::Bench(args) => commands::bench::run(&args),
        Command::Sbml(args) => commands::sbml::run(&args),
        Command::Example(args) => commands::example::run(&args),
        Command::SlurmScripts(args) => commands::slurm_scripts::run(&args),
        Command::Completions(args) => commands::completions::run(&args),
    };
    let Err(failure) = outcome else { return 0 };
    match failure.exit_code() {
        0 => {}
        1..=128 => output::say(format_args!("error: {failure}")),
        _ => output::say(&failure),
    }
    failure.exit_code()
}
