//! `plaque.steady` and `plaque.simulate`: their options, as a sweep.

use plaque_core::{Branch, Dynamics, Method, Quantity, Start, names};
use plaque_sweep::Sweep;
use plaque_sweep::internal::arrays::{Search, Stored};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::inputs::{Inputs, Model};
use crate::messages::{refusal, warn};
use crate::outputs::{Finished, solve};

const STEADY_OPTIONS: &[&str] = &[
    "rates",
    "equations",
    "constants",
    "derived",
    "branch",
    "search",
    "fields",
    "distribution",
    "foam_load",
    "bins",
    "precision",
    "threads",
];
const SIMULATE_OPTIONS: &[&str] = &[
    "rates",
    "equations",
    "constants",
    "derived",
    "tolerance",
    "start",
    "treatments",
    "drugs",
    "time_unit",
    "branch",
    "method",
    "hold_H",
    "fields",
    "distribution",
    "foam_load",
    "bins",
    "precision",
    "threads",
];

/// The option that a typed name means.
fn pick<T: Copy>(
    kind: &str,
    typed: &str,
    options: &[T],
    name: fn(T) -> &'static str,
) -> PyResult<T> {
    let known: Vec<&str> = options.iter().copied().map(name).collect();
    Ok(options[names::choose(kind, typed, &known).map_err(PyValueError::new_err)?])
}

/// `distribution`, `foam_load`, `bins` and `precision`.
#[derive(FromPyObject)]
pub struct Storage(bool, f64, Option<f64>, String);

impl Storage {
    fn stored(self, quantities: Vec<Quantity>) -> PyResult<Stored> {
        let Self(distribution, foam_load, bins, precision) = self;
        let bad = |option: &str, problem| PyValueError::new_err(format!("{option}: {problem}"));
        let mut stored = Stored::new(quantities, distribution);
        stored.set_foam_load(foam_load).map_err(|problem| bad("foam_load", problem))?;
        if let Some(bins) = bins {
            stored.set_bins(bins).map_err(|problem| bad("bins", problem))?;
        }
        let name = |is_single| Stored::PRECISIONS[usize::from(is_single)];
        stored.is_single = pick("precision", &precision, &[false, true], name)?;
        Ok(stored)
    }
}

#[pyfunction]
pub fn steady<'py>(
    parameters: &Bound<'py, PyDict>,
    shape: Vec<usize>,
    model: Model,
    choices: (String, String),
    fields: Option<Vec<String>>,
    storage: Storage,
    threads: Option<usize>,
) -> PyResult<Finished<'py>> {
    let inputs = Inputs::read(parameters, &shape, STEADY_OPTIONS, &model)?;
    let branch = pick("branch", &choices.0, Branch::ALL, Branch::name)?;
    let search = pick("search", &choices.1, Search::ALL, Search::name)?;
    let names = fields.as_ref().map(|fields| Vec::from_iter(fields.iter().map(String::as_str)));
    let quantities = inputs
        .vocabulary()
        .chosen(names.as_deref(), branch)
        .map_err(|(_, problem)| PyValueError::new_err(problem))?;
    let mut stored = storage.stored(quantities)?;
    stored.set_derived(inputs.derived.as_ref());
    let Inputs { fixed, laws, arrays, scope, .. } = inputs;
    let sweep = Sweep::of_arrays((fixed, laws, scope), shape, arrays, branch, None, stored)
        .map_err(refusal)?;
    solve(parameters.py(), sweep.with_search(search), threads)
}

/// What `simulate` has beyond the options of `steady`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct InTime {
    times: Vec<f64>,
    tolerance: f64,
    start: String,
    method: String,
    #[pyo3(item("hold_H"))]
    held_h: Option<f64>,
}

impl InTime {
    fn dynamics(self, branch: Branch) -> PyResult<Dynamics> {
        let name = |start| Start::NAMES[usize::from(start != Start::Empty)];
        let start = pick("start", &self.start, &[Start::Empty, Start::Steady(branch)], name)?;
        if start == Start::Empty && branch != Branch::default() {
            return Err(PyValueError::new_err(
                "branch chooses where to start; add start=\"steady\", or leave it out",
            ));
        }
        let method = pick("method", &self.method, Method::ALL, Method::name)?;
        let dynamics = Dynamics::new(self.times, self.tolerance).map_err(refusal)?;
        let dynamics = dynamics.with_method(method).with_start(start).map_err(refusal)?;
        match self.held_h {
            Some(level) => dynamics.with_held_h(level).map_err(refusal),
            None => Ok(dynamics),
        }
    }
}

#[pyfunction]
#[allow(clippy::too_many_arguments)]
pub fn simulate<'py>(
    parameters: &Bound<'py, PyDict>,
    shape: Vec<usize>,
    model: Model,
    in_time: InTime,
    branch: &str,
    fields: Option<Vec<String>>,
    storage: Storage,
    threads: Option<usize>,
) -> PyResult<Finished<'py>> {
    let inputs = Inputs::read(parameters, &shape, SIMULATE_OPTIONS, &model)?;
    let branch = pick("branch", branch, Branch::ALL, Branch::name)?;
    let dynamics = in_time.dynamics(branch)?;
    let mut stored = storage.stored(Vec::new())?;
    stored.is_steady = false;
    let vocabulary = inputs.vocabulary();
    stored.set_derived(vocabulary.derived);
    stored.in_time = vocabulary.usual_in_time();
    if let Some(fields) = fields {
        let chosen = vocabulary.chosen_in_time(&Vec::from_iter(fields.iter().map(String::as_str)));
        stored.in_time = chosen.map_err(|(_, problem)| PyValueError::new_err(problem))?;
    }
    let Inputs { fixed, laws, arrays, regimen, scope, .. } = inputs;
    let dynamics = Some(dynamics.with_regimen(regimen).map_err(refusal)?);
    let sweep = Sweep::of_arrays((fixed, laws, scope), shape, arrays, branch, dynamics, stored)
        .map_err(refusal)?;
    sweep.doubts().into_iter().try_for_each(|doubt| warn(parameters.py(), doubt))?;
    solve(parameters.py(), sweep, threads)
}
