//! The sections and keys of a sweep file.

use std::path::Path;

use plaque_core::{Branch, Dynamics, Field, Method, Parameter, Parameters};

use super::document::{Document, Entry};
use super::{names, range, table, text};
use crate::plan::{Axis, Design, Output, Table, TableOutline};
use crate::{Error, Sweep};

const MOST_MEGABYTES: u64 = 16;

impl Sweep {
    /// Reads a sweep file. `settings` replace or add to its `[parameters]`.
    pub fn read(path: &Path, settings: &[(Parameter, f64)]) -> Result<Self, Error> {
        Self::parse(&text::read(path, MOST_MEGABYTES)?, path, settings)
    }

    /// The same from text. `path` names it in messages, and a point table is looked for beside it.
    pub fn parse(text: &str, path: &Path, settings: &[(Parameter, f64)]) -> Result<Self, Error> {
        parse(text, path, settings, None)
    }
}

/// Reads the sweep stored in a result, whose point table need not exist any more.
pub fn parse_stored(text: &str, path: &Path, table: Option<TableOutline>) -> Result<Sweep, Error> {
    parse(text, path, &[], table)
}

fn parse(
    text: &str,
    path: &Path,
    settings: &[(Parameter, f64)],
    outline: Option<TableOutline>,
) -> Result<Sweep, Error> {
    let document = Document::new(path, text);
    let parsed = document.parse()?;
    let root = Entry::root(&document, &parsed);
    let sections =
        root.section(&["parameters", "axes", "points", "steady", "dynamics", "output"])?;

    let mut warnings = Vec::new();
    let design = match (sections.get("axes"), sections.get("points")) {
        (Some(_), Some(points)) => {
            return Err(points.error("[axes] is given too; keep one of the two"));
        }
        (Some(axes), None) => Design::Grid(read_axes(axes)?),
        (None, Some(points)) => Design::Table(read_points(points, path, outline, &mut warnings)?),
        (None, None) => Design::Grid(Vec::new()),
    };
    let fixed = read_parameters(sections.get("parameters"), settings, &design.swept(), path)?;
    let steady = sections.get("steady").map(|steady| steady.section(&["branch"])).transpose()?;
    let branch = steady.as_ref().and_then(|steady| steady.get("branch"));
    let branch =
        branch.map(|entry| pick(entry, Branch::ALL, Branch::name)).transpose()?.unwrap_or_default();
    let output = sections.get("output").map(read_output).transpose()?.unwrap_or_default();

    let mut sweep = Sweep { fixed, design, branch, dynamics: None, output, warnings };
    if let Some(entry) = sections.get("dynamics") {
        sweep.dynamics =
            Some(read_dynamics(entry, sweep.output.distribution.then(|| sweep.classes()))?);
    }
    if sweep.checked_bytes().is_none() {
        let problem = "the result would be too large for 64-bit sizes; use fewer points";
        return Err(sections.get("axes").unwrap_or(&root).error(problem));
    }
    Ok(sweep)
}

fn pick<T: Copy>(entry: &Entry, options: &[T], name: fn(T) -> &'static str) -> Result<T, Error> {
    Ok(options[entry.choice(&options.iter().copied().map(name).collect::<Vec<_>>())?])
}

fn by_parameter<'a>(
    section: &Entry<'a>,
) -> Result<impl Iterator<Item = (Parameter, Entry<'a>)> + use<'a>, Error> {
    let entries = section.section(&names::parameter_names())?.entries;
    Ok(entries.into_iter().map(|(index, entry)| (Parameter::ALL[index], entry)))
}

fn read_axes(section: &Entry) -> Result<Vec<Axis>, Error> {
    by_parameter(section)?
        .map(|(parameter, entry)| Ok(Axis::new(parameter, range::read(&entry, Some(parameter))?)))
        .collect()
}

fn read_points(
    section: &Entry,
    path: &Path,
    outline: Option<TableOutline>,
    warnings: &mut Vec<String>,
) -> Result<Table, Error> {
    let keys = section.section(&["file"])?;
    let entry = keys
        .get("file")
        .ok_or_else(|| section.error("`file` is missing; add file = \"samples.csv\""))?;
    let file = entry.text()?.to_owned();
    if let Some(outline) = outline {
        return Ok(Table { file, outline, columns: Vec::new(), summary: None });
    }
    let is_stdin = file == table::STDIN;
    let location = if is_stdin { file.clone().into() } else { path.with_file_name("").join(&file) };
    if !is_stdin && !location.exists() {
        return Err(entry.error(format!(
            "there is no file {location:?}; the path is relative to the sweep file"
        )));
    }
    let contents = table::read(&location)?;
    warnings.extend(contents.warnings);
    Ok(Table { summary: Some(contents.summary), ..Table::new(file, contents.columns) })
}

fn read_parameters(
    section: Option<&Entry>,
    settings: &[(Parameter, f64)],
    swept: &[Parameter],
    path: &Path,
) -> Result<Parameters, Error> {
    let clash = |parameter: Parameter| {
        format!("{} is both fixed and swept; remove one of the two", parameter.name())
    };
    let mut given = Vec::new();
    for (parameter, entry) in section.map(by_parameter).transpose()?.into_iter().flatten() {
        let value = entry.number()?;
        parameter.check(&[value]).map_err(|error| entry.error(error))?;
        if swept.contains(&parameter) {
            return Err(entry.error(clash(parameter)));
        }
        given.push((parameter, value));
    }
    if let Some(&(parameter, _)) = settings.iter().find(|setting| swept.contains(&setting.0)) {
        return Err(Error::input(path, None, format!("--set: {}", clash(parameter))));
    }
    given.extend(settings);
    // Each point brings its own value of a swept parameter; any valid one holds its place.
    given.extend(
        swept.iter().map(|&parameter| (parameter, parameter.default_value().unwrap_or(0.0))),
    );
    Parameters::from_settings(&given).map_err(|error| match error {
        plaque_core::Error::Missing(_) => Error::input(
            path,
            None,
            format!("{error} under [parameters] or with --set, or sweep it"),
        ),
        _ => Error::input(path, None, error),
    })
}

fn read_output(section: &Entry) -> Result<Output, Error> {
    let keys = section.section(&["distribution", "fields"])?;
    let mut output = Output {
        distribution: keys.get("distribution").map_or(Ok(false), Entry::flag)?,
        ..Output::default()
    };
    if let Some(fields) = keys.get("fields") {
        let options: Vec<&str> = Field::ALL
            .iter()
            .map(|field| field.name())
            .chain(["profile", "status", "n_equilibria"])
            .collect();
        let chosen = fields
            .items("a list such as [\"a_c\", \"p\"]")?
            .map(|item| Ok(options[item.choice(&options)?]));
        let chosen = chosen.collect::<Result<Vec<&str>, Error>>()?;
        output.fields =
            Field::ALL.iter().copied().filter(|field| chosen.contains(&field.name())).collect();
        output.profile = chosen.contains(&"profile");
    }
    Ok(output)
}

/// `classes` is the length of the longest distribution, if any is asked for.
fn read_dynamics(section: &Entry, classes: Option<usize>) -> Result<Dynamics, Error> {
    let keys = section.section(&["times", "method", "tolerance", "hold_H"])?;
    let times = keys
        .get("times")
        .ok_or_else(|| section.error("`times` is missing; add, say, times = [1, 5, 25]"))?;
    let values = range::read(times, None)?;
    let listed =
        (0..values.len().min(range::TOO_MANY_TIMES)).map(|index| values.at(index)).collect();
    let tolerance = keys.get("tolerance").map_or(Ok(Dynamics::DEFAULT_TOLERANCE), Entry::number)?;
    let blame = |error| match error {
        plaque_core::Error::Times => times.error(error),
        plaque_core::Error::HeldH(_) => keys.get("hold_H").unwrap_or(section).error(error),
        _ => keys.get("tolerance").unwrap_or(section).error(error),
    };
    let mut dynamics = Dynamics::new(listed, tolerance).map_err(blame)?;
    if let Some(method) = keys.get("method") {
        dynamics = dynamics.with_method(pick(method, Method::ALL, Method::name)?);
    }
    if let Some(level) = keys.get("hold_H") {
        dynamics = dynamics.with_held_h(level.number()?).map_err(blame)?;
    }
    classes.map(|classes| dynamics.method_for(classes)).transpose().map_err(blame)?;
    Ok(dynamics)
}
