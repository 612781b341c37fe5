//! `plaque.sweep`: a sweep file into a result file. `plaque.contour`: level curves from that.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use plaque_sweep::{Error, Job, Progress, Setting, Spelling, Stage, Sweep};
use pyo3::exceptions::{PyFileExistsError, PyOSError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use crate::outputs::{Failed, in_words};

/// The points without an equilibrium, those outside the domain, those that failed, the reasons, and the shape.
type Finished = (u64, u64, u64, Vec<Failed>, Vec<u64>);

/// `listener` has the methods of `_sweep.Listener`. An exception from one of them stops the run.
#[pyfunction]
pub fn sweep(
    file: PathBuf,
    output: PathBuf,
    settings: Vec<(String, f64)>,
    overwrite: bool,
    threads: Option<NonZeroUsize>,
    listener: &Bound<PyAny>,
) -> PyResult<Finished> {
    let py = listener.py();
    let settings = Vec::from_iter(settings.iter().map(|(name, value)| (&**name, *value)));
    let sweep = py.detach(|| Sweep::read_with(&file, &settings)).map_err(exception)?;
    plaque::check_result_name(&output, &file, OPTIONS).map_err(PyValueError::new_err)?;
    listener.call_method1("begin", (sweep.table_summary(), sweep.warnings()))?;

    let mut job = Job::new(&output).overwrite(overwrite);
    if let Some(threads) = threads {
        job = job.threads(threads);
    }
    let listener = listener.as_unbound();
    let mut heard = Ok(());
    let mut watcher = |progress: &Progress| {
        let state = (progress.stage == Stage::Checking, progress.done, progress.total);
        if heard.is_ok() {
            heard = Python::attach(|py| {
                py.check_signals()?;
                listener.call_method1(py, "show", state).map(drop)
            });
        }
        heard.is_ok()
    };
    let outcome = py.detach(|| job.run(&sweep, &mut watcher));
    heard?;
    let summary = outcome.map_err(exception)?;
    listener.call_method1(py, "end", (summary.resumed_points, summary.damaged_tiles))?;
    let shape = sweep.dimensions().iter().map(|dimension| dimension.len).collect();
    Ok((
        summary.tally.no_equilibrium,
        summary.tally.outside_domain,
        summary.tally.failed,
        in_words(&sweep, summary.failures, summary.findings),
        shape,
    ))
}

/// The names of the columns, how many of the last are flags, the rows and the warnings.
type Contours = (Vec<&'static str>, usize, Vec<Vec<f64>>, Vec<String>);

/// Each of `at` is AXIS=VALUE.
#[pyfunction]
pub fn contour(
    py: Python,
    file: PathBuf,
    field: String,
    levels: Vec<f64>,
    at: Vec<String>,
    across: Option<String>,
) -> PyResult<Contours> {
    let mut signalled = Ok(());
    let found = py.detach(|| {
        let go_on = &mut || {
            signalled = Python::attach(|py| py.check_signals());
            signalled.is_ok()
        };
        plaque::contours(&file, (&field, &levels), (at, across.as_deref()), OPTIONS, go_on)
    });
    signalled?;
    match found {
        Ok(table) => Ok((table.names, table.flags, table.rows, table.warnings)),
        Err((message, true)) => Err(PyValueError::new_err(message)),
        Err((message, false)) => Err(PyRuntimeError::new_err(message)),
    }
}

/// Python's words for the libraries' settings, where they differ.
const OPTIONS: Spelling = Spelling::new(&[
    (Setting::Overwrite, "overwrite=True"),
    (Setting::Values, "`set`"),
    (Setting::Field, "`field`"),
    (Setting::Levels, "`level`"),
    (Setting::Held, "`at`"),
]);

fn exception(error: Error) -> PyErr {
    let message = error.spelt(OPTIONS);
    match error {
        Error::Exists(_) => PyFileExistsError::new_err(message),
        Error::Io { source, .. } => PyOSError::new_err((source.raw_os_error(), message)),
        _ if error.is_bad_input() => PyValueError::new_err(message),
        _ => PyRuntimeError::new_err(message),
    }
}
