//! What the other crates of this workspace need beyond the released interface. None of it is promised to users.

pub use crate::control::StepControl;
pub use crate::dense::{
    ARGUMENTS, C, DENSE, Lu, OF_TIME, Rosenbrock, STAGES, StiffSystem, Storage,
};
pub use crate::tridiagonal::Steering;
