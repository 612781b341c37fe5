//! Draws one panel: what lies in its frame, and what stands around it.

mod layers;
mod surround;
mod tags;

pub use layers::Canvas;
pub use surround::{Margins, Surround};
pub(crate) use tags::Tags;
pub use tags::Unmarked;
