//! Threads without a task share the steps of another's long solve, for as long as that pays.
//!
//! Waking a thread can take longer than a step, so helpers stay awake between steps. On a busy node a
//! helper may still be put aside in the middle of one, so steps are timed with help and without.

use std::cell::RefCell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use plaque_core::Helpers;
use rayon::Yield;

/// A helper waits so long for the next step before it sleeps.
const LINGER: Duration = Duration::from_millis(2);
/// Each way is timed for so long, which spans a few turns of the system's scheduler.
const TRIAL: Duration = Duration::from_millis(30);
/// The winner is kept for the first of these, and for up to the second while it keeps winning.
const TERMS: [Duration; 2] = [Duration::from_millis(200), Duration::from_millis(1600)];
/// Help must shorten a step to this share.
const WORTHWHILE: f64 = 0.9;

/// The threads of the caller's thread pool that have no task left. Outside a thread pool there are none.
pub struct IdleThreads;

thread_local!(static JUDGE: RefCell<Judge> = RefCell::default());

impl Helpers for IdleThreads {
    fn share(&self, most: usize, work: &(dyn Fn() + Sync)) {
        let Some(own) = rayon::current_thread_index() else { return work() };
        let start = Instant::now();
        if JUDGE.with_borrow(Judge::shares) {
            together(own, most.min(rayon::current_num_threads() - 1), work);
        } else {
            work();
        }
        JUDGE.with_borrow_mut(|judge| judge.record(start.elapsed()));
    }
}

fn together(own: usize, helpers: usize, work: &(dyn Fn() + Sync)) {
    let unfinished = AtomicUsize::new(helpers);
    rayon::in_place_scope(|scope| {
        for _ in 0..helpers {
            scope.spawn(|_| {
                let _even_on_a_panic = Finishing(&unfinished);
                work();
                if let Some(helper) = rayon::current_thread_index().filter(|&index| index != own) {
                    rayon::spawn(move || linger(helper));
                }
            });
        }
        work();
        // The end of the scope would put this thread to sleep. Calls that no idle thread has taken come
        // back to it here, and find nothing left to do.
        while unfinished.load(Ordering::Acquire) > 0 {
            if rayon::yield_local() != Some(Yield::Executed) {
                std::thread::yield_now();
            }
        }
    });
}

/// Counts a helper as finished when it is dropped.
struct Finishing<'a>(&'a AtomicUsize);

impl Drop for Finishing<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Ordering::Release);
    }
}

fn linger(helper: usize) {
    let start = Instant::now();
    while rayon::current_thread_index() == Some(helper)
        && start.elapsed() < LINGER
        && rayon::yield_now() == Some(Yield::Idle)
    {
        std::thread::yield_now();
    }
}

#[derive(Clone, Copy, Default)]
enum Round {
    #[default]
    TrialAlone,
    /// With the seconds that a step took alone.
    TrialWithHelp(f64),
    Term,
}

/// Decides by trial whether a thread shares its steps.
#[derive(Default)]
struct Judge {
    round: Round,
    spent: Duration,
    steps: u32,
    help_pays: bool,
    term: Duration,
}

impl Judge {
    fn shares(&self) -> bool {
        match self.round {
            Round::TrialAlone => false,
            Round::TrialWithHelp(_) => true,
            Round::Term => self.help_pays,
        }
    }

    fn record(&mut self, step: Duration) {
        self.spent += step;
        self.steps += 1;
        if self.spent < if matches!(self.round, Round::Term) { self.term } else { TRIAL } {
            return;
        }
        let mean = self.spent.as_secs_f64() / f64::from(self.steps);
        (self.spent, self.steps) = (Duration::ZERO, 0);
        self.round = match self.round {
            Round::TrialAlone => Round::TrialWithHelp(mean),
            Round::TrialWithHelp(alone) => {
                let help_pays = mean < WORTHWHILE * alone;
                let term = if help_pays == self.help_pays { 2 * self.term } else { TERMS[0] };
                (self.help_pays, self.term) = (help_pays, term.clamp(TERMS[0], TERMS[1]));
                Round::Term
            }
            Round::Term => Round::TrialAlone,
        };
    }
}

#[test]
fn the_judge_keeps_to_the_faster_way_and_notices_a_change() {
    let mut judge = Judge::default();
    for (with_help, best) in [(600, 600), (1700, 1000), (600, 600)] {
        let mut total = 0;
        for _ in 0..40_000 {
            let step = if judge.shares() { with_help } else { 1000 };
            judge.record(Duration::from_micros(step));
            total += step;
        }
        assert!(total < 40_000 * best * 105 / 100, "{total} µs at {with_help}");
    }
}

#[test]
fn a_panic_in_a_helper_reaches_the_caller() {
    let calls = AtomicUsize::new(0);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    let shared = || {
        let own = rayon::current_thread_index().unwrap();
        together(own, 1, &|| {
            calls.fetch_add(1, Ordering::SeqCst);
            assert_eq!(rayon::current_thread_index(), Some(own), "the helper fails");
            while calls.load(Ordering::SeqCst) < 2 {
                std::thread::yield_now();
            }
        });
    };
    assert!(
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| pool.install(shared))).is_err()
    );
}
