//! One of several shares of a sweep.

use std::ffi::OsStr;
use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use crate::Error;

const MOST_SHARDS: u64 = 1_000_000;

/// Share I of N, from 0. It reads and prints as `I/N`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    index: u64,
    count: u64,
}

impl Shard {
    /// Share `index` of `count`.
    pub fn new(index: u64, count: u64) -> Result<Self, Error> {
        if index < count && count <= MOST_SHARDS {
            return Ok(Self { index, count });
        }
        Err(Error::Argument(format!(
            "there is no shard {index}/{count}; I runs from 0 to N − 1, and N from 1 to {MOST_SHARDS}"
        )))
    }

    /// I.
    pub fn index(self) -> u64 {
        self.index
    }

    /// N.
    pub fn count(self) -> u64 {
        self.count
    }

    /// OUT.shard-I-of-N.h5 for OUT.h5.
    pub(crate) fn path(self, whole: &Path) -> PathBuf {
        let has_suffix = whole.extension().is_some_and(|extension| extension == "h5");
        let mut path =
            if has_suffix { whole.with_extension("") } else { whole.into() }.into_os_string();
        path.push(format!(".shard-{}-of-{}.h5", self.index, self.count));
        path.into()
    }

    /// The shard of `whole` that a file of this name would hold, finished or not.
    pub(crate) fn named(name: &OsStr, whole: &Path) -> Option<Self> {
        let name = name.to_string_lossy();
        let name = name.strip_suffix(".partial").unwrap_or(&name);
        let (_, numbers) = name.strip_suffix(".h5")?.rsplit_once(".shard-")?;
        let shard: Self = numbers.replace("-of-", "/").parse().ok()?;
        (shard.path(whole).file_name()?.to_string_lossy() == name).then_some(shard)
    }
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let numbers = text
            .split_once('/')
            .and_then(|(i, n)| i.trim().parse().ok().zip(n.trim().parse().ok()));
        let (index, count) =
            numbers.ok_or_else(|| Error::Argument("write a shard as I/N, such as 0/16".into()))?;
        Self::new(index, count)
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}/{}", self.index, self.count)
    }
}
