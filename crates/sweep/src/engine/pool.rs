//! Threads that share out numbered tasks, while the calling thread reports and listens for a stop.

use std::cell::{Cell, RefCell};
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use crate::Error;

const REPORT_EVERY: Duration = Duration::from_millis(100);
const MOST_THREADS_A_TASK: usize = 16;

/// What a job is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Verifying tiles that are on disk already.
    Checking,
    /// Producing tiles.
    Working,
}

/// How far a job has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The stage.
    pub stage: Stage,
    /// Points done in this stage, with the finished share of long solves.
    pub done: f64,
    /// Points to do in this stage.
    pub total: u64,
}

/// Gets the progress about ten times a second, and returns whether to go on.
pub type Watcher<'a> = &'a mut dyn FnMut(&Progress) -> bool;

/// Gets the points done of the current task, and returns whether to go on.
pub type Report<'a> = &'a dyn Fn(f64) -> bool;

pub struct ThreadPool {
    pub threads: usize,
    /// Whether threads without a task can help with one.
    pub shares_tasks: bool,
    pub stage: Stage,
    pub tasks: usize,
    pub points: u64,
}

impl ThreadPool {
    /// Runs every task, in order of starting. Each thread gets its own `state`, and each task
    /// returns its number of points. All threads have ended when this returns.
    pub fn run<S>(
        &self,
        state: impl Fn() -> S + Sync,
        task: impl Fn(&mut S, usize, Report) -> Result<u64, Error> + Sync,
        watcher: Watcher,
    ) -> Result<(), Error> {
        let next = AtomicU64::new(0);
        // `show` gets all the points that this thread has done.
        let work = |show: Report| {
            let mut state = state();
            let mut finished = 0.0;
            loop {
                let go_on = show(finished);
                let index = next.fetch_add(1, Relaxed) as usize;
                if index >= self.tasks {
                    return Ok(());
                }
                if !go_on {
                    return Err(Error::Interrupted);
                }
                finished += task(&mut state, index, &|points| show(finished + points))? as f64;
            }
        };
        let most_useful = self.tasks * if self.shares_tasks { MOST_THREADS_A_TASK } else { 1 };
        match self.threads.min(most_useful) {
            0 => Ok(()),
            1 => self.work_alone(&work, watcher),
            threads => rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build_scoped(|thread| thread.run(), |pool| self.work_in(pool, &work, watcher))
                .map_err(|error| Error::Threads(error.to_string()))?,
        }
    }

    /// The calling thread does the work, and calls the watcher in between.
    fn work_alone(&self, work: Work, watcher: Watcher) -> Result<(), Error> {
        let watcher = RefCell::new(watcher);
        let asked = Cell::new(None::<Instant>);
        let is_stopped = Cell::new(false);
        let most_done = Cell::new(0.0f64);
        work(&|done| {
            most_done.set(most_done.get().max(done));
            if !is_stopped.get() && asked.get().is_none_or(|at| at.elapsed() >= REPORT_EVERY) {
                is_stopped.set(!watcher.borrow_mut()(&self.progress(most_done.get())));
                asked.set(Some(Instant::now()));
            }
            !is_stopped.get()
        })?;
        watcher.borrow_mut()(&self.progress(most_done.get()));
        Ok(())
    }

    fn work_in(&self, pool: &rayon::ThreadPool, work: Work, watcher: Watcher) -> Result<(), Error> {
        // Each holds the bits of an f64.
        let shown = Vec::from_iter((0..self.threads.min(self.tasks)).map(|_| AtomicU64::new(0)));
        let stop = &AtomicBool::new(false);
        pool.in_place_scope(|scope| {
            let (sender, outcomes) = mpsc::channel();
            for shown in &shown {
                let sender = sender.clone();
                let show = move |done: f64| {
                    shown.fetch_max(done.to_bits(), Relaxed);
                    !stop.load(Relaxed)
                };
                scope.spawn(move |_| {
                    let outcome = panic::catch_unwind(AssertUnwindSafe(|| work(&show)));
                    // The others need not finish a job that is lost.
                    stop.fetch_or(outcome.is_err(), Relaxed);
                    drop(sender.send(outcome.unwrap_or_else(|panic| panic::resume_unwind(panic))));
                });
            }
            drop(sender);
            let mut result = Ok(());
            loop {
                let done = shown.iter().map(|shown| f64::from_bits(shown.load(Relaxed))).sum();
                if !watcher(&self.progress(done)) || result.is_err() {
                    stop.store(true, Relaxed);
                }
                // The first true failure counts, and not the stops that it causes.
                let has_failed = !matches!(result, Ok(()) | Err(Error::Interrupted));
                match outcomes.recv_timeout(REPORT_EVERY) {
                    Ok(Err(error)) if !has_failed => result = Err(error),
                    Err(RecvTimeoutError::Disconnected) => return result,
                    _ => {}
                }
            }
        })
    }

    fn progress(&self, done: f64) -> Progress {
        Progress { stage: self.stage, done, total: self.points }
    }
}

/// One thread's loop over the tasks.
type Work<'a> = &'a (dyn Fn(Report) -> Result<(), Error> + Sync);
