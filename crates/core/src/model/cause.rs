//! Why a point failed.

/// Below this tolerance, rounding may add up to more than the error of the steps.
pub const NEAR_ROUNDING: f64 = 1e-10;

/// Why the solver could not give a point's result. Each message names the way out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// The parameters are so extreme that the equilibria underflow.
    #[error(
        "the equilibria are beyond the range of f64; set the tiniest parameters to 0 or above 1e-30"
    )]
    OutOfRange,
    /// With load-dependent rates, rounding keeps an equilibrium from its accuracy.
    #[error(
        "rounding would spoil an equilibrium, as it does where gamma·psi_gamma is in the hundreds; lower one of the two"
    )]
    Rounding,
    /// There are more equilibria than the branch "all" has places.
    #[error(
        "there are more than three equilibria, and the branch \"all\" stores three; choose reached, low or high, or list them with `plaque steady`"
    )]
    TooMany,
    /// The trajectory from the empty lesion settles nowhere.
    #[error(
        "the empty lesion does not settle on an equilibrium; choose the low or the high branch"
    )]
    Unsettled,
    /// The eigenvalues at an equilibrium do not pass their check.
    #[error(
        "the stability or the relaxation time of an equilibrium cannot be established; ask only for results that need neither"
    )]
    Stability,
    /// An integration of the fields reached its bound on steps.
    #[error(
        "the fields in time need too many steps; try a larger tolerance, an earlier last time or less extreme rates"
    )]
    TooManySteps,
    /// Ever finer integrations of the fields do not agree.
    #[error(
        "ever finer solutions in time do not agree, as beside a fold or the boundary between two fates; try a larger tolerance"
    )]
    Sensitive,
    /// The lipid distribution in time does not meet its tolerance.
    #[error(
        "the lipid distribution in time does not converge to the tolerance; try a larger one or another method"
    )]
    Distribution,
    /// A value is too large or too small to be stored in single precision.
    #[error(
        "a value is beyond the range of single precision, 1e-38 to 3e38, and is stored as NaN; use precision = \"double\""
    )]
    SinglePrecision,
    /// Under a user's laws, an amount turns negative.
    #[error("an amount turns negative; make the losses in its equation vanish when it is 0")]
    NegativeAmount,
    /// Under a user's laws, neither the search nor the course from empty gives an equilibrium that can be trusted.
    #[error(
        "no equilibrium can be established, as where a law is very steep or rounding hides a balance; smooth the laws, avoid differences of nearly equal terms, or use less extreme rates"
    )]
    Search,
    /// Ever finer integrations do not agree, at a tolerance that is close to rounding.
    #[error(
        "rounding errors add up to more than this fine tolerance, as where an amount falls by many decades; use a tolerance of 1e-10 or more"
    )]
    Tolerance,
    /// A solver panicked.
    #[error(
        "a solver stopped on an error of its own, which is printed above; please report it with this point"
    )]
    Fault,
}

impl Cause {
    /// Solutions that disagree at the finest tolerances need no fold for that.
    pub(crate) fn at_tolerance(self, tolerance: f64) -> Self {
        if self == Self::Sensitive && tolerance < NEAR_ROUNDING { Self::Tolerance } else { self }
    }
}
