//! The choice among several equilibria.

/// Which equilibrium to take where there are several.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Branch {
    /// The one that the empty lesion reaches.
    #[default]
    Reached,
    /// The one with the least L.
    Low,
    /// The one with the most L.
    High,
    /// Every one; see [`spread`](crate::SteadyStates::spread). Where one is needed, it is the one with the least L.
    All,
}

impl Branch {
    /// Every branch.
    pub const ALL: &[Self] = &[Self::Reached, Self::Low, Self::High, Self::All];
    /// The most equilibria that [`Branch::All`] keeps. A point with more fails.
    pub const MOST: usize = 3;

    /// Which of so many equilibria it stores first, unless it is [`Self::Reached`].
    pub(crate) fn by_rank(self, count: usize) -> Result<Option<usize>, crate::Cause> {
        match self {
            Self::All if count > Self::MOST => Err(crate::Cause::TooMany),
            Self::High => Ok(count.checked_sub(1)),
            _ => Ok((count > 0).then_some(0)),
        }
    }

    /// The name in files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Reached => "reached",
            Self::Low => "low",
            Self::High => "high",
            Self::All => "all",
        }
    }
}
