//! Level curves as numbers. The stored grid says which edges a curve crosses, and the model where.

mod vertex;

use plaque_core::{Field, Quantity};
use plaque_plot::{Crossing, Tracer};
use plaque_sweep::{Along, Dimension, Place, ResultFile, Role, Variable};

use crate::view::{Held, View};
use crate::window::Window;
use crate::{Error, Request, style};
use vertex::Edge;
pub use vertex::fold_between;

const MOST_LEVELS: usize = 200;
const VALUES_AT_ONCE: usize = 1 << 20;

/// The level curves of a variable.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LevelLines {
    /// The one or two dimensions that they run over.
    pub axes: Vec<Dimension>,
    /// The curves, by level.
    pub lines: Vec<LevelLine>,
}

/// One unbroken piece of a level curve. Over one dimension, it is a single crossing.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LevelLine {
    /// The variable's value along it.
    pub level: f64,
    /// In order. A closed line ends where it began.
    pub vertices: Vec<Place>,
}

/// The lines along which the variable has these levels, or some round ones if none is given. For
/// `n_equilibria` they are the folds.
pub fn level_lines(
    file: &ResultFile,
    variable: &Variable,
    levels: &[f64],
    held: &Held,
) -> Result<LevelLines, Error> {
    let is_count = variable.role == Role::Count;
    if !is_count && (variable.quantity.is_none() || !variable.codes.is_empty()) {
        return Err(Error::Request(format!(
            "--field: {} has no level curves; choose a real field or n_equilibria, and p for the profiles",
            variable.name
        )));
    }
    let view = &View { file, request: &Request::default() };
    let (axes, ranks) = free_axes(variable, held)?;
    let windows: Vec<Window> = axes.iter().map(|&axis| Window::whole(file, axis)).collect();
    let layers: Vec<Vec<_>> = ranks.iter().map(|rank| [held, rank.as_slice()].concat()).collect();
    let mut levels = levels.to_vec();
    if levels.is_empty() {
        levels = usual_levels(view, variable, &layers, &windows)?;
    }
    if levels.len() > MOST_LEVELS || !levels.iter().all(|level| level.is_finite()) {
        return Err(Error::Request(format!("--level: give at most {MOST_LEVELS} finite numbers")));
    }
    levels.sort_by(f64::total_cmp);
    levels.dedup();

    let mut lines = Vec::new();
    for held in &layers {
        let slice = file.slice(&axes, held)?;
        let model = |places: &[Place]| match variable.quantity {
            Some(Quantity::Field(field)) if variable.is_in_time() => slice.in_time(field, places),
            Some(quantity) => slice.steady(quantity, places),
            None => Vec::new(),
        };
        for (&level, crossed) in
            levels.iter().zip(crossed_edges(view, variable, held, &windows, &levels)?)
        {
            let edges = crossed.concat();
            let vertices = if is_count {
                fold_between(&slice, &edges).into_iter().map(|fold| Some(fold?[1])).collect()
            } else {
                vertex::level_between(&model, level, &edges)
            };
            let mut rest = &vertices[..];
            for line in &crossed {
                let own = rest.split_off(..line.len()).unwrap_or_default();
                lines.extend(
                    pieces(own, line.first() == line.last())
                        .map(|vertices| LevelLine { level, vertices }),
                );
            }
        }
    }
    lines.sort_by(|a, b| a.level.total_cmp(&b.level));
    Ok(LevelLines { axes, lines })
}

type Rank = Option<(Dimension, usize)>;

/// The dimensions to trace over, and each equilibrium to trace on.
fn free_axes(variable: &Variable, held: &Held) -> Result<(Vec<Dimension>, Vec<Rank>), Error> {
    let mut axes = variable.dimensions.clone();
    axes.retain(|axis| axis.len > 1 && held.iter().all(|held| held.0 != *axis));
    let ranks = match axes.pop_if(|last| last.along == Along::Equilibria) {
        Some(dimension) => {
            (0..dimension.len as usize).map(|rank| Some((dimension, rank))).collect()
        }
        None => vec![None],
    };
    if let Some(Dimension { name, .. }) = axes.iter().find(|axis| !axis.is_continuous()) {
        return Err(Error::Request(format!(
            "{name} has no values between its own; hold it with --at {name}=VALUE"
        )));
    }
    if !(1..=2).contains(&axes.len()) {
        let names: Vec<&str> = axes.iter().map(|axis| axis.name).collect();
        let fix = if axes.is_empty() {
            "hold fewer with --at, or sweep one".into()
        } else {
            format!("hold some of {} with --at", names.join(", "))
        };
        return Err(Error::Request(format!(
            "level curves need one or two free axes, and there are {}; {fix}",
            axes.len()
        )));
    }
    Ok((axes, ranks))
}

/// Hands over the values in turn, a whole row of the second window at a time.
fn each_row(
    view: &View,
    variable: &Variable,
    held: &Held,
    windows: &[Window],
    mut take: impl FnMut(&[f64]),
) -> Result<(), Error> {
    let rows = &windows[0];
    let width = windows.get(1).map_or(1, Window::len);
    let at_once = (VALUES_AT_ONCE / width).max(1);
    for first in (0..rows.len()).step_by(at_once) {
        let mut picks =
            vec![(rows.dimension, rows.indices(first..rows.len().min(first + at_once)))];
        picks.extend(windows.get(1).map(|inner| (inner.dimension, inner.indices(0..width))));
        view.read(variable, held, &picks)?.chunks(width).for_each(&mut take);
    }
    Ok(())
}

fn usual_levels(
    view: &View,
    variable: &Variable,
    layers: &[Vec<(Dimension, usize)>],
    windows: &[Window],
) -> Result<Vec<f64>, Error> {
    match variable.quantity {
        None => return Ok(vec![2.0]),
        Some(Quantity::Field(Field::P)) => return Ok(vec![0.0, 1.0]),
        Some(_) => {}
    }
    let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
    for held in layers {
        each_row(view, variable, held, windows, |row| {
            (low, high) = style::extent(row.iter().copied().chain([low, high]))
        })?;
    }
    Ok(plaque_plot::round_numbers(low, high, 10)
        .into_iter()
        .filter(|&level| low < level && level < high)
        .collect())
}

/// For each level, its lines as the edges that they cross.
fn crossed_edges(
    view: &View,
    variable: &Variable,
    held: &Held,
    windows: &[Window],
    levels: &[f64],
) -> Result<Vec<Vec<Vec<Edge>>>, Error> {
    let mut tracer = Tracer::default();
    let mut classes = Vec::new();
    each_row(view, variable, held, windows, |row| {
        classes.clear();
        classes.extend(row.iter().map(|&value| Tracer::class(value, levels)));
        // One axis is traced as a strip of two equal columns.
        classes.resize(row.len().max(2), classes[0]);
        tracer.push(&classes);
    })?;
    let coordinates: Vec<_> =
        windows.iter().map(|window| view.file.coordinates(&window.dimension)).collect();
    let place = |node: [usize; 2]| {
        [0, 1].map(|axis| {
            windows.get(axis).map_or(0.0, |window| coordinates[axis](window.index(node[axis])))
        })
    };
    let edges = |line: Vec<Crossing>| {
        line.iter().map(|edge| [place(edge.below), place(edge.above)]).collect()
    };
    Ok((0..levels.len())
        .map(|level| tracer.lines(level).into_iter().map(edges).collect())
        .collect())
}

/// The runs of vertices that were found. An edge without one holds a jump, and not the level.
fn pieces(vertices: &[Option<Place>], is_closed: bool) -> impl Iterator<Item = Vec<Place>> {
    let mut vertices = vertices.to_vec();
    if let Some(gap) = vertices.iter().position(Option::is_none).filter(|_| is_closed) {
        vertices.rotate_left(gap);
    }
    vertices.dedup();
    let runs = vertices
        .split(Option::is_none)
        .map(|run| run.iter().flatten().copied().collect::<Vec<Place>>());
    runs.filter(|run| !run.is_empty()).collect::<Vec<_>>().into_iter()
}
