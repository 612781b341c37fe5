//! plaque, through its public interface.

use std::time::Instant;

use plaque_core::{
    Branch, Dynamics, Field, GridRun, Method, Parameter, Parameters, Points, SteadyStates,
};

use crate::Work;
use crate::model::TIMES;

const TILE: usize = 4096;
pub const LOAD: [(Parameter, f64); 2] = [(Parameter::PsiBeta, 2.0), (Parameter::PsiGamma, 0.5)];

fn columns(points: &[[f64; 2]]) -> [Vec<f64>; 2] {
    [0, 1].map(|axis| points.iter().map(|point| point[axis]).collect())
}

fn batch<'a>(sigma_l: &'a [f64], sigma_h: &'a [f64], top: usize) -> Points<'a> {
    let shared = Parameters::new(0.0, 0.0).and_then(|p| p.with(Parameter::J, top as f64)).unwrap();
    Points::from(shared)
        .vary(Parameter::SigmaL, sigma_l)
        .unwrap()
        .vary(Parameter::SigmaH, sigma_h)
        .unwrap()
}

/// Fields × points. With `is_grid` the points are those of a square grid, and else a table.
pub fn map(points: &[[f64; 2]], is_grid: bool) -> Work<'_> {
    let ([sigma_l, sigma_h], mut states) = (columns(points), SteadyStates::default());
    let shape = [points.len().isqrt() as u64; 2];
    Box::new(move |answer| {
        let (start, all) = (Instant::now(), batch(&sigma_l, &sigma_h, 1));
        if is_grid {
            states
                .solve_grid(&all, GridRun::new(&shape, 0), Branch::Reached, &mut || true)
                .unwrap();
        } else {
            states.solve(&all, Branch::Reached, &mut || true).unwrap();
        }
        // Like the peers, it has now filled an array for each field of the whole map.
        let seconds = start.elapsed().as_secs_f64();
        if answer.is_empty() {
            Field::STEADY.iter().for_each(|&field| answer.extend(&states.field(field)));
        }
        Some(seconds)
    })
}

/// The same grid from its axis, a tile at a time as in a sweep, so that nothing leaves the cache.
pub fn tiles(points: &[[f64; 2]], is_swapped: bool) -> Work<'_> {
    let ([_, axis], mut states) =
        (columns(&points[..points.len().isqrt()]), SteadyStates::default());
    let (shape, rows) = ([axis.len() as u64; 2], TILE / axis.len());
    let (mut slow, fast) = (vec![0.0; TILE], axis.repeat(rows));
    Box::new(move |answer| {
        let is_kept = answer.is_empty();
        answer.resize(Field::STEADY.len() * points.len(), 0.0);
        for first in (0..points.len()).step_by(TILE) {
            for (row, &value) in slow.chunks_mut(axis.len()).zip(&axis[first / axis.len()..]) {
                row.fill(value);
            }
            let tile = if is_swapped { batch(&fast, &slow, 1) } else { batch(&slow, &fast, 1) };
            states
                .solve_grid(&tile, GridRun::new(&shape, first as u64), Branch::Reached, &mut || {
                    true
                })
                .unwrap();
            for (&field, row) in Field::STEADY.iter().zip(answer.chunks_mut(points.len())) {
                if is_kept {
                    row[first..][..TILE].copy_from_slice(states.field(field).as_slice().unwrap());
                }
            }
        }
        None
    })
}

/// Points × classes. The equilibria are given, as they are to LAPACK.
pub fn distributions(points: &[[f64; 2]], top: usize) -> Work<'_> {
    let [sigma_l, sigma_h] = columns(points);
    let states = SteadyStates::new(&batch(&sigma_l, &sigma_h, top), Branch::Reached);
    Box::new(move |answer| {
        answer.resize(points.len() * (top + 1), 1.0);
        let start = Instant::now();
        states.distributions(0..points.len(), answer).unwrap();
        Some(start.elapsed().as_secs_f64())
    })
}

/// Points × times × (M, A_M, L, H).
pub fn odes<'a>(points: &'a [[f64; 2]], settings: &[(Parameter, f64)], tolerance: f64) -> Work<'a> {
    let influxes = [(Parameter::SigmaL, 0.0), (Parameter::SigmaH, 0.0)];
    let shared = Points::from(Parameters::from_settings(&[&influxes, settings].concat()).unwrap());
    let ([sigma_l, sigma_h], dynamics) =
        (columns(points), Dynamics::new(TIMES.into(), tolerance).unwrap());
    Box::new(move |answer| {
        let all = shared
            .vary(Parameter::SigmaL, &sigma_l)
            .unwrap()
            .vary(Parameter::SigmaH, &sigma_h)
            .unwrap();
        let courses = dynamics.time_courses(&all);
        answer.resize(points.len() * TIMES.len() * 4, 0.0);
        for (offset, &field) in Field::IN_TIME[..4].iter().enumerate() {
            answer[offset..]
                .iter_mut()
                .step_by(4)
                .zip(courses.field(field).unwrap())
                .for_each(|(to, from)| *to = *from);
        }
        None
    })
}

/// Times × classes.
pub fn chain(
    [sigma_l, sigma_h]: [f64; 2],
    top: usize,
    by_cohorts: bool,
    tolerance: f64,
) -> Work<'static> {
    let parameters =
        Parameters::new(sigma_l, sigma_h).and_then(|p| p.with(Parameter::J, top as f64)).unwrap();
    let method = if by_cohorts { Method::Cohort } else { Method::Implicit };
    let dynamics = Dynamics::new(TIMES.into(), tolerance).unwrap().with_method(method);
    Box::new(move |answer| {
        *answer = dynamics.distribution(&parameters).unwrap().into_raw_vec_and_offset().0;
        None
    })
}
