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

/// A size in the unit that suits it, such as `51.20 kB`.
pub fn in_bytes(bytes: f64) -> String {
    let units = [(1e9, "GB"), (1e6, "MB")];
    let (size, name) = units.into_iter().find(|unit| bytes >= 0.1 * unit.0).unwrap_or((1e3, "kB"));
    format!("{:.2} {name}", bytes / size)
}

/// [`memory_limit`] for a process that already holds much, all of which counts against `ulimit -v`.
pub fn memory_left() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kilobytes = status.lines().find_map(|line| {
        line.strip_prefix("VmSize:")?.split_whitespace().next()?.parse::<u64>().ok()
    });
    let addresses = getrlimit(Resource::As).current;
    let left = addresses.map(|limit| limit.saturating_sub(1024 * kilobytes.unwrap_or(0)));
    memory_limit().into_iter().chain(left).min()
}

/// In bytes, the least of the machine's memory, the limits of the enclosing cgroups and `ulimit -v`.
pub fn memory_limit() -> Option<u64> {
    let read = |path: &Path| fs::read_to_string(path).unwrap_or_default();
    let first_number =
        |text: &str| text.split_whitespace().find_map(|word| word.parse::<u64>().ok());
    let mut limits = vec![physical_memory(), getrlimit(Resource::As).current];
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

/// In bytes. Linux and macOS both answer this, and only the first has /proc.
#[allow(unsafe_code)]
fn physical_memory() -> Option<u64> {
    // SAFETY: `sysconf` takes a plain number and touches no memory of ours.
    let [pages, size] =
        [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) });
    u64::try_from(pages).ok()?.checked_mul(u64::try_from(size).ok()?).filter(|&bytes| bytes > 0)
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

#[test]
#[cfg(target_os = "linux")]
fn the_memory_is_what_the_kernel_lists() {
    let listing = fs::read_to_string("/proc/meminfo").unwrap();
    let kibibytes: u64 = listing.split_whitespace().nth(1).unwrap().parse().unwrap();
    // A container may list only its own share.
    assert!((1..4096).contains(&(physical_memory().unwrap() / (1024 * kibibytes))));
    assert!(memory_limit() <= physical_memory());
}
