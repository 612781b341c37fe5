//! What each way of drawing gives.

use plaque_plot::Panel;

/// Panels, each with what sets it apart from the others.
#[derive(Default)]
pub struct Drawn {
    pub panels: Vec<Panel>,
    /// Some point has several equilibria, so the branch matters.
    pub has_several: bool,
    /// For each panel, the name of what stands across, unless that is the dimension that it was drawn along.
    pub across: Vec<&'static str>,
    /// The name of what stands upwards, unless that is the variable or a dimension.
    pub upwards: Option<&'static str>,
    /// What it leaves out.
    pub notes: Vec<String>,
}

impl Drawn {
    pub fn of(panel: Panel, has_several: bool) -> Self {
        Self { panels: vec![panel], has_several, ..Self::default() }
    }
}
