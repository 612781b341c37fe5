//! The points at which the solver failed, by cause.

use plaque_core::Cause;

/// The points that failed for one cause.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Failed {
    /// `None` for points that an earlier run or a shard computed: a file keeps only their status.
    pub cause: Option<Cause>,
    /// How many there are.
    pub count: u64,
    /// The first of them, counted through the whole sweep with the last axis fastest.
    pub first: u64,
}

/// One entry for each cause, in a fixed order.
#[derive(Clone, Debug, Default)]
pub struct Failures(Vec<Failed>);

impl Failures {
    pub fn add(&mut self, point: u64, cause: Option<Cause>) {
        self.include(Failed { cause, count: 1, first: point });
    }

    pub fn merge(&mut self, other: Self) {
        for failed in other.0 {
            self.include(failed);
        }
    }

    fn include(&mut self, failed: Failed) {
        match self.0.binary_search_by_key(&failed.cause, |entry| entry.cause) {
            Ok(place) => {
                self.0[place].count += failed.count;
                self.0[place].first = self.0[place].first.min(failed.first);
            }
            Err(place) => self.0.insert(place, failed),
        }
    }

    pub fn into_list(self) -> Vec<Failed> {
        self.0
    }
}
