//! Treatments: periods in which some rates are multiplied by factors. Those that overlap multiply.
//!
//! Together they cut time into phases of constant rates. The slope jumps between two phases, so every
//! integrator lands there.

use plaque_lanes::Number;

use crate::model::Model;
use crate::parameters::LARGEST_VALUE;
use crate::{Parameter, Parameters};

/// One for each of [`Treatment::RATES`].
pub type Factors<R> = [R; 8];

/// Lengths that differ by this share are equal but for rounding.
pub const ROUNDING: f64 = 1e-12;

/// The n-th repeat, from 0, lasts for start + n·every ≤ t < stop + n·every.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Treatment {
    /// When the first period starts.
    pub start: f64,
    /// When it stops.
    pub stop: f64,
    /// The time from one period to the next; infinite if there is only one.
    pub every: f64,
    /// The number of periods.
    pub count: f64,
    /// In the order of [`Self::RATES`].
    pub factors: Factors<f64>,
}

impl Default for Treatment {
    fn default() -> Self {
        Self {
            start: 0.0,
            stop: LARGEST_VALUE,
            every: f64::INFINITY,
            count: 1.0,
            factors: [1.0; 8],
        }
    }
}

impl Treatment {
    /// The parameters that a treatment can change.
    pub const RATES: [Parameter; 8] = [
        Parameter::SigmaL,
        Parameter::SigmaH,
        Parameter::KL,
        Parameter::KH,
        Parameter::Gamma,
        Parameter::Lc,
        Parameter::DeltaL,
        Parameter::DeltaH,
    ];

    /// The one that the four parameters of [`Parameter::OF_TREATMENT`] make.
    pub fn of(parameters: &Parameters) -> Self {
        Self::from_values(|parameter| parameters.get(parameter))
    }

    pub(super) fn from_values(value: impl Fn(Parameter) -> f64) -> Self {
        let mut factors = [1.0; 8];
        factors[0] = value(Parameter::LdlFactor);
        factors[1] = value(Parameter::HdlFactor);
        Self {
            start: value(Parameter::TStart),
            stop: value(Parameter::TStop),
            factors,
            ..Self::default()
        }
    }

    /// The start and the stop of each period in which it changes something.
    fn periods(&self) -> impl Iterator<Item = [f64; 2]> {
        let Self { start, mut stop, every, mut count, factors } = *self;
        if count > 1.0 && stop - start >= every - ROUNDING * stop {
            (stop, count) = (start + count * every, 1.0);
        }
        let count = if factors == [1.0; 8] || start >= stop { 0 } else { count as u32 };
        (0..count).map(move |n| {
            let delay = if n == 0 { 0.0 } else { f64::from(n) * every };
            [start + delay, stop + delay]
        })
    }
}

impl<R: Number> Model<R> {
    /// The model under these factors.
    #[inline(always)]
    pub fn treated(
        &self,
        [sigma_l, sigma_h, k_l, k_h, gamma, l_c, delta_l, delta_h]: Factors<R>,
    ) -> Self {
        Self {
            sigma_l: self.sigma_l * sigma_l,
            sigma_h: self.sigma_h * sigma_h,
            k_l: self.k_l * k_l,
            k_h: self.k_h * k_h,
            gamma: self.gamma * gamma,
            g: self.gamma * gamma + 1.0,
            l_c: self.l_c * l_c,
            delta_l: self.delta_l * delta_l,
            delta_h: self.delta_h * delta_h,
            ..*self
        }
    }
}

/// The factors from one time until the next phase.
#[derive(Clone, Copy, Debug)]
pub struct Phase {
    pub start: f64,
    pub factors: Factors<f64>,
}

/// One point's phases. It keeps its memory from one point to the next.
#[derive(Clone, Default)]
pub struct Schedule {
    pub treatments: Vec<Treatment>,
    /// The first starts at 0, and each differs from the one before.
    pub phases: Vec<Phase>,
    /// The times at which a treatment, by its index, is switched on or off.
    switches: Vec<(f64, usize)>,
    in_force: Vec<usize>,
}

impl Schedule {
    /// Makes the phases of the treatments that start before `end`.
    pub fn arrange(&mut self, end: f64) {
        let Self { treatments, phases, switches, in_force } = self;
        switches.clear();
        for (index, treatment) in treatments.iter().enumerate() {
            let times = treatment.periods().flatten().take_while(|&time| time < end);
            switches.extend(times.map(|time| (time, index)));
        }
        switches.sort_by(|a, b| a.0.total_cmp(&b.0));
        in_force.clear();
        phases.clear();
        phases.push(Phase { start: 0.0, factors: [1.0; 8] });
        for together in switches.chunk_by(|a, b| a.0 == b.0) {
            for &(_, index) in together {
                match in_force.binary_search(&index) {
                    Ok(place) => drop(in_force.remove(place)),
                    Err(place) => in_force.insert(place, index),
                }
            }
            let mut phase = Phase { start: together[0].0, factors: [1.0; 8] };
            for &index in in_force.iter() {
                for rate in 0..8 {
                    phase.factors[rate] *= treatments[index].factors[rate];
                }
            }
            if phase.start == 0.0 {
                phases[0] = phase;
            } else if phase.factors != phases[phases.len() - 1].factors {
                phases.push(phase);
            }
        }
    }

    /// When a phase ends.
    pub fn end_of(&self, phase: usize) -> f64 {
        self.phases.get(phase + 1).map_or(f64::INFINITY, |next| next.start)
    }
}
