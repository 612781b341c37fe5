//! Mutates sweep files and point tables at random. No input may panic, and a sweep that is accepted
//! must read back from its own TOML, and run to its end or stop when it is asked to.
//! `PLAQUE_FUZZ_ROUNDS=3000000` runs it for some minutes.

use std::collections::HashSet;
use std::fs;
use std::path::Path;
use std::time::{Duration, Instant};

use plaque_sweep::{Error, Job, Sweep};
use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};

const SWEEPS: [&str; 3] = [
    "[constants]\nb = 2\n[parameters]\nsigma_L = 'max(x, -b^2) / (1 + sigma_H)'\nJ = '10 * b * x'\n\
     t_stop = 'ln(x)'\n[axes]\nx = [-1, 1, 2]\nsigma_H = [1]\n[dynamics]\ntimes = [1]\nstart = 'steady'\n\
     [output]\ndistribution = true\nfields = ['dmu_dk_L', 'stable']",
    "[parameters]\ngamma = 0.1\n[axes]\nsigma_L = { from = 0, to = 10, points = 12 }\nσ_H = [1, 2]\n\
     J = { from = 10, to = 100, points = 3, scale = \"log\" }\n[steady]\nbranch = \"low\"\n",
    "[parameters]\nsigma_L = 1\nsigma_H = 2\n[dynamics]\ntimes = { from = 0, to = 2, step = 0.5 }\n\
     tolerance = 1e-7\nmethod = 'cohort'\nhold_H = 1\n[output]\ndistribution = true\nfields = [\"p\"]",
];
const TABLES: [&str; 4] = [
    "id,sigma_L,sigma_H,J\n\"a\nb\",2.5,1,100\n# c\nd,4,2e-3,10\n",
    "A title\n\"sigma_L\" \"sigma_H\"\n\"2\" 2.5 1\n\"5\" 4 2\n",
    "% sigma_L, σ_H\n# a note\n2.5D+00\t1.*^-3\n",
    "sep=;\r\nsigma_L;sigma_H;gamma\r\n2,5;1;0,125\r\n",
];
const PIECES: &str = "\" ' \n \r \t , ; | # % = [ ] { } . - e 0 9 1e308 1e-320 nan inf σ “ \u{feff} \u{a0} \\ J gamma \u{1f} ( ) ^ * x";

fn mutated(rng: &mut TestRng, seeds: &[&str]) -> Vec<u8> {
    let pieces: Vec<&str> = PIECES.split(' ').chain([" "]).collect();
    let mut bytes = seeds[rng.random_range(0..seeds.len())].as_bytes().to_vec();
    for _ in 0..rng.random_range(1..5) {
        let start = rng.random_range(0..=bytes.len());
        let end = bytes.len().min(start + rng.random_range(0..3) * rng.random_range(0..6));
        let other = seeds[rng.random_range(0..seeds.len())].as_bytes();
        let from = rng.random_range(0..other.len());
        let new = match rng.random_range(0..8) {
            0 => vec![rng.random()],
            1 => other[from..other.len().min(from + 30)].to_vec(),
            2 => Vec::new(),
            _ => pieces[rng.random_range(0..pieces.len())].into(),
        };
        bytes.splice(start..end, new);
    }
    bytes
}

/// Returns whether it ran to its end.
fn run(sweep: &Sweep, folder: &Path) -> bool {
    let values = |v: &plaque_sweep::Variable| v.dimensions.iter().map(|d| d.len).product::<u64>();
    if sweep.variables().iter().map(values).sum::<u64>() > 1_000_000 {
        return false;
    }
    let (folder, start) = (tempfile::tempdir_in(folder).unwrap(), Instant::now());
    let job = Job::new(&folder.path().join("s.h5"));
    match job.run(sweep, &mut |_| start.elapsed() < Duration::from_secs(2)) {
        Ok(summary) => assert_eq!(summary.tally.computed(), sweep.points()),
        Err(Error::Interrupted) => return false,
        Err(error) => panic!("{error} in\n{}", sweep.to_toml()),
    }
    true
}

#[test]
fn no_input_panics() {
    let rounds = std::env::var("PLAQUE_FUZZ_ROUNDS").map_or(3000, |text| text.parse().unwrap());
    let mut rng = TestRng::deterministic_rng(RngAlgorithm::XorShift);
    let folder = tempfile::tempdir().unwrap();
    let (path, mut accepted) = (folder.path().join("s.toml"), 0);
    let (mut seen, mut finished) = (HashSet::new(), 0);
    for _ in 0..rounds {
        let text = String::from_utf8_lossy(&mutated(&mut rng, &SWEEPS)).into_owned();
        let table = folder.path().join("t.csv");
        fs::write(&table, mutated(&mut rng, &TABLES)).unwrap();
        for text in [&*text, "[points]\nfile = 't.csv'"] {
            if let Ok(sweep) = Sweep::parse(text, &path, &[]) {
                let again = Sweep::parse(&sweep.to_toml(), &path, &[]);
                assert_eq!(again.unwrap().to_toml(), sweep.to_toml(), "{text}");
                accepted += 1;
                let points = sweep.table_summary().map(|_| fs::read(&table).unwrap());
                if seen.insert((sweep.to_toml(), points)) {
                    finished += usize::from(run(&sweep, folder.path()));
                }
            }
        }
        fs::remove_file(table).unwrap();
    }
    assert!(accepted > rounds / 20, "only {accepted} inputs were valid");
    assert!(2 * finished > seen.len(), "only {finished} of {} ran", seen.len());
}
