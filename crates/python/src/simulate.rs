//! `plaque.simulate`

use plaque_core::{
    Branch, Cause, Dynamics, Error, Field, Method, Parameter, Points, Start, Status,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::inputs::Arguments;
use crate::outputs::{Finished, Outputs, Shape};
use crate::tiles::{Failed, Spare, Tile, solve_all, tile_points};
use crate::{pick, refusal};

/// The times, the tolerance, the start, its branch, the method, and the level at which H is held.
type Options = (Vec<f64>, f64, String, String, String, Option<f64>);

fn dynamics((times, tolerance, start, branch, method, held_h): Options) -> PyResult<Dynamics> {
    let branch = pick("branch", &branch, Branch::ALL, Branch::name)?;
    let start = pick("start", &start, &[Start::Empty, Start::Steady(branch)], |start| {
        Start::NAMES[usize::from(start != Start::Empty)]
    })?;
    if start == Start::Empty && branch != Branch::default() {
        return Err(PyValueError::new_err(
            "branch chooses where to start; add start=\"steady\", or leave it out",
        ));
    }
    let method = pick("method", &method, Method::ALL, Method::name)?;
    let dynamics = Dynamics::new(times, tolerance)
        .and_then(|dynamics| dynamics.with_method(method).with_start(start));
    dynamics
        .and_then(
            |dynamics| {
                if let Some(level) = held_h { dynamics.with_held_h(level) } else { Ok(dynamics) }
            },
        )
        .map_err(refusal)
}

#[pyfunction]
pub fn simulate<'py>(
    parameters: &Bound<'py, PyDict>,
    shape: Vec<usize>,
    options: Options,
    distribution: bool,
    threads: Option<usize>,
) -> PyResult<Finished<'py>> {
    let arguments = Arguments::read(parameters)?;
    let inputs = arguments.inputs(shape)?;
    let largest = inputs.largest()?;
    let (classes, dynamics) =
        (largest.classes(), dynamics(options)?.choosing_for(largest.classes()));
    if !(inputs.varies(Parameter::TStart) || inputs.varies(Parameter::TStop)) {
        largest.check_treatment().map_err(refusal)?;
    }
    let times = dynamics.times().len();
    let mut shapes: Vec<Shape> = Field::IN_TIME
        .iter()
        .map(|field| Shape { name: field.name(), is_code: false, inner: vec![times] })
        .collect();
    let mut cost = (5000 + 100 * times) * if largest.is_load_dependent() { 8 } else { 1 };
    let mut spare = Spare(0);
    if distribution {
        dynamics.check_distribution(&largest).map_err(refusal)?;
        shapes.push(Shape { name: "m_j", is_code: false, inner: vec![times, classes] });
        cost = 100_000 + 20 * classes * times;
        spare.0 =
            (threads.unwrap_or_else(plaque_machine::threads) / inputs.len.max(1)).saturating_sub(1);
    }
    let mut outputs = Outputs::new(parameters.py(), &inputs, shapes)?;

    let solve = |columns: &mut Vec<Vec<f64>>, Tile { points: range, mut rows, go_on }: Tile| {
        let points = inputs.points(range, columns)?;
        let courses = dynamics.time_courses_while(&points, go_on);
        let mut status = courses.status().to_vec();
        if status.contains(&Status::NotComputed) {
            return Err(Error::Interrupted);
        }
        for (&field, out) in Field::IN_TIME.iter().zip(&mut rows.reals) {
            out.iter_mut()
                .zip(courses.field(field).into_iter().flatten())
                .for_each(|(slot, &value)| *slot = value);
        }
        let mut failed =
            Failed::from_iter((0..points.len()).filter_map(|i| Some((i, courses.cause(i)?))));
        if let Some(out) = rows.reals.get_mut(Field::IN_TIME.len()) {
            failed.extend(snapshots(&dynamics, &points, &spare, go_on, out, &mut status)?);
        }
        rows.set_status(&status);
        Ok(failed)
    };
    let whole_vectors = if distribution { 1 } else { 8 };
    let failed = solve_all(
        parameters.py(),
        outputs.rows()?,
        tile_points(cost).max(whole_vectors),
        threads,
        solve,
    )?;
    outputs.finish(failed)
}

/// Fills m_j, padded with NaN, and marks the points that fail.
fn snapshots(
    dynamics: &Dynamics,
    points: &Points,
    spare: &Spare,
    go_on: &mut dyn FnMut() -> bool,
    out: &mut [f64],
    status: &mut [Status],
) -> Result<Failed, Error> {
    let (times, classes) =
        (dynamics.times().len(), out.len() / points.len() / dynamics.times().len());
    let mut written = 0;
    let mut keep = |point: usize, time: usize, values: &[f64]| {
        let place = (point * times + time) * classes;
        out[written..place].fill(f64::NAN);
        out[place..place + values.len()].copy_from_slice(values);
        written = place + values.len();
        true
    };
    let outcomes = dynamics.stream_distributions(points, spare, &mut |_| go_on(), &mut keep)?;
    out[written..].fill(f64::NAN);
    let mut failed = Failed::new();
    for (index, outcome) in outcomes.into_iter().enumerate() {
        if let (Status::Ok, Err(error)) = (status[index], outcome) {
            status[index] = Status::Failed;
            failed.push((index, error.failure().unwrap_or(Cause::Distribution)));
        }
    }
    Ok(failed)
}
