//! One pair of axes, and what is drawn between them.

use crate::page::{MASK, Pattern};
use crate::{Axis, Bands, Colour, Curve, Grid, Palette, Scale, Style};

/// From one row of bars to the next.
pub(crate) const BAR_ROW: f64 = 5.0;

#[derive(Clone, Debug)]
pub(crate) enum Layer {
    Curve(Curve),
    Filled(Grid, Scale, String),
    Scatter(Vec<[f64; 3]>, Scale, String),
    Contour(Grid, f64, Style, String),
    /// Levels, each with the text on its line; the style and the label of all.
    Tagged(Grid, Vec<(f64, String)>, Style, String),
    Regions(Grid, Vec<(String, Colour)>),
    Masked(Grid, Colour, String),
    Hatched(Grid, Pattern, String),
    Spans(Vec<(f64, f64)>, Colour, String),
    Band(Vec<[f64; 3]>, Colour, String),
    Bars(Vec<(f64, f64)>, Colour, String),
    Inset(Box<Panel>, [f64; 4]),
    /// Points, each with its text; the label of all.
    Marks(Vec<([f64; 2], String)>, String),
}

impl Layer {
    pub(crate) fn grid(&self) -> Option<&Grid> {
        match self {
            Self::Curve(_)
            | Self::Scatter(..)
            | Self::Spans(..)
            | Self::Band(..)
            | Self::Bars(..)
            | Self::Marks(..)
            | Self::Inset(..) => None,
            Self::Filled(grid, ..)
            | Self::Contour(grid, ..)
            | Self::Tagged(grid, ..)
            | Self::Regions(grid, _)
            | Self::Masked(grid, ..)
            | Self::Hatched(grid, ..) => Some(grid),
        }
    }

    pub(crate) fn marks(&self) -> Option<&[([f64; 2], String)]> {
        if let Self::Marks(marks, _) = self { Some(marks) } else { None }
    }

    /// Its coordinates along x (0) or y (1).
    pub(crate) fn coordinates(&self, axis: usize) -> Vec<f64> {
        match self {
            Self::Curve(curve) => curve.points.iter().map(|&(x, y)| [x, y][axis]).collect(),
            Self::Scatter(points, ..) => points.iter().map(|point| point[axis]).collect(),
            Self::Marks(marks, _) => marks.iter().map(|mark| mark.0[axis]).collect(),
            Self::Band(points, ..) => {
                points.iter().flat_map(|point| [point[axis], point[2 * axis]]).collect()
            }
            _ => self.grid().map_or(Vec::new(), |grid| grid.coordinates[axis].clone()),
        }
    }

    fn texts(&self) -> Vec<&str> {
        match self {
            Self::Curve(curve) => vec![&curve.label],
            Self::Filled(.., label)
            | Self::Scatter(.., label)
            | Self::Contour(.., label)
            | Self::Tagged(.., label)
            | Self::Masked(.., label)
            | Self::Hatched(.., label)
            | Self::Spans(.., label)
            | Self::Bars(.., label)
            | Self::Band(.., label) => vec![label],
            Self::Regions(_, names) => names.iter().map(|name| &*name.0).collect(),
            Self::Inset(panel, _) => panel.texts(),
            Self::Marks(marks, label) => {
                marks.iter().map(|mark| &*mark.1).chain([&**label]).collect()
            }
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
    pub(crate) bands: Option<Bands>,
    pub(crate) palette: Palette,
}

impl Panel {
    /// An empty plot.
    pub fn new(x: Axis, y: Axis) -> Self {
        let (title, layers, bands, palette) = Default::default();
        Self { axes: [x, y], title, layers, bands, palette }
    }

    /// Sets where the bands of its colour scale end, whatever its figure says.
    pub fn bands(self, bands: Bands) -> Self {
        Self { bands: Some(bands), ..self }
    }

    /// Draws its colour scale, and the layers that it has so far, in other colours.
    pub fn palette(mut self, palette: Palette) -> Self {
        for layer in &mut self.layers {
            match layer {
                // Colours that differ only in hue would become the same grey.
                Layer::Regions(_, names) if palette == Palette::Grey => {
                    let last = names.len().max(2) as f64 - 1.0;
                    for (code, (_, colour)) in (0..).map(f64::from).zip(names) {
                        *colour = Colour::Rgb(palette.at(code / last));
                    }
                }
                Layer::Curve(Curve { colour, .. })
                | Layer::Masked(_, colour, _)
                | Layer::Spans(_, colour, _)
                | Layer::Band(_, colour, _)
                | Layer::Bars(_, colour, _) => *colour = palette.recoloured(*colour),
                _ => {}
            }
        }
        Self { palette, ..self }
    }

    /// Whether it has a colour bar.
    pub fn has_colour_scale(&self) -> bool {
        self.colouring().is_some()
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

    /// Adds a field's lines at these levels, each with its text written on it where there is room.
    pub fn tagged_contours(
        self,
        grid: Grid,
        levels: Vec<(f64, String)>,
        style: Style,
        label: impl Into<String>,
    ) -> Self {
        self.with(Layer::Tagged(grid, levels, style, label.into()))
    }

    /// Colours the region where the grid holds k, and gives it the k-th name, from 0.
    pub fn regions(self, grid: Grid, names: Vec<String>) -> Self {
        self.regions_in(grid, names.into_iter().zip((0..).map(Colour::of_region)).collect())
    }

    /// Adds regions, with a colour for each name.
    pub fn regions_in(self, grid: Grid, names: Vec<(String, Colour)>) -> Self {
        self.with(Layer::Regions(grid, names))
    }

    /// Marks stretches of x by a thin bar above the frame. One of no width is a tick.
    pub fn bars(self, spans: Vec<(f64, f64)>, colour: Colour, label: impl Into<String>) -> Self {
        if spans.is_empty() { self } else { self.with(Layer::Bars(spans, colour, label.into())) }
    }

    /// The height that those bars take.
    pub(crate) fn room_for_bars(&self) -> f64 {
        BAR_ROW * self.layers.iter().filter(|layer| matches!(layer, Layer::Bars(..))).count() as f64
    }

    /// Greys out the points where the grid is positive.
    pub fn masked(self, grid: Grid, label: impl Into<String>) -> Self {
        self.flagged(grid, Colour::Rgb(MASK), label)
    }

    /// Paints over the points where the grid is positive.
    pub fn flagged(self, grid: Grid, colour: Colour, label: impl Into<String>) -> Self {
        self.with(Layer::Masked(grid, colour, label.into()))
    }

    /// Shades stretches of x from bottom to top. One of no width still shows.
    pub fn spans(self, spans: Vec<(f64, f64)>, colour: Colour, label: impl Into<String>) -> Self {
        self.with(Layer::Spans(spans, colour, label.into()))
    }

    /// Shades between two curves, given as x with the lower and the upper y.
    pub fn band(self, points: Vec<[f64; 3]>, colour: Colour, label: impl Into<String>) -> Self {
        self.with(Layer::Band(points, colour, label.into()))
    }

    /// Marks points by rings, each with its text beside it where there is room. A chart widens to hold them, and a map
    /// does not.
    pub fn marks(self, marks: Vec<([f64; 2], String)>, label: impl Into<String>) -> Self {
        self.with(Layer::Marks(marks, label.into()))
    }

    /// Adds a small plot. `place` is the left, the bottom, the width and the height of its frame, as
    /// shares of this one's.
    pub fn inset(self, panel: Self, place: [f64; 4]) -> Self {
        self.with(Layer::Inset(Box::new(panel), place))
    }

    /// Puts (a), (b) and so on before its title, counting from 0.
    pub fn lettered(self, index: usize) -> Self {
        let letter = char::from(b'a' + (index % 26) as u8).to_string().repeat(index / 26 + 1);
        Self { title: format!("({letter})  {}", self.title).trim_end().into(), ..self }
    }

    /// Hands every number that it shows to `take`: the label of its curve or field, x, y, and the
    /// field's value, which is NaN on a curve.
    pub fn data(&self, take: &mut dyn FnMut(&str, [f64; 3])) {
        for layer in &self.layers {
            match layer {
                Layer::Curve(curve) => {
                    let label =
                        if curve.label.is_empty() { &self.axes[1].label } else { &curve.label };
                    curve.points.iter().for_each(|&(x, y)| take(label, [x, y, f64::NAN]));
                }
                Layer::Scatter(points, _, label) => {
                    points.iter().for_each(|&point| take(label, point))
                }
                Layer::Filled(grid, _, label) => {
                    for ((i, k), &value) in grid.values.indexed_iter() {
                        take(label, [grid.coordinates[0][i], grid.coordinates[1][k], value]);
                    }
                }
                _ => {}
            }
        }
    }

    /// Hatches the points where the grid is positive.
    pub fn hatched(self, grid: Grid, label: impl Into<String>) -> Self {
        self.with(Layer::Hatched(grid, Pattern::Falling, label.into()))
    }

    /// As [`hatched`](Self::hatched), with lines of the other slant, so that the two can overlap.
    pub fn counter_hatched(self, grid: Grid, label: impl Into<String>) -> Self {
        self.with(Layer::Hatched(grid, Pattern::Rising, label.into()))
    }

    fn with(mut self, layer: Layer) -> Self {
        self.layers.push(layer);
        self
    }

    pub(crate) fn texts(&self) -> Vec<&str> {
        let own = [&self.title, &self.axes[0].label, &self.axes[1].label].map(String::as_str);
        own.into_iter().chain(self.layers.iter().flat_map(Layer::texts)).collect()
    }

    /// The coordinates of all layers along x (0) or y (1).
    pub(crate) fn coordinates(&self, axis: usize) -> Vec<f64> {
        let counts = |layer: &&Layer| !(self.is_map() && matches!(layer, Layer::Marks(..)));
        self.layers.iter().filter(counts).flat_map(|layer| layer.coordinates(axis)).collect()
    }

    /// The label of its values, if their scale is logarithmic and cannot show some.
    pub(crate) fn label_of_hidden(&self) -> Option<&str> {
        match self.colouring() {
            Some((Scale::Log, label)) if self.coloured_values().any(|x| x < 0.0) => Some(label),
            None if self.axes[1].is_log && self.coordinates(1).iter().any(|&y| y <= 0.0) => {
                Some(&self.axes[1].label)
            }
            _ => None,
        }
    }

    pub(crate) fn is_map(&self) -> bool {
        self.layers.iter().any(|layer| layer.grid().is_some())
    }

    /// The scale and the label of its colour bar.
    pub(crate) fn colouring(&self) -> Option<(&Scale, &str)> {
        self.layers.iter().rev().find_map(|layer| match layer {
            Layer::Filled(_, scale, label) | Layer::Scatter(_, scale, label) => {
                Some((scale, &**label))
            }
            _ => None,
        })
    }

    pub(crate) fn coloured_values(&self) -> impl Iterator<Item = f64> + Clone {
        self.layers.iter().flat_map(|layer| {
            let (mapped, dotted): (&[f64], &[[f64; 3]]) = match layer {
                Layer::Filled(grid, ..) => (grid.values.as_slice().unwrap_or_default(), &[]),
                Layer::Scatter(points, ..) => (&[], points),
                _ => (&[], &[]),
            };
            mapped.iter().copied().chain(dotted.iter().map(|point| point[2]))
        })
    }
}
