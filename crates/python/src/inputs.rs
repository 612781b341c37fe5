//! The parameters of a call.

use numpy::{PyReadonlyArrayDyn, PyUntypedArrayMethods};
use plaque_core::{Error, Parameter, Parameters, names};
use plaque_sweep::Array;
use pyo3::exceptions::{PyMemoryError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyFloat, PyString};

pub struct Inputs {
    pub fixed: Parameters,
    /// Copies, so that no other thread can change them while they are solved.
    pub arrays: Vec<Array>,
}

/// With the command line's message.
pub fn refusal(error: Error) -> PyErr {
    PyValueError::new_err(error.to_string())
}

impl Inputs {
    /// Each value is a float, or a contiguous array with all axes of the shape. A misspelt name may mean
    /// one of the `options`.
    pub fn read(given: &Bound<PyDict>, shape: &[usize], options: &[&str]) -> PyResult<Self> {
        if shape.iter().try_fold(1usize, |len, &side| len.checked_mul(side)).is_none() {
            return Err(PyMemoryError::new_err("there are too many points to count; use fewer"));
        }
        let mut settings = Vec::with_capacity(given.len());
        let mut arrays = Vec::new();
        for (name, value) in given {
            let parameter = named(name.cast::<PyString>()?.to_str()?, options)?;
            if let Ok(number) = value.cast::<PyFloat>() {
                settings.push((parameter, number.value()));
                continue;
            }
            let borrowed: PyReadonlyArrayDyn<f64> = value.extract()?;
            let array = Array {
                parameter,
                values: copy(borrowed.as_slice()?)?,
                shape: borrowed.shape().into(),
            };
            if !array.fits(shape) {
                let problem = format!("{} does not fit the shape {shape:?}", parameter.name());
                return Err(PyValueError::new_err(problem));
            }
            arrays.push(array);
            // Each point brings its own value; any valid one holds its place.
            settings.push((parameter, parameter.default_value().unwrap_or(0.0)));
        }
        let fixed = Parameters::from_settings(&settings).map_err(|error| match error {
            Error::Missing(_) => PyTypeError::new_err(error.to_string()),
            _ => refusal(error),
        })?;
        Ok(Self { fixed, arrays })
    }
}

fn copy(values: &[f64]) -> PyResult<Vec<f64>> {
    let mut copy = Vec::new();
    let lack = |_| PyMemoryError::new_err("there is no room for the parameters; use fewer points");
    copy.try_reserve_exact(values.len()).map_err(lack)?;
    copy.extend(values.iter().map(|value| value + 0.0)); // −0 becomes 0
    Ok(copy)
}

fn named(name: &str, options: &[&str]) -> PyResult<Parameter> {
    if let Some(&parameter) = Parameter::ALL.iter().find(|parameter| parameter.name() == name) {
        return Ok(parameter);
    }
    let mut known: Vec<&str> = Parameter::ALL.iter().map(|parameter| parameter.name()).collect();
    known.extend(options);
    Err(PyTypeError::new_err(match names::choose("parameter or option", name, &known) {
        Ok(near) => {
            format!("unknown parameter or option `{name}`; did you mean `{}`?", known[near])
        }
        Err(problem) => problem,
    }))
}
