//! `plaque contour`

use std::io::Write;
use std::path::{Path, PathBuf};

use plaque_core::Quantity;
use plaque_pictures::{LevelLines, Request, level_lines_while};
use plaque_sweep::{ResultFile, Setting, Spelling, Variable, parse_number};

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
/// --field n_equilibria gives the folds, and a last column, cusp, is 1 at their cusps.
/// --field stable adds the Hopf curves, and a column frequency, which is 0 on a fold.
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

/// Level curves as a table.
pub struct Contours {
    /// The names of the columns.
    pub names: Vec<&'static str>,
    /// How many of those, at the end, are 1 or 0.
    pub flags: usize,
    /// One for each vertex.
    pub rows: Vec<Vec<f64>>,
    /// What is missing.
    pub warnings: Vec<String>,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let file = ResultFile::open(&args.file)?;
    let (variable, request) = chosen(&file, &args.selection, FLAGS)?;
    to_csv_of(&args.file, args.output.as_deref(), args.overwrite, |out: &mut dyn Write| {
        let mut watch = Watch::start(false)?;
        let found =
            level_lines_while(&file, &variable, &args.levels, &request, &mut |done, total| {
                watch.show(done, total)
            });
        let table = table(&watch.finish(found)?, &variable, FLAGS);
        table.warnings.iter().for_each(|warning| say(format_args!("warning: {warning}")));
        writeln!(out, "{}", table.names.join(","))?;
        Ok(table.rows.into_iter().try_for_each(|row| csv_row(out, row))?)
    })
}

/// The level curves for another front end. Each of `at` is AXIS=VALUE. An error says whether it is one of bad input.
pub fn contours(
    path: &Path,
    (field, levels): (&str, &[f64]),
    (at, across): (Vec<String>, Option<&str>),
    spelling: Spelling,
    go_on: &mut dyn FnMut() -> bool,
) -> Result<Contours, (String, bool)> {
    let mut solve = |at| {
        let bad =
            |problem| Failure::BadInput(format!("{}: {problem}", spelling.of(Setting::Across)));
        let across = across.map(str::parse).transpose().map_err(bad)?;
        let file = ResultFile::open(path)?;
        let (variable, request) =
            chosen(&file, &selection::Args::new(field, at, across, spelling), spelling)?;
        let found = level_lines_while(&file, &variable, levels, &request, &mut |_, _| go_on())?;
        Ok(table(&found, &variable, spelling))
    };
    solve(at)
        .map_err(|failure: Failure| (failure.to_string(), matches!(failure, Failure::BadInput(_))))
}

fn chosen(
    file: &ResultFile,
    args: &selection::Args,
    spelling: Spelling,
) -> Result<(Variable, Request), Failure> {
    let selection = Selection::new(args, file, false)?.without_cuts()?;
    let [variable] = &selection.variables[..] else {
        return Err(Failure::BadInput("name one field with --field, such as p".into()));
    };
    notes::say_meanings(file, &selection.variables)?;
    let mut request = Request::default();
    (request.held, request.across, request.spelling) = (selection.held, selection.across, spelling);
    Ok((variable.clone(), request))
}

fn table(found: &LevelLines, variable: &Variable, spelling: Spelling) -> Contours {
    let (name, is_stability) = (&variable.name, variable.quantity == Some(Quantity::Stable));
    let mut warnings = found.warnings.clone();
    let (has_jumps, has_cusps) = (!found.jumps.is_empty(), !found.cusps.is_empty());
    if has_jumps {
        say(format_args!(
            "{name} jumps across the level along {}, marked 1 in the column `jump`: that is a boundary, on which {name} does not take the level",
            counted(found.jumps.len() as u64, "line")
        ));
    } else if found.lines.is_empty() && warnings.is_empty() && is_stability {
        warnings.push("there is no fold and no Hopf point between the stored points; try a finer or wider sweep".into());
    } else if found.lines.is_empty() && warnings.is_empty() {
        let level = spelling.of(Setting::Levels);
        warnings.push(format!("{name} crosses no such level between the stored points; try another {level}, or a finer or wider sweep"));
    }
    let axes = Vec::from_iter(found.axes.iter().map(|axis| axis.name));
    let mut heading = |usual: &'static str| {
        let mut own = usual;
        while axes.contains(&own) {
            own = plaque_core::names::interned(&format!("contour_{own}"));
        }
        if own != usual {
            warnings.push(format!(
                "`{usual}` is an axis here, so the curves' own column of that name is `{own}`"
            ));
        }
        own
    };
    let mut names = vec![heading("level"), heading("line")];
    names.extend(&axes);
    names.extend(is_stability.then(|| heading("frequency")));
    names.extend(has_jumps.then(|| heading("jump")));
    names.extend(has_cusps.then(|| heading("cusp")));
    let mut rows = Vec::new();
    for (number, line) in found.lines.iter().chain(&found.jumps).enumerate() {
        for (index, vertex) in line.vertices.iter().enumerate() {
            let mut row = [&[line.level, number as f64], &vertex[..found.axes.len()]].concat();
            row.extend(line.frequencies.get(index));
            row.extend(has_jumps.then_some(f64::from(number >= found.lines.len())));
            row.extend(has_cusps.then_some(f64::from(found.cusps.contains(vertex))));
            rows.push(row);
        }
    }
    Contours { names, flags: usize::from(has_jumps) + usize::from(has_cusps), rows, warnings }
}
