//! Gives each dimension of a variable its part in a picture.

use plaque_core::Parameter;
use plaque_sweep::{Along, Dimension, Setting, Variable};

use crate::view::{Pick, View};
use crate::window::Window;
use crate::{Error, style};

/// An axis of this many values or fewer would be mostly invention as a map, and makes curves.
pub const FEW: usize = 7;
const MOST_LABELLED_CURVES: usize = 12;
const USUAL_PANELS: usize = 6;
const MOST_PANELS: usize = 26;

pub struct Arrangement {
    pub x: Window,
    pub form: Form,
    pub panels: Option<Pick>,
    /// The request's, and then those that had no part.
    pub held: Vec<(Dimension, usize)>,
    /// What was chosen for the user.
    pub notes: Vec<String>,
}

pub enum Form {
    Map(Window),
    /// With the dimension in which they differ.
    Curves(Option<Pick>),
    /// Quantiles over these rows of a table, perhaps for each of some arms.
    Cohort(Window, Option<Pick>),
    Bifurcation,
    Scatter,
}

fn is_inner(dimension: &Dimension) -> bool {
    matches!(dimension.along, Along::Time | Along::Classes | Along::Bins)
}

/// `None` if nothing is left to vary.
pub fn arrange(view: &View, variable: &Variable) -> Result<Option<Arrangement>, Error> {
    let request = view.request;
    let mut free = free_dimensions(view, variable)?;
    let mut notes = Vec::new();
    let cuts = request.cuts.clone().filter(|cuts| variable.dimensions.contains(&cuts.0));
    let rows = free.iter().position(|each| each.along == Along::Rows);
    let of_column = rows.filter(|_| request.column.is_some()).map(|index| free.remove(index));
    let Some(x) = of_column.or(request.x).or_else(|| choose_x(&mut free)) else { return Ok(None) };
    let is_long =
        |dimension: &Dimension| dimension.len as usize > FEW && dimension.along != Along::Rows;
    let mut take = |wanted: &dyn Fn(&Dimension) -> bool| {
        let index = (0..free.len())
            .rev()
            .filter(|&index| wanted(&free[index]))
            .max_by_key(|&index| free[index].len);
        index.map(|index| free.remove(index))
    };
    let [at, by_panels, range] =
        [Setting::Held, Setting::Panels, Setting::Ranges].map(|setting| view.word(setting));
    let may_map = request.x.is_none() && cuts.is_none() && !is_inner(&x) && is_long(&x);
    let partner = request.y.or_else(|| take(&|dimension| may_map && is_long(dimension)));
    let equilibria = take(&|dimension| dimension.along == Along::Equilibria);
    let mut x = x;
    let mut spare = equilibria;
    let form = if let Some(mut y) = partner {
        let order = |dimension| variable.dimensions.iter().position(|&other| other == dimension);
        if request.x.is_none() && request.y.is_none() && order(y) < order(x) {
            (x, y) = (y, x);
        }
        Form::Map(view.window(y, true)?)
    } else if cuts.is_some() && of_column.is_none() {
        let rows = variable.dimensions.first().filter(|first| first.along == Along::Rows);
        match rows.map(|&rows| view.window(rows, false)).transpose()? {
            Some(rows)
                if is_cohort(view, variable, &rows)
                    && take(&|each| *each == rows.dimension).is_some() =>
            {
                Form::Cohort(rows, cuts)
            }
            _ => Form::Curves(cuts),
        }
    } else if x.along == Along::Rows && request.x.is_none() {
        Form::Scatter
    } else if equilibria.is_some()
        && variable.quantity.is_some()
        && variable.codes.is_empty()
        && request.across.is_none()
        && x.along != Along::Rows
    {
        spare = take(&|_| true);
        Form::Bifurcation
    } else {
        // Densities of different J share one axis, so that they can be compared.
        let family =
            take(&|dimension| x.along == Along::Bins && dimension.name == Parameter::J.name())
                .or_else(|| take(&is_inner))
                .or_else(|| spare.take())
                .or_else(|| take(&|dimension| dimension.along == Along::Rows))
                .or_else(|| take(&|_| true));
        if is_inner(&x) {
            spare = spare.or_else(|| take(&|_| true));
        }
        match family.map(|dimension| view.window(dimension, false)).transpose()? {
            Some(rows) if is_cohort(view, variable, &rows) => Form::Cohort(rows, None),
            Some(window) => {
                let (name, indices) = (window.dimension.name, members(&window));
                notes.extend(left_out(&window, &indices, &format!("{at} {name}=A,B,C")));
                Form::Curves(Some((window.dimension, indices)))
            }
            None => Form::Curves(None),
        }
    };

    let panels = match request.panels.filter(|dimension| variable.dimensions.contains(dimension)) {
        Some(dimension) => {
            free.extend(spare);
            let window = view.window(dimension, false)?;
            if window.len() > MOST_PANELS {
                return Err(Error::Request(format!(
                    "{by_panels} {0} would make {1} panels; choose at most {MOST_PANELS} with {range} {0}=LO:HI",
                    dimension.name,
                    window.len()
                )));
            }
            Some((dimension, window.spread(MOST_PANELS)))
        }
        None => match spare {
            Some(dimension) => {
                let window = view.window(dimension, false)?;
                let (name, indices) = (dimension.name, window.spread(USUAL_PANELS));
                let fix = format!("{by_panels} {name} and {range} {name}=LO:HI");
                notes.extend(left_out(&window, &indices, &fix));
                Some((dimension, indices))
            }
            None => None,
        },
    };
    let mut held = request.held.clone();
    for dimension in free {
        let window = view.window(dimension, false)?;
        let middle = window.index(window.len() / 2);
        let name = dimension.name;
        let value = view.file.coordinates(&dimension)(middle);
        notes.push(if dimension.along == Along::Rows {
            format!("holding {name} = {value}, which is one row alone; choose another with {at} {name}=VALUE, or sum up all with {} median", view.word(Setting::Across))
        } else {
            format!("holding {name} = {value}; choose another slice with {at} {name}=VALUE, or all with {by_panels} {name}")
        });
        held.push((dimension, middle));
    }
    Ok(Some(Arrangement { x: view.window(x, true)?, form, panels, held, notes }))
}

/// The dimensions along which the variable changes, and that the request gives no part.
fn free_dimensions(view: &View, variable: &Variable) -> Result<Vec<Dimension>, Error> {
    let request = view.request;
    for (setting, dimension) in [(Setting::X, request.x), (Setting::Y, request.y)] {
        if let Some(Dimension { name, .. }) =
            dimension.filter(|dimension| !variable.dimensions.contains(dimension))
        {
            return Err(Error::Request(format!(
                "{} {name}: {} has no such dimension; choose another {}",
                view.word(setting),
                variable.name,
                view.word(Setting::Field)
            )));
        }
    }
    let has_part = |dimension: &Dimension| {
        [request.x, request.y, request.panels].contains(&Some(*dimension))
            || request.cuts.as_ref().is_some_and(|cuts| cuts.0 == *dimension)
            || request.held.iter().any(|held| held.0 == *dimension)
            || (request.across.is_some() && dimension.along == Along::Rows)
    };
    let is_free = |dimension: &&Dimension| {
        dimension.len > 1 && !has_part(dimension) && view.varies_along(variable, dimension)
    };
    Ok(variable.dimensions.iter().filter(is_free).copied().collect())
}

/// j, a or t, or else the longest axis, or else a table's rows.
fn choose_x(free: &mut Vec<Dimension>) -> Option<Dimension> {
    let axes = (0..free.len())
        .rev()
        .filter(|&index| !matches!(free[index].along, Along::Rows | Along::Equilibria));
    let index = free.iter().rposition(is_inner).or(axes.max_by_key(|&index| free[index].len));
    index
        .or(free.iter().position(|dimension| dimension.along == Along::Rows))
        .map(|index| free.remove(index))
}

/// Codes have no quantiles, and nor have distributions of different lengths.
fn is_cohort(view: &View, variable: &Variable, rows: &Window) -> bool {
    let is_ragged = variable.runs_along(Along::Classes)
        && view.file.sweep().swept_along(&rows.dimension).contains(&Parameter::J);
    rows.dimension.along == Along::Rows
        && rows.len() > MOST_LABELLED_CURVES
        && style::code_names(variable).is_none()
        && !is_ragged
        && view.request.against.is_none()
}

fn left_out(window: &Window, shown: &[usize], fix: &str) -> Option<String> {
    let (name, all, shown) = (window.dimension.name, window.len(), shown.len());
    (shown < all)
        .then(|| format!("showing {shown} of the {all} values of {name}; choose others with {fix}"))
}

fn members(window: &Window) -> Vec<usize> {
    if window.dimension.along == Along::Rows {
        return window.spread(MOST_LABELLED_CURVES);
    }
    if window.dimension.along != Along::Time || window.len() <= FEW {
        return window.spread(FEW);
    }
    // The front moves early, so of many times the ones shown halve from the last.
    let mut indices: Vec<usize> =
        (0..FEW).rev().map(|halvings| window.index((window.len() - 1) >> halvings)).collect();
    indices.dedup();
    indices
}
