//! The one place that chooses: which solver takes a point, how much work a shortcut may spend on it, and what it hands on.
//!
//! A user's laws go to the general solver. The built-in ones go to a shortcut first, and to the general
//! solver if that passes its bound or doubts its answer. All of this depends on the point alone.

pub mod distribution;
mod fields;
pub mod stability;
pub mod steady;

use plaque_lanes::Isa;

use crate::general::Cases;
use crate::general::steady::Solver;
use crate::model::laws::BUILT_IN;
use crate::model::spectrum::{LARGEST_J_FOR_RELAXATION, Swing};
use crate::shortcuts::load::search::lipid_balance;
use crate::shortcuts::load::{self, MOST_MOMENTS, moments_for};
use crate::{Parameter, Parameters, Points};

/// Beyond this, the whole chain would take minutes for a point, and memory that no estimate has counted.
const LARGEST_J_TO_HAND_ON: usize = 20_000;

pub enum Route {
    /// The whole chain, under a user's laws.
    General(Cases),
    /// The special solvers for the paper's laws and for linear load.
    Shortcuts,
}

impl Route {
    pub fn of(points: &Points) -> Self {
        points.laws.map_or(Self::Shortcuts, |laws| Self::General(Cases::of(points, laws)))
    }
}

/// What a shortcut has failed to give.
#[derive(Clone, Copy, PartialEq)]
pub enum Wanted {
    Fields,
    Distribution,
    RelaxationTime,
}

impl Wanted {
    /// The paper's four equations are the whole chain at J = 1.
    fn j_max(self, parameters: &Parameters) -> usize {
        let is_closed = self != Self::Distribution && !parameters.is_load_dependent();
        if is_closed { 1 } else { parameters.classes() - 1 }
    }

    /// Whether the general solver can afford it.
    fn can_hand_on(self, parameters: &Parameters) -> bool {
        let is_dense = self == Self::RelaxationTime;
        self.j_max(parameters)
            <= if is_dense { LARGEST_J_FOR_RELAXATION } else { LARGEST_J_TO_HAND_ON }
    }

    /// The points, for the general solver.
    pub fn cases(self, points: &Points) -> Cases {
        let mut cases = Cases::of(points, &BUILT_IN);
        for (index, parameters) in points.iter().enumerate() {
            cases.set(index, Parameter::J, self.j_max(&parameters) as f64);
        }
        cases
    }

    /// The moments to try next, unless the whole chain would be cheaper.
    fn more_moments(
        self,
        parameters: &Parameters,
        moments: usize,
        tolerance: f64,
    ) -> Option<usize> {
        let affordable = (3 * moments_for(parameters, tolerance)).max(parameters.classes() / 20);
        let most = if self.can_hand_on(parameters) { affordable } else { MOST_MOMENTS };
        load::more_moments(parameters, moments).filter(|&more| more <= most)
    }
}

/// The lipid balance F at each point's L, once all else has settled, and its slope by log L. Equilibria
/// have F = 0, and folds also a slope of 0. Both are NaN where the others have no steady state.
pub fn lipid_balances(points: &Points, lipid: &[f64]) -> Vec<[f64; 2]> {
    match Route::of(points) {
        Route::General(cases) => Solver::new(Isa::best(), &cases, &[]).lipid_balances(lipid),
        Route::Shortcuts => {
            points.iter().zip(lipid).map(|(point, &l)| lipid_balance(&point, l)).collect()
        }
    }
}

/// For each point, a [`Swing`] for each equilibrium, by increasing L; `None` where they are not known. Only the general
/// solver has these.
pub fn swings(points: &Points, go_on: &mut dyn FnMut() -> bool) -> Vec<Option<Vec<Swing>>> {
    let cases = match Route::of(points) {
        Route::General(cases) => cases,
        Route::Shortcuts if points.iter().all(|point| Wanted::Fields.can_hand_on(&point)) => {
            Wanted::Fields.cases(points)
        }
        Route::Shortcuts => return vec![None; points.len()],
    };
    Solver::new(Isa::best(), &cases, &[]).swings(go_on)
}
