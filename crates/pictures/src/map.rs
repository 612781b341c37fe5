//! A variable over two dimensions.

use ndarray::Array2;
use plaque_core::{Quantity, Status};
use plaque_plot::{Colour, Grid, Panel, Scale};
use plaque_sweep::{Along, Role, Variable};

use crate::arrangement::FEW;
use crate::drawn::Drawn;
use crate::reduce::{Codes, Marks, Mean, reduce};
use crate::view::{Held, View};
use crate::window::{Bins, Window};
use crate::{Error, flags, folds, jumps, over, style};

/// Below this share of its peak, a distribution's tail would use up the colours, and shows as 0.
const TAIL: f64 = 1e-4;

/// Where the pixels lie along one axis.
struct Nodes {
    coordinates: Vec<f64>,
    /// Each pixel is a flat step with two nodes, because there are too few to interpolate.
    is_stepped: bool,
}

impl Nodes {
    fn new(view: &View, bins: &Bins) -> Self {
        let ends = |bin| bins.ends(view.file, bin);
        let middles: Vec<f64> =
            (0..bins.len()).map(ends).map(|(first, last)| first.midpoint(last)).collect();
        if bins.window.len() > FEW && bins.window.dimension.along != Along::Rows {
            return Self { coordinates: middles, is_stepped: false };
        }
        let is_log = style::suits_log(&middles);
        let between = |a: f64, b: f64, share: f64| {
            if is_log { a * (b / a).powf(share) } else { a + share * (b - a) }
        };
        let mut coordinates = Vec::new();
        for (bin, &here) in middles.iter().enumerate() {
            let neighbours =
                [bin.checked_sub(1), Some(bin + 1)].map(|other| middles.get(other?).copied());
            for side in 0..2 {
                coordinates.push(match (neighbours[side], neighbours[1 - side]) {
                    (Some(near), _) => between(here, near, 0.5 - 1e-9),
                    (None, far) => {
                        let edge =
                            between(here, far.unwrap_or(here + 1.0 - 2.0 * side as f64), -0.5);
                        // An axis of doses or rates must not seem to go below 0.
                        if edge < 0.0 && middles.iter().all(|&at| at >= 0.0) { 0.0 } else { edge }
                    }
                });
            }
        }
        Self { coordinates, is_stepped: true }
    }

    fn nodes_a_pixel(&self) -> usize {
        1 + usize::from(self.is_stepped)
    }
}

struct Sheet([Nodes; 2]);

/// Pairs of neighbouring nodes.
type Edges = Vec<[[usize; 2]; 2]>;

impl Sheet {
    fn grid(&self, value: impl Fn(usize) -> f64) -> Result<Grid, Error> {
        let [x, y] = &self.0;
        let [across, up] = self.0.each_ref().map(Nodes::nodes_a_pixel);
        let shape = (x.coordinates.len(), y.coordinates.len());
        let values =
            Array2::from_shape_fn(shape, |(i, k)| value(i / across * (shape.1 / up) + k / up));
        Ok(Grid::new(&x.coordinates, &y.coordinates, values.view())?)
    }

    /// A real variable's value in each pixel, and the edges across which it jumps.
    fn values(
        &self,
        view: &View,
        variable: &Variable,
        held: &Held,
        bins: &[&Bins; 2],
        marks: &Marks,
    ) -> Result<(Vec<f64>, Edges), Error> {
        let free = bins.map(|bins| bins.window.dimension);
        let may_jump =
            view.follows_a_branch(variable) && free.iter().any(|own| view.moves_equilibria(own));
        // The mean of two branches is on neither.
        let value = |(pixel, own): (usize, Mean)| {
            if may_jump && marks.has_several(pixel) { own.middle } else { own.mean() }
        };
        let values = reduce(view, variable, held, bins)?.into_iter().enumerate().map(value);
        let middles = bins.map(|bins| bins.middles(view.file));
        let jumps = if may_jump {
            jumps::find(view, held, &free, [&middles[0], &middles[1]], marks)?
        } else {
            Vec::new()
        };
        Ok((values.collect(), self.jumps(&jumps)))
    }

    /// The edges between steps, and those between the given pixels.
    fn jumps(&self, pixels: &[[usize; 2]]) -> Edges {
        let [across, up] = self.0.each_ref().map(Nodes::nodes_a_pixel);
        let [columns, rows] = self.0.each_ref().map(|places| places.coordinates.len());
        let mut edges = Vec::new();
        for pair in pixels {
            let [a, b] = pair.map(|pixel| [pixel / (rows / up) * across, pixel % (rows / up) * up]);
            for (i, k) in ndarray::indices((across, up)) {
                edges.push([[a[0] + i, a[1] + k], [b[0] + i, b[1] + k]]);
            }
        }
        for (i, k) in ndarray::indices((if across * up > 1 { columns } else { 0 }, rows)) {
            edges.extend((across == 2 && i % 2 == 1).then_some([[i, k], [i + 1, k]]));
            edges.extend((up == 2 && k % 2 == 1).then_some([[i, k], [i, k + 1]]));
        }
        edges
    }
}

pub fn draw(
    view: &View,
    variable: &Variable,
    held: &Held,
    windows: [&Window; 2],
    pixels: usize,
) -> Result<Drawn, Error> {
    let [x, y] = windows.map(|window| Bins::new(window, pixels));
    let (bins, sheet) = (&[&x, &y], Sheet([&x, &y].map(|bins| Nodes::new(view, bins))));
    let marks = Marks::read(view, held, bins)?;
    let mut drawn = coloured(view, variable, held, bins, &sheet, &marks)?;
    for (index, (name, levels)) in view.request.over.iter().enumerate() {
        let other = over::variable_on(view, name, variable, held, windows)?;
        if sheet.0.iter().any(|nodes| nodes.is_stepped) {
            return Err(over::too_coarse(view));
        }
        let (values, jumps) = sheet.values(view, other, held, bins, &marks)?;
        let finite =
            |pixel: usize| if values[pixel].is_finite() { values[pixel] } else { f64::NAN };
        let grid = sheet.grid(finite)?.with_jumps(jumps);
        over::draw(&mut drawn, view, other, (grid, &values), levels, index);
    }
    Ok(drawn)
}

/// The variable itself, with the marks of the points that have no value or several.
fn coloured(
    view: &View,
    variable: &Variable,
    held: &Held,
    bins: &[&Bins; 2],
    sheet: &Sheet,
    marks: &Marks,
) -> Result<Drawn, Error> {
    let (windows, count) = (bins.map(|bins| bins.window), bins[0].len() * bins[1].len());
    let has_several = (0..count).any(|pixel| marks.has_several(pixel));
    let is_over_equilibria = windows.iter().any(|window| view.moves_equilibria(&window.dimension));
    let free = windows.map(|window| window.dimension);
    let mut panel = Panel::new(view.axis(windows[0]), view.axis(windows[1]));
    if let Some((first, names)) = style::code_names(variable) {
        // Of the codes in a pixel the highest shows, which is the rarest.
        let codes: Vec<Codes> = reduce(view, variable, held, bins)?;
        let grid = sheet.grid(|pixel| f64::from(codes[pixel].highest()) - first as f64)?;
        if variable.role == Role::Count {
            let regions = names.into_iter().zip(folds::COLOURS.map(Colour::Rgb)).collect();
            return folds::draw(
                panel.regions_in(grid, regions),
                view,
                variable,
                held,
                free,
                has_several,
            );
        }
        panel = match variable.quantity {
            Some(Quantity::Behaviour) => panel.regions_in(
                grid,
                style::BEHAVIOURS.map(|(colour, name)| (name.into(), colour)).into(),
            ),
            // The flags below say why these points have no steady state.
            None if view.may_oscillate() => {
                let solved =
                    |pixel: usize| if codes[pixel].highest() == 1 { 1.0 } else { f64::NAN };
                panel.regions(sheet.grid(solved)?, names)
            }
            None => return Ok(Drawn::of(panel.regions(grid, names), has_several)),
            Some(Quantity::Stable) => {
                let has_state = |pixel: usize| marks.status[pixel].has(Status::Ok as u8);
                let code = |pixel| {
                    if has_state(pixel) { f64::from(codes[pixel].highest()) } else { f64::NAN }
                };
                hide_missing(panel.regions(sheet.grid(code)?, names), view, held, sheet, marks)?
            }
            _ => panel.regions(grid, names),
        };
    } else {
        let (values, jumps) = sheet.values(view, variable, held, bins, marks)?;
        let value = |pixel: usize| values[pixel];
        let is_distribution = variable.role == Role::Distribution && view.request.is_log.is_none();
        let floor = if is_distribution {
            TAIL * style::extent((0..count).map(value)).1
        } else {
            f64::NEG_INFINITY
        };
        let grid = sheet
            .grid(|pixel| match value(pixel) {
                value if value.is_infinite() => f64::NAN,
                value if value < floor => 0.0,
                value => value,
            })?
            .with_jumps(jumps);
        let scale = match view.value_range(variable) {
            Some(range) => Scale::Between(range, view.request.is_log == Some(true)),
            None => style::scale(variable.quantity, view.request.is_log),
        };
        panel = style::filled_on(panel, grid, variable.quantity, scale, view.label(variable));
        if (0..count).any(|pixel| value(pixel).is_infinite()) {
            let is_infinite = sheet.grid(|pixel| value(pixel).is_infinite().into())?;
            panel = panel.flagged(is_infinite, style::INFINITE_SHADE, style::infinite(variable));
        }
    }
    if has_several && is_over_equilibria {
        panel = panel.hatched(sheet.grid(|pixel| marks.has_several(pixel).into())?, style::SEVERAL);
    }
    let unstable = flags::unstable(view, variable, bins, marks)?;
    if unstable.contains(&true) {
        panel = panel.counter_hatched(sheet.grid(|pixel| unstable[pixel].into())?, style::UNSTABLE);
    }
    for flag in flags::without_value(view, variable, bins, marks)? {
        if flag.pixels.contains(&true) {
            panel = panel.flagged(
                sheet.grid(|pixel| flag.pixels[pixel].into())?,
                flag.colour,
                flag.label,
            );
        }
    }
    if matches!(variable.quantity, Some(Quantity::Stable | Quantity::Behaviour)) {
        return folds::draw(panel, view, variable, held, free, has_several);
    }
    Ok(Drawn::of(panel, has_several))
}

/// An equilibrium that a point lacks is stored as not stable.
fn hide_missing(
    panel: Panel,
    view: &View,
    held: &Held,
    sheet: &Sheet,
    marks: &Marks,
) -> Result<Panel, Error> {
    let Some((dimension, index)) = held.iter().find(|held| held.0.along == Along::Equilibria)
    else {
        return Ok(panel);
    };
    let lacks = |pixel: usize| f64::from(marks.counts[pixel].highest() as usize <= *index);
    Ok(panel.masked(sheet.grid(lacks)?, format!("no {}", view.equation(dimension, *index))))
}
