//! What the other crates of this workspace need beyond the released interface. None of it is promised to users.

/// To sweep a caller's arrays into its memory.
pub mod arrays {
    pub use crate::engine::{Counted, InMemory};
    pub use crate::input::{check_amount, check_new_name, check_spelling, factor_on};
    pub use crate::jobs::machine::{check_chain, working_memory};
    pub use crate::plan::{Array, Scope, Search, Stored, Target, Typed};
}

/// To describe a sweep, or to solve it between its points.
pub mod views {
    pub use crate::allowance::Allowance;
    pub use crate::input::{EXAMPLE_TABLE, MarkedPoints};
    pub use crate::plan::Point;
}
