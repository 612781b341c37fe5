//! Treatments: periods in which some rates are multiplied by factors. Those that overlap multiply.
//!
//! Together they cut time into phases of constant rates. The slope jumps between two phases, so every
//! integrator lands there.

use super::drive::Drive;
use crate::model::parameters::LARGEST_VALUE;
use crate::{Parameter, Parameters};

/// One for each of [`Treatment::RATES`].
pub type Factors<R> = [R; 8];

/// Lengths that differ by this share are equal but for rounding.
pub const ROUNDING: f64 = 1e-12;
/// The least share of its time that a length may have. A single period is solved between exactly its two
/// times, which must differ in a few digits. Each repeat is rounded anew, by up to 2·10⁻⁵ of its length.
const SHORTEST_SINGLE: f64 = 1e-13;
const SHORTEST_REPEATED: f64 = 1e-11;
/// So much more or less time under treatment changes no result.
const HARMLESS_TIME: f64 = 1e-11;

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
    /// The number of periods; infinite if they go on to the end.
    pub count: f64,
    /// In the order of [`Self::RATES`].
    pub factors: Factors<f64>,
    /// Whether it also has factors that are formulas in time.
    pub varies: bool,
}

impl Default for Treatment {
    fn default() -> Self {
        Self {
            start: 0.0,
            stop: LARGEST_VALUE,
            every: f64::INFINITY,
            count: 1.0,
            factors: [1.0; 8],
            varies: false,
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

    /// Where one of [`Self::RATES`] is among them.
    pub(crate) const fn place_of(rate: Parameter) -> usize {
        let mut place = 0;
        while Self::RATES[place] as usize != rate as usize {
            place += 1;
        }
        place
    }

    /// The one that the four parameters of [`Parameter::OF_TREATMENT`] make.
    pub fn of(parameters: &Parameters) -> Self {
        Self::from_values(|parameter| parameters.get(parameter))
    }

    pub(crate) fn from_values(value: impl Fn(Parameter) -> f64) -> Self {
        let mut factors = [1.0; 8];
        for (factor, rate) in Parameter::FACTORS_ON {
            factors[Self::place_of(rate)] = value(factor);
        }
        Self {
            start: value(Parameter::TStart),
            stop: value(Parameter::TStop),
            factors,
            ..Self::default()
        }
    }

    /// By how much a period may miss `every`, and still reach just to the next one.
    pub(crate) fn slack(&self) -> f64 {
        (ROUNDING * self.stop).min(4.0 * f64::EPSILON * self.stop + 1e-9 * self.every)
    }

    /// The periods that begin before a time.
    pub(crate) fn count_before(&self, end: f64) -> f64 {
        if self.start < end {
            self.count.min(((end - self.start) / self.every).ceil().max(1.0))
        } else {
            0.0
        }
    }

    /// How long it has been in force at a time, within its period; `None` if it is not.
    pub(crate) fn since(&self, time: f64) -> Option<f64> {
        let delay = |n: f64| if n == 0.0 { 0.0 } else { n * self.every };
        // Rounding may put the quotient on either side of a period's start.
        let near = ((time - self.start) / self.every).floor().min(self.count - 1.0);
        let has_begun = |&n: &f64| (0.0..self.count).contains(&n) && self.start + delay(n) <= time;
        let n = [near + 1.0, near, near - 1.0].into_iter().find(has_begun)?;
        let goes_on = self.has_no_gaps() && n + 1.0 < self.count;
        (goes_on || time < self.stop + delay(n)).then(|| time - (self.start + delay(n)))
    }

    /// Whether each period reaches to the next.
    pub(crate) fn has_no_gaps(&self) -> bool {
        self.count > 1.0 && self.stop - self.start >= self.every - self.slack()
    }

    /// A period, or a gap between two, whose length rounding would change at its time. Only those before
    /// `end` count. One unit of time is so many lifespans.
    pub(crate) fn blurred_length(&self, end: f64, unit: f64) -> Option<f64> {
        let Self { start, stop, every, factors, varies, .. } = *self;
        let count = self.count_before(end);
        if start >= stop || count == 0.0 || (factors == [1.0; 8] && !varies) {
            return None;
        }
        let repeats = self.count > 1.0;
        let last = if repeats { start + count * every } else { stop }.min(end);
        // Formulas that should give one time may differ in the last digit, which does no harm.
        let strongest = factors.into_iter().fold(1.0, f64::max);
        if count * strongest * f64::EPSILON * last * unit < HARMLESS_TIME {
            return None;
        }
        let gap = Some(every - (stop - start)).filter(|&gap| repeats && gap > self.slack());
        let shortest = gap.unwrap_or(f64::INFINITY).min(stop - start);
        let least_share = if repeats || unit != 1.0 { SHORTEST_REPEATED } else { SHORTEST_SINGLE };
        (shortest < least_share * last).then_some(shortest)
    }

    /// The start and the stop of each period in which it changes something.
    fn periods(&self) -> impl Iterator<Item = [f64; 2]> {
        let Self { start, mut stop, every, mut count, factors, .. } = *self;
        if self.has_no_gaps() {
            (stop, count) = (start + count * every, 1.0);
        }
        let count = if factors == [1.0; 8] || start >= stop { 0 } else { count as u32 };
        (0..count).map(move |n| {
            let delay = if n == 0 { 0.0 } else { f64::from(n) * every };
            [start + delay, stop + delay]
        })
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
    /// The first starts at 0.
    pub phases: Vec<Phase>,
    /// What the factors that vary and the drugs do in each of them.
    pub drive: Drive,
    /// The times at which a treatment, by its index, is switched on or off.
    switches: Vec<(f64, usize)>,
    in_force: InForce,
}

/// The product of the factors that are in force. A switch costs only the logarithm of their number.
#[derive(Clone, Default)]
struct InForce {
    is_on: Vec<bool>,
    /// A binary tree, with its root at 1. Each leaf has the product over a block of treatments.
    products: Vec<Factors<f64>>,
}

impl InForce {
    const BLOCK: usize = 16;

    fn reset(&mut self, treatments: usize) {
        self.is_on.clear();
        self.is_on.resize(treatments, false);
        self.products.clear();
        self.products.resize(2 * treatments.div_ceil(Self::BLOCK).next_power_of_two(), [1.0; 8]);
    }

    fn switch(&mut self, index: usize, treatments: &[Treatment]) {
        let times =
            |a: Factors<f64>, b: Factors<f64>| std::array::from_fn(|rate| a[rate] * b[rate]);
        self.is_on[index] ^= true;
        let block = index / Self::BLOCK;
        let members =
            treatments.iter().zip(&self.is_on).skip(block * Self::BLOCK).take(Self::BLOCK);
        let mut node = self.products.len() / 2 + block;
        self.products[node] =
            members.filter(|member| *member.1).map(|member| member.0.factors).fold([1.0; 8], times);
        while node > 1 {
            node /= 2;
            self.products[node] = times(self.products[2 * node], self.products[2 * node + 1]);
        }
    }

    fn product(&self) -> Factors<f64> {
        self.products[1]
    }
}

impl Schedule {
    /// Makes the phases of the treatments that start before `end`.
    pub fn arrange(&mut self, end: f64) {
        let Self { treatments, phases, switches, in_force, .. } = self;
        switches.clear();
        for (index, treatment) in treatments.iter().enumerate() {
            let times = treatment.periods().flatten().take_while(|&time| time < end);
            switches.extend(times.map(|time| (time, index)));
        }
        switches.sort_by(|a, b| a.0.total_cmp(&b.0));
        in_force.reset(treatments.len());
        phases.clear();
        phases.push(Phase { start: 0.0, factors: [1.0; 8] });
        for together in switches.chunk_by(|a, b| a.0 == b.0) {
            for &(_, index) in together {
                in_force.switch(index, treatments);
            }
            let phase = Phase { start: together[0].0, factors: in_force.product() };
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
