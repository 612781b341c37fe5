//! What the stored grid says about level curves: which of its edges they cross.

use plaque_core::{Field, Quantity};
use plaque_plot::{Crossing, Tracer};
use plaque_sweep::{Dimension, Place, Variable};

use crate::view::{Held, View};
use crate::window::Window;
use crate::{Error, style};

const VALUES_AT_ONCE: usize = 1 << 20;

/// An edge's ends, the one below the level first.
pub type Edge = [Place; 2];

/// A variable over one or two dimensions.
pub struct Stored<'a> {
    pub view: &'a View<'a>,
    pub variable: &'a Variable,
    pub windows: Vec<Window>,
    /// The dimension of the equilibria, if they are all to be traced.
    pub ranks: Option<Dimension>,
}

/// The edges that one line crosses, in order.
pub struct Crossed {
    pub level: f64,
    /// On all equilibria at once: the [`signed_count`] at the edges' upper ends reaches this.
    pub count: Option<i8>,
    pub edges: Vec<Edge>,
}

/// The equilibria at or above the level, counted with alternating signs. A pair that appears at a fold
/// has one value and cancels, so the count changes only where some equilibrium has the level.
pub fn signed_count(values: &[f64], level: f64) -> i8 {
    let signs = values.iter().zip([1, -1].into_iter().cycle());
    signs.filter(|(value, _)| **value >= level).map(|(_, sign)| sign).sum()
}

impl<'a> Stored<'a> {
    /// Another variable over the same points, at one equilibrium.
    pub fn of(&self, variable: &'a Variable) -> Self {
        let windows =
            self.windows.iter().map(|own| Window::whole(self.view.file, own.dimension)).collect();
        Self { view: self.view, variable, windows, ranks: None }
    }

    /// The coordinates along each axis.
    pub fn lines(&self) -> Vec<Vec<f64>> {
        let along = |window: &Window| {
            let at = self.view.file.coordinates(&window.dimension);
            window.indices(0..window.len()).into_iter().map(at).collect()
        };
        self.windows.iter().map(along).collect()
    }

    pub fn usual_levels(&self, held: &Held) -> Result<Vec<f64>, Error> {
        match self.variable.quantity {
            None => return Ok(vec![2.0, 4.0]),
            Some(Quantity::Field(Field::P)) => return Ok(vec![0.0, 1.0]),
            Some(_) => {}
        }
        let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
        self.each_row(held, self.ranks, |row| {
            (low, high) = style::extent(row.iter().copied().chain([low, high]))
        })?;
        let mut levels = plaque_plot::round_numbers(low, high, 10);
        levels.retain(|&level| low < level && level < high);
        Ok(levels)
    }

    /// The lines of the one equilibrium that is stored or held.
    pub fn crossed(&self, held: &Held, levels: &[f64]) -> Result<Vec<Crossed>, Error> {
        let mut tracer = Tracer::default();
        self.each_row(held, None, |row| {
            push(&mut tracer, row.iter().map(|&value| Tracer::class(value, levels)))
        })?;
        let mut all = Vec::new();
        for (index, &level) in levels.iter().enumerate() {
            let lines = self.edges(tracer.lines(index)).into_iter();
            all.extend(lines.map(|edges| Crossed { level, count: None, edges }));
        }
        Ok(all)
    }

    /// The lines on all equilibria at once, which go on from one to the next across a fold.
    pub fn crossed_on_all(&self, held: &Held, levels: &[f64]) -> Result<Vec<Crossed>, Error> {
        let Some(ranks) = self.ranks else { return Ok(Vec::new()) };
        let mut tracers = Vec::from_iter(levels.iter().map(|_| Tracer::default()));
        self.each_row(held, self.ranks, |row| {
            for (tracer, &level) in tracers.iter_mut().zip(levels) {
                let points = row.chunks(ranks.len as usize);
                push(tracer, points.map(|values| (signed_count(values, level) + 1) as u8));
            }
        })?;
        let mut all = Vec::new();
        for (tracer, &level) in tracers.iter().zip(levels) {
            for count in 0..=2 {
                let lines = self.edges(tracer.lines(count as usize)).into_iter();
                all.extend(lines.map(|edges| Crossed { level, count: Some(count), edges }));
            }
        }
        Ok(all)
    }

    /// Hands over the values in turn, a whole row of the second window at a time.
    fn each_row(
        &self,
        held: &Held,
        ranks: Option<Dimension>,
        mut take: impl FnMut(&[f64]),
    ) -> Result<(), Error> {
        let rows = &self.windows[0];
        let mut inner = Vec::new();
        inner.extend(self.windows.get(1).map(|w| (w.dimension, w.indices(0..w.len()))));
        inner.extend(ranks.map(|ranks| (ranks, Vec::from_iter(0..ranks.len as usize))));
        let width: usize = inner.iter().map(|pick| pick.1.len()).product();
        let at_once = (VALUES_AT_ONCE / width).max(1);
        for first in (0..rows.len()).step_by(at_once) {
            let mut picks = inner.clone();
            picks.insert(0, (rows.dimension, rows.indices(first..rows.len().min(first + at_once))));
            self.view.read(self.variable, held, &picks)?.chunks(width).for_each(&mut take);
        }
        Ok(())
    }

    fn edges(&self, lines: Vec<Vec<Crossing>>) -> Vec<Vec<Edge>> {
        let coordinates = Vec::from_iter(
            self.windows.iter().map(|window| self.view.file.coordinates(&window.dimension)),
        );
        let place = |node: [usize; 2]| {
            let mut place = [0.0; 2];
            for (axis, window) in self.windows.iter().enumerate() {
                place[axis] = coordinates[axis](window.index(node[axis]));
            }
            place
        };
        let edges = |line: Vec<Crossing>| {
            line.iter().map(|edge| [place(edge.below), place(edge.above)]).collect()
        };
        lines.into_iter().map(edges).collect()
    }
}

fn push(tracer: &mut Tracer, classes: impl Iterator<Item = u8>) {
    let mut classes = Vec::from_iter(classes);
    // One axis is traced as a strip of two equal columns.
    classes.resize(classes.len().max(2), classes[0]);
    tracer.push(&classes);
}
