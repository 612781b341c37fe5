//! What all solvers in time share: one driver for any stiff stepper, and refinement until two solutions agree.

pub mod cursor;
pub mod driver;
pub mod refinement;
pub mod stepper;

use std::sync::Arc;

use plaque_lanes::Isa;

use crate::Points;
use crate::observe::gauges::Gauges;
use crate::regimen::protocol::Protocol;

/// Some points to solve in time, as every solver gets them.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub isa: Isa,
    pub protocol: &'a Protocol,
    pub points: &'a Points<'a>,
    pub gauges: Option<&'a Arc<Gauges>>,
    /// Whether the fields are solved for the sake of a distribution.
    pub drives_distribution: bool,
}

impl<'a> Task<'a> {
    /// For the fields alone.
    pub fn new(protocol: &'a Protocol, points: &'a Points<'a>) -> Self {
        Self { isa: Isa::best(), protocol, points, gauges: None, drives_distribution: false }
    }
}
