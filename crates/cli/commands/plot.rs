//! `plaque plot`

use std::path::{Path, PathBuf};

use plaque_sweep::ResultFile;

use crate::failure::Failure;
use crate::output::say;
use crate::pictures::{self, Format};
use crate::selection::{self, Selection};

/// Draw a result: maps, curves, time courses and distributions
///
/// Axes beyond the two longest are held at their middle value, unless --at holds them.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  plaque plot map.h5 --field p --at gamma=0.1 --format svg")]
pub struct Args {
    /// The result
    #[arg(value_name = "RESULT.h5")]
    file: PathBuf,
    /// The folder; pictures of the same name in it are redrawn [default: RESULT-plots, in the current folder]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    #[command(flatten)]
    selection: selection::Args,
    /// The kind of file
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let file = ResultFile::open(&args.file)?;
    let drawn = pictures::of_result(&file, Selection::new(&args.selection, &file)?)?;
    if drawn.is_empty() {
        return Err(Failure::BadInput(
            "a single value makes no picture; hold fewer axes with --at, or use `plaque export`"
                .into(),
        ));
    }
    pictures::save(
        &drawn,
        args.output.as_ref().unwrap_or(&folder_name(&args.file)),
        args.format,
        false,
    )
}

/// Draws a new result into a folder beside it.
pub fn beside(result: &Path, is_quiet: bool) -> Result<(), Failure> {
    let file = ResultFile::open(result)?;
    let drawn = pictures::of_result(&file, Selection::new(&selection::Args::default(), &file)?)?;
    if drawn.is_empty() {
        say("warning: a single point makes no picture");
        return Ok(());
    }
    pictures::save(&drawn, &result.with_file_name(folder_name(result)), Format::default(), is_quiet)
}

fn folder_name(result: &Path) -> PathBuf {
    let mut name = result.file_stem().unwrap_or_default().to_owned();
    name.push("-plots");
    name.into()
}
