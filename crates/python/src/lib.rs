//! The native part of the Python package. `python/plaque` turns its callers' arguments into plain
//! floats and compact arrays, and this solves them.

mod inputs;
mod outputs;
mod simulate;
mod steady;
mod tiles;

use plaque_core::{Error, Parameter};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// With the command line's message.
fn refusal(error: Error) -> PyErr {
    PyValueError::new_err(error.to_string())
}

/// The option that a typed name means.
fn pick<T: Copy>(
    kind: &str,
    typed: &str,
    options: &[T],
    name: fn(T) -> &'static str,
) -> PyResult<T> {
    let names: Vec<&str> = options.iter().copied().map(name).collect();
    plaque_core::names::choose(kind, typed, &names)
        .map(|index| options[index])
        .map_err(PyValueError::new_err)
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    plaque_core::check_instruction_cap().map_err(PyValueError::new_err)?;
    let declare = |p: &Parameter| {
        (p.name(), p.default_value(), p.meaning(), p.domain(), Parameter::OF_TREATMENT.contains(p))
    };
    module.add("PARAMETERS", Parameter::ALL.iter().map(declare).collect::<Vec<_>>())?;
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(steady::steady, module)?)?;
    module.add_function(wrap_pyfunction!(simulate::simulate, module)?)
}
