//! What became of the points of a tile and of a run, with the failures by cause.

use plaque_core::{Cause, Finding, Status};

use super::Tally;
use crate::plan::Role;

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

/// The points that a user's laws or settings leave without an answer for one reason.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Found {
    /// The finding of the first of these points.
    pub finding: Finding,
    /// How many there are, among the points that this run computed.
    pub count: u64,
    /// The first, counted as in [`Failed`].
    pub first: u64,
}

/// What a tile's bytes say about its points.
pub struct Outcomes {
    first_point: u64,
    tally: Tally,
    /// The points with status 3, from the tile's first.
    failed: Vec<usize>,
}

impl Outcomes {
    pub fn new(first_point: u64) -> Self {
        Self { first_point, tally: Tally::default(), failed: Vec::new() }
    }

    /// Takes the next bytes of a variable.
    pub fn count(&mut self, role: Role, bytes: &[u8]) {
        let before = self.tally;
        self.tally.count(role, bytes);
        if self.tally.failed > before.failed {
            let points = (before.computed() as usize..).zip(bytes);
            let failed = points.filter(|&(_, &code)| code == Status::Failed as u8);
            self.failed.extend(failed.map(|(index, _)| index));
        }
    }
}

/// What became of the points of a run.
#[derive(Clone, Debug, Default)]
pub struct Counted {
    /// How many ended each way.
    pub tally: Tally,
    /// One entry for each cause, in a fixed order.
    pub failures: Vec<Failed>,
    /// One entry for each kind of finding, by their first points.
    pub findings: Vec<Found>,
}

impl Counted {
    /// Adds those of some points, each with its place in the whole sweep.
    pub(crate) fn add_findings(&mut self, findings: &[(u64, Finding)]) {
        for &(first, finding) in findings {
            match self.findings.iter_mut().find(|known| known.finding.is_like(finding)) {
                Some(known) if known.first < first => known.count += 1,
                Some(known) => *known = Found { finding, count: known.count + 1, first },
                None => self.findings.push(Found { finding, count: 1, first }),
            }
        }
        self.findings.sort_by_key(|found| found.first);
    }

    /// Adds a tile. `cause` gives that of one of its points, if it is known.
    pub(crate) fn add(&mut self, outcomes: &Outcomes, cause: impl Fn(usize) -> Option<Cause>) {
        self.tally.add(outcomes.tally);
        for &index in &outcomes.failed {
            let first = outcomes.first_point + index as u64;
            let cause = cause(index);
            match self.failures.binary_search_by_key(&cause, |entry| entry.cause) {
                Ok(place) => {
                    self.failures[place].count += 1;
                    self.failures[place].first = self.failures[place].first.min(first);
                }
                Err(place) => self.failures.insert(place, Failed { cause, count: 1, first }),
            }
        }
    }
}
