//! What each way of drawing gives.

use plaque_plot::Panel;

/// Panels, each with what sets it apart from the others.
#[derive(Default)]
pub struct Drawn {
    pub panels: Vec<Panel>,
    /// Some point has several equilibria, so the branch matters.
    pub has_several: bool,
    /// What it leaves out.
    pub notes: Vec<String>,
}

impl Drawn {
    pub fn of(panel: Panel, has_several: bool) -> Self {
        Self { panels: vec![panel], has_several, notes: Vec::new() }
    }
}
