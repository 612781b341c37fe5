//! `--field` and `--at`: which variables of a result, and where.

use plaque_core::{Field, Quantity};
use plaque_sweep::{Along, Dimension, ResultFile, Variable, choose, parse_number};

use crate::failure::Failure;
use crate::output::say;

#[derive(clap::Args, Default)]
#[group(id = "selection")]
pub struct Args {
    /// Only this variable, such as p, m_j or dynamics/L
    #[arg(long = "field", value_name = "NAME", value_delimiter = ',')]
    fields: Vec<String>,
    /// Only the value of an axis, t, j or point that is nearest to VALUE
    #[arg(long, value_name = "AXIS=VALUE")]
    at: Vec<String>,
}

pub struct Selection {
    /// Empty if none was named.
    pub variables: Vec<Variable>,
    /// The dimensions that are held at one index.
    pub held: Vec<(Dimension, usize)>,
}

impl Selection {
    /// A field's plain name means the one in time if `t` is held, or if `is_along_time`.
    pub fn new(args: &Args, file: &ResultFile, is_along_time: bool) -> Result<Self, Failure> {
        file.check_whole()?;
        let all = file.variables();
        let mut selection = Self { variables: Vec::new(), held: Vec::new() };
        for text in &args.at {
            let bad = |problem: String| Failure::BadInput(format!("--at {text}: {problem}"));
            let (dimension, index) = locate(text, file).map_err(bad)?;
            if selection.index(&dimension).is_some() {
                return Err(bad(format!("{} is given twice; remove one", dimension.name)));
            }
            selection.held.push((dimension, index));
        }
        let names: Vec<&str> = all.iter().map(|variable| &*variable.name).collect();
        let has_time = is_along_time
            || selection.held.iter().any(|(dimension, _)| dimension.along == Along::Time);
        for typed in &args.fields {
            let plain = choose("field", typed, &names);
            let in_time = choose("field", &format!("dynamics/{typed}"), &names);
            let index = match in_time {
                Ok(index) if has_time || plain.is_err() => index,
                _ => plain.map_err(|problem| {
                    let problem = why_absent(typed, file).unwrap_or(problem);
                    Failure::BadInput(format!("--field: {problem}"))
                })?,
            };
            if selection.variables.iter().all(|chosen| chosen.name != all[index].name) {
                selection.variables.push(all[index].clone());
            }
        }
        Ok(selection)
    }

    pub fn index(&self, dimension: &Dimension) -> Option<usize> {
        self.held.iter().find(|(held, _)| held == dimension).map(|&(_, index)| index)
    }
}

/// Says how to get a variable that exists, but is not in this file.
fn why_absent(typed: &str, file: &ResultFile) -> Option<String> {
    let is = |name: &str| choose("field", typed, &[name]).is_ok();
    if let Some(dropped) = file.sweep().variables().iter().find(|variable| is(&variable.name)) {
        return Some(format!("this copy left out `{}`; use the original", dropped.name));
    }
    let steady = Quantity::all().into_iter().map(Quantity::name).find(|name| is(name));
    let fix = if let Some(name) = steady {
        format!("\"{name}\" among the `fields` of [output]")
    } else if is("m_j") {
        "distribution = true under [output]".into()
    } else if is("dynamics/m_j") {
        "a [dynamics] section, and distribution = true under [output]".into()
    } else if Field::IN_TIME.iter().any(|field| is(&format!("dynamics/{}", field.name()))) {
        "a [dynamics] section".into()
    } else {
        return None;
    };
    Some(format!("`{typed}` was not stored; sweep again with {fix}"))
}

pub fn dimension_named(name: &str, file: &ResultFile) -> Result<Dimension, String> {
    let dimensions = file.sweep().all_dimensions();
    let names: Vec<&str> = dimensions.iter().map(|dimension| dimension.name).collect();
    if names.is_empty() {
        return Err("the result has no dimensions".into());
    }
    Ok(dimensions[choose("axis", name.trim(), &names)?])
}

fn locate(text: &str, file: &ResultFile) -> Result<(Dimension, usize), String> {
    let (name, value) = text.split_once('=').ok_or("write AXIS=VALUE, such as gamma=0.1")?;
    let dimension = dimension_named(name, file)?;
    if dimension.along == Along::Rows && parse_number(value).is_err() {
        let labels = file.labels(0..dimension.len as usize).map_err(|error| error.to_string())?;
        let row = labels.iter().position(|label| label == value);
        return Ok((
            dimension,
            row.ok_or("no row has this label; give one that has, or a row's number from 0")?,
        ));
    }
    let value = parse_number(value).map_err(|error| error.to_string())?;
    let coordinate = file.coordinates(&dimension);
    let mut nearest = 0;
    let mut best = f64::INFINITY;
    let mut low = f64::INFINITY;
    let mut high = f64::NEG_INFINITY;
    for (index, here) in (0..dimension.len as usize).map(|index| (index, coordinate(index))) {
        (low, high) = (low.min(here), high.max(here));
        if (here - value).abs() < (best - value).abs() {
            nearest = index;
            best = here;
        }
    }
    if !(low..=high).contains(&value) {
        return Err(format!(
            "{} runs from {low} to {high}; choose a value between them",
            dimension.name
        ));
    }
    if best != value {
        say(format_args!("using {} = {best}, the nearest to {value}", dimension.name));
    }
    Ok((dimension, nearest))
}
