//! `plaque contour`

use std::io::Write;
use std::path::PathBuf;

use plaque_pictures::level_lines;
use plaque_sweep::{ResultFile, parse_number};

use crate::csv::csv_row;
use crate::failure::Failure;
use crate::output::{say, to_csv_of};
use crate::selection::{self, Selection};

/// Write a field's level curves as ordered lines, each vertex solved on the model
///
/// The columns are level, line (from 0), and one for each free axis. Over one axis, each line is a
/// crossing. --field n_equilibria gives the folds.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  plaque contour map.h5 --field p --level 0 --at sigma_H=1")]
pub struct Args {
    /// The result
    #[arg(value_name = "RESULT.h5")]
    file: PathBuf,
    #[command(flatten)]
    selection: selection::Args,
    /// A value of the field [default: 0 and 1 for p, and else round values]
    #[arg(long = "level", value_name = "X", value_delimiter = ',', allow_hyphen_values = true, value_parser = parse_number)]
    levels: Vec<f64>,
    /// The table [default: stdout]
    #[arg(short, long, value_name = "OUT.csv")]
    output: Option<PathBuf>,
    /// Replace an existing output, once the new one is whole
    #[arg(long)]
    overwrite: bool,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let file = ResultFile::open(&args.file)?;
    let selection = Selection::new(&args.selection, &file, false)?;
    let [variable] = &selection.variables[..] else {
        return Err(Failure::BadInput("name one field with --field, such as p".into()));
    };
    to_csv_of(&args.file, args.output.as_deref(), args.overwrite, |out: &mut dyn Write| {
        let found = level_lines(&file, variable, &args.levels, &selection.held)?;
        if found.lines.is_empty() {
            say(format_args!(
                "warning: {} crosses no such level between the stored points",
                variable.name
            ));
        }
        let names: Vec<&str> = found.axes.iter().map(|axis| axis.name).collect();
        writeln!(out, "level,line,{}", names.join(","))?;
        for (number, line) in (0..).map(f64::from).zip(&found.lines) {
            for vertex in &line.vertices {
                csv_row(
                    out,
                    [line.level, number]
                        .into_iter()
                        .chain(vertex.iter().copied().take(names.len())),
                )?;
            }
        }
        Ok(())
    })
}
