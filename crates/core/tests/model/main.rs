//! The public interface against reference tables, exact solutions, invariants and the paper.

mod asymptotic;
mod common;
mod dynamics;
mod paper;
mod steady;
