//! The level curves of another variable, on a map.

use plaque_plot::{Grid, Style, round_numbers};
use plaque_sweep::{Setting, Variable};

use crate::arrangement::FEW;
use crate::drawn::Drawn;
use crate::view::{Held, View};
use crate::window::Window;
use crate::{Error, style};

const USUAL_LEVELS: usize = 6;

/// The variable of this name, if it has one value at each point of the map. On a map of a course, a field's name means
/// its course.
pub fn variable_on<'a>(
    view: &View<'a>,
    name: &str,
    mapped: &Variable,
    held: &Held,
    windows: [&Window; 2],
) -> Result<&'a Variable, Error> {
    let refuse =
        |problem| Error::Request(format!("{} {name}: {problem}", view.word(Setting::Over)));
    let named = |name: &str| view.file.variables().iter().find(|own| own.name == name);
    let (plain, in_time) = (named(name), named(&format!("dynamics/{name}")));
    let found = if mapped.is_in_time() { in_time.or(plain) } else { plain.or(in_time) };
    let variable = found.ok_or_else(|| refuse("the result has no such field".into()))?;
    if style::code_names(variable).is_some() {
        return Err(refuse(
            "it holds codes, which have no level curves; choose a real field".into(),
        ));
    }
    let is_summed_up = view.rows_across()?.map(|(_, (rows, _))| rows);
    for dimension in &variable.dimensions {
        let has_part = windows.iter().any(|window| window.dimension == *dimension)
            || held.iter().any(|held| held.0 == *dimension)
            || is_summed_up == Some(*dimension);
        if !has_part && dimension.len > 1 && view.varies_along(variable, dimension) {
            let (name, at) = (dimension.name, view.word(Setting::Held));
            return Err(refuse(format!(
                "it changes along {name} too; hold that with {at} {name}=VALUE"
            )));
        }
    }
    Ok(variable)
}

pub fn too_coarse(view: &View) -> Error {
    Error::Request(format!(
        "{}: level curves need more than {FEW} values on each axis; sweep more finely, or find them with `plaque contour`",
        view.word(Setting::Over)
    ))
}

/// `turn` counts the variables that lie on the map already.
pub fn draw(
    drawn: &mut Drawn,
    view: &View,
    variable: &Variable,
    (grid, values): (Grid, &[f64]),
    levels: &[f64],
    turn: usize,
) {
    let (low, high) = style::extent(values.iter().copied());
    let is_reached = |level: &f64| low < *level && *level <= high;
    let mut levels = levels.to_vec();
    if levels.is_empty() && low < high {
        levels = round_numbers(low, high, USUAL_LEVELS).into_iter().filter(is_reached).collect();
    }
    let missing =
        Vec::from_iter(levels.iter().filter(|level| !is_reached(level)).map(f64::to_string));
    let (flag, name) = (view.word(Setting::Over), &variable.name);
    if !missing.is_empty() {
        drawn
            .notes
            .push(format!("{flag}: {name} does not reach {} on some map", missing.join(", ")));
    } else if levels.is_empty() {
        drawn.notes.push(format!("{flag}: {name} does not change on some map"));
    }
    let tagged = Vec::from_iter(levels.into_iter().map(|level| (level, style::number(level))));
    let style = [Style::Line, Style::Dashed][turn % 2];
    for panel in std::mem::take(&mut drawn.panels) {
        drawn.panels.push(panel.tagged_contours(
            grid.clone(),
            tagged.clone(),
            style,
            view.label(variable),
        ));
    }
}
