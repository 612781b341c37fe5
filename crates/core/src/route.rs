//! Which solver takes some points.

use plaque_lanes::Isa;

use crate::Points;
use crate::general::{Cases, rest};
use crate::shortcuts::load::search::lipid_balance;

pub enum Route {
    /// The whole chain, under a user's laws.
    General(Cases),
    /// Those for the paper's laws and for linear load.
    Shortcuts,
}

impl Route {
    pub fn of(points: &Points) -> Self {
        points.laws.map_or(Self::Shortcuts, |laws| Self::General(Cases::of(points, laws)))
    }
}

/// The lipid balance F at each point's L, once all else has come to rest, and its slope by log L. Equilibria
/// have F = 0, and folds also a slope of 0. Both are NaN where the others have no rest.
pub fn lipid_balances(points: &Points, lipid: &[f64]) -> Vec<[f64; 2]> {
    match Route::of(points) {
        Route::General(cases) => rest::Solver::new(Isa::best(), &cases, &[]).lipid_balances(lipid),
        Route::Shortcuts => {
            points.iter().zip(lipid).map(|(point, &l)| lipid_balance(&point, l)).collect()
        }
    }
}
