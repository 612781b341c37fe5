//! The names of a table's rows, in one piece of memory.

use twox_hash::XxHash3_64;

/// Labels, with a NUL between one and the next.
#[derive(Debug, Default)]
pub struct Labels {
    joined: String,
    len: usize,
}

impl Labels {
    pub fn push(&mut self, label: &str) {
        if self.len > 0 {
            self.joined.push('\0');
        }
        // HDF5's text ends at a NUL too.
        self.joined.extend(label.chars().map(|letter| if letter == '\0' { ' ' } else { letter }));
        self.len += 1;
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// The memory that they take.
    pub fn bytes(&self) -> u64 {
        self.joined.len() as u64
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        self.joined.split('\0').take(self.len)
    }

    /// `None` if there are none.
    pub fn digest(&self) -> Option<u64> {
        (self.len > 0).then(|| XxHash3_64::oneshot(self.joined.as_bytes()))
    }
}
