//! `plaque figures`

use std::io::Write;
use std::path::PathBuf;

use plaque_pictures::{FIGURES, paper_figure};
use plaque_plot::{Figure, plain};
use rayon::prelude::*;

use crate::canvas::Canvas;
use crate::csv::{push_number, push_text};
use crate::failure::Failure;
use crate::output::{make_folder, say, to_file};
use crate::units::counted;

/// Compute and draw the paper's figures 2 to 13
#[derive(clap::Args)]
#[command(after_help = "Example:\n  plaque figures --figure 10 --csv -o figure-10.pdf")]
pub struct Args {
    /// Only this figure
    #[arg(long = "figure", value_name = "N", value_delimiter = ',', value_parser = parse_figure)]
    figures: Vec<u8>,
    /// A folder, or a file for one figure; pictures of the same name are redrawn
    #[arg(short, long, value_name = "DIR|FILE.pdf|FILE.png|FILE.svg", default_value = "figures")]
    output: PathBuf,
    /// Also write each figure's data, as CSV beside it
    #[arg(long)]
    csv: bool,
    /// Replace existing CSV files
    #[arg(long)]
    overwrite: bool,
    #[command(flatten)]
    canvas: Canvas,
}

fn parse_figure(typed: &str) -> Result<u8, String> {
    let number = typed.parse().ok().filter(|number| FIGURES.contains(number));
    number.ok_or(format!("the computed figures are {} to {}", FIGURES.start(), FIGURES.end()))
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let numbers: Vec<u8> =
        FIGURES.filter(|number| args.figures.is_empty() || args.figures.contains(number)).collect();
    let format = args.canvas.single_file(&args.output)?;
    match format {
        Some(_) if numbers.len() > 1 => {
            return Err(Failure::BadInput(
                "-o names one file; choose its figure with --figure N, or name a folder".into(),
            ));
        }
        Some(_) => {}
        None => make_folder(&args.output)?,
    }
    let figures = numbers.par_iter().map(|&number| paper_figure(number));
    let figures = figures.collect::<Result<Vec<_>, _>>()?;
    let table_of = |stem: &str| {
        let beside = if format.is_some() { args.output.clone() } else { args.output.join(stem) };
        beside.with_extension("csv")
    };
    let mut tables = figures.iter().map(|(stem, _)| table_of(stem));
    if let Some(table) = tables.find(|table| args.csv && !args.overwrite && table.exists()) {
        return Err(plaque_sweep::Error::Exists(table).into());
    }
    figures.into_par_iter().try_for_each(|(stem, figure)| {
        if args.csv {
            to_file(&table_of(&stem), args.overwrite, |out| write_data(out, &figure))?;
        }
        match format {
            Some(format) => args.canvas.save(figure, &args.output, format),
            None => args.canvas.save_in(figure, &args.output, &stem),
        }
    })?;
    say(format_args!(
        "drew {} in {}",
        counted(numbers.len() as u64, "picture"),
        args.output.display()
    ));
    Ok(())
}

/// `value` is the colour of a map or a dot, and empty on a curve.
fn write_data(out: &mut dyn Write, figure: &Figure) -> Result<(), Failure> {
    let mut text = b"panel,series,x,y,value\n".to_vec();
    for (letter, panel) in (b'a'..).zip(figure.panels()) {
        panel.data(&mut |series, numbers| {
            text.extend([letter, b',']);
            push_text(&mut text, &plain(series));
            for number in numbers {
                text.push(b',');
                push_number(&mut text, number);
            }
            text.push(b'\n');
        });
    }
    Ok(out.write_all(&text)?)
}
