//! Drugs. A dose enters a depot G, from which the level C absorbs it; without absorption it enters C.
//!
//! ```text
//! G′ = −k_a·G,     C′ = k_a·G − k·C,     k = ln 2/half_life,     k_a = ln 2/absorption_half_life
//! ```

use std::f64::consts::LN_2;

use plaque_formula::Interval;
use plaque_lanes::{Lanes, exp};

use super::periods::delay;
use crate::model::parameters::ROUNDING;

/// Less than this is none, so that products never become subnormal and slow.
const LEAST_LEVEL: f64 = 1e-200;

/// One point's doses of a drug, and what becomes of them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Doses {
    /// The name of the drug, which stands for its level.
    pub name: &'static str,
    /// The size of each dose, unless those are listed.
    pub dose: f64,
    /// The time of the first, unless the times are listed.
    pub start: f64,
    /// The time from one to the next; infinite if there is only one.
    pub every: f64,
    /// Their number; infinite if they go on to the end.
    pub count: f64,
    /// In any order.
    pub listed_times: Vec<f64>,
    /// One for each of those, or none.
    pub listed_doses: Vec<f64>,
    /// The time in which its level halves.
    pub half_life: f64,
    /// 0 if a dose acts at once.
    pub absorption_half_life: f64,
}

impl Doses {
    /// About how many doses are given until a time.
    pub(crate) fn count_until(&self, end: f64) -> f64 {
        if self.listed_times.is_empty() {
            self.count.min(((end - self.start) / self.every).floor().max(0.0) + 1.0)
        } else {
            self.listed_times.len() as f64
        }
    }

    /// The time and the size of each dose until `end`, in order.
    pub fn doses_until(&self, end: f64) -> Vec<[f64; 2]> {
        let mut doses = Vec::new();
        for (index, &time) in self.listed_times.iter().enumerate() {
            doses.push([time, self.listed_doses.get(index).copied().unwrap_or(self.dose)]);
        }
        doses.sort_by(|a, b| a[0].total_cmp(&b[0]));
        if doses.is_empty() {
            // The last may be due at the very end, but for rounding.
            for n in 0..self.count.min(self.count_until(end) + 1.0) as u32 {
                doses.push([self.start + delay(n.into(), self.every), self.dose]);
            }
        }
        doses.retain(|&[time, size]| size > 0.0 && is_due(time, end));
        doses
    }

    /// Before the first dose.
    pub(crate) fn body(&self) -> Body<f64> {
        let is_absorbed = self.absorption_half_life > 0.0;
        let absorption = if is_absorbed { LN_2 / self.absorption_half_life } else { 0.0 };
        Body { depot: 0.0, level: 0.0, elimination: LN_2 / self.half_life, absorption }
    }

    /// Its level at increasing times. A dose counts from its own time on.
    pub(crate) fn levels(&self, times: &[f64]) -> Vec<f64> {
        let mut doses = self.doses_until(times[times.len() - 1]).into_iter().peekable();
        let (mut body, mut last_dose) = (self.body(), 0.0);
        let mut levels = Vec::with_capacity(times.len());
        for &time in times {
            while let Some([given, size]) = doses.next_if(|dose| is_due(dose[0], time)) {
                body = body.after(given - last_dose);
                body.take(size);
                last_dose = given;
            }
            levels.push(body.after((time - last_dose).max(0.0)).level);
        }
        levels
    }
}

fn is_due(dose: f64, time: f64) -> bool {
    dose <= time * (1.0 + 0.01 * ROUNDING)
}

/// What a patient holds of a drug.
#[derive(Clone, Copy)]
pub struct Body<R> {
    pub depot: R,
    pub level: R,
    /// k and k_a, in the sweep's unit of time. The second is 0 without absorption.
    pub elimination: R,
    pub absorption: R,
}

impl<R: Lanes> Body<R> {
    /// The depot adds G·k_a·(exp(−k·t) − exp(−k_a·t))/(k_a − k) to the level.
    #[inline(always)]
    pub fn after(&self, time: R) -> Self {
        let zero = time.splat(0.0);
        let kept = exp(-(self.elimination * time));
        let (mut depot, mut level) = (zero, self.level * kept);
        if R::any(self.depot.positive()) {
            let unabsorbed = exp(-(self.absorption * time));
            let gap = (self.absorption - self.elimination).magnitude();
            // Where the rates are close, the difference is the slower decay times t·(1 − exp(−x))/x.
            let x = gap * time;
            let mut series = zero + 1.0;
            for k in (2..12).rev() {
                series = (x * (-1.0 / f64::from(k))).fma(series, zero + 1.0);
            }
            let close = kept.at_least(unabsorbed) * time * series;
            let share =
                R::select(x.less(zero + 0.125), close, (kept - unabsorbed).magnitude() / gap);
            depot = self.depot * unabsorbed;
            level = level + self.depot * self.absorption * share;
        }
        let least = zero + LEAST_LEVEL;
        let (depot, level) =
            (R::select(depot.less(least), zero, depot), R::select(level.less(least), zero, level));
        Self { depot, level, ..*self }
    }

    /// Writes the Taylor series of the level, for a variable that counts in this `step` of time.
    #[inline(always)]
    pub fn expand(&self, step: R, terms: &mut [R]) {
        let (elimination, absorption) = (self.elimination * step, self.absorption * step);
        let (mut depot, mut level) = (self.depot, self.level);
        for k in 0..terms.len() {
            terms[k] = level;
            let (absorbed, per_order) = (absorption * depot, 1.0 / (k + 1) as f64);
            level = (-elimination).fma(level, absorbed) * per_order;
            depot = absorbed * -per_order;
        }
    }
}

impl Body<f64> {
    pub fn take(&mut self, dose: f64) {
        if self.absorption > 0.0 { self.depot += dose } else { self.level += dose }
    }

    /// Bounds on the level between two later times. It rises at most once, and then falls.
    pub fn levels_between(&self, from: f64, to: f64) -> Interval {
        let [first, last] = [from, to].map(|time| self.after(time));
        let rises = |body: &Self| body.absorption * body.depot > body.elimination * body.level;
        let crest = if rises(&first) && !rises(&last) {
            first.level + (first.depot - last.depot)
        } else {
            first.level
        };
        Interval::around([first.level, last.level, crest])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LASTING: Doses = Doses {
        name: "x",
        dose: 1.0,
        start: 0.0,
        every: f64::INFINITY,
        count: 1.0,
        listed_times: Vec::new(),
        listed_doses: Vec::new(),
        half_life: f64::INFINITY,
        absorption_half_life: 0.0,
    };

    #[test]
    fn absorption_has_its_limit_at_equal_half_lives() {
        for gap in [0.0, 1e-14, 1e-9, -1e-6, 1e-3, -0.04, 0.06, 3.0] {
            let drug = Doses { half_life: 1.0, absorption_half_life: 1.0 + gap, ..LASTING };
            let Body { elimination: k, absorption, .. } = drug.body();
            let x = 3.0 * (absorption - k);
            let share = if x == 0.0 { 1.0 } else { -(-x).exp_m1() / x };
            let exact = absorption * 3.0 * (-3.0 * k).exp() * share;
            assert!((drug.levels(&[3.0])[0] / exact - 1.0).abs() < 1e-14, "{gap}");
        }
    }

    #[test]
    fn a_dose_counts_at_a_time_that_misses_it_by_rounding() {
        let drug = Doses { every: 0.1, count: f64::INFINITY, ..LASTING };
        assert_eq!(drug.levels(&[0.0, 0.3, 0.7]), [1.0, 4.0, 8.0]);
    }
}
