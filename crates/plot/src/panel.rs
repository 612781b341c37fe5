//! One pair of axes, and what is drawn between them.

use crate::{Axis, Curve, Grid, Scale, Style};

#[derive(Clone, Debug)]
pub(crate) enum Layer {
    Curve(Curve),
    Filled(Grid, Scale, String),
    Scatter(Vec<[f64; 3]>, Scale, String),
    Contour(Grid, f64, Style, String),
    Regions(Grid, Vec<String>),
    Masked(Grid, String),
    Hatched(Grid, String),
}

impl Layer {
    pub(crate) fn grid(&self) -> Option<&Grid> {
        match self {
            Self::Curve(_) | Self::Scatter(..) => None,
            Self::Filled(grid, ..)
            | Self::Contour(grid, ..)
            | Self::Regions(grid, _)
            | Self::Masked(grid, _)
            | Self::Hatched(grid, _) => Some(grid),
        }
    }

    /// Its coordinates along x (0) or y (1).
    pub(crate) fn coordinates(&self, axis: usize) -> Vec<f64> {
        match self {
            Self::Curve(curve) => curve.points.iter().map(|&(x, y)| [x, y][axis]).collect(),
            Self::Scatter(points, ..) => points.iter().map(|point| point[axis]).collect(),
            _ => self.grid().map_or(Vec::new(), |grid| [&grid.x, &grid.y][axis].clone()),
        }
    }
}

/// A plot. Later layers lie on top, and labels that are not empty go to the figure's legend.
#[derive(Clone, Debug)]
#[must_use]
pub struct Panel {
    pub(crate) axes: [Axis; 2],
    pub(crate) title: String,
    pub(crate) layers: Vec<Layer>,
}

impl Panel {
    /// An empty plot.
    pub fn new(x: Axis, y: Axis) -> Self {
        Self { axes: [x, y], title: String::new(), layers: Vec::new() }
    }

    /// Sets the line of text above it.
    pub fn title(self, title: impl Into<String>) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Adds curves.
    pub fn curves(self, curves: impl IntoIterator<Item = Curve>) -> Self {
        curves.into_iter().map(Layer::Curve).fold(self, Self::with)
    }

    /// Adds filled contours with a colour bar. Points without a value are grey.
    pub fn filled(self, grid: Grid, scale: Scale, label: impl Into<String>) -> Self {
        self.with(Layer::Filled(grid, scale, label.into()))
    }

    /// Adds dots at (x, y), coloured by a third value, with a colour bar.
    pub fn scatter(self, points: Vec<[f64; 3]>, scale: Scale, label: impl Into<String>) -> Self {
        self.with(Layer::Scatter(points, scale, label.into()))
    }

    /// Adds the line along which the field equals `level`, if there is one.
    pub fn contour(self, grid: Grid, level: f64, style: Style, label: impl Into<String>) -> Self {
        self.with(Layer::Contour(grid, level, style, label.into()))
    }

    /// Colours the region where the grid holds k, and gives it the k-th name, from 0.
    pub fn regions(self, grid: Grid, names: Vec<String>) -> Self {
        self.with(Layer::Regions(grid, names))
    }

    /// Greys out the points where the grid is positive.
    pub fn masked(self, grid: Grid, label: impl Into<String>) -> Self {
        self.with(Layer::Masked(grid, label.into()))
    }

    /// Hatches the points where the grid is positive.
    pub fn hatched(self, grid: Grid, label: impl Into<String>) -> Self {
        self.with(Layer::Hatched(grid, label.into()))
    }

    fn with(mut self, layer: Layer) -> Self {
        self.layers.push(layer);
        self
    }

    pub(crate) fn is_map(&self) -> bool {
        self.layers.iter().any(|layer| layer.grid().is_some())
    }

    pub(crate) fn has_colour_bar(&self) -> bool {
        self.layers.iter().any(|layer| matches!(layer, Layer::Filled(..) | Layer::Scatter(..)))
    }
}
