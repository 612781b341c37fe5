//! Errors and warnings, as Python shows them.

use plaque_core::Error;
use pyo3::exceptions::{PyUserWarning, PyValueError};
use pyo3::prelude::*;

/// With the command line's message.
pub fn refusal(error: Error) -> PyErr {
    PyValueError::new_err(error.to_string())
}

/// At the caller's own line.
pub fn warn(py: Python, doubt: String) -> PyResult<()> {
    PyErr::warn(py, &py.get_type::<PyUserWarning>(), &std::ffi::CString::new(doubt)?, 2)
}
