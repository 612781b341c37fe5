//! Counts the solvers' work in tests, so that they catch a slowdown without a clock.

/// Each is done for a whole vector of points.
#[derive(Clone, Copy)]
pub enum Effort {
    TaylorStep,
    StiffStep,
    Reading,
    Frequency,
}

#[cfg(test)]
thread_local!(pub static COUNTS: std::cell::RefCell<[u32; 4]> = Default::default());

#[inline(always)]
pub fn count(_effort: Effort) {
    #[cfg(test)]
    COUNTS.with_borrow_mut(|counts| counts[_effort as usize] += 1);
}
