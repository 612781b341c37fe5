//! Whole sweeps by the real program. Name any of: disk, single, axes, threads, shards, in-place,
//! checkpoints, size, cliffs.
//! `PLAQUE_BASELINE` may name another build of the program, which `cliffs` then runs side by side.

mod common;

use std::cell::Cell;
use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use common::{race, seconds};
use plaque_core::{Branch, Dynamics, Parameter, Parameters, Points, SteadyStates};
use plaque_sweep::Sweep;
use tempfile::TempDir;

/// The four closed equations in time: seconds of computing for a few megabytes.
const IN_TIME: &str = "[dynamics]\ntimes = [25]";
const IN_TIME_SIDE: u32 = 512;

struct Bench(TempDir);

impl Bench {
    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write_sweep(&self, side: u32, more: &str) {
        let axis = format!("{{ from = 0, to = 10, points = {side} }}");
        let text = format!("[axes]\nsigma_L = {axis}\nsigma_H = {axis}\n{more}");
        fs::write(self.path("s.toml"), text).unwrap();
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_plaque"));
        command.current_dir(self.0.path()).args(arguments).arg("--quiet");
        command
    }

    /// A sweep over [0, 10]², which leaves no file. Returns its seconds, bytes and peak memory in MB.
    fn sweep(&self, side: u32, more: &str, flags: &[&str]) -> (f64, u64, f64) {
        self.write_sweep(side, more);
        let mut command = self.command(&["sweep", "s.toml"]);
        command.args(flags);
        let mut kilobytes = 0.0;
        let time = seconds(|| {
            let mut child = command.spawn().unwrap();
            while child.try_wait().unwrap().is_none() {
                let status =
                    fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
                let peak = status
                    .split("VmHWM:")
                    .nth(1)
                    .and_then(|rest| rest.split_whitespace().next()?.parse().ok());
                kilobytes = peak.unwrap_or(kilobytes);
                std::thread::sleep(Duration::from_millis(4));
            }
            assert!(child.wait().unwrap().success());
        });
        (time, self.clear(), kilobytes * 1.024e-3)
    }

    /// Removes all files, waits for the disk, and returns the size of the largest.
    fn clear(&self) -> u64 {
        let remove =
            |path: PathBuf| (path.metadata().unwrap().len(), fs::remove_file(path).unwrap()).0;
        let largest =
            fs::read_dir(self.0.path()).unwrap().map(|entry| remove(entry.unwrap().path())).max();
        File::open(self.0.path()).and_then(|folder| folder.sync_all()).unwrap();
        largest.unwrap_or(0)
    }

    /// The seconds to write this many bytes in order, and sync them.
    fn plain_write(&self, bytes: u64) -> f64 {
        let block: Vec<u8> =
            (0..1u32 << 20).map(|i| (i.wrapping_mul(2_654_435_761) >> 24) as u8).collect();
        let time = seconds(|| {
            let mut file = File::create(self.path("plain")).unwrap();
            (0..bytes >> 20).for_each(|_| file.write_all(&block).unwrap());
            file.sync_all().unwrap();
        });
        self.clear();
        time
    }

    fn against_plain_write(&self, side: u32, rounds: usize) {
        let (_, bytes, memory) = self.sweep(side, "", &[]);
        let [ours, theirs] =
            race(rounds, [&mut || self.sweep(side, "", &[]).0, &mut || self.plain_write(bytes)]);
        let (each, size) = (1e9 * ours / f64::from(side).powi(2), bytes as f64 / 1e9);
        println!(
            "{side} × {side} to HDF5: {ours:.2} s, {each:.0} ns a point, {memory:.0} MB of memory"
        );
        println!(
            "  writing and syncing {size:.2} GB: {theirs:.2} s; {:.2} × its time",
            ours / theirs
        );
    }

    fn disk(&self) {
        self.against_plain_write(4096, 7);
        println!("  (target at most 1.25)");
    }

    fn single(&self) {
        let time = |more| self.sweep(4096, more, &[]).0;
        let [double, single] =
            race(7, [&mut || time(""), &mut || time("[output]\nprecision = 'single'")]);
        println!(
            "4096 × 4096 in double precision {double:.2} s, in single {single:.2} s: {:.2} × (target at most 0.65)",
            single / double
        );
    }

    /// Times are of the CPU, on one thread.
    fn axes(&self) {
        for side in [2001, 4096] {
            let time = |first, last| {
                let axis = format!("{{ from = 0, to = 10, points = {side} }}");
                let before = children_seconds();
                // Several runs, since the clock ticks in hundredths of a second.
                for _ in 0..4 {
                    fs::write(
                        self.path("s.toml"),
                        format!("[axes]\n{first} = {axis}\n{last} = {axis}"),
                    )
                    .unwrap();
                    assert!(
                        self.command(&["sweep", "s.toml", "--threads=1"])
                            .status()
                            .unwrap()
                            .success()
                    );
                    self.clear();
                }
                (children_seconds() - before) / 4.0
            };
            let [usual, swapped] =
                race(5, [&mut || time("sigma_L", "sigma_H"), &mut || time("sigma_H", "sigma_L")]);
            println!(
                "{side} × {side}: {usual:.2} s, with sigma_L last {swapped:.2} s: {:.2} × (target at most 1.25)",
                swapped / usual
            );
        }
    }

    /// Times are of the CPU. Sizes are the most that the files take at once.
    fn in_place(&self) {
        let run = |arguments: &[&str]| assert!(self.command(arguments).status().unwrap().success());
        let size = || {
            let files = fs::read_dir(self.0.path()).unwrap();
            files.map(|entry| entry.unwrap().metadata().unwrap().blocks() as f64).sum::<f64>()
        };
        for (side, more) in [(4096, ""), (8192, ""), (2 * IN_TIME_SIDE, IN_TIME)] {
            let kind = if more.is_empty() { "" } else { " in time" };
            let [single_size, shared_size, publishing] = [0.0; 3].map(Cell::new);
            let cpu_seconds = |work: &dyn Fn()| {
                self.write_sweep(side, more);
                // A virtual machine gives freed memory back within seconds, and pays to touch it again.
                // Without this pause, only the quicker contender would find it still at hand.
                std::thread::sleep(Duration::from_secs(5));
                let before = children_seconds();
                work();
                self.clear();
                children_seconds() - before
            };
            let alone = || {
                run(&["sweep", "s.toml", "--threads=1"]);
                single_size.set(size());
            };
            let in_place = || {
                for index in 0..16 {
                    run(&[
                        "sweep",
                        "s.toml",
                        "--threads=1",
                        "--in-place",
                        &format!("--shard={index}/16"),
                    ]);
                }
                shared_size.set(size());
                publishing.set(seconds(|| run(&["merge", "--in-place", "-o", "s.h5"])));
            };
            let [alone, in_place] =
                race(3, [&mut || cpu_seconds(&alone), &mut || cpu_seconds(&in_place)]);
            println!(
                "{side} × {side}{kind}: one run {alone:.2} s, 16 shards in place and publishing {in_place:.2} s: {:.2} × (target at most 1.15)",
                in_place / alone
            );
            let (space, milliseconds) =
                (shared_size.get() / single_size.get(), 1e3 * publishing.get());
            println!("  {space:.4} × the space; publishing took {milliseconds:.0} ms");
        }
    }

    fn threads(&self) {
        let on = |threads| self.sweep(IN_TIME_SIDE, IN_TIME, &["--threads", threads]).0;
        let [one, two] = race(5, [&mut || on("1"), &mut || on("2")]);
        println!("1 thread {one:.2} s, 2 threads {two:.2} s: {:.2} × (target 1.85)", one / two);
    }

    fn shards(&self) {
        let bistable = "[parameters]\ngamma = 0.02\n[output]\nfields = []";
        for (name, side, more) in
            [("in time", 2 * IN_TIME_SIDE, IN_TIME), ("bistable", 4096, bistable)]
        {
            let mut times = [f64::INFINITY; 16];
            for index in (0..7).flat_map(|_| 0..16) {
                let flags = ["--threads", "1", "--shard", &format!("{index}/16")];
                times[index] = times[index].min(self.sweep(side, more, &flags).0);
            }
            let (mean, slowest) =
                (times.iter().sum::<f64>() / 16.0, times.into_iter().fold(0.0, f64::max));
            println!(
                "16 shards, {name}: mean {mean:.2} s, slowest {:.2} × that (target at most 1.15)",
                slowest / mean
            );
        }
    }

    /// All that a run adds to the bare solves: start-up, writing, checksums and checkpoints.
    fn checkpoints(&self) {
        let influxes: Vec<f64> =
            (0..IN_TIME_SIDE).map(|i| 10.0 * f64::from(i) / f64::from(IN_TIME_SIDE - 1)).collect();
        let dynamics = Dynamics::new(vec![25.0], Dynamics::DEFAULT_TOLERANCE).unwrap();
        let solve = |&sigma_l: &f64| {
            let row = Points::from(Parameters::new(sigma_l, 0.0).unwrap())
                .vary(Parameter::SigmaH, &influxes)
                .unwrap();
            std::hint::black_box((
                SteadyStates::new(&row, Branch::Reached),
                dynamics.time_courses(&row),
            ));
        };
        let mut whole = || self.sweep(IN_TIME_SIDE, IN_TIME, &["--threads", "1"]).0;
        let [whole, bare] =
            race(5, [&mut whole, &mut || seconds(|| influxes.iter().for_each(solve))]);
        println!(
            "with checkpoints {whole:.2} s, bare solves {bare:.2} s: {:+.1}% (target under 5%)",
            100.0 * (whole / bare - 1.0)
        );
    }

    /// The sweeps of benches/sweeps, which leave the fastest path. Times are of the CPU, on one thread.
    fn cliffs(&self) {
        let folder = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("benches/sweeps");
        let mut files: Vec<_> =
            fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
        files.sort();
        let baseline = std::env::var("PLAQUE_BASELINE").ok();
        for file in files {
            let points = Sweep::read(&file, &[]).unwrap().points() as f64;
            let run = |program: &str| {
                let (mut command, before) = (Command::new(program), children_seconds());
                command.current_dir(self.0.path()).args(["sweep", "--quiet", "--threads", "1"]);
                let has_run = command.arg(&file).output().unwrap().status.success();
                self.clear();
                if has_run { 1e9 * (children_seconds() - before) / points } else { f64::INFINITY }
            };
            let mut other = || baseline.as_deref().map_or(f64::INFINITY, run);
            let [ours, theirs] = race(3, [&mut || run(env!("CARGO_BIN_EXE_plaque")), &mut other]);
            print!("{:24}{ours:9.0} ns a point", file.file_stem().unwrap().to_string_lossy());
            if theirs.is_finite() {
                print!("; the baseline {theirs:.0} ns: {:.1} ×", theirs / ours);
            }
            println!();
        }
    }

    fn size(&self) {
        [3162, 5000, 7071, 10_000].into_iter().for_each(|side| self.against_plain_write(side, 2));
    }
}

/// The user and system time of finished child processes, from ticks of a hundredth of a second.
fn children_seconds() -> f64 {
    let stat = fs::read_to_string("/proc/self/stat").unwrap();
    let ticks = stat.rsplit(") ").next().unwrap().split(' ').skip(13).take(2);
    ticks.map(|ticks| ticks.parse::<f64>().unwrap()).sum::<f64>() / 100.0
}

fn main() {
    let bench = Bench(TempDir::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap());
    let named: Vec<String> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let measures = [
        ("disk", Bench::disk as fn(&Bench)),
        ("single", Bench::single),
        ("axes", Bench::axes),
        ("threads", Bench::threads),
        ("shards", Bench::shards),
        ("in-place", Bench::in_place),
        ("checkpoints", Bench::checkpoints),
        ("size", Bench::size),
        ("cliffs", Bench::cliffs),
    ];
    for (name, measure) in measures {
        if named.is_empty() || named.iter().any(|named| named == name) {
            measure(&bench);
        }
    }
}
