//! The native part of the Python package. `python/plaque` turns its callers' arguments into plain
//! floats and compact arrays, and this hands them to the sweep's engine.

mod calls;
mod inputs;
mod outputs;

use plaque_core::Parameter;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    plaque_core::check_instruction_cap().map_err(PyValueError::new_err)?;
    let declare = |p: &Parameter| {
        (p.name(), p.default_value(), p.meaning(), p.domain(), Parameter::OF_TREATMENT.contains(p))
    };
    module.add("PARAMETERS", Parameter::ALL.iter().map(declare).collect::<Vec<_>>())?;
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(calls::steady, module)?)?;
    module.add_function(wrap_pyfunction!(calls::simulate, module)?)
}
