//! How many eigenvalues of an equilibrium have a positive real part, by the argument principle.
//!
//! The classes alone are stable. So the unstable eigenvalues are the zeros in the right half-plane of D(s),
//! the determinant of the border. D grows as sⁿ for n amounts, and as ω runs from 0 to ∞ the phase of D(iω)
//! gains nπ/2, less π for each such zero. Each ω costs O(J).

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::reading::Frequency;
use super::state::{Modes, SteadyState};
use crate::general::lockstep::{Request, answered};

/// Where the cells alone just replace themselves, their own eigenvalue is 0, and the path passes it so far off.
const CLEARANCE: f64 = 1e-11;
/// So it does that of an amount which nothing changes.
const NEUTRAL: f64 = 1e-130;
/// On a line of equilibria rounding blurs an eigenvalue of 0, and a slower mode than this counts as that one.
pub const ALONG_A_LINE: f64 = 1e-9;
const MOST_FREQUENCIES: usize = 1000;
/// In ln ω: the usual longest step, and the longest across a stretch where nothing turns.
const LONGEST_STEP: f64 = 2.3;
const LONGEST_STRIDE: f64 = 20.0;
/// Only beside a zero with little damping does the phase turn faster than this. More damping than the next is not
/// measured.
const SHARP: f64 = 2.0;
const AMPLE_DAMPING: f64 = 0.25;

pub async fn unstable_modes(request: &Request<Frequency>, state: &SteadyState) -> Modes {
    let offset = match state.free {
        0 if state.loss < CLEARANCE => CLEARANCE,
        0 => NEUTRAL,
        _ => ALONG_A_LINE,
    };
    let mut path = Path {
        request,
        offset,
        asked: 0,
        fastest_turn: SHARP,
        damping: AMPLE_DAMPING,
        frequency: f64::NAN,
    };
    let unstable = path.count_zeros(state).await;
    Modes { unstable, damping: path.damping, frequency: path.frequency }
}

/// The line s = `offset` + iω.
struct Path<'a> {
    request: &'a Request<Frequency>,
    offset: f64,
    asked: usize,
    /// In ln ω, so far; and the damping and the frequency of the zero beside which that was.
    fastest_turn: f64,
    damping: f64,
    frequency: f64,
}

impl Path<'_> {
    /// Those to its right. `None` if the phase cannot be followed.
    async fn count_zeros(&mut self, state: &SteadyState) -> Option<usize> {
        let origin = self.at(0.0).await?;
        let start = self.beside(origin, 0.02 * state.loss.clamp(CLEARANCE, 1.0)).await?;
        let amounts = state.cells as f64;
        let turned =
            turn(origin.phase, start.phase) + self.turn_to_infinity(start, amounts).await?;
        let count = ((amounts * FRAC_PI_2 - turned) / PI).round();
        (count >= 0.0).then_some(count as usize)
    }

    async fn at(&mut self, omega: f64) -> Option<Frequency> {
        self.request.borrow_mut().at = [self.offset, omega];
        answered().await;
        self.asked += 1;
        let found = *self.request.borrow();
        (found.log_modulus.is_finite() && self.asked < MOST_FREQUENCIES).then_some(found)
    }

    /// Lowers ω until D is still about what it is at the origin.
    async fn beside(&mut self, origin: Frequency, mut omega: f64) -> Option<Frequency> {
        loop {
            let here = self.at(omega).await?;
            let growth = here.log_modulus - origin.log_modulus;
            if growth.hypot(turn(origin.phase, here.phase)) < 0.6 {
                return Some(here);
            }
            omega = (omega / (4.0 * (0.5 * growth.abs()).exp())).max(0.01 * NEUTRAL);
        }
    }

    /// What the phase gains from here on. D ends as s to this power.
    async fn turn_to_infinity(&mut self, mut here: Frequency, power: f64) -> Option<f64> {
        let (mut turned, mut step, mut slope, mut was_far) = (0.0, 1.2f64, 0.0, false);
        while step >= 1e-12 {
            let next = self.at(here.at[1] * step.exp()).await?;
            let (angle, growth) =
                (turn(here.phase, next.phase), next.log_modulus - here.log_modulus);
            // Zeros that were stepped over would bend the modulus, even if their angles made a whole turn.
            let change = angle.abs().max((growth - slope * step).abs());
            if change > 1.2 {
                // On a Hopf point, the steps shrink towards it for ever.
                self.frequency = if step < 1e-6 { here.at[1] } else { self.frequency };
                step /= 2.0;
                continue;
            }
            if angle.abs() > self.fastest_turn * step {
                self.fastest_turn = angle.abs() / step;
                self.damping = damping_beside(step, growth, angle).min(AMPLE_DAMPING);
                self.frequency = here.at[1].midpoint(next.at[1]);
            }
            (here, turned, slope) = (next, turned + angle, growth / step);
            if change < 0.6 {
                step = (2.0 * step).min(if change < 0.02 { LONGEST_STRIDE } else { LONGEST_STEP });
            }
            let left = turn(here.phase, power * FRAC_PI_2);
            let is_far = left.hypot(here.log_modulus - power * here.at[1].ln()) < 0.3;
            if is_far && was_far {
                return Some(turned + left);
            }
            was_far = is_far;
        }
        None
    }
}

/// |Re z|/ω for the zero z of the secant over a step in ln ω, along which ln D gains `growth` + i·`angle`.
fn damping_beside(step: f64, growth: f64, angle: f64) -> f64 {
    let (re, im) = (growth.exp() * angle.cos() - 1.0, growth.exp() * angle.sin());
    step * im.abs() / (re * re + im * im)
}

/// The smallest angle from one phase to another.
fn turn(from: f64, to: f64) -> f64 {
    (to - from) - TAU * ((to - from) / TAU).round()
}
