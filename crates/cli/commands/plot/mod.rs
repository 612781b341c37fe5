//! `plaque plot`

mod looks;
mod marks;
mod request;

use std::collections::BTreeSet;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use plaque_core::Quantity;
use plaque_pictures::{Across, Picture, Request, picture};
use plaque_plot::{Figure, literal};
use plaque_sweep::{Along, ResultFile, Role, Variable};
use rayon::prelude::*;

use crate::canvas::Canvas;
use crate::failure::Failure;
use crate::notes;
use crate::output::{is_same_file, make_folder, say};
use crate::selection::{self, Selection, dimension_named};
use crate::units::counted;
use crate::watch::with_signs_of_life;
use looks::{Look, Looks};
use marks::Marks;
use request::{course_across, request};

/// Draw a result: maps, curves, bifurcation diagrams, time courses and distributions
///
/// Axes beyond the two longest are held at their middle value, unless --at, --x, --y or --panels
/// gives them a part.
#[derive(clap::Args, Default)]
#[command(
    after_help = "Example:\n  plaque plot map.h5 --field a_c,p --range sigma_L=0:4 --width 174 -o map.pdf"
)]
pub struct Args {
    /// The result
    #[arg(value_name = "RESULT.h5")]
    file: PathBuf,
    /// A folder, or one file with a panel for each field; pictures of the same name are redrawn [default: RESULT-plots]
    #[arg(short, long, value_name = "DIR|FILE.pdf|FILE.png|FILE.svg")]
    output: Option<PathBuf>,
    #[command(flatten)]
    selection: selection::Args,
    /// Show only this part of a dimension, or of a field's values
    #[arg(long = "range", value_name = "NAME=LO:HI")]
    ranges: Vec<String>,
    #[command(flatten)]
    looks: Looks,
    /// Draw another field's level curves on each map, at these levels or at round ones
    #[arg(long, value_name = "FIELD[=A,B,C]")]
    over: Vec<String>,
    /// Mark your own points, from a table whose columns are named as the picture's axes; a column of text labels them
    #[arg(long, value_name = "FILE.csv")]
    mark: Option<PathBuf>,
    /// One panel for each value of this dimension, on one scale
    #[arg(long, value_name = "AXIS")]
    panels: Option<String>,
    /// The panels in a row [default: as many as fit a page of 174 x 230 mm]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    columns: Option<NonZeroUsize>,
    /// The dimension across: an axis, t, j or a; the column of a point table to draw its rows against; or a field in time, for a phase portrait
    #[arg(long, value_name = "DIM")]
    x: Option<String>,
    /// The dimension upwards, which makes a map
    #[arg(long, value_name = "DIM")]
    y: Option<String>,
    /// Label an axis or a field with your own text, in which σ_H and A_M have subscripts
    #[arg(long = "label", value_name = "NAME=TEXT")]
    labels: Vec<String>,
    /// The line above the picture; "" for none [default: the settings that it shows]
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    title: Option<String>,
    #[command(flatten)]
    canvas: Canvas,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let output = args.output.clone().unwrap_or_else(|| folder_name(&args.file));
    match draw(args, &output)? {
        0 => Err(Failure::BadInput(
            "a single value makes no picture: no free axis changes it. Hold fewer with --at, or use `plaque export`".into(),
        )),
        count => {
            say(format_args!("drew {} in {}", counted(count, "picture"), output.display()));
            Ok(())
        }
    }
}

/// Draws a new result into a folder beside it.
pub fn beside(result: &Path, is_quiet: bool) -> Result<(), Failure> {
    let folder = result.with_file_name(folder_name(result));
    let draw = || draw(&Args { file: result.into(), ..Args::default() }, &folder);
    match if is_quiet { draw() } else { with_signs_of_life(draw) }? {
        0 => say("warning: nothing varies, so there is no picture"),
        count if !is_quiet => {
            say(format_args!("drew {} in {}", counted(count, "picture"), folder.display()))
        }
        _ => {}
    }
    Ok(())
}

fn folder_name(result: &Path) -> PathBuf {
    let mut name = result.file_stem().unwrap_or_default().to_owned();
    name.push("-plots");
    name.into()
}

/// Returns the number of pictures.
fn draw(args: &Args, output: &Path) -> Result<u64, Failure> {
    if is_same_file(output, &args.file) {
        return Err(Failure::BadInput(format!(
            "{} is the result itself; give -o another name",
            output.display()
        )));
    }
    let format = args.canvas.single_file(output)?;
    let file = ResultFile::open(&args.file)?;
    let is_time =
        |name: &String| dimension_named(name, &file).is_ok_and(|d| d.along == Along::Time);
    let is_along_time = [&args.x, &args.y, &args.panels].into_iter().flatten().any(is_time)
        || course_across(args, &file).is_some();
    let selection = Selection::new(&args.selection, &file, is_along_time)?;
    let mut request = request(args, &file, &selection)?;
    let variables = if selection.variables.is_empty() {
        usual_variables(&file, &request)
    } else {
        selection.variables
    };
    request.pixels =
        args.canvas.pixels() / if format.is_some() { variables.len().clamp(1, 2) } else { 1 };

    let wanted = Vec::from_iter(variables.iter().zip(args.looks.of(&variables)?));
    let marks = args.mark.as_ref().map(|path| Marks::read(path, &file)).transpose()?;
    notes::say_meanings(&file, &variables)?;

    let figure = |pictures| {
        let mut figure = Picture::join(pictures);
        if let Some(columns) = args.columns {
            figure = figure.columns(columns.get());
        }
        figure = args.canvas.sized(figure);
        match &args.title {
            Some(title) => figure.title(literal(title)),
            None => figure,
        }
    };
    let mut kept = Vec::new();
    let mut count = 0;
    let mut said = BTreeSet::new();
    let mut say_once = |note: String| {
        if said.insert(note.clone()) {
            say(note);
        }
    };
    // A few at a time keep memory the same on any number of cores.
    for batch in wanted.chunks(if request.pixels > 2500 { 1 } else { 2 }) {
        let draw = |(variable, look): &(&Variable, Look)| {
            let drawn = picture(&file, variable, &look.asking(&request)).transpose()?;
            Some(drawn.map(|drawn| look.applied(drawn)))
        };
        let pictures = batch.par_iter().filter_map(draw);
        let mut pictures = pictures.collect::<Result<Vec<Picture>, _>>()?;
        if let Some(marks) = &marks {
            pictures = pictures.into_iter().map(|picture| marks.applied(picture)).collect();
        }
        pictures.iter().flat_map(|picture| picture.notes.clone()).for_each(&mut say_once);
        count += pictures.len() as u64;
        if format.is_some() {
            kept.extend(pictures);
            continue;
        }
        let named = |picture: Picture| (picture.stem.clone(), figure(vec![picture]));
        let figures = Vec::from_iter(pictures.into_iter().map(named));
        figures.iter().flat_map(|(_, figure)| blemishes(figure)).for_each(&mut say_once);
        figures.into_par_iter().try_for_each(|(stem, figure)| {
            make_folder(output)?;
            args.canvas.save_in(figure, output, &stem)
        })?;
    }
    if let Some(format) = format.filter(|_| count > 0) {
        marks.iter().try_for_each(|marks| marks.check_some_fit(&kept))?;
        let figure = figure(kept);
        blemishes(&figure).into_iter().for_each(say);
        args.canvas.save(figure, output, format)?;
    }
    Ok(count)
}

/// What the figure cannot show.
fn blemishes(figure: &Figure) -> Vec<String> {
    let mut notes = Vec::from_iter(figure.scales_that_hide_values().iter().map(|label| {
        format!("a logarithmic scale has no place for values of 0 or less, which \"{label}\" has; --scale linear shows them")
    }));
    let unmarked = figure.unmarked();
    if unmarked.outside > 0 {
        notes.push(format!(
            "warning: a frame has no place for {}, which it leaves out",
            counted(unmarked.outside as u64, "mark")
        ));
    }
    if unmarked.untagged > 0 {
        notes.push(format!(
            "there is no room for the text of {}; raise --width, or mark fewer",
            counted(unmarked.untagged as u64, "mark")
        ));
    }
    if figure.is_cramped() {
        notes.push(
            "warning: the panels are too narrow to be read; lower --columns, or raise --width"
                .into(),
        );
    }
    let missing = String::from_iter(figure.missing_characters());
    if !missing.is_empty() {
        notes.push(format!(
            "warning: the font lacks the characters {missing:?}, which show as boxes; use others in the labels and the title"
        ));
    }
    notes
}

/// All results that have the dimensions asked for. Maps show the status and the count as masks.
fn usual_variables(file: &ResultFile, request: &Request) -> Vec<Variable> {
    let mut variables = file.variables().to_vec();
    variables.retain(|variable| {
        !variable.is_input()
            && [request.x, request.y].iter().flatten().all(|d| variable.dimensions.contains(d))
    });
    if let Some(against) = &request.against {
        let is_course = |own: &Variable| own.dimensions.last() == request.x.as_ref();
        variables.retain(|variable| is_course(variable) && variable.name != *against);
    }
    if request.across.is_some() && variables.iter().any(Across::suits) {
        variables.retain(Across::suits);
    } else if variables.len() > 2 {
        variables.retain(|variable| {
            !matches!(variable.role, Role::Status | Role::Count)
                && variable.quantity != Some(Quantity::Stable)
        });
    }
    variables
}
