//! The locks by which runs keep off each other's partial files.
//!
//! Some file systems have none, or none that reach another node. No result depends on them: only runs of
//! the same sweep get as far as writing, and they write the same bytes to the same places.

use std::fs::{File, TryLockError};
use std::path::Path;
use std::time::Duration;

/// A killed run keeps its lock until the system has finished its last write.
const ATTEMPTS: u32 = 40;
const PAUSE: Duration = Duration::from_millis(50);

/// False only if another run holds the file.
pub fn take(file: &File, is_shared: bool) -> bool {
    for _ in 0..ATTEMPTS {
        let attempt = if is_shared { file.try_lock_shared() } else { file.try_lock() };
        if !matches!(attempt, Err(TryLockError::WouldBlock)) {
            return true;
        }
        std::thread::sleep(PAUSE);
    }
    false
}

/// Closing the file would not do this while a forked child still has it open.
pub fn release(file: &File) {
    let _best_effort = file.unlock();
}

/// Whether some run is known to hold the file now.
pub fn is_held(path: &Path) -> bool {
    let Ok(file) = File::options().read(true).write(true).open(path) else { return false };
    let is_held = matches!(file.try_lock(), Err(TryLockError::WouldBlock));
    release(&file);
    is_held
}
