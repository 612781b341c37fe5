//! Which solver takes some points.

use crate::Points;
use crate::general::Cases;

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
