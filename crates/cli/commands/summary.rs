//! Runs a job under watch, and sums it up.

use std::time::Instant;

use plaque_core::Status;
use plaque_sweep::{Dimension, Error, Failed, Progress, Summary, Sweep, Tally};

use crate::failure::Failure;
use crate::output::say;
use crate::units::{self, count, counted};
use crate::watch::Watch;

pub fn watched(
    is_quiet: bool,
    job: impl FnOnce(&mut dyn FnMut(&Progress) -> bool) -> Result<Summary, Error>,
) -> Result<Summary, Failure> {
    let mut watch = Watch::start(is_quiet)?;
    let start = Instant::now();
    let outcome = job(&mut |progress| watch.job(progress));
    let summary = watch.finish(outcome)?;
    if summary.damaged_tiles > 0 {
        say(format_args!(
            "warning: found and recomputed {}",
            counted(summary.damaged_tiles, "damaged tile")
        ));
    }
    if summary.was_doubted && !is_quiet {
        say("checked every tile, since the partial file was not known to be as its shards left it");
    }
    let path = summary.path.display();
    let is_in_place = summary.path.extension().is_some_and(|suffix| suffix == "partial");
    let written = if is_in_place { format!("this shard of {path}") } else { path.to_string() };
    if summary.was_published && !is_quiet {
        say(format_args!("{path} is published already; add --overwrite to compute it anew"));
    } else if summary.was_done && !is_quiet {
        say(format_args!("{written} is done already, and sound"));
    } else if !is_quiet {
        if summary.resumed_points > 0 {
            say(format_args!(
                "resumed: an earlier run had finished {}",
                counted(summary.resumed_points, "point")
            ));
        }
        say(format_args!(
            "{} in {} on {} ({})\n{}\nwrote {written} ({})",
            counted(summary.tally.computed(), "point"),
            units::duration(start.elapsed().as_secs_f64()),
            counted(summary.threads as u64, "thread"),
            plaque_core::instruction_set(),
            outcomes(&summary.tally),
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

/// Fails if any point did, with the count and the first point of each cause.
pub fn check_solved(summary: &Summary, sweep: &Sweep) -> Result<(), Failure> {
    if summary.tally.failed == 0 {
        return Ok(());
    }
    let causes: String = summary.failures.iter().map(|failed| explain(failed, sweep)).collect();
    Err(Failure::Solver(format!(
        "the solver failed at {}, marked by status 3 in {}{causes}",
        counted(summary.tally.failed, "point"),
        summary.path.display(),
    )))
}

/// Says why a user's laws or settings leave points without an answer, with the count and the first point of each reason.
pub fn say_findings(summary: &Summary, sweep: &Sweep) {
    for found in &summary.findings {
        let points = points_from(found.count, found.first, sweep);
        let why = sweep.explain(found.finding, found.first);
        match found.finding.status() {
            Status::Ok => say(format_args!("warning: at {points}: {why}")),
            status => say(format_args!("warning: status {} at {points}: {why}", status as u8)),
        }
    }
}

fn explain(failed: &Failed, sweep: &Sweep) -> String {
    let why = match failed.cause {
        Some(cause) => cause.to_string(),
        None => "failed in an earlier run or a shard, whose log has the cause; `plaque steady` or `plaque simulate` there gives it too".into(),
    };
    format!("\n  {}: {why}", points_from(failed.count, failed.first, sweep))
}

fn points_from(count: u64, first: u64, sweep: &Sweep) -> String {
    let coordinate = |(dimension, value): (Dimension, f64)| {
        format!("{} = {}", dimension.name, format!("{value:?}").trim_end_matches(".0"))
    };
    let mut place = Vec::from_iter(sweep.place_of(first).into_iter().map(coordinate)).join(", ");
    if !place.is_empty() {
        place.insert_str(0, if count == 1 { ", at " } else { ", the first at " });
    }
    counted(count, "point") + &place
}
