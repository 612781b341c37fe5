//! One attempted step, whose blocks are taken in order by whichever threads come to help.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::TridiagonalSystem;
use super::block_step::{BlockStep, Handover};
use super::blocks::Block;
use super::step::{Estimate, Step};
use crate::lanes::{Aligned, Isa};

/// Threads that may be idle, and can then share a step of a large system.
pub trait Helpers: Sync {
    /// Calls `work` on this thread, and on up to `most` others if they are free. Returns once all
    /// those calls have.
    fn share(&self, most: usize, work: &(dyn Fn() + Sync));
}

/// No helpers.
impl Helpers for () {
    fn share(&self, _: usize, work: &(dyn Fn() + Sync)) {
        work();
    }
}

pub struct Attempt<'a, S> {
    step: Step<'a, S>,
    isa: Isa,
    blocks: Vec<Block>,
    handovers: Vec<Handover>,
    shared: Mutex<Shared<'a>>,
}

struct Shared<'a> {
    taken: usize,
    /// What the blocks that remain will write: the solution and its slope.
    next: [&'a mut [f64]; 2],
    scratches: &'a mut Vec<Aligned>,
    estimate: Estimate,
}

impl<'a, S: TridiagonalSystem> Attempt<'a, S> {
    pub fn new(
        step: Step<'a, S>,
        isa: Isa,
        blocks: Vec<Block>,
        next: [&'a mut [f64]; 2],
        scratches: &'a mut Vec<Aligned>,
    ) -> Self {
        let handovers = blocks.iter().map(|_| Handover::new()).collect();
        let shared =
            Mutex::new(Shared { taken: 0, next, scratches, estimate: Estimate::default() });
        Self { step, isa, blocks, handovers, shared }
    }

    /// The helpers that are worth waking: each should get a few blocks.
    pub fn useful_helpers(&self) -> usize {
        (self.blocks.len() / 3).saturating_sub(1).min(15)
    }

    /// Takes blocks until none is left.
    pub fn work(&self) {
        let mut shared = self.shared();
        let mut scratch = shared.scratches.pop().unwrap_or_default();
        while let Some(&block) = self.blocks.get(shared.taken) {
            let index = shared.taken;
            shared.taken += 1;
            let own = ..block.end - block.start;
            let next =
                shared.next.each_mut().map(|rest| rest.split_off_mut(own).unwrap_or_default());
            drop(shared);
            let _on_a_panic = Abandoning(&self.handovers[index]);
            let estimate = self.isa.run(BlockStep {
                step: &self.step,
                block,
                from_left: index.checked_sub(1).map(|before| &self.handovers[before]),
                to_right: &self.handovers[index],
                scratch: &mut scratch,
                next,
            });
            shared = self.shared();
            shared.estimate.include(estimate);
        }
        shared.scratches.push(scratch);
    }

    pub fn estimate(&self) -> Estimate {
        self.shared().estimate
    }

    fn shared(&self) -> MutexGuard<'_, Shared<'a>> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

struct Abandoning<'a>(&'a Handover);

impl Drop for Abandoning<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.abandon();
        }
    }
}
