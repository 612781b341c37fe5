//! The ratios f and μ in a lesion that is too faint for its amounts to be followed.
//!
//! Such a lesion is linear, and soon settles on its slowest mode. So a ratio keeps the value that it had, if that
//! had stopped changing and no rate has changed since.

use crate::Parameter;
use crate::model::fields::NEGLIGIBLE;
use crate::model::key::{TREATED_RATES, place_of_rate};
use crate::regimen::schedule::Phase;

/// A ratio below this has fallen to 0 with the amounts.
const VANISHED: f64 = 1e-30;
/// A ratio is noted each time that the lesion has grown or shrunk by this factor.
const SPAN: f64 = 1e6;

#[derive(Clone, Copy, Default)]
pub struct Faint {
    /// The ratio's denominator at the last note.
    level: f64,
    /// The last two, each with its regime.
    notes: [Option<(f64, usize)>; 2],
}

impl Faint {
    /// Takes the denominator and the ratio after a step.
    pub fn note(&mut self, level: f64, share: f64, regime: usize) {
        if level >= NEGLIGIBLE && !(self.level / SPAN..self.level * SPAN).contains(&level) {
            *self = Self { level, notes: [self.notes[1], Some((share, regime))] };
        }
    }

    /// `None` if the lesion has never had anything, and NaN if the ratio is not known.
    pub fn limit(&self, regime: usize, tolerance: f64) -> Option<f64> {
        let (last, _) = self.notes[1]?;
        if last < VANISHED {
            return Some(0.0);
        }
        let is_settled = |(before, since): (f64, usize)| {
            since == regime && (before - last).abs() <= tolerance * last
        };
        Some(if self.notes[0].is_some_and(is_settled) { last } else { f64::NAN })
    }
}

/// For each phase, how often a rate other than the influx of LDL has changed until then. If one `varies`, it
/// has in every phase.
pub fn regimes(phases: &[Phase], varies: bool) -> Vec<usize> {
    let influx = place_of_rate(Parameter::SigmaL);
    let mut regimes = vec![0];
    for pair in phases.windows(2) {
        let differs =
            |rate: usize| rate != influx && pair[0].factors[rate] != pair[1].factors[rate];
        regimes.push(
            regimes[regimes.len() - 1]
                + usize::from(varies || (0..TREATED_RATES.len()).any(differs)),
        );
    }
    regimes
}
