//! What an output is, and the solved tile that it reads.

use std::collections::VecDeque;
use std::io;

use plaque_core::{Cause, Finding, Helpers, Points, Status, SteadyStates, TimeCourses};

use super::rooms::Rooms;
use crate::plan::Columns;
use crate::{Error, Sweep, Variable};

/// Why a tile was not written.
pub enum Fault {
    /// Its bytes were not taken.
    Sink(io::Error),
    Other(Error),
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::Sink(error)
    }
}

impl From<plaque_core::Error> for Fault {
    fn from(error: plaque_core::Error) -> Self {
        Self::Other(match error {
            plaque_core::Error::Interrupted => Error::Interrupted,
            _ => Error::Argument(error.to_string()),
        })
    }
}

/// When an output is written.
#[derive(Clone, Copy, PartialEq)]
pub enum Turn {
    /// It solves more, and may find that a point fails.
    First,
    Usual,
    /// It says what became of the points.
    Last,
}

pub trait Output {
    /// The name and shape of each dataset. Those that come from one solve share an output.
    fn variables(&self, sweep: &Sweep) -> Vec<Variable>;

    /// How many there are.
    fn count(&self, _sweep: &Sweep) -> usize {
        1
    }

    /// Roughly what it adds to a point. This sets the size of the tiles, so for a released output it
    /// must never change.
    fn nanoseconds(&self, _sweep: &Sweep) -> u64 {
        0
    }

    fn turn(&self) -> Turn {
        Turn::Usual
    }

    fn write(&self, tile: &mut Solved, rooms: &mut Rooms) -> Result<(), Fault>;
}

/// The points of a tile, and what is known of them.
pub struct Solved<'a> {
    pub sweep: &'a Sweep,
    pub columns: &'a Columns,
    pub points: Points<'a>,
    /// Empty unless steady states are stored.
    pub states: &'a mut SteadyStates,
    /// Every equilibrium, if all are stored.
    pub spread: Option<SteadyStates>,
    /// The derivatives of one field that are still to be written, in order.
    pub derivatives: VecDeque<Vec<f64>>,
    pub courses: Option<TimeCourses>,
    pub helpers: &'a dyn Helpers,
    /// Gets the points done, and returns whether to go on.
    pub report: &'a dyn Fn(f64) -> bool,
}

impl Solved<'_> {
    /// One for each row of a steady dataset.
    pub fn stored_states(&self) -> &SteadyStates {
        self.spread.as_ref().unwrap_or(self.states)
    }

    /// What became of each point: of its steady state if that is stored, and else of its solution in time.
    pub fn status(&self) -> &[Status] {
        match &self.courses {
            Some(courses) if !self.sweep.stored.is_steady => courses.status(),
            _ => self.states.status(),
        }
    }

    /// The steady states that are stored, or else those of a steady start.
    fn searched(&self) -> &SteadyStates {
        let starts = self.courses.as_ref().and_then(TimeCourses::steady_starts);
        starts.filter(|_| !self.sweep.stored.is_steady).unwrap_or(self.states)
    }

    pub fn n_equilibria(&self) -> &[u8] {
        self.searched().n_equilibria()
    }

    /// The points that may have more equilibria than that.
    pub fn incomplete(&self) -> Vec<usize> {
        let mut points = self.searched().incomplete().to_vec();
        points.retain(|&index| self.status()[index] != Status::OutsideDomain);
        points
    }

    pub fn cause(&self, index: usize) -> Option<Cause> {
        self.states.cause(index).or(self.courses.as_ref().and_then(|courses| courses.cause(index)))
    }

    /// Why the laws or the settings give a point its status, if they do.
    pub fn finding(&self, index: usize) -> Option<Finding> {
        if self.status()[index] == Status::Ok {
            return None;
        } else if let Ok(place) = self.columns.refusals.binary_search_by_key(&index, |each| each.0)
        {
            return Some((&self.columns.refusals[place].1).into());
        }
        let in_time = self.courses.as_ref().and_then(|courses| courses.finding(index));
        let mut findings = self.states.finding(index).into_iter().chain(in_time);
        findings.find(|finding| finding.status() == self.status()[index])
    }

    pub fn has_failed(&mut self, index: usize, cause: Cause) {
        self.states.mark_failed_with_spread(index, cause, self.spread.as_mut());
        if let Some(courses) = &mut self.courses {
            courses.mark_failed_by(index, cause);
        }
    }
}
