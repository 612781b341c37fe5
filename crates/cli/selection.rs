//! `--field` and `--at`: which variables of a result, and where.

use plaque_core::Quantity;
use plaque_pictures::Across;
use plaque_sweep::{
    Along, Dimension, ResultFile, Setting, Spelling, Variable, choose, parse_number,
};

use crate::failure::{FLAGS, Failure};
use crate::output::say;

#[derive(clap::Args, Default)]
#[group(id = "selection")]
pub struct Args {
    /// Only this variable, such as p, m_j or dynamics/L
    #[arg(long = "field", value_name = "NAME", value_delimiter = ',')]
    fields: Vec<String>,
    /// Only the value of an axis, t, j, a or point that is nearest to VALUE; in plot, A,B,C gives a curve for each
    #[arg(long, value_name = "AXIS=VALUE")]
    at: Vec<String>,
    /// One value for all rows of a point table: mean, median, or a quantile such as q90
    #[arg(long, value_name = "mean|median|qNN")]
    across: Option<Across>,
    #[arg(skip = FLAGS)]
    spelling: Spelling,
}

impl Args {
    pub fn new(field: &str, at: Vec<String>, across: Option<Across>, spelling: Spelling) -> Self {
        Self { fields: vec![field.into()], at, across, spelling }
    }
}

pub struct Selection {
    /// Empty if none was named.
    pub variables: Vec<Variable>,
    /// The dimensions that are held at one index.
    pub held: Vec<(Dimension, usize)>,
    /// The dimension that was given several values, and their indices.
    pub cuts: Option<(Dimension, Vec<usize>)>,
    pub across: Option<Across>,
}

impl Selection {
    /// A field's plain name means the one in time if `t` is held, or if `is_along_time`.
    pub fn new(args: &Args, file: &ResultFile, is_along_time: bool) -> Result<Self, Failure> {
        file.check_whole()?;
        let all = file.variables();
        let mut selection =
            Self { variables: Vec::new(), held: Vec::new(), cuts: None, across: args.across };
        let [field, at] = [Setting::Field, Setting::Held].map(|setting| args.spelling.of(setting));
        for text in &args.at {
            let bad = |problem: String| Failure::BadInput(format!("{at} {text}: {problem}"));
            let (dimension, indices) = locate(text, file).map_err(bad)?;
            if selection.given().any(|given| given == dimension) {
                let name = dimension.name;
                return Err(bad(format!(
                    "{name} is given twice; remove one, or in plot write --at {name}=A,B"
                )));
            }
            if let [index] = indices[..] {
                selection.held.push((dimension, index));
            } else if let Some((other, _)) = selection.cuts.replace((dimension, indices)) {
                return Err(bad(format!(
                    "{} has several values already; use --panels for one of the two",
                    other.name
                )));
            }
        }
        let names: Vec<&str> = all.iter().map(|variable| &*variable.name).collect();
        let has_time =
            is_along_time || selection.given().any(|dimension| dimension.along == Along::Time);
        for typed in &args.fields {
            let plain = choose("field", typed, &names);
            let in_time = choose("field", &format!("dynamics/{typed}"), &names);
            let index = match in_time {
                Ok(index) if has_time || plain.is_err() => {
                    if file.sweep().is_treated() {
                        say(format_args!(
                            "{field} {typed} means {} here, the treated course",
                            names[index]
                        ));
                    }
                    index
                }
                _ => plain.map_err(|problem| {
                    let problem = why_absent(typed, file).unwrap_or(problem);
                    Failure::BadInput(format!("{field}: {problem}"))
                })?,
            };
            if selection.variables.iter().all(|chosen| chosen.name != all[index].name) {
                selection.variables.push(all[index].clone());
            }
        }
        Ok(selection)
    }

    /// The dimensions that `--at` names.
    pub fn given(&self) -> impl Iterator<Item = Dimension> {
        self.held.iter().map(|held| held.0).chain(self.cuts.iter().map(|cuts| cuts.0))
    }

    pub fn without_cuts(self) -> Result<Self, Failure> {
        match self.cuts {
            Some((Dimension { name, .. }, _)) => Err(Failure::BadInput(format!(
                "--at {name}: only plot takes several values; give one, or leave it out for all"
            ))),
            None => Ok(self),
        }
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
    let in_time = Quantity::all_in_time()
        .into_iter()
        .map(|each| format!("dynamics/{}", each.name()))
        .find(|name| is(name));
    let fix = if let Some(name) = steady {
        format!("\"{name}\" among the `fields` of [output]")
    } else if is("m_j") {
        "distribution = true under [output]".into()
    } else if is("dynamics/m_j") {
        "a [dynamics] section, and distribution = true under [output]".into()
    } else if is("density") || is("dynamics/density") {
        "bins = 200, or another number, under [output]".into()
    } else if let Some(name) = in_time {
        format!("a [dynamics] section, and \"{name}\" among the `fields` of [output]")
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
    let dimension = dimensions[choose("axis", name.trim(), &names)?];
    if name.trim() == "j" && dimension.name == "J" {
        say("warning: `j` is read as J, the highest lipid class; this result has no classes j");
    }
    Ok(dimension)
}

fn locate(text: &str, file: &ResultFile) -> Result<(Dimension, Vec<usize>), String> {
    let (name, values) = text.split_once('=').ok_or("write AXIS=VALUE, such as gamma=0.1")?;
    let dimension = dimension_named(name, file)?;
    let mut labels = Vec::new();
    if dimension.along == Along::Rows {
        labels = file.labels(0..dimension.len as usize).map_err(|error| error.to_string())?;
    }
    // A label may hold a comma.
    let is_one = labels.iter().any(|label| label == values);
    let mut indices = Vec::new();
    for value in values.split(|letter| letter == ',' && !is_one) {
        let namesake = labels.iter().position(|label| label == value);
        let is_row_number =
            value.parse().is_ok_and(|row: usize| row < labels.len() && row.to_string() == value);
        let is_label = parse_number(value).is_err() || (namesake.is_some() && !is_row_number);
        let index = match dimension.along {
            Along::Rows if is_label => row_labelled(value, &labels)?,
            _ => nearest(value, dimension, file)?,
        };
        if let Some(row) = namesake.filter(|_| labels[index] != value) {
            say(format_args!(
                "warning: point={value} is row {index}, counted from 0; the row with the label `{value}` is point={row}"
            ));
        }
        if !indices.contains(&index) {
            indices.push(index);
        }
    }
    Ok((dimension, indices))
}

fn row_labelled(label: &str, labels: &[String]) -> Result<usize, String> {
    let rows = Vec::from_iter((0..labels.len()).filter(|&row| labels[row] == label));
    match rows[..] {
        [] => Err(format!(
            "no row has the label `{label}`; give one that has, or a row's number from 0"
        )),
        [row] => Ok(row),
        [first, second, ..] => {
            say(format_args!(
                "warning: {} rows have the label `{label}`; using the first, point={first}. Choose another by its number, such as point={second}",
                rows.len()
            ));
            Ok(first)
        }
    }
}

fn nearest(value: &str, dimension: Dimension, file: &ResultFile) -> Result<usize, String> {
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
    Ok(nearest)
}
