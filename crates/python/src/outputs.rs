//! The arrays of a result, which the sweep's engine fills.

use std::time::{Duration, Instant};

use numpy::{Element, IntoPyArray, PyArrayDyn, PyArrayMethods};
use plaque_core::Cause;
use plaque_machine::in_bytes;
use plaque_sweep::internal::arrays::{Counted, InMemory, working_memory};
use plaque_sweep::{Error, Found, Role, Sweep, Variable};
use pyo3::exceptions::{PyMemoryError, PyRuntimeError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

/// A smaller result is made without asking what memory there is.
const SMALL_BYTES: f64 = 1e6;
/// A shorter call never takes the GIL back to ask whether Ctrl-C was pressed.
const FIRST_QUESTION: Duration = Duration::from_millis(50);

/// The words, the count and the first point of a cause of failure.
pub type Failed = (String, u64, u64);

/// The arrays by name, the arrays of parameters as they were solved, the points without an equilibrium,
/// those outside the domain, those that failed, and the reasons.
pub type Finished<'py> = (Bound<'py, PyDict>, Bound<'py, PyDict>, u64, u64, u64, Vec<Failed>);

enum Array<'py> {
    Real(Bound<'py, PyArrayDyn<f64>>),
    Single(Bound<'py, PyArrayDyn<f32>>),
    Code(Bound<'py, PyArrayDyn<u8>>),
}

pub fn solve(py: Python, sweep: Sweep, threads: Option<usize>) -> PyResult<Finished> {
    let run = InMemory::new(&sweep);
    let bytes = check_memory(run.variables(), sweep.points())?;
    check_working_memory(bytes, working_memory(&sweep, threads))?;
    let is_small = bytes <= SMALL_BYTES;
    let mut arrays = Vec::with_capacity(run.variables().len());
    for variable in run.variables() {
        arrays.push(if variable.holds_codes() {
            Array::Code(allocate(py, variable, is_small)?)
        } else if variable.is_single() {
            Array::Single(allocate(py, variable, is_small)?)
        } else {
            Array::Real(allocate(py, variable, is_small)?)
        });
    }
    let counted = match fill(py, &run, &mut arrays, threads)? {
        // The calling thread does the work of those that cannot start.
        Err(Error::Threads(_)) => fill(py, &run, &mut arrays, Some(1))?,
        outcome => outcome,
    };
    let Counted { tally, failures, findings } =
        counted.map_err(|error| PyRuntimeError::new_err(error.to_string()))?;

    let named = PyDict::new(py);
    for is_last in [false, true] {
        for (variable, array) in run.variables().iter().zip(&arrays) {
            match array {
                _ if is_last != matches!(variable.role, Role::Count | Role::Status) => {}
                Array::Real(array) => named.set_item(variable.short_name, array)?,
                Array::Single(array) => named.set_item(variable.short_name, array)?,
                Array::Code(array) => named.set_item(variable.short_name, array)?,
            }
        }
    }
    let reasons = in_words(&sweep, failures, findings);
    let solved = PyDict::new(py);
    for array in sweep.into_arrays() {
        solved
            .set_item(array.target.name(), array.values.into_pyarray(py).reshape(array.shape)?)?;
    }
    Ok((named, solved, tally.no_equilibrium, tally.outside_domain, tally.failed, reasons))
}

pub fn in_words(
    sweep: &Sweep,
    failures: Vec<plaque_sweep::Failed>,
    findings: Vec<Found>,
) -> Vec<Failed> {
    let words = |cause: Option<Cause>| {
        cause.map_or("failed in an earlier run".into(), |cause| cause.to_string())
    };
    let failures = failures.into_iter().map(|each| (words(each.cause), each.count, each.first));
    failures
        .chain(
            findings
                .into_iter()
                .map(|each| (sweep.explain(each.finding, each.first), each.count, each.first)),
        )
        .collect()
}

/// Solves without the GIL. The outer error is a signal's.
fn fill(
    py: Python,
    run: &InMemory,
    arrays: &mut [Array],
    threads: Option<usize>,
) -> PyResult<Result<Counted, Error>> {
    let mut bytes = Vec::with_capacity(arrays.len());
    for array in arrays {
        // SAFETY: the arrays are new, and no other code has seen them. Registering each borrow would
        // cost a tenth of a call for one point.
        #[allow(unsafe_code)]
        bytes.push(unsafe {
            match array {
                Array::Real(array) => bytemuck::cast_slice_mut(array.as_slice_mut()?),
                Array::Single(array) => bytemuck::cast_slice_mut(array.as_slice_mut()?),
                Array::Code(array) => array.as_slice_mut()?,
            }
        });
    }
    py.detach(|| {
        let start = Instant::now();
        let mut signalled = Ok(());
        let outcome = run.fill(bytes, threads, &mut |_| {
            if signalled.is_ok() && start.elapsed() >= FIRST_QUESTION {
                signalled = Python::attach(|py| py.check_signals());
            }
            signalled.is_ok()
        });
        signalled.map(|()| outcome)
    })
}

/// The bytes of the result, if they fit.
fn check_memory(variables: &[Variable], points: u64) -> PyResult<f64> {
    // NumPy refuses a huge shape even if one of its sides is 0.
    let size = |variable: &Variable| {
        let values: f64 = variable.dimensions.iter().map(|side| side.len.max(1) as f64).product();
        values * variable.bytes_per_value() as f64
    };
    let bytes: f64 = variables.iter().map(size).sum();
    if bytes <= SMALL_BYTES {
        return Ok(bytes);
    }
    // The system would promise the memory, and kill the program once it is used.
    let limit = plaque_machine::memory_limit().unwrap_or(1 << 50) as f64;
    if bytes > if points == 0 { 1e18 } else { limit } {
        return Err(PyMemoryError::new_err(format!(
            "the result would take {}, and {} is available; use fewer points or fields, or `plaque sweep`",
            in_bytes(bytes),
            in_bytes(limit)
        )));
    }
    Ok(bytes)
}

/// A solver that cannot get its memory would end the whole interpreter.
fn check_working_memory(of_result: f64, of_solvers: u64) -> PyResult<()> {
    let needed = of_result + of_solvers as f64;
    match (of_solvers > 0).then(plaque_machine::memory_left).flatten() {
        Some(left) if (left as f64) < needed => Err(PyMemoryError::new_err(format!(
            "this needs about {} of memory, and {} is available; use a smaller J, fewer points or fewer threads",
            in_bytes(needed),
            in_bytes(left as f64)
        ))),
        _ => Ok(()),
    }
}

fn allocate<'py, T: Element>(
    py: Python<'py>,
    variable: &Variable,
    is_small: bool,
) -> PyResult<Bound<'py, PyArrayDyn<T>>> {
    let sides = Vec::from_iter(variable.dimensions.iter().map(|side| side.len as usize));
    // Only NumPy's own function reports a lack of memory as an exception.
    let array = if is_small {
        PyArrayDyn::<T>::zeros(py, sides, false)
    } else {
        py.import("numpy")?.call_method1("empty", (sides, numpy::dtype::<T>(py)))?.cast_into()?
    };
    Ok(array)
}
