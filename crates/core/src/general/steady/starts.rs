//! Equilibria by Newton's method on all unknowns at once, from many starts.
//!
//! Unlike the march, this does not need the other unknowns to have one steady state at each L.

use std::ops::Range;

use super::newton::{Limit, Newton};
use super::state::distance;
use crate::general::system::{L, MOST_UNKNOWNS, OWN, Unknowns};

const MOST_STEPS: usize = 40;
/// No step multiplies or divides an unknown by more.
const WIDEST_RATIO: f64 = 10.0;
/// A start is given up once it has left this range. Only L has the lower end.
const RANGE: [f64; 2] = [1e-15, 1e15];
/// Starts from this number on have amounts over twice as many decades.
const FIRST_WIDE: usize = 32;
/// An amount beyond this is far from all of the usual starts.
const LARGE: f64 = 100.0;

/// The starts with these numbers, for so many amounts. They are spread evenly over the logarithms of amounts
/// from 10⁻² to 10², of M from 0.03 to 10, and of A_M/M from 1 to κ. Any other sum is A_M/κ.
pub fn spread(numbers: Range<usize>, amounts: usize, kappa: f64) -> Vec<Unknowns> {
    // The generalised golden ratio φ^(d+1) = φ + 1, whose powers give an even sequence in d dimensions (Roberts, 2018).
    let exponent = 1.0 / (amounts + 3) as f64;
    let ratio = (0..20).fold(1.5, |ratio, _| libm::pow(1.0 + ratio, exponent));
    let mut strides = [1.0 / ratio; MOST_UNKNOWNS];
    for k in 1..MOST_UNKNOWNS {
        strides[k] = strides[k - 1] / ratio;
    }
    let start = |number: usize| {
        let share = |k: usize| (0.5 + number as f64 * strides[k]).fract();
        let decades = if number < FIRST_WIDE { 4.0 } else { 8.0 };
        let mut start = Unknowns::default();
        for amount in 0..amounts {
            start[amount] = libm::exp10(decades * (share(amount) - 0.5));
        }
        start[amounts] = 0.03 * libm::exp10(2.5 * share(amounts));
        start[amounts + 1] = start[amounts] * libm::pow(kappa, share(amounts + 1));
        let full_cells = start[amounts + 1] / kappa;
        start[amounts + 2..].fill(full_cells);
        start
    };
    numbers.map(start).collect()
}

/// Whether a root has a large amount of the user's, beside another that could still settle in a second way.
pub fn has_large_amount(root: &Unknowns, amounts: usize) -> bool {
    let own = &root[OWN..amounts];
    own.iter().any(|&amount| amount > LARGE) && own.iter().any(|&amount| amount <= LARGE)
}

/// A start that differs from a root only in those of the user's amounts that are not large. A large pool goes with
/// cells that are all but full, and Newton's method finds that narrow valley only from within.
pub fn beside_large_amounts(root: &Unknowns, start: &Unknowns, amounts: usize) -> Unknowns {
    let mut mixed = *root;
    for amount in (OWN..amounts).filter(|&amount| root[amount] <= LARGE) {
        mixed[amount] = start[amount];
    }
    mixed
}

/// The roots that these starts lead to, but for most of those that are `known`.
pub async fn roots(newton: Newton<'_>, starts: &[Unknowns], known: &[Unknowns]) -> Vec<Unknowns> {
    let mut all = known.to_vec();
    for &start in starts {
        let root = new_root(newton, start, &all).await;
        all.extend(root);
    }
    all.split_off(known.len())
}

async fn new_root(newton: Newton<'_>, mut now: Unknowns, known: &[Unknowns]) -> Option<Unknowns> {
    let free = newton.free;
    let mut limits = [Limit::new(WIDEST_RATIO); MOST_UNKNOWNS];
    let mut last_valid: Option<Unknowns> = None;
    for _ in 0..MOST_STEPS {
        newton.read(&now).await;
        let Some((wanted, balances)) = newton.wanted() else {
            let valid = last_valid?;
            (0..free).for_each(|i| now[i] = now[i].midpoint(valid[i]));
            continue;
        };
        // Only quadratic convergence shows that it is this root, and not a partner close by. That may differ in one
        // unknown alone, which then creeps or stands still while the others converge.
        let converges_to = |root: &Unknowns| {
            let ahead = distance(&wanted[..free], root);
            let stands_apart = |i: usize| {
                let gap = distance(&wanted[i..=i], &root[i..=i]);
                gap > 0.5 * ahead && gap > 0.4 * distance(&now[i..=i], &root[i..=i])
            };
            ahead < 0.02
                && ahead < 0.2 * distance(&now[..free], root)
                && !(0..free).any(stands_apart)
        };
        if known.iter().any(converges_to) {
            return None;
        }
        if distance(&wanted[..free], &now) < 1e-4 {
            return newton.polish(now).await;
        }
        last_valid = Some(now);
        for i in 0..free {
            // An amount may be absent at an equilibrium, which no ratio would reach.
            let vanishes = i != L && wanted[i].abs() < 1e-6 * now[i] && balances[i] < 0.0;
            now[i] = if vanishes || now[i] == 0.0 {
                wanted[i].max(0.0)
            } else {
                now[i] * limits[i].allowed(wanted[i] / now[i])
            };
        }
        if now[L] < RANGE[0] || now[..free].iter().any(|&value| value > RANGE[1]) {
            return None;
        }
    }
    None
}
