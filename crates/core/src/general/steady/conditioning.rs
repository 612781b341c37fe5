//! How firmly the balances fix a root: whether rounding could have made it, and whether it has neighbours.

use plaque_formula::Machine;
use plaque_lanes::{Lanes, MAX_LANES, apart};

use crate::general::border::{Border, Column};
use crate::general::system::{MOST_UNKNOWNS, OWN, ROUNDING_BOUNDS, System};

/// A root is firm if rounding can move no unknown by more than this share of it, or by more than the next.
pub const FIRM: f64 = 1e-5;
const FIRM_AT_ZERO: f64 = 1e-12;
/// A balance below this share of its terms is 0.
const BALANCED: f64 = 1e-9;
/// An amount of the user's beyond this may have taken the digits of its own balance.
const HUGE: f64 = 1e6;

#[derive(Clone, Copy, Default)]
pub struct Conditioning {
    pub is_firm: bool,
    /// Whether every balance is 0.
    pub is_balanced: bool,
    /// A bit for each unknown that the balances leave free. Those mark lines of equilibria.
    pub free: u32,
    /// The sign of det(−Jacobian) in the other unknowns. It is 0 if an amount is absent that would grow if it were
    /// there, since such an equilibrium has no part in the sum of indices (Hofbauer, 1990).
    pub index: i32,
    /// The size of that determinant.
    pub determinant: f64,
}

/// `border` has the factors of −Jacobian at these unknowns, and every stage of the machine has run.
pub fn conditioning<R: Lanes>(
    system: &System,
    machine: &Machine<R>,
    border: &Border<R>,
    [unknowns, balances]: [&Column<R>; 2],
) -> [Conditioning; MAX_LANES] {
    apart!(unknowns[0], {
        let (zero, bounds) = (unknowns[0].splat(0.0), rounding_bounds(system, machine, unknowns));
        let moved = border.largest_response(&bounds, false);
        let mut determinant = zero + 1.0;
        for k in 0..border.size {
            determinant = determinant * border.pivot(k).magnitude();
        }
        let usual = |determinant| Conditioning {
            is_firm: true,
            is_balanced: true,
            free: 0,
            index: 1,
            determinant,
        };
        let mut all = determinant.spill().map(usual);
        for k in 0..border.size {
            let is_firm = R::bits(is_firm(unknowns[k], moved[k]));
            let is_off = R::bits((bounds[k] * BALANCED).less(balances[k].magnitude()));
            let is_free = R::bits(border.is_singular_at(k));
            let feeds_itself = R::bits(border.pivot(k).less(zero)) & !is_free;
            let is_present = R::bits(unknowns[k].positive());
            for (lane, own) in all[..R::LANES].iter_mut().enumerate() {
                let holds = |lanes: u32| lanes >> lane & 1 == 1;
                own.is_firm &= holds(is_firm);
                own.is_balanced &= !holds(is_off);
                own.free |= u32::from(holds(is_free)) << k;
                if holds(feeds_itself) {
                    own.index = if holds(is_present) { -own.index } else { 0 };
                }
            }
        }
        all
    })
}

/// The lanes in which a huge amount is not firm even at a given L. So it is when a pool has run away, and full cells
/// leave no digits in `kappa * M - A_M`.
#[inline(always)]
pub fn lost_in_rounding<R: Lanes>(
    system: &System,
    machine: &mut Machine<R>,
    border: &Border<R>,
    unknowns: &Column<R>,
) -> u32 {
    let huge = unknowns[0].splat(HUGE);
    let mut lanes = 0;
    for amount in OWN..system.amounts {
        lanes |= R::bits(huge.less(unknowns[amount]));
    }
    if lanes == 0 {
        return 0;
    }
    machine.run(ROUNDING_BOUNDS);
    apart!(huge, {
        let moved = border.largest_response(&rounding_bounds(system, machine, unknowns), true);
        let mut lanes = 0;
        for k in OWN..system.amounts {
            lanes |= R::bits(huge.less(unknowns[k]) & !is_firm(unknowns[k], moved[k]));
        }
        lanes
    })
}

/// On the error of each balance, in units of the machine's epsilon.
#[inline(always)]
fn rounding_bounds<R: Lanes>(
    system: &System,
    machine: &Machine<R>,
    unknowns: &Column<R>,
) -> Column<R> {
    let (mut bounds, cells) = ([unknowns[0].splat(0.0); MOST_UNKNOWNS], system.amounts);
    for (bound, &equation) in bounds.iter_mut().zip(&system.solved) {
        *bound = machine.value(system.rounding.equations[equation]);
    }
    bounds[cells] = machine.value(system.rounding.cells);
    bounds[cells + 1..].copy_from_slice(&unknowns[cells + 1..]);
    bounds
}

#[inline(always)]
fn is_firm<R: Lanes>(unknown: R, moved: R) -> R::Mask {
    (moved * f64::EPSILON).less(unknown * FIRM + FIRM_AT_ZERO)
}
