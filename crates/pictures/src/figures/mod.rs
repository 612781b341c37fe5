//! The paper's computed figures, through the public interface of `plaque-core`.

mod continuum;
mod in_time;
mod parts;
mod steady;

use plaque_plot::Figure;

use crate::Error;
use parts::Drawn;

type Recipe = (&'static str, fn() -> Drawn);

/// The numbers of the paper's computed figures.
pub const FIGURES: std::ops::RangeInclusive<u8> = 2..=13;

const RECIPES: [Recipe; 12] = [
    ("02-composition-in-time", in_time::composition),
    ("03-distribution-in-time", in_time::distribution),
    ("04-burden-in-time", in_time::burden),
    ("05-quintic-roots", steady::roots),
    ("06-steady-composition", steady::composition),
    ("07-steady-lipid", steady::lipid),
    ("08-continuum-and-discrete", continuum::against_discrete),
    ("09-outer-solution", continuum::outer),
    ("10-front-and-shape", steady::front_and_shape),
    ("11-interior-solution", continuum::interior_solution),
    ("12-asymptotic-and-discrete", continuum::asymptotic),
    ("13-mean-squared-error", continuum::deviation),
];

/// One of the paper's [`FIGURES`], with a name for its file.
pub fn paper_figure(number: u8) -> Result<(String, Figure), Error> {
    let recipe = RECIPES.get(usize::from(number.wrapping_sub(*FIGURES.start())));
    let (name, draw) = recipe
        .ok_or_else(|| Error::Request(format!("the paper has no computed figure {number}")))?;
    Ok((format!("figure-{name}"), draw()?))
}
