//! The native part of the Python package. `python/plaque` turns its callers' arguments into plain
//! floats and compact arrays, and this hands them to the sweep's engine. It also holds the command.

mod calls;
mod files;
mod inputs;
mod laws;
mod messages;
mod outputs;

use std::ffi::OsString;

use plaque_core::Parameter;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// Runs the `plaque` command, and returns its exit code.
#[pyfunction]
fn command(words: Vec<OsString>) -> u8 {
    plaque::run(words)
}

/// Refuses a misspelt `PLAQUE_SIMD`, which the command reports in its own way.
#[pyfunction]
fn check_environment() -> PyResult<()> {
    plaque_core::check_instruction_cap().map_err(PyValueError::new_err)
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    let declare = |p: &Parameter| {
        (p.name(), p.default_value(), p.meaning(), p.domain(), Parameter::OF_TREATMENT.contains(p))
    };
    module.add("PARAMETERS", Parameter::ALL.iter().map(declare).collect::<Vec<_>>())?;
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(command, module)?)?;
    module.add_function(wrap_pyfunction!(check_environment, module)?)?;
    module.add_function(wrap_pyfunction!(files::sweep, module)?)?;
    module.add_function(wrap_pyfunction!(files::contour, module)?)?;
    module.add_function(wrap_pyfunction!(calls::steady, module)?)?;
    module.add_function(wrap_pyfunction!(calls::simulate, module)?)
}
