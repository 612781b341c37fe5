//! For the paper's laws, under which four equations close.

pub mod asymptotic;
pub mod closed;
pub mod dynamics;
pub mod steady;
