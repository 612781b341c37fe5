//! Tells the file that shards have written from a copy of it.
//!
//! A copy that is made while a shard runs can hold old data beside a new receipt. It has another inode.
//! If it is copied back over the original, it has another time of modification. Both are the same from
//! every node, as the number of the device is not.

use std::fs::File;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::time::{Duration, SystemTime};

/// A closed file gets a time this far ahead, about four years, which no write can give it. An earlier time could be
/// that of a copy in whole seconds, and a very early one would have a scratch disk purge the file.
const SECONDS_AHEAD: u64 = 1 << 27;

/// The file as one shard left it.
#[derive(Clone, Copy)]
pub struct Stamp {
    pub inode: u64,
    /// Inodes are used again. In nanoseconds; 0 where the system does not say.
    pub birth: u64,
    /// The time of the shard's last write, in seconds.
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
            time: (metadata.mtime() as u64).min(seconds_now()),
        })
    }

    /// Gives the file a time that follows from its last stamp. Only its owner may, and others then pay with a check.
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
        SystemTime::UNIX_EPOCH.checked_add(Duration::from_secs(last.checked_add(SECONDS_AHEAD)?))
    }
}

/// A file that is closed already has a time beyond this.
fn seconds_now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |age| age.as_secs())
}
