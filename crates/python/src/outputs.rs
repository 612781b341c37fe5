//! The arrays of a result.

use numpy::{Element, PyArrayDyn, PyArrayMethods, PyReadwriteArrayDyn};
use plaque_core::Status;
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::inputs::Inputs;

/// A smaller result is made without asking what memory there is.
const SMALL_BYTES: f64 = 1e6;

/// An array's name, whether it holds codes, and its axes after those of the points.
pub struct Shape {
    pub name: &'static str,
    pub is_code: bool,
    pub inner: Vec<usize>,
}

/// Each array's part that some points fill, in the order of their shapes.
#[derive(Default)]
pub struct Rows<'a> {
    pub reals: Vec<&'a mut [f64]>,
    pub codes: Vec<&'a mut [u8]>,
    pub len: usize,
}

pub struct Outputs<'py> {
    named: Bound<'py, PyDict>,
    reals: Vec<PyReadwriteArrayDyn<'py, f64>>,
    /// The status is last.
    codes: Vec<PyReadwriteArrayDyn<'py, u8>>,
    len: usize,
}

/// The arrays by name, the points without an equilibrium, and for each cause of failure its words, its
/// count and its first point.
pub type Finished<'py> = (Bound<'py, PyDict>, usize, Vec<(String, usize, usize)>);

impl<'py> Outputs<'py> {
    /// Adds the status to the shapes.
    pub fn new(py: Python<'py>, inputs: &Inputs, mut shapes: Vec<Shape>) -> PyResult<Self> {
        shapes.push(Shape { name: "status", is_code: true, inner: Vec::new() });
        // NumPy refuses a huge shape even if one of its sides is 0.
        let points: f64 = inputs.shape.iter().map(|&side| side.max(1) as f64).product();
        let size = |shape: &Shape| {
            shape.inner.iter().map(|&side| side as f64).product::<f64>()
                * if shape.is_code { 1.0 } else { 8.0 }
        };
        let bytes = points * shapes.iter().map(size).sum::<f64>();
        // The system would promise the memory, and kill the program once it is used.
        let limit = if bytes > SMALL_BYTES {
            plaque_machine::memory_limit().unwrap_or(1 << 50) as f64
        } else {
            SMALL_BYTES
        };
        if bytes > if inputs.len == 0 { 1e18 } else { limit } {
            return Err(PyMemoryError::new_err(format!(
                "the result would take {:.3} GB, and {:.3} GB is available; use fewer points or fields, or `plaque sweep`",
                bytes / 1e9,
                limit / 1e9
            )));
        }
        let mut outputs =
            Self { named: PyDict::new(py), reals: Vec::new(), codes: Vec::new(), len: inputs.len };
        for Shape { name, is_code, inner } in shapes {
            let sides = [&inputs.shape[..], &inner].concat();
            if is_code {
                outputs.codes.push(add(&outputs.named, name, sides, bytes)?);
            } else {
                outputs.reals.push(add(&outputs.named, name, sides, bytes)?);
            }
        }
        Ok(outputs)
    }

    pub fn rows(&mut self) -> PyResult<Rows<'_>> {
        let reals =
            self.reals.iter_mut().map(|array| array.as_slice_mut()).collect::<Result<_, _>>()?;
        let codes =
            self.codes.iter_mut().map(|array| array.as_slice_mut()).collect::<Result<_, _>>()?;
        Ok(Rows { reals, codes, len: self.len })
    }

    pub fn finish(self, mut failed: crate::tiles::Failed) -> PyResult<Finished<'py>> {
        let codes =
            self.codes.last().map(|status| status.as_slice()).transpose()?.unwrap_or_default();
        // Sums of bytes over short runs vectorise.
        let count = |status: Status| {
            codes
                .chunks(224)
                .map(|run| {
                    usize::from(run.iter().map(|&code| u8::from(code == status as u8)).sum::<u8>())
                })
                .sum()
        };
        failed.sort_by_key(|&(index, cause)| (cause, index));
        let causes = failed.chunk_by(|a, b| a.1 == b.1);
        let causes = causes.map(|alike| (alike[0].1.to_string(), alike.len(), alike[0].0));
        Ok((self.named.clone(), count(Status::NoEquilibrium), causes.collect()))
    }
}

fn add<'py, T: Element>(
    named: &Bound<'py, PyDict>,
    name: &str,
    sides: Vec<usize>,
    bytes: f64,
) -> PyResult<PyReadwriteArrayDyn<'py, T>> {
    let py = named.py();
    // Only NumPy's own function reports a lack of memory as an exception.
    let array = if bytes > SMALL_BYTES {
        py.import("numpy")?.call_method1("empty", (sides, numpy::dtype::<T>(py)))?.cast_into()?
    } else {
        PyArrayDyn::<T>::zeros(py, sides, false)
    };
    named.set_item(name, &array)?;
    Ok(array.try_into_readwrite()?)
}

impl<'a> Rows<'a> {
    /// Takes off those of the first `count` points.
    pub fn split_off(&mut self, count: usize) -> Self {
        fn split<'a, T>(all: &mut [&'a mut [T]], count: usize, len: usize) -> Vec<&'a mut [T]> {
            all.iter_mut()
                .map(|rest| rest.split_off_mut(..rest.len() / len * count).unwrap_or_default())
                .collect()
        }
        let first = Self {
            reals: split(&mut self.reals, count, self.len),
            codes: split(&mut self.codes, count, self.len),
            len: count,
        };
        self.len -= count;
        first
    }

    pub fn set_status(&mut self, all: &[Status]) {
        for (code, &status) in
            self.codes.iter_mut().rev().take(1).flat_map(|codes| codes.iter_mut()).zip(all)
        {
            *code = status as u8;
        }
    }
}
