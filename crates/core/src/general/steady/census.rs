//! What is known of one point's equilibria, and whether any can be missing.
//!
//! Give each equilibrium the sign of det(−Jacobian). In a lesion that stays bounded, the signs add up to 1
//! (Poincaré and Hopf). Any other sum shows that one is missing, or that the lesion can run away.

use super::conditioning::FIRM;
use super::reading::Details;
use super::starts;
use super::state::{SteadyState, distance};
use super::watch::Known;
use crate::general::system::{L, Unknowns};
use crate::model::finding::Trouble;
use crate::{Cause, Finding};

/// Two roots that are this close, and have one index, are the same: rounding may have moved each by half of it.
const SAME: f64 = 2.0 * FIRM;
/// An unknown that differs by less does not decide the order of two equilibria.
const TIE: f64 = 1e-9;

/// What became of one point.
#[derive(Clone, Default)]
pub struct Outcome {
    /// By increasing L, and then by the other amounts.
    pub found: Vec<SteadyState>,
    /// If that was asked for, the one that the empty lesion reaches.
    pub reached: Option<usize>,
    /// Why it reaches none, if that was asked for or none was found.
    pub trouble: Option<Trouble>,
    /// Whether the check shows that the list is not whole.
    pub may_lack_some: bool,
    /// Whether the search has met a line of equilibria.
    pub has_lines: bool,
    /// How close the balance of L came to 0 where it turned back short of a root.
    pub near_miss: Option<f64>,
    /// If not, the march has found all, and has seen the balance of L fall without a turn.
    pub may_fold: bool,
}

impl Outcome {
    /// Whether the two differ only in where their equilibria are.
    pub fn is_like(&self, other: &Self) -> bool {
        (self.found.len(), self.reached, self.trouble)
            == (other.found.len(), other.reached, other.trouble)
            && self.found.iter().zip(&other.found).all(|(one, other)| one.is_like(other))
    }
}

#[derive(Default)]
pub struct Census {
    pub found: Vec<SteadyState>,
    /// Roots at which a rate is negative or not finite.
    outside: Vec<(SteadyState, Finding)>,
    /// Whether the march alone cannot be relied on.
    pub is_thorough: bool,
    /// How many of the equilibria the march found.
    pub marched: usize,
    pub has_lost_its_march: bool,
    /// As the march has seen them.
    pub near_miss: Option<f64>,
    pub may_fold: bool,
    /// A bit for each unknown that some root has left free, and for each that the empty lesion has moved from 0.
    free: u32,
    moved: u32,
    /// Whether some course has left for infinity, or left the range of the laws.
    pub runs_away: bool,
    reached: Option<usize>,
    trouble: Option<Trouble>,
}

impl Census {
    /// Whether a root of the search is a new equilibrium. On a line of equilibria it is just where the search
    /// happened to stop, unless all that is free there is still as in the empty lesion.
    pub fn admits(&mut self, root: &SteadyState, details: &Details) -> bool {
        self.free |= root.free;
        let is_arbitrary = root.free & self.moved != 0 || root.depends_on_history();
        let is_false = !details.conditioning.is_firm && !root.is_empty();
        if is_arbitrary || is_false || self.all().any(|known| is_same(known, root)) {
            return false;
        }
        self.outside.extend(details.bad_rate.map(|finding| (*root, finding)));
        details.bad_rate.is_none()
    }

    /// Returns its index, which stays until the [`outcome`](Self::outcome).
    pub fn add(&mut self, state: SteadyState) -> usize {
        self.free |= state.free;
        self.index_of(&state).unwrap_or_else(|| {
            self.found.push(state);
            self.found.len() - 1
        })
    }

    pub fn index_of(&self, root: &SteadyState) -> Option<usize> {
        self.found.iter().position(|known| is_same(known, root))
    }

    fn all(&self) -> impl Iterator<Item = &SteadyState> {
        self.found.iter().chain(self.outside.iter().map(|each| &each.0))
    }

    pub fn roots(&self) -> Vec<Unknowns> {
        self.all().map(|state| state.unknowns).collect()
    }

    pub fn has_lines(&self) -> bool {
        self.free != 0
    }

    /// Whether a thorough search has found so many.
    pub fn has_at_least(&self, count: usize) -> bool {
        self.is_thorough && self.found.len() >= count
    }

    /// Whether one of them is far from the usual starts, so that others like it may be too.
    pub fn has_large_amount(&self) -> bool {
        self.found.iter().any(|state| starts::has_large_amount(&state.unknowns, state.cells))
    }

    /// Whether the march has given up or missed one, and so may have missed a pair too.
    pub fn has_escaped_the_march(&self) -> bool {
        self.has_lost_its_march || (self.is_thorough && self.found.len() > self.marched)
    }

    fn sum_of_indices(&self) -> i32 {
        self.all().map(|state| state.index).sum()
    }

    pub fn known(&self) -> Known<'_> {
        let may_lack_some = self.sum_of_indices() != 1 || self.has_lines();
        Known { equilibria: &self.found, may_lack_some, ignored: 0 }
    }

    /// The equilibrium that the empty lesion must reach, under laws without feedback.
    pub fn evident(&self) -> Option<usize> {
        let lowest = self.found.first().filter(|first| first.is_stable() && !self.is_thorough)?;
        // An empty lesion that is stable stays so.
        (self.all().count() == 1 || lowest.is_empty()).then_some(0)
    }

    /// Notes where the empty lesion ends, and which unknowns it has `moved` from 0.
    pub fn settle(&mut self, end: Result<usize, Trouble>, moved: u32) {
        (self.reached, self.trouble, self.moved) = (end.ok(), end.err(), moved);
        self.runs_away |= self.trouble.is_some_and(Trouble::is_runaway);
        let Some(reached) = self.reached else { return };
        let state = &self.found[reached];
        if state.is_unstable() {
            // Long steps damp a small oscillation, and rounding may never lift a lesion off a saddle.
            let oscillates = state.index > 0 && !self.known().may_settle();
            let finding = if oscillates { Finding::Oscillates } else { Finding::Unstable };
            (self.reached, self.trouble) = (None, Some(Trouble::Found(finding)));
        }
    }

    /// Whether more starts may be worth their cost.
    pub fn fails_its_check(&self) -> bool {
        let expected = if self.runs_away { 0 } else { 1 };
        // Indices say nothing of a line of equilibria, unless all is at the end where its amount is absent.
        let is_along_a_line = |state: &SteadyState| state.has_any_of(self.free);
        let leaves_its_end = self.free & self.moved != 0 || self.found.iter().any(is_along_a_line);
        self.is_thorough && self.sum_of_indices() != expected && !leaves_its_end
    }

    /// Whether nothing explains the sum of the indices.
    pub fn may_lack_some(&self) -> bool {
        let has_stable = self.found.iter().any(SteadyState::is_stable);
        let is_explained = self.runs_away && (has_stable || self.sum_of_indices() > 0);
        self.fails_its_check() && !is_explained
    }

    pub fn outcome(self, needs_attractor: bool) -> Outcome {
        let mut outcome = Outcome {
            may_lack_some: self.may_lack_some(),
            has_lines: self.has_lines(),
            near_miss: self.near_miss,
            may_fold: self.may_fold || self.has_escaped_the_march() || self.all().count() > 1,
            ..Outcome::default()
        };
        for (index, state) in self.found.iter().enumerate() {
            let is_reached = self.reached == Some(index);
            if is_reached || state.free & self.moved == 0 {
                let rank = outcome.found.iter().take_while(|known| precedes(known, state)).count();
                outcome.found.insert(rank, *state);
                outcome.reached = match outcome.reached {
                    _ if is_reached => Some(rank),
                    Some(before) if before >= rank => Some(before + 1),
                    unchanged => unchanged,
                };
            }
        }
        outcome.trouble = match self.trouble {
            _ if !outcome.found.is_empty() => self.trouble.filter(|_| needs_attractor),
            // No other branch would have an answer either.
            Some(Trouble::Failed(_)) => match self.outside.first() {
                Some(&(_, finding)) => Some(Trouble::Found(finding)),
                None => Some(Trouble::Failed(Cause::Search)),
            },
            trouble => trouble,
        };
        outcome
    }
}

/// Whether they are distinct, and as an [`Outcome`] lists them.
pub fn are_in_order(states: &[SteadyState]) -> bool {
    states.is_sorted_by(|one, next| precedes(one, next) && !is_same(one, next))
}

fn is_same(one: &SteadyState, other: &SteadyState) -> bool {
    let lipid = [one, other].map(|state| state.unknowns[L]);
    one.index == other.index
        && (lipid[0] - lipid[1]).abs() <= SAME * lipid[0]
        && distance(&one.unknowns, &other.unknowns) <= SAME
}

/// An amount that does not act on the lesion may have several states at one L.
fn precedes(one: &SteadyState, other: &SteadyState) -> bool {
    let mut pairs = one.unknowns.iter().zip(other.unknowns);
    let differing = pairs.find(|(a, b)| (*a - b).abs() > TIE * b);
    differing.map_or(one.unknowns[L] <= other.unknowns[L], |(a, b)| *a < b)
}
