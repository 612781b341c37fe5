//! Watches long work: shows its progress, and stops it on a signal.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use plaque_sweep::{Progress, Stage};
use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1, SIGXFSZ};
use signal_hook::flag;

use crate::failure::Failure;
use crate::output::say;
use crate::units;

const BAR_STEPS: f64 = 1000.0;
/// A log gets a line after this many seconds, and then at every tenth of the work that took as long.
const LOG_PAUSE: f64 = 2.0;

/// With a handler, passing `ulimit -f` is an error to report and not a crash.
pub fn survive_file_size_limits() {
    let _best_effort = flag::register(SIGXFSZ, Arc::default());
}

/// Does work that cannot tell how far it has come, and says after a few seconds that it goes on. A signal ends it as usual.
pub fn with_signs_of_life<T>(work: impl FnOnce() -> T) -> T {
    let (_ends_the_signs, ended) = mpsc::channel::<()>();
    let start = Instant::now();
    let _best_effort = thread::Builder::new().spawn(move || {
        let mut pause = Duration::from_secs_f64(2.0 * LOG_PAUSE);
        while ended.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
            say(format_args!("working: {} so far", units::duration(start.elapsed().as_secs_f64())));
            pause = start.elapsed().min(Duration::from_secs(600));
        }
    });
    work()
}

pub struct Watch {
    signal: Arc<AtomicUsize>,
    /// Signals act as usual again once this is set.
    is_over: Arc<AtomicBool>,
    bar: Option<ProgressBar>,
    is_quiet: bool,
    stage: Option<Stage>,
    stage_start: Instant,
    /// The share done and the time at which the log gets its next line.
    next_line: (f64, f64),
}

impl Watch {
    pub fn start(is_quiet: bool) -> Result<Self, Failure> {
        let (signal, is_over) = (Arc::default(), Arc::default());
        for number in [SIGINT, SIGTERM, SIGUSR1] {
            flag::register_conditional_default(number, Arc::clone(&is_over))
                .and_then(|_| flag::register_usize(number, Arc::clone(&signal), number as usize))
                .map_err(|error| Failure::Running(format!("cannot handle signals: {error}")))?;
        }
        let style = ProgressStyle::with_template("{prefix} {wide_bar} {percent:>3}%  {msg}");
        // The bar hides itself from a pipe and from a dumb terminal.
        let bar = style.ok().filter(|_| !is_quiet && !ProgressDrawTarget::stderr().is_hidden());
        let bar = bar.map(|style| ProgressBar::new(BAR_STEPS as u64).with_style(style));
        Ok(Self {
            signal,
            is_over,
            bar,
            is_quiet,
            stage: None,
            stage_start: Instant::now(),
            next_line: (0.0, LOG_PAUSE),
        })
    }

    pub fn job(&mut self, progress: &Progress) -> bool {
        if self.stage.replace(progress.stage) != Some(progress.stage) {
            self.stage_start = Instant::now();
            self.next_line = (0.0, LOG_PAUSE);
        }
        self.show(progress.done, progress.total)
    }

    /// Shows that `done` of `total` points are done, and returns whether to go on.
    pub fn show(&mut self, done: f64, total: u64) -> bool {
        let share = done / total.max(1) as f64;
        let seconds = self.stage_start.elapsed().as_secs_f64();
        let verb = if self.stage == Some(Stage::Checking) { "checking" } else { "working" };
        let pace = || {
            let left = if done > 0.0 {
                units::duration(seconds * (1.0 / share - 1.0))
            } else {
                "unknown".into()
            };
            format!("{} points/s, ETA {left}", units::significant(done / seconds, 3))
        };
        if let Some(bar) = &self.bar {
            bar.set_prefix(verb);
            bar.set_message(pace());
            bar.set_position((share * BAR_STEPS) as u64);
        } else if !self.is_quiet && share >= self.next_line.0 && seconds >= self.next_line.1 {
            say(format_args!(
                "{verb}: {:.0}% of {}, {}",
                100.0 * share,
                units::counted(total, "point"),
                pace()
            ));
            self.next_line = (share + 0.1, seconds + LOG_PAUSE);
        }
        self.signal.load(SeqCst) == 0
    }

    /// A line that does not tear the bar.
    pub fn say(&self, message: impl std::fmt::Display) {
        match &self.bar {
            Some(bar) => bar.suspend(|| say(message)),
            None => say(message),
        }
    }

    /// Ends the watch. After a signal, an error is the stop that it asked for.
    pub fn finish<T, E: Into<Failure>>(self, outcome: Result<T, E>) -> Result<T, Failure> {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
        self.is_over.store(true, SeqCst);
        outcome.map_err(|error| match (error.into(), self.signal.load(SeqCst) as u8) {
            (failure, 0) => failure,
            (failure, signal) => Failure::Signal { signal, message: failure.to_string() },
        })
    }
}
