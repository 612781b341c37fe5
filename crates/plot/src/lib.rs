//! Contour maps and curves as SVG, PNG and PDF, with no display and no system font.
//!
//! Labels may hold mathematics between dollar signs: letters are italic there, and `_` and `^` lower
//! and raise the next character or `{group}`. Everything else is plain text, and so is `\$`.
//!
//! ```
//! use plaque_plot::{Axis, Figure, Grid, Panel, Scale};
//!
//! let values = ndarray::array![[0.0, 1.0, 2.0], [1.0, 2.0, 4.0]];
//! let grid = Grid::new(&[0.0, 1.0], &[1.0, 10.0, 100.0], values.view())?;
//! let panel = Panel::new(Axis::new("$x_1$"), Axis::new("$y$").log(true)).filled(grid, Scale::Linear, "$z$");
//! assert!(Figure::new(1, vec![panel]).to_png(1.0)?.starts_with(b"\x89PNG"));
//! # Ok::<(), plaque_plot::Error>(())
//! ```

mod axis;
mod curve;
mod draw;
mod figure;
mod formats;
mod grid;
mod legend;
mod levels;
mod page;
mod palette;
mod panel;
mod text;
mod ticks;
mod trace;

pub use axis::Axis;
pub use curve::{Colour, Curve, Style};
pub use draw::Unmarked;
pub use figure::Figure;
pub use grid::Grid;
pub use levels::{Bands, Scale};
pub use palette::Palette;
pub use panel::Panel;
pub use text::{literal, plain, with_subscripts};
#[doc(hidden)]
pub use ticks::linear as round_numbers;
#[doc(hidden)]
pub use trace::{Crossing, Tracer};

/// Why a picture cannot be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The values do not fit the coordinates.
    #[error("a map needs at least 2 × 2 finite coordinates, and one value for each pair")]
    Shape,
    /// The picture cannot be turned into pixels.
    #[error("cannot render the picture: {0}")]
    Render(String),
}
