//! `--field` and `--at`: which variables of a result, and where.

use plaque_sweep::{Dimension, ResultFile, Variable, choose, parse_number};

use crate::failure::Failure;
use crate::output::say;

#[derive(clap::Args, Default)]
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
    pub fn new(args: &Args, file: &ResultFile) -> Result<Self, Failure> {
        file.check_whole()?;
        let all = file.sweep().variables();
        let mut selection = Self { variables: Vec::new(), held: Vec::new() };
        for text in &args.at {
            let bad = |problem: String| Failure::BadInput(format!("--at {text}: {problem}"));
            let (dimension, index) =
                locate(text, &file.sweep().all_dimensions(), file).map_err(bad)?;
            if selection.index(&dimension).is_some() {
                return Err(bad(format!("{} is given twice; remove one", dimension.name)));
            }
            selection.held.push((dimension, index));
        }
        let names: Vec<&str> = all.iter().map(|variable| &*variable.name).collect();
        let has_time = selection.held.iter().any(|(dimension, _)| dimension.name == "t");
        for typed in &args.fields {
            let (plain, in_time) = (
                choose("field", typed, &names),
                choose("field", &format!("dynamics/{typed}"), &names),
            );
            let index = match in_time {
                Ok(index) if has_time || plain.is_err() => index,
                _ => plain.map_err(|problem| Failure::BadInput(format!("--field: {problem}")))?,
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

/// The columns of a point table, and the variables that were computed.
pub fn columns_and_results(file: &ResultFile) -> (Vec<Variable>, Vec<Variable>) {
    let swept = file.sweep().swept();
    let is_column =
        |variable: &Variable| swept.iter().any(|parameter| parameter.symbol() == variable.symbol);
    let (mut columns, results): (Vec<_>, _) =
        file.sweep().variables().into_iter().partition(is_column);
    columns.truncate(swept.len()); // the dynamics group repeats them
    (columns, results)
}

fn locate(
    text: &str,
    dimensions: &[Dimension],
    file: &ResultFile,
) -> Result<(Dimension, usize), String> {
    let (name, value) = text.split_once('=').ok_or("write AXIS=VALUE, such as gamma=0.1")?;
    let names: Vec<&str> = dimensions.iter().map(|dimension| dimension.name).collect();
    // J and j differ only in case.
    let exact = names.iter().position(|known| *known == name.trim());
    let dimension = dimensions[exact.map_or_else(|| choose("axis", name, &names), Ok)?];
    let value = parse_number(value).map_err(|error| error.to_string())?;
    let coordinate = file.coordinates(&dimension);
    let (mut nearest, mut best, mut low, mut high) =
        (0, f64::INFINITY, f64::INFINITY, f64::NEG_INFINITY);
    for (index, here) in (0..dimension.len as usize).map(|index| (index, coordinate(index))) {
        (low, high) = (low.min(here), high.max(here));
        if (here - value).abs() < (best - value).abs() {
            (nearest, best) = (index, here);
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
