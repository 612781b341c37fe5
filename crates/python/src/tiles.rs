//! Shares the points among threads that live for one call. So a forked process inherits no pool whose
//! threads are gone.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use plaque_core::{Cause, Error, Helpers};
use pyo3::prelude::*;

use crate::outputs::Rows;
use crate::refusal;

/// How often the calling thread asks Python whether Ctrl-C was pressed.
const PAUSE: Duration = Duration::from_millis(100);

/// The points in a tile, for a point that costs about this many nanoseconds. It does not depend on the
/// threads, so neither do the results.
pub fn tile_points(nanoseconds: usize) -> usize {
    1 << (1_000_000 / nanoseconds.max(1)).clamp(1, 8192).ilog2()
}

/// One tile's points, their rows of the result, and the question whether to go on.
pub struct Tile<'a, 'b> {
    pub points: Range<usize>,
    pub rows: Rows<'a>,
    pub go_on: &'b mut dyn FnMut() -> bool,
}

/// Points that failed, with their causes.
pub type Failed = Vec<(usize, Cause)>;

/// Solves every tile, without the GIL. Each thread has its own `S`.
pub fn solve_all<S: Default>(
    py: Python,
    rows: Rows,
    tile_points: usize,
    threads: Option<usize>,
    solve: impl Fn(&mut S, Tile) -> Result<Failed, Error> + Sync,
) -> PyResult<Failed> {
    let failed = Mutex::new(Failed::new());
    let (len, tiles) = (rows.len, rows.len.div_ceil(tile_points));
    let (rest, is_stopped, failure) = (Mutex::new(rows), AtomicBool::new(false), Mutex::new(None));
    let stop = |error: PyErr| {
        failure.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error);
        is_stopped.store(true, Relaxed);
    };
    let work = |go_on: &mut dyn FnMut() -> bool| {
        let mut state = S::default();
        while go_on() {
            let mut rest = rest.lock().unwrap_or_else(PoisonError::into_inner);
            let points = len - rest.len..len.min(len - rest.len + tile_points);
            if points.is_empty() {
                return;
            }
            let rows = rest.split_off(points.len());
            drop(rest);
            let first = points.start;
            match solve(&mut state, Tile { points, rows, go_on }) {
                Ok(found) => (failed.lock().unwrap_or_else(PoisonError::into_inner))
                    .extend(found.into_iter().map(|(index, cause)| (first + index, cause))),
                Err(error) => stop(refusal(error)),
            }
        }
    };
    py.detach(|| {
        let mut asked = Instant::now();
        let mut go_on = || {
            if asked.elapsed() >= PAUSE {
                Python::attach(|py| py.check_signals()).unwrap_or_else(stop);
                asked = Instant::now();
            }
            !is_stopped.load(Relaxed)
        };
        if tiles <= 1 {
            return work(&mut go_on);
        }
        thread::scope(|scope| {
            let (alive, ended) = mpsc::channel::<()>();
            for _ in 1..threads.unwrap_or_else(plaque_machine::threads).min(tiles) {
                let (alive, work, is_stopped) = (alive.clone(), &work, &is_stopped);
                // The others do the work of a thread that cannot start.
                let _best_effort = thread::Builder::new().spawn_scoped(scope, move || {
                    work(&mut || !is_stopped.load(Relaxed));
                    drop(alive);
                });
            }
            drop(alive);
            work(&mut go_on);
            while ended.recv_timeout(PAUSE) == Err(mpsc::RecvTimeoutError::Timeout) {
                go_on();
            }
        });
    });
    let failed = failed.into_inner().unwrap_or_else(PoisonError::into_inner);
    failure.into_inner().unwrap_or_else(PoisonError::into_inner).map_or(Ok(failed), Err)
}

/// This many further threads for each step of a long implicit solve.
pub struct Spare(pub usize);

impl Helpers for Spare {
    fn share(&self, most: usize, work: &(dyn Fn() + Sync)) {
        thread::scope(|scope| {
            for _ in 0..most.min(self.0) {
                let _best_effort = thread::Builder::new().spawn_scoped(scope, work);
            }
            work();
        });
    }
}
