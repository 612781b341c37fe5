//! `--levels`, `--scale` and `--colours`, each of which holds for one field or for all.

use plaque_pictures::{Picture, Request};
use plaque_plot::{Bands, Palette};
use plaque_sweep::{Variable, choose, parse_number};

use crate::failure::Failure;

#[derive(clap::Args, Default)]
pub struct Looks {
    /// About N colour bands, or bands that end at A, B, C; for all fields, or for one as in mu=0,0.5,1
    #[arg(long, value_name = "[FIELD=]N|A,B,C", allow_hyphen_values = true, value_parser = |typed: &str| Choice::parse(typed, parse_bands))]
    levels: Vec<Choice<Bands>>,
    /// The scale of the values, for all fields or for one as in L=log [default: log if they span decades]
    #[arg(long, value_name = "[FIELD=]linear|log", value_parser = |typed: &str| Choice::parse(typed, parse_scale))]
    scale: Vec<Choice<bool>>,
    /// viridis, magma, cividis, blues or grey; for all fields, or for one as in mu=blues
    #[arg(long, alias = "colors", value_name = "[FIELD=]NAME", value_parser = |typed: &str| Choice::parse(typed, parse_palette))]
    colours: Vec<Choice<Palette>>,
}

#[derive(Clone)]
struct Choice<T> {
    /// `None` for all.
    field: Option<String>,
    value: T,
}

impl<T> Choice<T> {
    fn parse(typed: &str, parse_value: fn(&str) -> Result<T, String>) -> Result<Self, String> {
        let (field, value) = match typed.split_once('=') {
            Some((field, value)) => (Some(field.trim().to_owned()), value),
            None => (None, typed),
        };
        Ok(Self { field, value: parse_value(value.trim())? })
    }
}

/// The choice for each of the variables. One that names a variable comes before one for its field, steady or in time,
/// and that before one for all.
fn for_each<'a, T>(
    flag: &str,
    choices: &'a [Choice<T>],
    variables: &[Variable],
) -> Result<Vec<Option<&'a T>>, Failure> {
    let mut names = Vec::from_iter(variables.iter().flat_map(|own| [&*own.name, own.short_name]));
    names.sort_unstable();
    names.dedup();
    let mut named: Vec<(Option<&str>, &T)> = Vec::new();
    for Choice { field, value } in choices {
        let index = field.as_ref().map(|typed| choose("drawn field", typed, &names)).transpose();
        let name = index.map_err(|problem| Failure::BadInput(format!("{flag}: {problem}")))?;
        let name = name.map(|index| names[index]);
        if named.iter().any(|other| other.0 == name) {
            let which = name.unwrap_or("all fields");
            return Err(Failure::BadInput(format!(
                "{flag} is given twice for {which}; remove one"
            )));
        }
        named.push((name, value));
    }
    let find = |name: Option<&str>| named.iter().find(|own| own.0 == name).map(|own| own.1);
    let choice =
        |own: &Variable| find(Some(&own.name)).or(find(Some(own.short_name))).or(find(None));
    Ok(variables.iter().map(choice).collect())
}

/// How one variable is drawn.
pub struct Look<'a> {
    bands: Option<&'a Bands>,
    is_log: Option<bool>,
    palette: Palette,
}

impl Looks {
    pub fn of(&self, variables: &[Variable]) -> Result<Vec<Look<'_>>, Failure> {
        let bands = for_each("--levels", &self.levels, variables)?;
        let scales = for_each("--scale", &self.scale, variables)?;
        let palettes = for_each("--colours", &self.colours, variables)?;
        let look = |index: usize| Look {
            bands: bands[index],
            is_log: scales[index].copied(),
            palette: palettes[index].copied().unwrap_or_default(),
        };
        Ok((0..variables.len()).map(look).collect())
    }
}

impl Look<'_> {
    pub fn asking(&self, request: &Request) -> Request {
        let mut request = request.clone();
        request.is_log = self.is_log;
        request
    }

    pub fn applied(&self, mut picture: Picture) -> Picture {
        if let Some(bands) = self.bands {
            if !picture.has_colour_scale() {
                picture
                    .notes
                    .push("--levels leaves a picture without a colour bar as it is".into());
            }
            picture = picture.bands(bands);
        }
        picture.palette(self.palette)
    }
}

fn parse_scale(typed: &str) -> Result<bool, String> {
    Ok(choose("scale", typed, &["linear", "log"])? == 1)
}

fn parse_palette(typed: &str) -> Result<Palette, String> {
    let names = Vec::from_iter(Palette::NAMED.iter().map(|named| named.0));
    let typed = if typed == "gray" { "grey" } else { typed };
    Ok(Palette::NAMED[choose("set of colours", typed, &names)?].1)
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
