//! `--shard auto` and `auto/N`: which shard this process is, from Slurm or an MPI launcher.

use std::fs;

use plaque_sweep::Shard;

use crate::failure::Failure;

/// A launcher's name and its variables for rank and size. mpirun comes first, because it starts its
/// helpers through srun. SLURM_NTASKS would not do: a batch script has it without being launched.
const LAUNCHERS: [[&str; 3]; 3] = [
    ["mpirun", "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
    ["an MPI launcher", "PMI_RANK", "PMI_SIZE"],
    ["srun", "SLURM_PROCID", "SLURM_STEP_NUM_TASKS"],
];

const ARRAY: &str = "the Slurm job array";

/// Looks up an environment variable.
type Environment<'a> = &'a dyn Fn(&str) -> Option<String>;

/// This process's own. A batch script inherits srun's variables if it was submitted from under srun, and
/// they do not count there.
pub fn environment(name: &str) -> Option<String> {
    let value = std::env::var(name).ok()?;
    (name != "SLURM_STEP_NUM_TASKS" || !is_in_batch_step().unwrap_or(false)).then_some(value)
}

/// The task's parent is slurmstepd, which shows its step as "[JOB.STEP]" or "[JOB.batch]".
fn is_in_batch_step() -> Option<bool> {
    let task: u32 = std::env::var("SLURM_TASK_PID").ok()?.parse().ok()?;
    let status = fs::read_to_string(format!("/proc/{task}/status")).ok()?;
    let parent = status.lines().find_map(|line| line.strip_prefix("PPid:"))?.trim();
    Some(fs::read_to_string(format!("/proc/{parent}/cmdline")).ok()?.contains(".batch"))
}

fn number(variable: Environment, name: &str) -> Option<u64> {
    variable(name)?.trim().parse::<u32>().ok().map(u64::from)
}

/// The launcher's name, with this process's rank and the number of ranks.
fn launcher(variable: Environment) -> Option<(&'static str, (u64, u64))> {
    LAUNCHERS.iter().find_map(|[name, rank, size]| {
        Some((*name, number(variable, rank).zip(number(variable, size))?))
    })
}

/// Whether an exit code other than 0 may make a launcher kill other ranks.
pub fn has_other_ranks(variable: Environment) -> bool {
    match launcher(variable) {
        Some((name, (_, size))) => name != "srun" || size > 1,
        None => variable("PMIX_RANK").is_some(),
    }
}

/// One of `count` shards, and what gave it. An array's index counts as it stands, so that single tasks can
/// be run again. Ranks within a task each get their own shard.
pub fn detect_among(count: u64, variable: Environment) -> Result<(Shard, String), Failure> {
    let (source, index) = match (number(variable, "SLURM_ARRAY_TASK_ID"), launcher(variable)) {
        (Some(task), None | Some((_, (_, 0..=1)))) => (ARRAY.into(), task),
        (_, Some((name, (rank, size)))) if size == count => (name.to_owned(), rank),
        (Some(task), Some((name, (rank, size))))
            if count.is_multiple_of(size) && task < count / size =>
        {
            (format!("{ARRAY} and {name}"), task * size + rank)
        }
        // Rank 0 may be inherited from the shell that submitted the array. If not, the others refuse.
        (Some(task), Some((_, (0, _)))) => (ARRAY.into(), task),
        (Some(task), Some((name, (_, size)))) => {
            return Err(Failure::BadInput(format!(
                "--shard auto/{count}, but {name} started {size} ranks in task {task} of {ARRAY}; number the tasks from 0, and make N their number times {size}"
            )));
        }
        (None, Some((name, (_, size)))) => {
            return Err(Failure::BadInput(format!(
                "--shard auto/{count}, but {name} started {size} ranks; start one for each shard"
            )));
        }
        (None, None) => return Err(no_launcher()),
    };
    let shard = Shard::new(index, count);
    let explain =
        |error| Failure::BadInput(format!("--shard auto/{count}, from {source}: {error}"));
    Ok((shard.map_err(explain)?, source))
}

fn no_launcher() -> Failure {
    Failure::BadInput(
        "--shard auto found no Slurm job array, srun or mpirun; give --shard I/N".into(),
    )
}

/// The shard, and what gave it. Ranks within the tasks of an array each get their own.
pub fn detect(variable: Environment) -> Result<(Shard, String), Failure> {
    let number = |name: &str| number(variable, name);
    let mut found = Vec::new();
    if let Some(id) = number("SLURM_ARRAY_TASK_ID") {
        let first = number("SLURM_ARRAY_TASK_MIN").unwrap_or(0);
        let step = number("SLURM_ARRAY_TASK_STEP").unwrap_or(1).max(1);
        let place = |id: u64| {
            id.checked_sub(first).filter(|offset| offset % step == 0).map(|offset| offset / step)
        };
        let spanned =
            number("SLURM_ARRAY_TASK_MAX").map(|last| place(last).map_or(0, |last| last + 1));
        let count = number("SLURM_ARRAY_TASK_COUNT")
            .or(spanned)
            .filter(|&count| spanned.is_none_or(|all| all == count));
        let gaps = "--shard auto needs a job array without gaps, such as --array=0-15; else give --shard auto/N";
        found.push((ARRAY, place(id).zip(count).ok_or(Failure::BadInput(gaps.into()))?));
    }
    found.extend(launcher(variable));
    if found.is_empty() {
        return Err(no_launcher());
    }
    let (index, count) = found
        .iter()
        .fold((0, 1), |(index, count), (_, (rank, size))| (index * size + rank, count * size));
    let sources: Vec<&str> = found.iter().map(|(name, _)| *name).collect();
    Ok((Shard::new(index, count)?, sources.join(" and ")))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shard(environment: &str) -> Option<String> {
        let expanded = environment.replace('@', "SLURM_ARRAY_TASK_");
        let variable = |name: &str| {
            expanded
                .split(' ')
                .find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='))
                .map(String::from)
        };
        detect(&variable).ok().map(|(shard, _)| shard.to_string())
    }

    #[test]
    fn reads_arrays_launchers_and_both() {
        for (environment, expected) in [
            ("@ID=3 @MIN=1 @MAX=4 @COUNT=4", Some("2/4")),
            ("@ID=20 @MIN=0 @MAX=30 @STEP=10 @COUNT=4", Some("2/4")),
            ("@ID=7 @MIN=3 @MAX=7 @COUNT=2", None),
            ("SLURM_PROCID=1 SLURM_STEP_NUM_TASKS=3", Some("1/3")),
            ("SLURM_PROCID=0 SLURM_NTASKS=8", None),
            (
                "OMPI_COMM_WORLD_RANK=5 OMPI_COMM_WORLD_SIZE=6 SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=2",
                Some("5/6"),
            ),
            ("@ID=1 @COUNT=2 PMI_RANK=2 PMI_SIZE=3", Some("5/6")),
        ] {
            assert_eq!(shard(environment).as_deref(), expected, "{environment}");
        }
    }
}
