//! `plaque.steady`

use plaque_core::{Branch, Error, Field, Parameter, Quantity, SteadyStates, Values};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::inputs::Arguments;
use crate::outputs::{Finished, Outputs, Rows, Shape};
use crate::tiles::{Tile, solve_all, tile_points};
use crate::{pick, refusal};

#[pyfunction]
pub fn steady<'py>(
    parameters: &Bound<'py, PyDict>,
    shape: Vec<usize>,
    branch: &str,
    fields: Option<Vec<String>>,
    distribution: bool,
    threads: Option<usize>,
) -> PyResult<Finished<'py>> {
    let (arguments, branch) =
        (Arguments::read(parameters)?, pick("branch", branch, Branch::ALL, Branch::name)?);
    let inputs = arguments.inputs(shape)?;
    let largest = inputs.largest()?;
    let treated = Parameter::OF_TREATMENT.iter().find(|&&parameter| inputs.varies(parameter));
    treated
        .map_or(largest.check_untreated(), |&parameter| Err(Error::OnlyInTime(parameter)))
        .map_err(refusal)?;
    let names = fields.as_ref().map(|fields| fields.iter().map(String::as_str));
    let quantities =
        Quantity::chosen(names, branch).map_err(|(_, problem)| PyValueError::new_err(problem))?;

    let ranks = Vec::from_iter((branch == Branch::All).then_some(Branch::MOST));
    let shape = |quantity: &Quantity| Shape {
        name: quantity.name(),
        is_code: !quantity.codes().is_empty(),
        inner: ranks.clone(),
    };
    let mut shapes: Vec<Shape> = quantities.iter().map(shape).collect();
    shapes.extend(distribution.then(|| Shape {
        name: "m_j",
        is_code: false,
        inner: [&ranks[..], &[largest.classes()]].concat(),
    }));
    shapes.push(Shape { name: "n_equilibria", is_code: true, inner: Vec::new() });
    let mut outputs = Outputs::new(parameters.py(), &inputs, shapes)?;

    let cost = if largest.is_load_dependent() { 4000 } else { 20 }
        + if distribution { 4 * largest.classes() } else { 0 };
    let solve = |(states, columns): &mut (SteadyStates, Vec<Vec<f64>>),
                 Tile { points: range, mut rows, go_on }: Tile| {
        let (run, points) = (inputs.run_from(range.start), inputs.points(range, columns)?);
        match run {
            Some(run) => states.solve_grid(&points, run, branch, go_on)?,
            None => states.solve(&points, branch, go_on)?,
        }
        let spread = states.prepare_stored(branch, &quantities);
        write(spread.as_ref().unwrap_or(states), &quantities, distribution, &mut rows)?;
        let counts = rows.codes.len() - 2;
        rows.codes[counts].copy_from_slice(states.n_equilibria());
        rows.set_status(states.status());
        Ok(states.failures().collect())
    };
    let failed = solve_all(parameters.py(), outputs.rows()?, tile_points(cost), threads, solve)?;
    outputs.finish(failed)
}

fn write(
    states: &SteadyStates,
    quantities: &[Quantity],
    distribution: bool,
    rows: &mut Rows,
) -> Result<(), Error> {
    let (mut reals, mut codes) = (rows.reals.iter_mut(), rows.codes.iter_mut());
    let derived = |quantity: &Quantity| -> Option<(Field, Parameter)> {
        if let Quantity::Derivative(field, parameter) = *quantity {
            Some((field, parameter))
        } else {
            None
        }
    };
    // A field's derivatives are faster together.
    for group in
        quantities.chunk_by(|a, b| derived(a).zip(derived(b)).is_some_and(|(a, b)| a.0 == b.0))
    {
        if let Some((field, _)) = derived(&group[0]) {
            let by: Vec<Parameter> = group.iter().filter_map(derived).map(|pair| pair.1).collect();
            states
                .derivatives(field, &by)
                .iter()
                .zip(&mut reals)
                .for_each(|(values, out)| out.copy_from_slice(values));
            continue;
        }
        match states.values(group[0]) {
            Values::Real(values) => {
                reals.next().into_iter().for_each(|out| out.copy_from_slice(&values))
            }
            Values::Codes(values) => {
                codes.next().into_iter().for_each(|out| out.copy_from_slice(&values))
            }
        }
    }
    match reals.next().filter(|_| distribution) {
        Some(out) => states.distributions(0..states.status().len(), out),
        None => Ok(()),
    }
}
