//! From the flags of `plaque plot` to what they ask of a result.

use plaque_pictures::Request;
use plaque_plot::Bands;
use plaque_sweep::{Along, Dimension, ResultFile, Variable, choose, parse_number};

use super::Args;
use crate::failure::{FLAGS, Failure};
use crate::selection::{Selection, dimension_named};

const MOST_OVER: usize = 2;

pub fn request(args: &Args, file: &ResultFile, selection: &Selection) -> Result<Request, Failure> {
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
    request.against = course_across(args, file).map(|course| course.name.clone());
    if request.against.is_some() && args.y.is_some() {
        return Err(Failure::BadInput("--x: a field makes a phase portrait; leave out --y, and name the field upwards with --field".into()));
    }
    let x = if request.against.is_some() { Some("t".into()) } else { args.x.clone() };
    for (flag, name, part) in [
        ("x", &x.filter(|_| column.is_none()), &mut request.x),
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
    for text in &args.over {
        let bad = |problem: &str| Failure::BadInput(format!("--over {text}: {problem}"));
        let (name, levels) = parse_over(text, file).map_err(|problem| bad(&problem))?;
        if request.over.iter().any(|other| other.0 == name) {
            return Err(bad("this field is given twice; list its levels in one, as in p=0,1"));
        }
        if request.over.len() == MOST_OVER {
            return Err(bad(
                "a map can tell two such fields apart, by solid and dashed lines; remove one",
            ));
        }
        request.over.push((name, levels));
    }
    request.across = selection.across;
    request.held = selection.held.clone();
    request.cuts = selection.cuts.clone();
    Ok(request)
}

/// The field in time that `--x` names, unless a dimension or a column has that name.
pub fn course_across<'a>(args: &Args, file: &'a ResultFile) -> Option<&'a Variable> {
    let typed = args.x.as_ref()?.trim();
    let is_dimension = file.sweep().all_dimensions().iter().any(|own| own.name == typed);
    let is_column = file.variables().iter().any(|own| own.is_input() && own.name == typed);
    let is_meant =
        |own: &&Variable| own.is_in_time() && [&*own.name, own.short_name].contains(&typed);
    file.variables().iter().find(is_meant).filter(|_| !is_dimension && !is_column)
}

fn parse_over(text: &str, file: &ResultFile) -> Result<(String, Vec<f64>), String> {
    let Some((name, listed)) = text.split_once('=') else {
        return Ok((variable_named(text, file)?.into(), Vec::new()));
    };
    let levels = listed.split(',').map(parse_number).collect::<Result<Vec<f64>, _>>();
    let levels = levels.map_err(|error| error.to_string())?;
    if levels.len() > Bands::MOST || !levels.iter().all(|level| level.is_finite()) {
        return Err(format!("give up to {} finite levels, as in p=0,1", Bands::MOST));
    }
    Ok((variable_named(name, file)?.into(), levels))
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
