//! The public interface against reference tables, exact solutions, invariants and the paper.

mod asymptotic;
mod common;
mod derivatives;
mod dynamics;
mod laws;
mod load;
mod paper;
mod steady;
mod treatments;
