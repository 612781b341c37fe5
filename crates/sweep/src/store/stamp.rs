//! Tells the file that shards have written from a copy of it.
//!
//! A copy that is made while a shard runs can hold old data beside a new receipt. It has another inode.
//! If it is copied back over the original, it has another time of modification. Both are the same from
//! every node, as the number of the device is not.

use std::fs::File;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::time::{Duration, SystemTime};

/// Some file systems count whole seconds, and a write just after the last receipt must still show.
const SECONDS_BEFORE: u64 = 2;

/// The file as one shard left it.
#[derive(Clone, Copy)]
pub struct Stamp {
    pub inode: u64,
    /// Inodes are used again. In nanoseconds; 0 where the system does not say.
    pub birth: u64,
    /// A little before the shard's last write, in seconds.
    pub time: u64,
}

impl Stamp {
    pub fn of(file: &File) -> io::Result<Self> {
        let metadata = file.metadata()?;
        let age =
            metadata.created().ok().and_then(|t| t.duration_since(SystemTime::UNIX_EPOCH).ok());
        Ok(Self {
            inode: metadata.ino(),
            birth: age.map_or(0, |age| age.as_nanos() as u64),
            time: (metadata.mtime() as u64).saturating_sub(SECONDS_BEFORE),
        })
    }

    /// Gives the file the time of its last stamp. Only its owner may, and others then pay with a check.
    pub fn close(all: &[Self], file: &File) {
        if let Some(time) = Self::closing_time(all) {
            let _best_effort = file.set_modified(time);
        }
    }

    /// Whether every shard wrote this very file, and nothing has since it was closed.
    pub fn vouch(all: &[Self], file: &File) -> bool {
        let Ok(now) = Self::of(file) else { return false };
        let is_same = |stamp: &Self| {
            stamp.inode == now.inode
                && (stamp.birth == now.birth || stamp.birth.min(now.birth) == 0)
        };
        let modified = file.metadata().and_then(|metadata| metadata.modified());
        all.iter().all(is_same) && modified.is_ok_and(|time| Some(time) == Self::closing_time(all))
    }

    fn closing_time(all: &[Self]) -> Option<SystemTime> {
        let last = all.iter().map(|stamp| stamp.time).max()?;
        SystemTime::UNIX_EPOCH.checked_add(Duration::from_secs(last))
    }
}
