//! What a stiff method must offer to the driver.

use plaque_implicit::internal::StepControl;
use plaque_lanes::{Lanes, MAX_LANES};

use crate::Finding;
use crate::model::key::Factors;
use crate::observe::observer::Observer;
use crate::regimen::forcing::Forcing;

/// A stalled lane looks ahead by this share of its time.
pub const REACH: f64 = 1e-9;

/// One for each lane.
pub type Findings = [Option<Finding>; MAX_LANES];

/// A method together with its equations, for a vector of points. Mark the methods `#[inline(always)]`.
///
/// Its clock starts from 0 in each phase, and again wherever it has stalled.
pub trait Stepper<R: Lanes> {
    fn control(&mut self) -> &mut StepControl<R>;

    /// Tries one step towards `end`, and returns the lanes that accepted it. The clock was 0 at `rewound` after the
    /// start of the phase.
    fn step(&mut self, end: R, rewound: R) -> R::Mask;

    /// Gets the constant factors of all lanes, once these have begun a phase.
    #[inline(always)]
    fn treat(&mut self, _lanes: R::Mask, _factors: Factors<R>) {}

    /// The drugs and the factors that vary, which the driver keeps in their phase. Gauges need it too.
    #[inline(always)]
    fn forcing(&mut self) -> Option<&mut Forcing<R>> {
        None
    }

    /// Writes the interpolants of the last step that the gauges need, in these lanes.
    #[inline(always)]
    fn write_step(&self, _observer: &mut Observer<R>, _lanes: R::Mask) {}

    /// The rates that are negative or not finite, if any is. It is asked after each step and each change of phase.
    #[inline(always)]
    fn bad_rates(&mut self) -> Option<Findings> {
        None
    }

    /// What lies within [`REACH`] ahead of each lane, and may be why it has stalled.
    fn diagnose(&mut self) -> Findings {
        [None; MAX_LANES]
    }
}
