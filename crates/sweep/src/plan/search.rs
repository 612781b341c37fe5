//! Whether the points of a grid share the search for their equilibria, and along which axes.

use plaque_core::internal::laws::{Cases, SharedSearch};

use super::{Columns, Sweep};

/// Where the search for equilibria runs.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Search {
    /// On a grid, points follow their neighbours where they can.
    #[default]
    Shared,
    /// No point uses another.
    EveryPoint,
}

impl Search {
    /// Every choice.
    pub const ALL: &[Self] = &[Self::Shared, Self::EveryPoint];

    /// The name in files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Shared => "shared",
            Self::EveryPoint => "every point",
        }
    }
}

impl Sweep {
    /// A new one, for all the tiles of a run. `None` unless it has a user's laws on a grid that is fine enough.
    pub(crate) fn shared_search(&self) -> Option<SharedSearch> {
        if self.laws.is_none() || self.search == Search::EveryPoint {
            return None;
        }
        SharedSearch::over(&self.design.ordered_axes())
    }

    /// Any of its points, under its user's laws.
    pub(crate) fn cases_at(&self, points: &[u64]) -> Option<Cases> {
        let mut columns = Columns::default();
        columns.gather(self, points);
        Some(Cases::of(&columns.points(self, points.len()).ok()?, self.laws.as_ref()?))
    }

    /// Chooses where the search runs.
    #[doc(hidden)]
    #[must_use]
    pub fn with_search(self, search: Search) -> Self {
        Self { search, ..self }
    }
}
