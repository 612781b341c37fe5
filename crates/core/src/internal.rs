//! What the other crates of this workspace need beyond the released interface. None of it is promised to users.

/// To state a user's laws, and to know what they cost.
pub mod laws {
    pub use crate::general::steady::{Neighbours, SharedSearch};
    pub use crate::general::{Cases, bytes_per_class};
    pub use crate::model::laws::{Law, Laws, Statement, Symbol, Total};
    pub use crate::model::spectrum::{LARGEST_J_FOR_RELAXATION, Swing};
    pub use crate::model::symbols::{Meaning, Symbols};
    pub use crate::solve::route::{lipid_balances, swings};
}

/// To state treatments, drugs and a start.
pub mod regimen {
    pub use crate::model::key::{Dosing, Key, Part, Rule, Source, TREATED_RATES};
    pub use crate::regimen::doses::Doses;
    pub use crate::regimen::periods::Periods;
    pub use crate::regimen::protocol::Protocol;
    pub use crate::regimen::stated::{Drug, Regimen, Treatment};
    pub use crate::regimen::varying::{Term, Varying};
}

/// To choose quantities, and to store them.
pub mod results {
    pub use crate::derived::vocabulary::Vocabulary;
    pub use crate::derived::{Definition, Derived, OfCourse, Operand, names_used_in};
    pub use crate::model::fields::NEGLIGIBLE;
    pub use crate::model::summary::{Summary, USUAL_FOAM_LOAD, bin_centre};
}
