//! The areas, peaks, troughs and times that one integration measures, as a program on Taylor series.

use std::sync::Arc;

use plaque_formula::{Id, Program, Role};

use super::sampler::CellSums;
use crate::regimen::clock::Timed;

/// A solver gives M, B, L and H, and from here on the user's amounts.
pub const AMOUNTS: usize = 4;

/// Two times that differ by less than this share are the same. A unit of time rounds them.
pub const SAME_TIME: f64 = 1e-13;

/// What a gauge has found.
#[derive(Clone, Copy, Debug)]
pub struct Measured {
    pub value: f64,
    /// When a timed peak was.
    pub time: f64,
}

impl Measured {
    pub const NONE: Self = Self { value: f64::NAN, time: f64::NAN };
}

#[derive(Clone, Copy, PartialEq)]
pub enum Measure {
    Area,
    Peak,
    TimedPeak,
    /// The first time at which it is above 0, or at least 0.
    Above,
    AtLeast,
}

/// It measures the first of its sides less the second. So a trough is the peak of 0 − x.
pub struct Gauge {
    pub measure: Measure,
    pub sides: [Id; 2],
    /// The times between which it measures, unless it takes the whole course.
    pub span: Option<[Id; 2]>,
    /// Whether it is more than a sum of amounts, so that its series may fall short.
    pub is_curved: bool,
    pub has_ratio: bool,
    /// Bounds on the rounding errors of the sides, in the program's second stage.
    pub rounding: Vec<Id>,
    /// The parts that must move little within a piece, since its series and its ends can both miss a pulse.
    pub pulse_makers: Vec<(Id, Role)>,
}

pub struct Gauges {
    pub program: Arc<Program>,
    pub all: Vec<Gauge>,
    /// Whether one of them is.
    pub is_curved: bool,
    /// The variable of each component of the state, and whether anything needs it.
    pub state: Vec<(Id, bool)>,
    /// So many of those come from the solver, and are never negative. The others are the `sums`.
    pub amounts: usize,
    pub sums: Option<CellSums>,
    /// The variables of μ and f.
    pub ratios: [Id; 2],
    pub timed: Timed,
    /// Each variable that is a number of the point's, with its value at all points. κ − 1 comes first.
    pub numbers: Vec<(Id, Vec<f64>)>,
    pub tolerance: f64,
}

impl Gauges {
    /// Whether any of them reads a component of the state.
    pub fn needs(&self, component: usize) -> bool {
        self.state[component].1
    }
}
