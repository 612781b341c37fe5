//! `plaque figures`

use std::path::PathBuf;

use crate::failure::Failure;
use crate::figures;
use crate::pictures::{self, Format};

/// Compute and draw the paper's figures 2 to 13
#[derive(clap::Args)]
#[command(after_help = "Example:\n  plaque figures -o figures --format svg")]
pub struct Args {
    /// The folder; pictures of the same name in it are redrawn
    #[arg(short, long, value_name = "DIR", default_value = "figures")]
    output: PathBuf,
    /// The kind of file
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    pictures::save(&figures::all()?, &args.output, args.format, false)
}
