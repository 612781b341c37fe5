//! What happens to a lesion: its start, its treatments and its drugs, and the schedule and forcing that solvers see.

pub mod checks;
pub mod clock;
pub mod drive;
pub mod drug;
pub mod forcing;
pub mod protocol;
pub mod start;
pub mod treatment;
pub mod varying;
