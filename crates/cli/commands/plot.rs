//! `plaque plot`

use std::collections::BTreeSet;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use plaque_core::Quantity;
use plaque_pictures::{Across, Picture, Request, picture};
use plaque_plot::{Bands, Figure, literal};
use plaque_sweep::{Along, Dimension, ResultFile, Role, Variable, choose, parse_number};
use rayon::prelude::*;

use crate::canvas::Canvas;
use crate::failure::{FLAGS, Failure};
use crate::notes;
use crate::output::{is_same_file, make_folder, say};
use crate::selection::{self, Selection, dimension_named};
use crate::units::counted;
use crate::watch::with_signs_of_life;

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
    /// About N colour bands, or bands that end at A, B, C
    #[arg(long, value_name = "N|A,B,C", allow_hyphen_values = true, value_parser = parse_bands)]
    levels: Option<Bands>,
    /// The scale of the values [default: log if they span decades]
    #[arg(long, value_parser = ["linear", "log"])]
    scale: Option<String>,
    /// One panel for each value of this dimension, on one scale
    #[arg(long, value_name = "AXIS")]
    panels: Option<String>,
    /// The panels in a row [default: as many as fit a page of 174 x 230 mm]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    columns: Option<NonZeroUsize>,
    /// The dimension across: an axis, t, j or a; or the column of a point table to draw its rows against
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

fn parse_bands(typed: &str) -> Result<Bands, String> {
    let numbers =
        typed.trim_end_matches(',').split(',').map(parse_number).collect::<Result<Vec<f64>, _>>();
    let numbers = numbers.map_err(|error| error.to_string())?;
    let most = Bands::MOST;
    let is_list = typed.contains(',');
    if is_list
        && numbers.len() <= most
        && numbers.iter().all(|x| x.is_finite())
        && numbers.is_sorted_by(|a, b| a < b)
    {
        return Ok(Bands::At(numbers));
    }
    if !is_list && (2.0..=most as f64).contains(&numbers[0]) && numbers[0].fract() == 0.0 {
        return Ok(Bands::About(numbers[0] as usize));
    }
    Err(format!(
        "give a whole number from 2 to {most}, or up to {most} increasing levels such as 0,0.5,1"
    ))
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
    let is_along_time = [&args.x, &args.y, &args.panels].into_iter().flatten().any(is_time);
    let selection = Selection::new(&args.selection, &file, is_along_time)?;
    let mut request = request(args, &file, &selection)?;
    let variables = if selection.variables.is_empty() {
        usual_variables(&file, &request)
    } else {
        selection.variables
    };
    request.pixels =
        args.canvas.pixels() / if format.is_some() { variables.len().clamp(1, 2) } else { 1 };

    notes::say_meanings(&file, &variables)?;

    let figure = |pictures| {
        let mut figure = Picture::join(pictures).bands(args.levels.clone().unwrap_or_default());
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
    for batch in variables.chunks(if request.pixels > 2500 { 1 } else { 2 }) {
        let pictures =
            batch.par_iter().filter_map(|variable| picture(&file, variable, &request).transpose());
        let pictures = pictures.collect::<Result<Vec<Picture>, _>>()?;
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

fn request(args: &Args, file: &ResultFile, selection: &Selection) -> Result<Request, Failure> {
    let mut request = Request::default();
    request.spelling = FLAGS;
    let mut taken = Vec::from_iter(selection.given());
    for text in &args.ranges {
        let bad = |problem: String| Failure::BadInput(format!("--range {text}: {problem}"));
        let (name, ends) = parse_range(text).map_err(bad)?;
        let range = match (dimension_named(name, file), variable_named(name, file)) {
            (Ok(dimension), _) => (dimension, ends),
            (_, Ok(name)) if request.value_ranges.iter().all(|other| other.0 != name) => {
                request.value_ranges.push((name.into(), ends));
                continue;
            }
            (_, Ok(name)) => return Err(bad(format!("{name} is given twice; remove one"))),
            (Err(problem), _) => {
                return Err(bad(format!("{problem}. A field's name limits its values")));
            }
        };
        if taken.contains(&range.0) || request.ranges.iter().any(|other| other.0 == range.0) {
            return Err(Failure::BadInput(format!(
                "--range {text}: {} is given twice; remove one",
                range.0.name
            )));
        }
        request.ranges.push(range);
    }
    let is_column = |name: &&str| {
        file.variables()
            .iter()
            .any(|each| each.is_input() && each.name == *name && each.runs_along(Along::Rows))
    };
    let column = args.x.as_ref().and_then(|name| variable_named(name, file).ok()).filter(is_column);
    request.column = column.map(String::from);
    if column.is_some()
        && (args.y.is_some()
            || selection.cuts.is_some()
            || taken.iter().any(|each| each.along == Along::Rows))
    {
        return Err(Failure::BadInput("--x: a column makes a scatter plot of all rows; leave out --y, and give --at one value of each axis".into()));
    }
    for (flag, name, part) in [
        ("x", &args.x.clone().filter(|_| column.is_none()), &mut request.x),
        ("y", &args.y, &mut request.y),
        ("panels", &args.panels, &mut request.panels),
    ] {
        let Some(name) = name else { continue };
        let bad = |problem: &str| Failure::BadInput(format!("--{flag} {name}: {problem}"));
        let dimension = dimension_named(name, file).map_err(|problem| bad(&problem))?;
        if taken.contains(&dimension) {
            return Err(bad("this dimension is given twice; remove one"));
        }
        if dimension.len < 2 && flag != "panels" {
            return Err(bad("it has a single value; choose another dimension"));
        }
        taken.push(*part.insert(dimension));
    }
    if let (Some((Dimension { name, .. }, _)), Some(_)) = (&selection.cuts, request.y) {
        return Err(Failure::BadInput(format!(
            "--y makes a map, and several values of {name} make curves; leave out --y, or use --panels {name}"
        )));
    }
    for text in &args.labels {
        let label = parse_label(text, file)
            .map_err(|problem| Failure::BadInput(format!("--label {text}: {problem}")))?;
        if request.labels.iter().any(|other| other.0 == label.0) {
            return Err(Failure::BadInput(format!(
                "--label {text}: {} is given twice; remove one",
                label.0
            )));
        }
        request.labels.push(label);
    }
    request.across = selection.across;
    request.held = selection.held.clone();
    request.cuts = selection.cuts.clone();
    request.is_log = args.scale.as_ref().map(|scale| scale == "log");
    Ok(request)
}

fn parse_label(text: &str, file: &ResultFile) -> Result<(String, String), String> {
    let (name, label) =
        text.split_once('=').ok_or("write NAME=TEXT, such as 'sigma_L=LDL influx'")?;
    let dimensions = file.sweep().all_dimensions();
    Ok((
        name_among(name, dimensions.iter().map(|each| each.name).collect(), file)?.into(),
        label.into(),
    ))
}

fn variable_named<'a>(name: &str, file: &'a ResultFile) -> Result<&'a str, String> {
    name_among(name, Vec::new(), file)
}

/// One of these names or of the variables', which may lack their group.
fn name_among<'a>(
    name: &str,
    mut names: Vec<&'a str>,
    file: &'a ResultFile,
) -> Result<&'a str, String> {
    for variable in file.variables() {
        names.extend([&variable.name, variable.name.trim_start_matches("dynamics/")]);
    }
    names.sort_unstable();
    names.dedup();
    Ok(names[choose("name", name.trim(), &names)?])
}

fn parse_range(text: &str) -> Result<(&str, [f64; 2]), String> {
    const FORM: &str = "write AXIS=LO:HI with LO below HI, such as sigma_L=0:4";
    let (name, ends) = text.split_once('=').ok_or(FORM)?;
    let (low, high) = ends.split_once(':').ok_or(FORM)?;
    let [low, high] = [low, high].map(|end| parse_number(end).map_err(|error| error.to_string()));
    let (low, high) = (low?, high?);
    if low < high && (high - low).is_finite() { Ok((name, [low, high])) } else { Err(FORM.into()) }
}
