//! One point's periods of one treatment, in which some rates are multiplied by factors.

use crate::model::key::{Factors, place_of_rate};
use crate::model::parameters::{LARGEST_VALUE, ROUNDING};
use crate::{Parameter, Parameters};

/// The least share of its time that a length may have. A single period is solved between exactly its two
/// times, which must differ in a few digits. Each repeat is rounded anew, by up to 2·10⁻⁵ of its length.
const SHORTEST_SINGLE: f64 = 1e-13;
const SHORTEST_REPEATED: f64 = 1e-11;
/// So much more or less time under treatment changes no result.
const HARMLESS_TIME: f64 = 1e-11;

/// The n-th repeat, from 0, lasts for start + n·every ≤ t < stop + n·every.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Periods {
    /// When the first period starts.
    pub start: f64,
    /// When it stops.
    pub stop: f64,
    /// The time from one period to the next; infinite if there is only one.
    pub every: f64,
    /// The number of periods; infinite if they go on to the end.
    pub count: f64,
    /// In the order of [`TREATED_RATES`](crate::model::key::TREATED_RATES).
    pub factors: Factors<f64>,
    /// Whether it also has factors that are formulas in time.
    pub varies: bool,
}

impl Default for Periods {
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

impl Periods {
    /// The one that the four parameters of [`Parameter::OF_TREATMENT`] make.
    pub fn of(parameters: &Parameters) -> Self {
        Self::from_values(|parameter| parameters.get(parameter))
    }

    pub(crate) fn from_values(value: impl Fn(Parameter) -> f64) -> Self {
        let mut factors = [1.0; 8];
        for (factor, rate) in Parameter::FACTORS_ON {
            factors[place_of_rate(rate)] = value(factor);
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
        let delay = |n: f64| delay(n, self.every);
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
        let Self { start, stop, every, factors, .. } = *self;
        let count = self.count_before(end);
        if start >= stop || count == 0.0 || !self.acts() {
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

    pub(crate) fn acts(&self) -> bool {
        self.factors != [1.0; 8] || self.varies
    }

    /// The start and the stop of each period. Those without a gap are one.
    pub(crate) fn spans(&self) -> impl Iterator<Item = [f64; 2]> {
        let Self { start, mut stop, every, mut count, .. } = *self;
        if self.has_no_gaps() {
            (stop, count) = (start + count * every, 1.0);
        }
        let count = if start < stop { count as u32 } else { 0 };
        (0..count).map(move |n| [start + delay(n.into(), every), stop + delay(n.into(), every)])
    }
}

/// How long after the first the n-th repeat comes. `every` is infinite if there is only the first.
pub fn delay(n: f64, every: f64) -> f64 {
    if n == 0.0 { 0.0 } else { n * every }
}
