//! Which pictures suit a result, its level curves as numbers, and the paper's figures.

mod across;
mod arrangement;
mod bifurcation;
mod cohort;
mod contour;
mod curves;
mod cycles;
mod drawn;
mod figures;
mod flags;
mod folds;
mod jumps;
mod map;
mod over;
mod periods;
mod picture;
mod portrait;
mod reduce;
mod scatter;
mod style;
mod view;
mod window;

use plaque_sweep::{Dimension, Spelling};

pub use across::Across;
#[doc(hidden)]
pub use contour::level_lines_while;
pub use contour::{LevelLine, LevelLines, level_lines};
pub use figures::{FIGURES, paper_figure};
pub use picture::{Picture, picture};
#[doc(hidden)]
pub use style::significant;

/// What to show of a result.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Request {
    /// The dimensions that are held at one index.
    pub held: Vec<(Dimension, usize)>,
    /// A dimension and some of its indices, each of which gets a curve.
    pub cuts: Option<(Dimension, Vec<usize>)>,
    /// Names of dimensions and variables, each with the text that labels it. `σ_H` there has a subscript.
    pub labels: Vec<(String, String)>,
    /// The dimensions that are cut to a range of their coordinates.
    pub ranges: Vec<(Dimension, [f64; 2])>,
    /// Names of variables, each with the ends of its scale.
    pub value_ranges: Vec<(String, [f64; 2])>,
    /// What makes one value of a table's rows, if they are not shown apart.
    pub across: Option<Across>,
    /// The name of the one column against which a table's rows are drawn.
    pub column: Option<String>,
    /// The name of a variable in time that stands across in place of `x`, which is then t. That makes a phase portrait.
    pub against: Option<String>,
    /// The dimension across, if it is not left to choice.
    pub x: Option<Dimension>,
    /// The dimension upwards, which makes a map.
    pub y: Option<Dimension>,
    /// The dimension that gets a panel for each value.
    pub panels: Option<Dimension>,
    /// Names of variables whose level curves lie on each map, with their levels; round ones if none is given.
    pub over: Vec<(String, Vec<f64>)>,
    /// Whether values get a logarithmic scale, if that is not left to choice.
    pub is_log: Option<bool>,
    /// The width of the whole picture in pixels; 0 for the usual one.
    pub pixels: usize,
    /// The words by which errors and notes name these settings.
    pub spelling: Spelling,
}

/// Why there is no picture.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The request does not suit the result. The message names the setting to fix.
    #[error("{0}")]
    Request(String),
    /// The result cannot be read.
    #[error(transparent)]
    Result(#[from] plaque_sweep::Error),
    /// The model cannot be solved.
    #[error(transparent)]
    Model(#[from] plaque_core::Error),
    /// The values cannot be drawn.
    #[error(transparent)]
    Plot(#[from] plaque_plot::Error),
}
