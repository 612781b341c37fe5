//! The parameters of a call, broadcast without being expanded.

use std::ops::Range;

use numpy::{PyReadonlyArrayDyn, PyUntypedArrayMethods};
use plaque_core::{Error, GridRun, Parameter, Parameters, Points, names};
use pyo3::exceptions::{PyMemoryError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyFloat, PyString};

use crate::refusal;

/// Keeps the caller's arrays borrowed.
pub struct Arguments<'py> {
    numbers: Vec<(Parameter, f64)>,
    arrays: Vec<(Parameter, PyReadonlyArrayDyn<'py, f64>)>,
}

/// Parameter sets over a shape, in row-major order.
pub struct Inputs<'a> {
    pub shape: Vec<usize>,
    pub len: usize,
    pub shared: Parameters,
    varied: Vec<Varied<'a>>,
}

struct Varied<'a> {
    parameter: Parameter,
    values: &'a [f64],
    /// Along each axis of the shape; 0 where it is broadcast.
    strides: Vec<usize>,
}

impl<'py> Arguments<'py> {
    /// Each value is a float, or a contiguous array with all axes of the shape.
    pub fn read(given: &Bound<'py, PyDict>) -> PyResult<Self> {
        let mut arguments = Self { numbers: Vec::new(), arrays: Vec::new() };
        for (name, value) in given {
            let parameter = named(name.cast::<PyString>()?.to_str()?)?;
            match value.cast::<PyFloat>() {
                Ok(number) => arguments.numbers.push((parameter, number.value())),
                Err(_) => arguments.arrays.push((parameter, value.extract()?)),
            }
        }
        Ok(arguments)
    }

    pub fn inputs(&self, shape: Vec<usize>) -> PyResult<Inputs<'_>> {
        let (mut settings, mut varied) = (self.numbers.clone(), Vec::new());
        for (parameter, array) in &self.arrays {
            let (values, mut strides, mut stride) = (array.as_slice()?, vec![0; shape.len()], 1);
            parameter.check(values).map_err(refusal)?;
            if array.ndim() != shape.len()
                || array.shape().iter().zip(&shape).any(|(own, all)| *own != 1 && own != all)
            {
                return Err(PyValueError::new_err(format!(
                    "{} does not fit the shape {shape:?}",
                    parameter.name()
                )));
            }
            for (slot, &len) in strides.iter_mut().zip(array.shape()).rev() {
                (*slot, stride) = (if len == 1 { 0 } else { stride }, stride * len);
            }
            // Each point brings its own value; any valid one holds its place.
            settings.push((*parameter, parameter.default_value().unwrap_or(0.0)));
            varied.push(Varied { parameter: *parameter, values, strides });
        }
        let shared = Parameters::from_settings(&settings).map_err(|error| match error {
            Error::Missing(_) => PyTypeError::new_err(error.to_string()),
            _ => refusal(error),
        })?;
        let len = shape.iter().try_fold(1usize, |len, &side| len.checked_mul(side));
        let len = len.ok_or_else(|| {
            PyMemoryError::new_err("there are too many points to count; use fewer")
        })?;
        Ok(Inputs { shape, len, shared, varied })
    }
}

fn named(name: &str) -> PyResult<Parameter> {
    if let Some(&parameter) = Parameter::ALL.iter().find(|parameter| parameter.name() == name) {
        return Ok(parameter);
    }
    let known: Vec<&str> = Parameter::ALL.iter().map(|parameter| parameter.name()).collect();
    Err(PyTypeError::new_err(match names::choose("parameter", name, &known) {
        Ok(near) => format!("unknown parameter `{name}`; did you mean `{}`?", known[near]),
        Err(problem) => problem,
    }))
}

impl Inputs<'_> {
    pub fn varies(&self, parameter: Parameter) -> bool {
        self.varied.iter().any(|varied| varied.parameter == parameter)
    }

    /// The parameters with each at its largest.
    pub fn largest(&self) -> PyResult<Parameters> {
        let mut largest = self.shared;
        for varied in self.varied.iter().filter(|varied| {
            !Parameter::OF_PAPER.contains(&varied.parameter) || varied.parameter == Parameter::J
        }) {
            if let Some(value) = varied.values.iter().copied().reduce(f64::max) {
                largest = largest.with(varied.parameter, value).map_err(refusal)?;
            }
        }
        Ok(largest)
    }

    /// Where the points from `first` on lie, if they are a grid: no array spans all the axes.
    pub fn run_from(&self, first: usize) -> Option<GridRun> {
        let is_grid =
            self.len > 1 && self.varied.iter().all(|varied| varied.values.len() < self.len);
        is_grid.then(|| {
            GridRun::new(&Vec::from_iter(self.shape.iter().map(|&side| side as u64)), first as u64)
        })
    }

    /// The points in the range, whose values are put in `columns`.
    pub fn points<'a>(
        &'a self,
        range: Range<usize>,
        columns: &'a mut Vec<Vec<f64>>,
    ) -> Result<Points<'a>, Error> {
        columns.resize(self.varied.len(), Vec::new());
        let mut points = Points::from(self.shared);
        for (varied, column) in self.varied.iter().zip(columns) {
            let values = if varied.values.len() == self.len {
                &varied.values[range.clone()]
            } else {
                varied.spread(&self.shape, range.clone(), column)
            };
            points = points.vary(varied.parameter, values)?;
        }
        Ok(points)
    }
}

impl Varied<'_> {
    /// A run along the last axis at a time.
    fn spread<'a>(&self, shape: &[usize], range: Range<usize>, out: &'a mut Vec<f64>) -> &'a [f64] {
        let last = shape.iter().rposition(|&side| side > 1).unwrap_or(0);
        out.clear();
        while out.len() < range.len() {
            let point = range.start + out.len();
            let (mut rest, mut offset) = (point, 0);
            for (&side, &stride) in shape.iter().zip(&self.strides).rev() {
                (offset, rest) = (offset + rest % side * stride, rest / side);
            }
            let run = (shape[last] - point % shape[last]).min(range.end - point);
            if self.strides[last] == 0 {
                out.resize(out.len() + run, self.values[offset]);
            } else {
                out.extend_from_slice(&self.values[offset..offset + run]);
            }
        }
        out
    }
}
