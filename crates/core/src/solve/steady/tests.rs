//! The SIMD paths against the double-double one.

use super::*;
use crate::Parameter::{self, DeltaH, DeltaL, Gamma, Kappa, SigmaH, SigmaL};
use crate::model::spectrum::Accuracy;
use crate::shortcuts::paper::steady::paths::Several;
use crate::solve::equilibrium::recomputed;
use crate::testing::{Samples, points_of, random_columns};
use crate::{Branch, Field, equilibria};

fn assert_agrees_with_double_double(points: &Points, run: Option<GridRun>) {
    let exact: Vec<_> = points.iter().map(|point| equilibria(&point).unwrap()).collect();
    for isa in Isa::available() {
        let mut states = SteadyStates::default();
        states.solve_on(isa, points, run, Branch::High, &mut || true).unwrap();
        for (index, found) in exact.iter().enumerate() {
            assert_eq!(usize::from(states.counts[index]), found.len(), "{:?}", points.at(index));
            assert_eq!(states.at(points, index).is_some(), !found.is_empty());
            let Some((fast, exact)) = states.at(points, index).zip(found.last()) else { continue };
            for &field in Field::STEADY {
                let value = fast.get(field);
                let expected = exact.get(field);
                let size = if field == Field::P { expected.abs().max(1.0) } else { expected };
                let is_close = value == expected || (value - expected).abs() <= 1e-12 * size;
                assert!(is_close, "{} {field:?}: {value} in {exact:?}", isa.name());
            }
        }
    }
}

#[test]
fn every_instruction_set_agrees_with_double_double() {
    for (decades, zeros) in [(2.0, 0.1), (4.0, 0.0), (8.0, 0.1)] {
        assert_agrees_with_double_double(&points_of(&random_columns(20_003, decades, zeros)), None);
    }
}

/// The points of a grid from the 37th on. Each axis runs from 0, or from just above its least value.
fn grid(axes: &[(Parameter, u64, f64)]) -> (Samples, GridRun) {
    let shape: Vec<u64> = axes.iter().map(|axis| axis.1).collect();
    let column = |(place, &(parameter, len, last)): (usize, &(Parameter, u64, f64))| {
        let stride = shape[place + 1..].iter().product::<u64>();
        let least = f64::from(parameter == Kappa) * 1.01;
        let value =
            |point: u64| least + last * (point / stride % len) as f64 / (len - 1).max(1) as f64;
        (parameter, (37..shape.iter().product()).map(value).collect())
    };
    (axes.iter().enumerate().map(column).collect(), GridRun::new(&shape, 37))
}

#[test]
fn grids_in_any_order_agree_with_double_double() {
    let ldl = (SigmaL, 231, 10.0);
    let hdl = (SigmaH, 83, 10.0);
    for axes in [
        &[ldl, hdl][..],
        &[hdl, ldl],
        &[(SigmaL, 9, 10.0), (SigmaH, 555, 10.0)],
        &[ldl, hdl, (Gamma, 3, 0.2)],
        &[(DeltaL, 2, 0.1), (DeltaH, 2, 0.1), (SigmaL, 21, 10.0), hdl],
        &[(Gamma, 4, 0.09), (SigmaL, 30, 0.1), (SigmaH, 199, 0.3)],
        &[(Gamma, 3, 0.1), (SigmaH, 7, 2.0), (SigmaL, 2001, 3.0)],
        &[(SigmaH, 40, 1e4), (SigmaL, 300, 1e4)],
        &[(SigmaL, 40, 1e-6), (SigmaH, 300, 1e-6)],
        &[(SigmaH, 5, 3.0), (Kappa, 300, 50.0)],
        &[(Kappa, 300, 50.0), (Gamma, 5, 1.0), (DeltaH, 5, 1.0)],
        &[(Kappa, 20, 50.0), (Gamma, 20, 1.0)],
    ] {
        let (columns, run) = grid(axes);
        assert_agrees_with_double_double(&points_of(&columns), Some(run));
    }
    // A false claim of a grid costs only time.
    assert_agrees_with_double_double(
        &points_of(&random_columns(5000, 3.0, 0.1)),
        Some(GridRun::new(&[10, 500], 0)),
    );
}

#[test]
fn rows_along_either_influx_agree_with_double_double() {
    let columns = random_columns(600, 2.0, 0.03);
    let mut bistable_rows = 0;
    for (row, mut point) in points_of(&columns).iter().enumerate() {
        for parameter in [Gamma, DeltaL, DeltaH].into_iter().take(3 * (row % 2)) {
            point = point.with(parameter, 0.01 * point.get(parameter)).unwrap();
        }
        let (along, held) = if row % 4 < 2 { (SigmaH, SigmaL) } else { (SigmaL, SigmaH) };
        let influxes =
            Vec::from_iter((0..261).map(|k| (point.get(held) + 0.5) * f64::from(k) / 128.0));
        let points = Points::from(point).vary(along, &influxes).unwrap();
        assert_agrees_with_double_double(&points, Some(GridRun::new(&[261], 0)));
        bistable_rows += usize::from(SteadyStates::new(&points, Branch::Low).counts.contains(&3));
    }
    assert!(bistable_rows > 10, "{bistable_rows}");
}

#[test]
fn the_path_for_lines_takes_the_papers_map_in_either_order() {
    for [slow, fast] in [[SigmaL, SigmaH], [SigmaH, SigmaL]] {
        let (columns, run) = grid(&[(slow, 41, 10.0), (fast, 512, 10.0)]);
        let (points, mut states) = (&points_of(&columns), SteadyStates::default());
        states.reset(points, Some(run));
        let left = states.solve_unique(Isa::best(), points, Some(run));
        assert!(left.len() < 20, "{} left", left.len());
    }
}

/// The lines along σ_L share a table, which outlasts a solve.
#[test]
fn no_bit_depends_on_what_was_solved_before() {
    let bits = |states: &SteadyStates| {
        let values = Field::STEADY.iter().flat_map(|&field| states.field(field).to_vec());
        Vec::from_iter(values.map(f64::to_bits))
    };
    let mut used = SteadyStates::default();
    for (line, last) in [(203, 10.0), (203, 0.3), (501, 10.0), (33_001, 10.0), (203, 10.0)] {
        let shape = [3, 3, line];
        let (columns, _) = grid(&[(Gamma, 3, 0.2), (SigmaH, 3, 0.4), (SigmaL, line, last)]);
        let all = points_of(&columns);
        for tile in [0, 5, 1, 2, 7, 3, 0] {
            let first = tile * (line as usize - 9);
            let points = all.part(first..first + line as usize + 70);
            let run = GridRun::new(&shape, 37 + first as u64);
            let mut fresh = SteadyStates::default();
            for states in [&mut used, &mut fresh] {
                states.solve_grid(&points, run, Branch::Low, &mut || true).unwrap();
            }
            assert_eq!(bits(&used), bits(&fresh), "tile {tile} of lines of {line}");
            assert!(used.points.points().iter().eq(points.iter()));
        }
    }
}

#[test]
fn the_simd_paths_take_nearly_every_point() {
    let columns = random_columns(20_000, 2.0, 0.0);
    let points = &points_of(&columns);
    let mut states = SteadyStates::default();
    states.reset(points, None);
    let indices = &states.solve_unique(Isa::best(), points, None);
    let left = Isa::best().run(Several { points, indices, is_warm: false, found: &mut |_, _| {} });
    assert!(indices.len() < 600 && left.len() < 60, "{} and {} left", indices.len(), left.len());
}

#[test]
fn spectra_in_lanes_agree_with_the_jacobian() {
    for (decades, zeros) in [(1.0, 0.1), (4.0, 0.05)] {
        let columns = random_columns(20_003, decades, zeros);
        let points = points_of(&columns);
        let states = SteadyStates::new(&points, Branch::High);
        for isa in Isa::available() {
            let Spectra { times, stable, .. } =
                crate::solve::route::stability::spectra(isa, &states, Accuracy::Time, &mut || true);
            for index in 0..points.len() {
                let Some(exact) = states.at(&points, index).map(recomputed) else {
                    assert!(times[index].is_nan() && stable[index] == 0);
                    continue;
                };
                let time = times[index];
                let expected = exact.get(Field::RelaxationTime);
                assert!(
                    time == expected || (time / expected - 1.0).abs() < 1e-10,
                    "{time} for {expected}: {exact:?}"
                );
                assert_eq!(stable[index] == 1, exact.is_stable());
            }
        }
    }
}
