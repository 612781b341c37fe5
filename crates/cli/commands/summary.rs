//! Runs a job under watch, and sums it up.

use std::time::Instant;

use plaque_sweep::{Error, Progress, Summary, Tally};

use crate::failure::Failure;
use crate::output::say;
use crate::units::{self, count, counted};
use crate::watch::Watch;

pub fn watched(
    is_quiet: bool,
    job: impl FnOnce(&mut dyn FnMut(&Progress) -> bool) -> Result<Summary, Error>,
) -> Result<Summary, Failure> {
    let (mut watch, start) = (Watch::start(is_quiet)?, Instant::now());
    let outcome = job(&mut |progress| watch.job(progress));
    let summary = watch.finish(outcome)?;
    if summary.damaged_tiles > 0 {
        say(format_args!(
            "warning: found and recomputed {}",
            counted(summary.damaged_tiles, "damaged tile")
        ));
    }
    if summary.was_done && !is_quiet {
        say(format_args!("{} is done already, and sound", summary.path.display()));
    } else if !is_quiet {
        if summary.resumed_points > 0 {
            say(format_args!(
                "resumed: an earlier run had finished {}",
                counted(summary.resumed_points, "point")
            ));
        }
        say(format_args!(
            "{} in {} on {} ({})\n{}\nwrote {} ({})",
            counted(summary.tally.computed(), "point"),
            units::duration(start.elapsed().as_secs_f64()),
            counted(summary.threads as u64, "thread"),
            plaque_core::instruction_set(),
            outcomes(&summary.tally),
            summary.path.display(),
            units::bytes(summary.bytes),
        ));
    }
    Ok(summary)
}

pub fn outcomes(tally: &Tally) -> String {
    let [several, none, failed] = [tally.several, tally.no_equilibrium, tally.failed].map(count);
    let outside = if tally.outside_domain > 0 {
        format!(", {} outside the domain", count(tally.outside_domain))
    } else {
        String::new()
    };
    format!("{several} with several equilibria, {none} with none, {failed} failed{outside}")
}

pub fn check_solved(summary: &Summary) -> Result<(), Failure> {
    match summary.tally.failed {
        0 => Ok(()),
        failed => Err(Failure::Solver(format!(
            "the solver failed at {}, marked by status 3 in {}; `plaque steady` or `plaque simulate` at such a point says why",
            counted(failed, "point"),
            summary.path.display(),
        ))),
    }
}
