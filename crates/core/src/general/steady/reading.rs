//! What the search may ask of the balances of a vector of points, and their answers.

use plaque_lanes::MAX_LANES;

use super::conditioning::Conditioning;
use crate::Finding;
use crate::general::lockstep::Request;
use crate::general::system::Unknowns;

/// One point's question, which is its unknowns, and the answer.
#[derive(Clone, Copy, Default)]
pub struct Reading {
    pub unknowns: Unknowns,
    /// Whether the classes have a steady state there, and all below is finite.
    pub is_valid: bool,
    /// Whether an amount is so large that rounding decides its balance.
    pub is_rounding: bool,
    pub balances: Unknowns,
    /// Newton's step for all but L.
    pub correction: Unknowns,
    /// How those follow L, by ln L.
    pub tangent: Unknowns,
    /// F, the balance of L after that step, and its slope by ln L.
    pub value: f64,
    pub slope: f64,
    /// The size of the terms that F is the sum of.
    pub terms: f64,
}

/// A point s of the complex plane, and the determinant of the border there.
#[derive(Clone, Copy, Default)]
pub struct Frequency {
    pub at: [f64; 2],
    pub log_modulus: f64,
    pub phase: f64,
}

/// What else is known of a lane at the last reading.
#[derive(Clone, Copy, Default)]
pub struct Details {
    /// μ, a_c and p.
    pub shape: [f64; 3],
    /// λ
    pub loss: f64,
    pub bad_rate: Option<Finding>,
    pub conditioning: Conditioning,
    /// The rate of each running total, at its place among the equations; 0 where it stands still.
    pub totals: Unknowns,
}

/// How an equilibrium moves with an input.
#[derive(Clone, Copy, Default)]
pub struct Sensitivity {
    pub unknowns: Unknowns,
    /// In the order of the laws' equations; NaN for a running total.
    pub amounts: Unknowns,
    /// μ, a_c and p.
    pub shape: [f64; 3],
}

/// A vector of points with one J, whatever the instruction set. The methods from `details` on speak of the
/// last reading.
pub trait Balances {
    fn load(&mut self, points: &[&[f64]]);
    fn read(&mut self, requests: &[Request<Reading>]);
    /// A reading whose slopes keep their digits even where they all but cancel. It sets the unknowns that follow
    /// from the others.
    fn read_closely(&mut self, unknowns: &mut [Unknowns]);
    /// Takes each point from close by to its root, which counts as the last reading. Returns the lanes that got there.
    fn converge(&mut self, unknowns: &mut [Unknowns]) -> u32;
    fn details(&mut self) -> [Details; MAX_LANES];
    /// m_j/M, after a close reading.
    fn shape(&self, lane: usize, out: &mut [f64]);
    fn respond(&mut self, requests: &[Request<Frequency>]);
    /// By each of the inputs that the system was made for, after a close reading.
    fn sensitivities(&mut self) -> Vec<[Sensitivity; MAX_LANES]>;
}
