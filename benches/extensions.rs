//! What derivatives, formulas, treatments and load-dependent rates cost, on one core.

mod common;

use std::hint::black_box;
use std::num::NonZeroUsize;

use common::{race, seconds};
use plaque_core::internal::regimen::{Key, Part, Regimen, Source};
use plaque_core::internal::results::Summary;
use plaque_core::{Branch, Dynamics, Field, Parameter, Parameters, Points, Start, SteadyStates};
use plaque_sweep::{Job, Sweep};

const TILE: usize = 2048;

/// The standard map, with so many points a side.
struct Map([Vec<f64>; 2]);

impl Map {
    fn new(side: usize) -> Self {
        let influx = |index: usize| 10.0 * index as f64 / (side - 1) as f64;
        Self(
            (0..side * side)
                .map(|i| (influx(i / side), influx(i % side)))
                .unzip::<_, _, Vec<_>, Vec<_>>()
                .into(),
        )
    }

    /// Nanoseconds a point.
    fn time(&self, settings: &[(Parameter, f64)], mut work: impl FnMut(&Points)) -> f64 {
        let influxes = [(Parameter::SigmaL, 0.0), (Parameter::SigmaH, 0.0)];
        let shared =
            Points::from(Parameters::from_settings(&[&influxes, settings].concat()).unwrap());
        let solve = || {
            for (sigma_l, sigma_h) in self.0[0].chunks(TILE).zip(self.0[1].chunks(TILE)) {
                work(
                    &shared
                        .vary(Parameter::SigmaL, sigma_l)
                        .unwrap()
                        .vary(Parameter::SigmaH, sigma_h)
                        .unwrap(),
                );
            }
        };
        1e9 * seconds(solve) / self.0[0].len() as f64
    }

    fn steady(&self, settings: &[(Parameter, f64)], branch: Branch, by: &[Parameter]) -> f64 {
        let mut states = SteadyStates::default();
        self.time(settings, |points| {
            states.solve(points, branch, &mut || true).unwrap();
            black_box((&states, (!by.is_empty()).then(|| states.derivatives(Field::Mu, by))));
        })
    }

    fn in_time(&self, settings: &[(Parameter, f64)]) -> f64 {
        let dynamics = Dynamics::new(vec![0.5, 1.0, 2.0, 5.0, 25.0], 1e-6).unwrap();
        self.time(settings, |points| drop(black_box(dynamics.time_courses(points))))
    }
}

fn derivatives() {
    let (map, mut nine) = (Map::new(512), Parameter::OF_PAPER.to_vec());
    nine.retain(|&parameter| parameter != Parameter::J);
    let [plain, with] = race(
        7,
        [&mut || map.steady(&[], Branch::Reached, &[]), &mut || {
            map.steady(&[], Branch::Reached, &nine)
        }],
    );
    println!(
        "a steady point {plain:.0} ns, with nine derivatives {with:.0} ns: {:.1} × (target 5 at most)",
        with / plain
    );
}

/// Both sweeps have the same points. Estimates time the tiles without the disk.
fn formulas() {
    let axis = "{ from = 0, to = 10, points = 4096 }";
    let time = |formula: &str, first: &str| {
        let text = format!("[parameters]\n{formula}\n[axes]\n{first} = {axis}\nsigma_H = {axis}");
        let job = Job::new("unused.h5".as_ref()).threads(NonZeroUsize::MIN);
        let estimate = job.estimate(&Sweep::parse(&text, "s.toml".as_ref(), &[]).unwrap()).unwrap();
        1e9 * estimate.seconds / estimate.points as f64
    };
    let [plain, with] =
        race(7, [&mut || time("", "sigma_L"), &mut || time("sigma_L = 'x + 0 * sigma_H'", "x")]);
    println!(
        "a point of a grid {plain:.1} ns, with a formula {with:.1} ns: {:+.1} (target 3 at most)",
        with - plain
    );
}

/// Each is timed as a sweep runs it, against the distribution alone.
fn summaries() {
    println!("a summary against its steady distribution (target 1.3 × at most)");
    for (top, side) in [(100.0, 128), (1e4, 16), (1e6, 4)] {
        let (map, mut values) = (Map::new(side), Vec::new());
        let time = |summary: Option<Summary>, values: &mut Vec<f64>| {
            map.time(&[(Parameter::J, top)], |points| {
                let take = |rows: &[f64], classes| {
                    values.clear();
                    summary.inspect(|summary| summary.extend(values, rows, classes));
                    black_box((rows, &values));
                    Ok::<(), plaque_core::Error>(())
                };
                SteadyStates::new(points, Branch::Reached)
                    .stream_distributions(None, take)
                    .unwrap();
            })
        };
        print!("  J = {top:e}:");
        for summary in
            [Summary::Mode, Summary::FoamShare(0.9), Summary::Density(20), Summary::Density(200)]
        {
            let [alone, with] = race(
                15,
                [&mut || time(None, &mut Vec::new()), &mut || time(Some(summary), &mut values)],
            );
            print!(" {summary:?} {:.2} ×", with / alone);
        }
        println!();
    }
}

fn load() {
    let map = Map::new(128);
    println!(
        "a steady point with load-dependent rates (targets: 1500 ns up to psi_beta = 5, and 1.5 ×)"
    );
    for (death, stay) in [(0.3, 0.0), (2.0, 0.5), (5.0, 0.0), (5.0, 1.0), (100.0, 0.0)] {
        let time = |top, branch| {
            map.steady(
                &[(Parameter::PsiBeta, death), (Parameter::PsiGamma, stay), (Parameter::J, top)],
                branch,
                &[],
            )
        };
        let [small, large, reached] = race(
            5,
            [&mut || time(100.0, Branch::Low), &mut || time(1e7, Branch::Low), &mut || {
                time(100.0, Branch::Reached)
            }],
        );
        println!(
            "  psi_beta {death:<4}psi_gamma {stay:<4}{small:6.0} ns; at J = 1e7 {:.2} ×; on the reached branch {reached:.0} ns",
            large / small
        );
    }
}

fn in_time() {
    let map = Map::new(48);
    let treated = [(Parameter::LdlFactor, 0.4), (Parameter::TStart, 3.0), (Parameter::TStop, 12.0)];
    let loaded = [(Parameter::PsiBeta, 2.0), (Parameter::PsiGamma, 0.5)];
    let times = race(
        5,
        [&mut || map.in_time(&[]), &mut || map.in_time(&treated), &mut || map.in_time(&loaded)],
    );
    let [plain, treated, loaded] = times.map(|time| time / 1e3);
    println!(
        "the fields to t = 25: {plain:.1} µs, treated {treated:.1} µs, load-dependent {loaded:.1} µs"
    );
}

/// Each dose cuts LDL influx to 0.4 for a quarter of the time until the next.
fn doses() {
    let map = Map::new(48);
    let time_from = |start: Start, count: f64, end: f64| {
        let mut dynamics = Dynamics::new(vec![0.5, 1.0, 2.0, 5.0, end], 1e-6).unwrap();
        dynamics = dynamics.with_start(start).unwrap();
        if count > 0.0 {
            let every = end / count;
            let ldl = Part::Factor(Parameter::SigmaL);
            let parts =
                [(Part::Stop, every / 4.0), (Part::Every, every), (Part::Count, count), (ldl, 0.4)];
            let mut regimen = Regimen::default();
            for (part, value) in parts {
                regimen.set(Key::Treatment(0, part), Source::Number(value));
            }
            dynamics = dynamics.with_regimen(regimen).unwrap();
        }
        map.time(&[], |points| drop(black_box(dynamics.time_courses(points)))) / 1e3
    };
    let time = |count, end| time_from(Start::Empty, count, end);
    for end in [25.0, 100.0] {
        let [plain, twelve] = race(5, [&mut || time(0.0, end), &mut || time(12.0, end)]);
        let ratio = twelve / plain;
        println!(
            "to t = {end}: untreated {plain:.1} µs, twelve doses {ratio:.2} × (target 2 at most)"
        );
    }
    // From a steady start, late doses meet the same lesion as early ones.
    let each = |count: f64| time_from(Start::Steady(Branch::Low), count, 2.0 * count) / count;
    let [ten, hundred, thousand] =
        race(3, [&mut || each(10.0), &mut || each(100.0), &mut || each(1000.0)]);
    println!(
        "a dose among 10, 100 and 1000, one every 2: {ten:.2}, {hundred:.2} and {thousand:.2} µs"
    );
}

fn main() {
    println!("{}", plaque_core::instruction_set());
    derivatives();
    summaries();
    formulas();
    load();
    in_time();
    doses();
}
