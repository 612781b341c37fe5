//! Chooses the pictures that suit a result, and saves pictures.

mod along_inner;
mod over_sweep;
pub mod style;
mod view;

use std::path::Path;

use plaque_plot::Figure;
use plaque_sweep::{ResultFile, Variable};
use rayon::prelude::*;

use crate::failure::Failure;
use crate::output::{say, to_file};
use crate::selection::{self, Selection};
use crate::units::counted;
use view::View;

/// Gives a single map 1842 pixels across: 300 dots an inch at a page's width.
const ZOOM: f32 = 3.0;

/// A file's stem and its picture.
pub type Picture = (String, Figure);

#[derive(Clone, Copy, Default, clap::ValueEnum)]
pub enum Format {
    #[default]
    Png,
    Svg,
}

pub fn of_result(file: &ResultFile, selection: Selection) -> Result<Vec<Picture>, Failure> {
    let is_named = !selection.variables.is_empty();
    let variables: Vec<Variable> =
        if is_named { selection.variables.clone() } else { selection::columns_and_results(file).1 };
    let view = View::new(file, selection);
    let (marks, mut pictures) = (over_sweep::Marks::read(&view)?, Vec::new());
    for variable in &variables {
        let is_mark = matches!(&*variable.name, "status" | "n_equilibria");
        let figure = match view.inner(variable)[..] {
            // Maps show these two as masks and hatching.
            [] if is_mark && !is_named && variables.len() > 2 => None,
            [] => over_sweep::figure(&view, variable, &marks)?,
            [.., along] => Some(along_inner::figure(&view, variable, along)?),
        };
        pictures.extend(figure.map(|figure| (view.file_stem(variable), figure)));
    }
    Ok(pictures)
}

pub fn save(
    pictures: &[Picture],
    folder: &Path,
    format: Format,
    is_quiet: bool,
) -> Result<(), Failure> {
    crate::output::make_folder(folder)?;
    // A few at a time keep memory the same on any number of cores.
    for batch in pictures.chunks(4) {
        batch.par_iter().try_for_each(|(stem, figure)| {
            let (suffix, bytes) = match format {
                Format::Png => ("png", figure.to_png(ZOOM)?),
                Format::Svg => ("svg", figure.to_svg().into_bytes()),
            };
            to_file(
                &folder.join(format!("{stem}.{suffix}")),
                true,
                |out| Ok(out.write_all(&bytes)?),
            )
        })?;
    }
    if !is_quiet {
        say(format_args!(
            "drew {} in {}",
            counted(pictures.len() as u64, "picture"),
            folder.display()
        ));
    }
    Ok(())
}
