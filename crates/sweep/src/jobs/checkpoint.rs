//! Syncs finished tiles and then marks them as done, beside the threads that compute.

use std::io;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::store::TileFile;

/// The most finished work that a kill can lose, apart from a sync under way.
const LONGEST_WAIT: Duration = Duration::from_millis(500);
/// A batch this large is synced at once, so that the disk works while the threads do.
const BATCH_BYTES: u64 = 16 << 20;
/// Threads wait at this backlog, so that the last sync before a stop is short.
const BACKLOG_BYTES: u64 = 256 << 20;

#[derive(Default)]
pub struct Checkpoints {
    queue: Mutex<Queue>,
    changed: Condvar,
}

#[derive(Default)]
struct Queue {
    /// Slots and checksums.
    tiles: Vec<(u64, u64)>,
    bytes: u64,
    is_closed: bool,
}

impl Checkpoints {
    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Hands in a written tile. False if checkpoints have failed.
    pub fn submit(&self, slot: u64, checksum: u64, bytes: u64) -> bool {
        let mut queue = self.queue();
        queue.tiles.push((slot, checksum));
        queue.bytes += bytes;
        if queue.bytes >= BATCH_BYTES {
            self.changed.notify_all();
        }
        let is_backed_up = |queue: &mut Queue| queue.bytes >= BACKLOG_BYTES && !queue.is_closed;
        !self
            .changed
            .wait_while(queue, is_backed_up)
            .unwrap_or_else(PoisonError::into_inner)
            .is_closed
    }

    /// Commits tiles until the queue is closed and empty.
    pub fn serve(&self, file: &TileFile) -> io::Result<()> {
        let _on_any_exit = Closing(self);
        loop {
            let is_early = |queue: &mut Queue| queue.bytes < BATCH_BYTES && !queue.is_closed;
            let waited = self.changed.wait_timeout_while(self.queue(), LONGEST_WAIT, is_early);
            let (mut queue, _) = waited.unwrap_or_else(PoisonError::into_inner);
            let tiles = std::mem::take(&mut queue.tiles);
            let is_last = queue.is_closed;
            queue.bytes = 0;
            drop(queue);
            self.changed.notify_all();
            if !tiles.is_empty() {
                file.commit(&tiles)?;
            }
            if is_last {
                return Ok(());
            }
        }
    }
}

/// Closes the queue when it is dropped, so that neither side waits for one that has gone.
pub struct Closing<'a>(pub &'a Checkpoints);

impl Drop for Closing<'_> {
    fn drop(&mut self) {
        self.0.queue().is_closed = true;
        self.0.changed.notify_all();
    }
}
