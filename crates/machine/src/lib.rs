//! What a process has to work with: the threads and the memory that this machine and its batch scheduler
//! allow, and its standard descriptors.

use std::os::fd::AsRawFd;
use std::path::Path;
use std::{env, fs, thread};

use rustix::fs::{Mode, OFlags};
use rustix::process::{Resource, getrlimit};

/// The CPUs that Slurm, PBS Pro, Torque, LSF and SGE grant a job, and the user's own limit.
const CPU_COUNTS: [&str; 7] = [
    "SLURM_CPUS_PER_TASK",
    "SLURM_CPUS_ON_NODE",
    "NCPUS",
    "PBS_NUM_PPN",
    "LSB_DJOB_NUMPROC",
    "NSLOTS",
    "RAYON_NUM_THREADS",
];

/// The least of what the CPU affinity, the cgroup's quota, the scheduler and the user allow.
pub fn threads() -> usize {
    // This already respects the CPU affinity and the cgroup's quota.
    let available = thread::available_parallelism().map_or(1, usize::from);
    let limit = |name| env::var(name).ok()?.trim().parse::<usize>().ok().filter(|&limit| limit > 0);
    CPU_COUNTS.into_iter().filter_map(limit).fold(available, usize::min)
}

/// In bytes, the least of the machine's memory, the limits of the enclosing cgroups and `ulimit -v`.
pub fn memory_limit() -> Option<u64> {
    let read = |path: &Path| fs::read_to_string(path).unwrap_or_default();
    let first_number =
        |text: &str| text.split_whitespace().find_map(|word| word.parse::<u64>().ok());
    let mut limits = vec![
        first_number(&read("/proc/meminfo".as_ref())).map(|kib| 1024 * kib),
        getrlimit(Resource::As).current,
    ];
    for line in read("/proc/self/cgroup".as_ref()).lines() {
        let (root, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("/sys/fs/cgroup", "memory.max", group),
            [_, "memory", group] => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            _ => continue,
        };
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        limits.extend(
            groups.map(|group| first_number(&read(&Path::new(root).join(group).join(file)))),
        );
    }
    limits.into_iter().flatten().min()
}

/// Opens /dev/null in place of a closed standard input, output or error. The next file to be opened would
/// take its number, and with it every message. Rust does this before its own `main`, but Python does not.
pub fn occupy_standard_descriptors() {
    while let Ok(null) = rustix::fs::open("/dev/null", OFlags::RDWR, Mode::empty())
        && null.as_raw_fd() <= 2
    {
        std::mem::forget(null);
    }
}
