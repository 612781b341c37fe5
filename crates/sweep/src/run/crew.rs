//! Threads that share out numbered tasks, while the calling thread reports and listens for a stop.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use plaque_core::Helpers;

use super::Watcher;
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

/// Why a task ended early.
pub enum Halt {
    Stopped,
    Failed(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl From<Halt> for Error {
    fn from(halt: Halt) -> Self {
        match halt {
            Halt::Stopped => Self::Interrupted,
            Halt::Failed(error) => error,
        }
    }
}

/// One thread's line to the crew.
pub struct Member<'a> {
    stop: &'a AtomicBool,
    /// The bits of an f64.
    shown: &'a AtomicU64,
    finished: f64,
}

impl Member<'_> {
    /// Reports the points done of the current task, and returns whether to go on.
    pub fn report(&self, points: f64) -> bool {
        self.shown.fetch_max((self.finished + points).to_bits(), Relaxed);
        !self.stop.load(Relaxed)
    }
}

/// The threads of the caller's crew that have no task left. Outside a crew there are none.
pub struct IdleThreads;

impl Helpers for IdleThreads {
    fn share(&self, most: usize, work: &(dyn Fn() + Sync)) {
        if rayon::current_thread_index().is_none() {
            return work();
        }
        // Calls that no idle thread has taken come back to this one, and find nothing left to do.
        rayon::in_place_scope(|scope| {
            for _ in 0..most.min(rayon::current_num_threads() - 1) {
                scope.spawn(|_| work());
            }
            work();
        });
    }
}

pub struct Crew {
    pub threads: usize,
    pub stage: Stage,
    pub tasks: usize,
    pub points: u64,
}

impl Crew {
    /// Runs every task, in order of starting. Each thread gets its own `state`, and each task
    /// returns its number of points.
    pub fn run<S>(
        &self,
        state: impl Fn() -> S + Sync,
        task: impl Fn(&mut S, usize, &Member) -> Result<u64, Halt> + Sync,
        watcher: Watcher,
    ) -> Result<(), Halt> {
        if self.tasks == 0 {
            return Ok(());
        }
        let threads = self.threads.min(self.tasks);
        let with_helpers = self.threads.min(threads * MOST_THREADS_A_TASK);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(with_helpers).build();
        let pool = pool.map_err(|error| Error::Threads(error.to_string()))?;
        let shown: Vec<AtomicU64> = (0..threads).map(|_| AtomicU64::new(0)).collect();
        let (next, stop) = (AtomicU64::new(0), AtomicBool::new(false));
        let work = |shown| {
            let (mut member, mut state) = (Member { stop: &stop, shown, finished: 0.0 }, state());
            loop {
                let go_on = member.report(0.0);
                match next.fetch_add(1, Relaxed) as usize {
                    index if index >= self.tasks => return Ok(()),
                    _ if !go_on => return Err(Halt::Stopped),
                    index => member.finished += task(&mut state, index, &member)? as f64,
                }
            }
        };
        pool.in_place_scope(|scope| {
            let (sender, outcomes) = mpsc::channel();
            for shown in &shown {
                let (sender, work) = (sender.clone(), &work);
                scope.spawn(move |_| drop(sender.send(work(shown))));
            }
            drop(sender);
            let mut result = Ok(());
            loop {
                let done = shown.iter().map(|shown| f64::from_bits(shown.load(Relaxed))).sum();
                if !watcher(&Progress { stage: self.stage, done, total: self.points })
                    || result.is_err()
                {
                    stop.store(true, Relaxed);
                }
                match outcomes.recv_timeout(REPORT_EVERY) {
                    Ok(Err(halt)) if !matches!(result, Err(Halt::Failed(_))) => result = Err(halt),
                    Err(RecvTimeoutError::Disconnected) => return result,
                    _ => {}
                }
            }
        })
    }
}
