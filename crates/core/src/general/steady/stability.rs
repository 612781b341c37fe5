//! How many eigenvalues of an equilibrium have a positive real part, by the argument principle.
//!
//! The classes alone are stable. So the unstable eigenvalues are the zeros in the right half-plane of D(s),
//! the determinant of the border. D grows as sⁿ for n amounts, and as ω runs from 0 to ∞ the phase of D(iω)
//! gains nπ/2, less π for each such zero. Each ω costs O(J).

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::balance::Frequency;
use super::state::SteadyState;
use crate::general::lockstep::{Request, answered};

/// Where the cells alone just replace themselves, their own eigenvalue is 0, and the path passes it so far off.
const CLEARANCE: f64 = 1e-11;
/// So it does that of an amount which nothing changes.
const NEUTRAL: f64 = 1e-130;
/// On a line of equilibria rounding blurs an eigenvalue of 0, and a slower mode than this counts as that one.
pub const ALONG_A_LINE: f64 = 1e-9;
const MOST_FREQUENCIES: usize = 1000;
/// In ln ω: the usual longest step, and that across a stretch where nothing turns.
const STEPS: [f64; 2] = [2.3, 20.0];

/// `None` if the phase cannot be followed.
pub async fn unstable_modes(request: &Request<Frequency>, state: &SteadyState) -> Option<usize> {
    let SteadyState { cells: amounts, loss, .. } = *state;
    let offset = match state.free {
        0 if loss < CLEARANCE => CLEARANCE,
        0 => NEUTRAL,
        _ => ALONG_A_LINE,
    };
    let mut asked = 0;
    let mut at = async |omega: f64| {
        request.borrow_mut().at = [offset, omega];
        answered().await;
        asked += 1;
        Some(*request.borrow())
            .filter(|found| found.log_modulus.is_finite() && asked < MOST_FREQUENCIES)
    };
    let origin = at(0.0).await?;
    let mut here = at(0.02 * loss.clamp(CLEARANCE, 1.0)).await?;
    loop {
        let growth = here.log_modulus - origin.log_modulus;
        if growth.hypot(turn(origin.phase, here.phase)) < 0.6 {
            break;
        }
        let lower = here.at[1] / (4.0 * (0.5 * growth.abs()).exp());
        here = at(lower.max(0.01 * NEUTRAL)).await?;
    }
    let mut turned = turn(origin.phase, here.phase);
    let (mut step, mut slope, mut settled) = (1.2f64, 0.0, 0);
    let power = amounts as f64;
    loop {
        let next = at(here.at[1] * step.exp()).await?;
        let (angle, growth) = (turn(here.phase, next.phase), next.log_modulus - here.log_modulus);
        // Zeros that were stepped over would bend the modulus, even if their angles made a whole turn.
        let bend = (growth - slope * step).abs();
        if angle.abs() > 1.2 || bend > 1.2 {
            step /= 2.0;
            if step < 1e-12 {
                return None;
            }
            continue;
        }
        (here, turned, slope) = (next, turned + angle, growth / step);
        if angle.abs() < 0.6 && bend < 0.6 {
            step = (2.0 * step).min(STEPS[usize::from(angle.abs() < 0.02 && bend < 0.02)]);
        }
        let left = turn(here.phase, power * FRAC_PI_2);
        let is_far = left.hypot(here.log_modulus - power * here.at[1].ln()) < 0.3;
        settled = if is_far { settled + 1 } else { 0 };
        if settled == 2 {
            let count = ((power * FRAC_PI_2 - turned - left) / PI).round();
            return (count >= 0.0).then_some(count as usize);
        }
    }
}

/// The smallest angle from one phase to another.
fn turn(from: f64, to: f64) -> f64 {
    (to - from) - TAU * ((to - from) / TAU).round()
}
