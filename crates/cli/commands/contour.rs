//! `plaque contour`

use std::io::Write;
use std::path::PathBuf;

use plaque_pictures::{LevelLines, level_lines_while};
use plaque_sweep::{ResultFile, parse_number};

use crate::csv::csv_row;
use crate::failure::{FLAGS, Failure};
use crate::notes;
use crate::output::{say, to_csv_of};
use crate::selection::{self, Selection};
use crate::units::counted;
use crate::watch::Watch;

/// Write a field's level curves as ordered lines, each vertex solved on the model
///
/// The columns are level, line (from 0), and one for each free axis. Over one axis, each line is a
/// crossing. If the field jumps across a level, a last column, jump, is 1 on those lines.
/// --field n_equilibria gives the folds.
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
    let selection = Selection::new(&args.selection, &file, false)?.without_cuts()?;
    let [variable] = &selection.variables[..] else {
        return Err(Failure::BadInput("name one field with --field, such as p".into()));
    };
    notes::say_meanings(&file, &selection.variables)?;
    to_csv_of(&args.file, args.output.as_deref(), args.overwrite, |out: &mut dyn Write| {
        let mut watch = Watch::start(false)?;
        let go_on = &mut |done, total| watch.show(done, total);
        let found = level_lines_while(&file, variable, &args.levels, &selection.held, FLAGS, go_on);
        let found = watch.finish(found)?;
        comment(&found, &variable.name);
        Ok(write(out, &found)?)
    })
}

fn comment(found: &LevelLines, name: &str) {
    found.warnings.iter().for_each(|warning| say(format_args!("warning: {warning}")));
    if !found.jumps.is_empty() {
        say(format_args!(
            "{name} jumps across the level along {}, marked 1 in the column `jump`: that is a boundary, on which {name} does not take the level",
            counted(found.jumps.len() as u64, "line")
        ));
    } else if found.lines.is_empty() && found.warnings.is_empty() {
        say(format_args!(
            "warning: {name} crosses no such level between the stored points; try another --level, or a finer or wider sweep"
        ));
    }
}

fn write(out: &mut dyn Write, found: &LevelLines) -> std::io::Result<()> {
    let names: Vec<&str> = found.axes.iter().map(|axis| axis.name).collect();
    let has_jumps = !found.jumps.is_empty();
    writeln!(out, "level,line,{}{}", names.join(","), if has_jumps { ",jump" } else { "" })?;
    for (number, line) in found.lines.iter().chain(&found.jumps).enumerate() {
        let jump = has_jumps.then_some(f64::from(number >= found.lines.len()));
        for vertex in &line.vertices {
            let place = vertex[..names.len()].iter().copied();
            csv_row(out, [line.level, number as f64].into_iter().chain(place).chain(jump))?;
        }
    }
    Ok(())
}
