//! The steady kernels on one core: the map against a scalar bracketing solver, and distributions.

mod common;

use std::hint::black_box;

use common::{race, seconds};
use plaque_core::{Branch, Field, Parameter, Parameters, Points, SteadyStates};

const SIDE: usize = 1024;
const TILE: usize = 4096;

/// The lipid balance F(L) at the default parameters.
fn balance(sigma_l: f64, sigma_h: f64, l: f64) -> f64 {
    let (g, e) = (1.25, 0.01);
    let m = l / (g * (1.0 + l));
    let (b, c) = (29.0 * m * l + e * (l + g) - sigma_h, sigma_h * (l + g));
    let root = (b * b + 4.0 * e * c).sqrt();
    let w = if b > 0.0 { 2.0 * c / (b + root) } else { (root - b) / (2.0 * e) };
    sigma_l + m - (0.25 + w) * 29.0 * m * l / (l + w + g) - 0.01 * l
}

/// The Anderson–Björck method. Like plaque it starts cold; unlike it, it proves no uniqueness.
fn bracketed_root(f: impl Fn(f64) -> f64, mut a: f64, mut b: f64) -> f64 {
    let (mut fa, mut fb) = (f(a), f(b));
    while (b - a).abs() > 1e-13 * b && fb != 0.0 {
        let is_wide = a.max(b) > 4.0 * a.min(b);
        let c = if is_wide { (a * b).sqrt() } else { b - fb * (b - a) / (fb - fa) };
        if (c - b).abs() < 1e-14 * b {
            return c;
        }
        let fc = f(c);
        if fc * fb < 0.0 {
            (a, fa) = (b, fb);
        } else if !is_wide {
            fa *= if fc / fb < 1.0 { 1.0 - fc / fb } else { 0.5 };
        }
        (b, fb) = (c, fc);
    }
    b
}

fn batch<'a>(sigma_l: &'a [f64], sigma_h: &'a [f64], top: f64) -> Points<'a> {
    let shared = Parameters::new(0.0, 0.0).and_then(|p| p.with(Parameter::J, top)).unwrap();
    Points::from(shared)
        .vary(Parameter::SigmaL, sigma_l)
        .unwrap()
        .vary(Parameter::SigmaH, sigma_h)
        .unwrap()
}

fn main() {
    let influx = |index: usize| 10.0 * index as f64 / (SIDE - 1) as f64;
    let (sigma_l, sigma_h): (Vec<f64>, Vec<f64>) =
        (0..SIDE * SIDE).map(|i| (influx(i / SIDE), influx(i % SIDE))).unzip();
    let (mut states, mut roots) = (SteadyStates::default(), vec![0.0; SIDE * SIDE]);
    let mut vectorised = || {
        for (sigma_l, sigma_h) in sigma_l.chunks(TILE).zip(sigma_h.chunks(TILE)) {
            states.solve(&batch(sigma_l, sigma_h, 1.0), Branch::Reached, &mut || true).unwrap();
            black_box(&states);
        }
    };
    let mut scalar = || {
        for ((root, &sigma_l), &sigma_h) in roots.iter_mut().zip(&sigma_l).zip(&sigma_h) {
            *root = bracketed_root(|l| balance(sigma_l, sigma_h, l), 1e-2, 100.0 * (sigma_l + 0.8));
        }
    };
    let times = race(7, [&mut || seconds(&mut vectorised), &mut || seconds(&mut scalar)]);
    let [ours, theirs] = times.map(|time| 1e9 * time / (SIDE * SIDE) as f64);
    let all = SteadyStates::new(&batch(&sigma_l, &sigma_h, 1.0), Branch::Reached);
    let difference = all
        .field(Field::L)
        .iter()
        .zip(&roots)
        .map(|(a, b)| (a / b - 1.0).abs())
        .fold(0.0, f64::max);
    println!("steady map, {SIDE} × {SIDE}, {}", plaque_core::instruction_set());
    println!(
        "  plaque {ours:.1} ns a point, scalar bracketing {theirs:.0} ns: {:.1} × (target 10)",
        theirs / ours
    );
    println!("  the roots differ by at most {difference:.0e}");

    println!("steady distribution (target 2 ns an entry)");
    for top in [100, 1000, 10_000, 100_000, 1_000_000] {
        let count = (2_000_000 / top).min(1024);
        let sigma_l: Vec<f64> =
            (0..count).map(|i| 1.0 + 3.0 * (i as f64 + 0.5) / count as f64).collect();
        let states =
            SteadyStates::new(&batch(&sigma_l, &vec![1.0; count], top as f64), Branch::Reached);
        let mut out = vec![1.0; count * (top + 1)];
        let [time] =
            race(20, [&mut || seconds(|| states.distributions(0..count, &mut out).unwrap())]);
        println!("  J = {top:<8} {:.2} ns an entry", 1e9 * time / out.len() as f64);
    }
}
