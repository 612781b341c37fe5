//! The whole chain of J + 1 classes under any laws. This is the definition that shortcuts are held to.
//!
//! The classes form a tridiagonal matrix, and the amounts a small border of it. So equilibria, their
//! stability and each step in time cost O(J).
//!
//! The arithmetic runs in SIMD lanes, one point in each. What decides the next step of a point is plain
//! scalar code.

mod border;
mod cases;
mod chain;
mod division;
mod elimination;
mod faults;
mod limits;
mod linear;
mod lockstep;
mod own_sums;
mod recent;
mod rounding;
mod scalar;
mod stated;
pub mod steady;
mod system;
pub mod time;

pub use cases::{Cases, bytes_per_class};
pub use system::{H, L, OWN};
