//! Says what a result means, where it could be taken for something else.

use plaque_core::{Branch, Start, SteadyStates};
use plaque_sweep::{ResultFile, Role, Sweep, Variable};

use crate::failure::Failure;
use crate::output::say;
use crate::point::Point;
use crate::units::counted;

/// For the variables that are about to be drawn or written.
pub fn say_meanings(file: &ResultFile, variables: &[Variable]) -> Result<(), Failure> {
    let results = variables.iter().filter(|variable| {
        !variable.is_input() && !matches!(variable.role, Role::Status | Role::Count)
    });
    let (in_time, steady): (Vec<&Variable>, Vec<&Variable>) =
        results.partition(|variable| variable.follows_a_course());
    for caveat in steady.iter().filter_map(|variable| variable.quantity?.caveat()) {
        say(format_args!("warning: {caveat}"));
    }
    if file.sweep().is_treated() && !steady.is_empty() {
        say(untreated(file, &steady));
    }
    if file.sweep().starts_steady() && !in_time.is_empty() {
        say_chosen_starts(file.sweep(), file.tally()?.several);
    }
    Ok(())
}

fn untreated(file: &ResultFile, steady: &[&Variable]) -> String {
    let is_stored = |name: &String| file.variables().iter().any(|variable| variable.name == *name);
    let names = Vec::from_iter(steady.iter().map(|variable| &*variable.name));
    let mut courses = Vec::from_iter(names.iter().map(|name| format!("dynamics/{name}")));
    courses.retain(is_stored);
    let treated = match &courses[..] {
        [] => "fields in time, such as --field dynamics/L".into(),
        _ => format!("--field {}", courses.join(",")),
    };
    let verb = if names.len() == 1 { "is" } else { "are" };
    format!(
        "{} {verb} of the steady state without treatment; the treated course is in {treated}",
        names.join(", ")
    )
}

/// For a sweep in which so many points have several equilibria.
pub fn say_chosen_starts(sweep: &Sweep, several: u64) {
    if sweep.starts_steady() && several > 0 {
        say(format_args!(
            "at {} with several equilibria, the steady start is {}; `branch` under [steady] chooses reached, low or high",
            counted(several, "point"),
            described(sweep.branch())
        ));
    }
}

/// For one point.
pub fn say_chosen_start(point: &Point) {
    let Start::Steady(branch) = point.start else { return };
    let count = SteadyStates::new(&point.points(), Branch::Low).n_equilibria()[0];
    if count > 1 {
        say(format_args!(
            "of {count} equilibria, the steady start is {}; --branch chooses reached, low or high",
            described(branch)
        ));
    }
}

fn described(branch: Branch) -> &'static str {
    match branch {
        Branch::Reached => "the one that the empty lesion reaches",
        Branch::High => "the one with the most L",
        _ => "the one with the least L",
    }
}
