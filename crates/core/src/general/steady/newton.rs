//! Settles all unknowns but L, and polishes an equilibrium.

use super::reading::Reading;
use crate::general::lockstep::{Request, answered};
use crate::general::system::{L, Unknowns};

const MOST_ITERATIONS: usize = 60;
/// No step multiplies or divides an unknown by more.
const WIDEST_RATIO: f64 = 1e4;
/// An unknown beyond this has no steady state.
const ENDLESS: f64 = 1e60;
/// What an unknown that is 0, and should grow, is tried at.
const SEED: f64 = 1e-3;

/// A point of the curve along which all but L has settled.
#[derive(Clone, Copy)]
pub struct Node {
    pub unknowns: Unknowns,
    /// By ln L, as is the slope.
    pub tangent: Unknowns,
    /// F, the balance of L.
    pub value: f64,
    pub slope: f64,
    /// What rounding may have done to F.
    pub noise: f64,
}

impl Node {
    /// Whether the sign of F is certain.
    pub fn has_sign(&self) -> bool {
        self.value.abs() > self.noise
    }
}

/// One point's line to the balances.
#[derive(Clone, Copy)]
pub struct Newton<'a> {
    pub request: &'a Request<Reading>,
    /// The unknowns from 1 up to here need iterating. Any after them follow by themselves.
    pub free: usize,
    /// The place of M, if rates depend on it or on the sums after it.
    pub cells: Option<usize>,
    /// The share of its terms by which rounding may change F.
    pub rounding: f64,
}

impl Newton<'_> {
    pub async fn read(&self, unknowns: &Unknowns) {
        self.request.borrow_mut().unknowns = *unknowns;
        answered().await;
    }

    /// Where Newton's step for all unknowns leads from the last reading, if that was valid, and the balances there.
    pub fn wanted(&self) -> Option<(Unknowns, Unknowns)> {
        let reading = self.request.borrow();
        let share = if reading.value == 0.0 { 0.0 } else { -reading.value / reading.slope };
        let mut wanted = reading.unknowns;
        for i in 0..self.free {
            wanted[i] += reading.correction[i] + reading.tangent[i] * share;
        }
        (reading.is_valid && share.is_finite()).then_some((wanted, reading.balances))
    }

    /// The unknowns at another L, as powers of it.
    pub fn predicted(&self, from: &Node, log_step: f64) -> Unknowns {
        let mut unknowns = from.unknowns;
        for (value, slope) in unknowns[..self.free].iter_mut().zip(from.tangent) {
            if *value > 0.0 && slope != 0.0 {
                let reach = 2.0 * log_step.abs().max(1.0);
                *value *= (slope / *value * log_step).clamp(-reach, reach).exp();
            }
        }
        unknowns
    }

    /// From this guess, at its L. `None` if the others do not settle.
    pub async fn settle(&self, mut unknowns: Unknowns) -> Option<Node> {
        let mut last_valid: Option<Unknowns> = None;
        let mut limits = [Limit::new(WIDEST_RATIO); _];
        for iteration in 0..MOST_ITERATIONS {
            self.read(&unknowns).await;
            let reading = self.request.borrow();
            if !reading.is_valid {
                match (last_valid, self.cells) {
                    (Some(valid), _) => {
                        (1..self.free).for_each(|i| unknowns[i] = unknowns[i].midpoint(valid[i]))
                    }
                    // More cells may be what holds their own growth back.
                    (None, Some(cells)) if iteration < 12 => {
                        (cells..self.free)
                            .for_each(|i| unknowns[i] = (4.0 * unknowns[i]).max(SEED));
                    }
                    (None, _) => return None,
                }
                continue;
            }
            if reading.is_rounding {
                return None;
            }
            last_valid = Some(reading.unknowns);
            unknowns = reading.unknowns;
            let change = self.step(&reading, &mut unknowns, &mut limits);
            // The slope of F is then off by about this share of F, and F itself by far less.
            if change < 1e-8
                || (change < 0.02 && change * reading.terms < 0.03 * reading.value.abs())
            {
                let Reading { tangent, value, slope, terms, .. } = *reading;
                return Some(Node {
                    unknowns,
                    tangent,
                    value,
                    slope,
                    noise: self.rounding * terms,
                });
            }
            if unknowns[1..self.free].iter().any(|&value| value > ENDLESS) {
                return None;
            }
        }
        None
    }

    /// Returns the largest share by which an unknown was off.
    fn step(
        &self,
        reading: &Reading,
        unknowns: &mut Unknowns,
        limits: &mut [Limit; crate::general::system::MOST_UNKNOWNS],
    ) -> f64 {
        let mut change = 0.0f64;
        for i in 1..self.free {
            let (value, correction) = (unknowns[i], reading.correction[i]);
            if correction == 0.0 {
                continue;
            }
            change = change.max(correction.abs() / value.max(correction.abs()));
            let wanted = value + correction;
            unknowns[i] = if wanted.abs() <= 1e-13 * value && reading.balances[i] < 0.0 {
                0.0
            } else if wanted <= 0.0 && reading.balances[i] > 0.0 {
                // It feeds its own growth, and Newton's method would lead to a negative steady state.
                (10.0 * value).max(SEED)
            } else if value == 0.0 {
                wanted.max(0.0)
            } else {
                value * limits[i].allowed(wanted / value)
            };
        }
        change
    }

    /// Newton's method on all unknowns at once, from close by.
    pub async fn polish(&self, mut unknowns: Unknowns) -> Option<Unknowns> {
        let mut last_change = 0.0;
        for _ in 0..MOST_ITERATIONS / 4 {
            self.read(&unknowns).await;
            let (wanted, _) = self.wanted()?;
            if (wanted[L] - unknowns[L]).abs() >= 0.5 * unknowns[L] {
                return None;
            }
            let mut change = 0.0f64;
            for i in 0..self.free {
                let step = (wanted[i] - unknowns[i]).abs();
                change = change.max(step / unknowns[i].max(step).max(f64::MIN_POSITIVE));
                unknowns[i] = wanted[i].max(0.0);
            }
            let reading = self.request.borrow();
            // The next step would be smaller than this one by the square of their last ratio.
            let is_done = change.powi(3) <= 1e-14 * last_change * last_change || change < 1e-13;
            let is_noise = reading.value.abs() <= self.rounding * reading.terms;
            // Rounding in another balance shows only in steps that have stopped shrinking.
            let has_stalled = last_change > 0.0 && change >= last_change;
            if change < 1e-6 && (is_done || is_noise || has_stalled) {
                return Some(unknowns).filter(|unknowns| unknowns[L] > 0.0);
            }
            last_change = change;
        }
        None
    }
}

/// The widest ratio that one unknown may change by. It shrinks when steps go to and fro, as they do across
/// a steep law.
#[derive(Clone, Copy)]
pub struct Limit {
    at_most: f64,
    widest: f64,
    last: f64,
}

impl Limit {
    pub fn new(widest: f64) -> Self {
        Self { at_most: widest, widest, last: 1.0 }
    }

    pub fn allowed(&mut self, ratio: f64) -> f64 {
        let last_width = self.last.max(1.0 / self.last);
        if (ratio > 1.0) != (self.last > 1.0) && last_width > 1.02 {
            self.widest = last_width.sqrt();
        } else if self.widest < self.at_most {
            self.widest = (self.widest * self.widest.sqrt().sqrt()).min(self.at_most);
        }
        // A step to below 0 says only that it is far too large.
        let ratio = if ratio > 0.0 { ratio } else { 0.03 };
        self.last = ratio.clamp(1.0 / self.widest, self.widest);
        self.last
    }
}
