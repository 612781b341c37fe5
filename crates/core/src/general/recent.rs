//! Keeps what a thread has compiled last. A tile has few points, and compiling its laws anew would take a sixth of its time.

use std::cell::RefCell;

/// A sweep needs the laws in up to five forms.
const MOST_KEPT: usize = 8;

pub struct Recent<T>(RefCell<Vec<T>>);

impl<T: Clone> Recent<T> {
    pub const fn new() -> Self {
        Self(RefCell::new(Vec::new()))
    }

    pub fn find_or_make(&self, is_meant: impl Fn(&T) -> bool, make: impl FnOnce() -> T) -> T {
        if let Some(found) = self.0.borrow().iter().find(|kept| is_meant(kept)) {
            return found.clone();
        }
        let made = make();
        let mut kept = self.0.borrow_mut();
        kept.insert(0, made.clone());
        kept.truncate(MOST_KEPT);
        made
    }
}
