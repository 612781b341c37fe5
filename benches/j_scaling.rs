//! How time, steps and error grow with J on the standard problem, as a table and a CSV file.

mod common;

use std::fmt::Write;

use common::{race, seconds};
use ndarray::{Array2, Axis};
use plaque_core::{Dynamics, Field, Method, Parameter, Parameters, equilibria};

const TIMES: [f64; 5] = [0.5, 1.0, 2.0, 5.0, 25.0];
/// Below this J, fixed costs hide the slope.
const FIT_FROM: f64 = 1e4;

/// Seconds, steps and error.
type Measure = (f64, u64, f64);

fn in_time(parameters: &Parameters, method: Method, tolerance: f64) -> (Array2<f64>, Measure) {
    let dynamics = Dynamics::new(TIMES.into(), tolerance).unwrap().with_method(method);
    let (mut all, mut steps) = (Array2::ones((TIMES.len(), parameters.classes())), 0);
    let mut keep = |index: usize, m: &[f64]| {
        all.row_mut(index).into_slice().map(|row| row.copy_from_slice(m)).is_some()
    };
    let mut solve = || {
        steps = dynamics.stream_distribution(parameters, &mut |_| true, &mut keep).unwrap().steps
    };
    let first = seconds(&mut solve);
    let [best] = race(((1.0 / first) as usize).min(20), [&mut || seconds(&mut solve)]);
    (all, (best.min(first), steps, 0.0))
}

/// The error is against the cohort method at a hundredth of the tolerance, as a share of the peak.
fn dynamic(parameters: &Parameters, method: Method) -> Measure {
    let (m, (time, steps, _)) = in_time(parameters, method, 1e-6);
    let exact = in_time(parameters, Method::Cohort, 1e-8).0;
    let largest =
        |values: &Array2<f64>| values.fold_axis(Axis(1), 0.0, |largest, x| x.abs().max(*largest));
    (time, steps, (largest(&(&m - &exact)) / largest(&exact)).fold(0.0, |a, b| b.max(a)))
}

/// The error is that of the invariant M + (κ − 1)/J·Σj·m_j = A_M.
fn steady(parameters: &Parameters) -> Measure {
    let equilibrium = equilibria(parameters).unwrap()[0];
    let mut m = equilibrium.distribution();
    let [time] = race(20, [&mut || seconds(|| m = equilibrium.distribution())]);
    let unit = (parameters.get(Parameter::Kappa) - 1.0) / parameters.get(Parameter::J);
    let lipid: f64 = m.iter().enumerate().map(|(j, m)| m * (1.0 + unit * j as f64)).sum();
    (time, 0, (lipid / equilibrium.get(Field::AM) - 1.0).abs())
}

/// The least-squares slope.
fn slope(points: &[(f64, f64)]) -> f64 {
    let mean = |value: &dyn Fn(f64, f64) -> f64| {
        points.iter().map(|&(x, y)| value(x, y)).sum::<f64>() / points.len() as f64
    };
    let centre = mean(&|x, _| x);
    mean(&|x, y| (x - centre) * y) / mean(&|x, _| (x - centre).powi(2))
}

fn main() {
    let mut csv = String::from("method,J,seconds,steps,error,slope\n");
    println!("{:10}{:>9}{:>12}{:>8}{:>10}", "method", "J", "seconds", "steps", "error");
    for (method, largest) in
        [(None, 1e6), (Some(Method::Implicit), 1e5), (Some(Method::Cohort), 1e6)]
    {
        let name = method.map_or("steady", Method::name);
        let tops =
            [1e1, 1e2, 1e3, 1e4, 3e4, 1e5, 3e5, 1e6].into_iter().filter(|&top| top <= largest);
        let measured: Vec<(f64, Measure)> = tops
            .map(|top| {
                let parameters =
                    Parameters::new(2.5, 1.0).and_then(|p| p.with(Parameter::J, top)).unwrap();
                (
                    top,
                    method
                        .map_or_else(|| steady(&parameters), |method| dynamic(&parameters, method)),
                )
            })
            .collect();
        let fitted = measured
            .iter()
            .filter(|row| row.0 >= FIT_FROM)
            .map(|(top, measure)| (top.ln(), measure.0.ln()));
        let slope = slope(&fitted.collect::<Vec<_>>());
        for (top, (time, steps, error)) in measured {
            println!("{name:10}{top:>9}{time:>12.2e}{steps:>8}{error:>10.1e}");
            writeln!(csv, "{name},{top},{time:e},{steps},{error:e},{slope:.3}").unwrap();
        }
        println!("{name:10}slope {slope:.2} from J = {FIT_FROM}\n");
    }
    let path = concat!(env!("CARGO_TARGET_TMPDIR"), "/j_scaling.csv");
    std::fs::write(path, csv).unwrap();
    println!("wrote {path}");
}
