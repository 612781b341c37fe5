//! Counts of what became of the points.

use plaque_core::Status;

use crate::plan::Role;

/// How many points ended each way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// Solved.
    pub ok: u64,
    /// No finite equilibrium, or none that the empty lesion reaches.
    pub no_equilibrium: u64,
    /// The solver failed.
    pub failed: u64,
    /// A formula put a parameter outside its domain.
    pub outside_domain: u64,
    /// More than one equilibrium, whatever the status.
    pub several: u64,
}

impl Tally {
    /// The points that have been computed.
    pub fn computed(&self) -> u64 {
        self.ok + self.no_equilibrium + self.failed + self.outside_domain
    }

    pub(crate) fn count(&mut self, role: Role, bytes: &[u8]) {
        // Sums of bytes over short runs vectorise.
        fn count(bytes: &[u8], wanted: impl Fn(u8) -> bool) -> u64 {
            bytes
                .chunks(224)
                .map(|run| u64::from(run.iter().map(|&code| u8::from(wanted(code))).sum::<u8>()))
                .sum()
        }
        match role {
            Role::Count => self.several += count(bytes, |found| found > 1),
            Role::Status => {
                self.ok += count(bytes, |code| code == Status::Ok as u8);
                self.no_equilibrium += count(bytes, |code| code == Status::NoEquilibrium as u8);
                self.failed += count(bytes, |code| code == Status::Failed as u8);
                self.outside_domain += count(bytes, |code| code == Status::OutsideDomain as u8);
            }
            _ => {}
        }
    }

    pub(crate) fn add(&mut self, other: Self) {
        self.ok += other.ok;
        self.no_equilibrium += other.no_equilibrium;
        self.failed += other.failed;
        self.outside_domain += other.outside_domain;
        self.several += other.several;
    }
}
