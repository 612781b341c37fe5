//! What happens to a lesion: its start, its treatments and its drugs, and the schedule and forcing that solvers see.

pub mod checks;
pub mod clock;
pub mod doses;
pub mod drive;
pub mod forcing;
pub mod periods;
pub mod protocol;
pub mod schedule;
pub mod start;
pub mod stated;
pub mod varying;
