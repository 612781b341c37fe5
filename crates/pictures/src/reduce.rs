//! Sums up every stored point into pixels, in bounded memory.

use plaque_sweep::{Dimension, Role, Variable};

use crate::Error;
use crate::view::{Held, View};
use crate::window::Bins;

const VALUES_AT_ONCE: usize = 1 << 20;

/// What a pixel keeps of its points.
pub trait Pixel: Clone + Default {
    /// Takes a run of values that starts at the place `first`, and holds the pixel's middle point at
    /// `middle` if it does.
    fn add(&mut self, first: usize, values: &[f64], middle: Option<usize>);
}

/// The pixels along one window, or over two in row-major order.
pub fn reduce<P: Pixel>(
    view: &View,
    variable: &Variable,
    held: &Held,
    bins: &[&Bins],
) -> Result<Vec<P>, Error> {
    let position =
        |bins: &Bins| variable.dimensions.iter().position(|d| *d == bins.window.dimension);
    // The file is read in its own order. A dimension that the variable lacks comes last.
    let is_swapped = bins.len() == 2
        && position(bins[0]).unwrap_or(usize::MAX) > position(bins[1]).unwrap_or(usize::MAX);
    let (outer, inner) = match *bins {
        [x, y] if is_swapped => (Some(y), x),
        [x, y] => (Some(x), y),
        _ => (None, bins[0]),
    };
    let (rows, row_bins) = outer.map_or((1, 1), |outer| (outer.window.len(), outer.len()));
    let strides = if is_swapped { [1, row_bins] } else { [inner.len(), 1] };
    let mut pixels = vec![P::default(); row_bins * inner.len()];
    let len = inner.window.len();
    let rows_at_once = (VALUES_AT_ONCE / inner.window.len()).max(1);
    for (top, left) in (0..rows)
        .step_by(rows_at_once)
        .flat_map(|top| (0..len).step_by(VALUES_AT_ONCE).map(move |left| (top, left)))
    {
        let down = top..rows.min(top + rows_at_once);
        let across = left..len.min(left + VALUES_AT_ONCE);
        let mut picks = Vec::from_iter(
            outer.map(|outer| (outer.window.dimension, outer.window.indices(down.clone()))),
        );
        picks.push((inner.window.dimension, inner.window.indices(across.clone())));
        let values = view.read(variable, held, &picks)?;
        for (row, values) in down.zip(values.chunks(across.len())) {
            let row_bin = outer.map_or(0, |outer| outer.holding(row));
            let is_middle_row = outer.is_none_or(|outer| outer.middle(row_bin) == row);
            for bin in inner.holding(across.start)..=inner.holding(across.end - 1) {
                let run = inner.places(bin).start.max(across.start)
                    ..inner.places(bin).end.min(across.end);
                let middle = (is_middle_row && run.contains(&inner.middle(bin)))
                    .then(|| inner.middle(bin) - run.start);
                pixels[row_bin * strides[0] + bin * strides[1]].add(
                    run.start,
                    &values[run.start - left..run.end - left],
                    middle,
                );
            }
        }
    }
    Ok(pixels)
}

#[derive(Clone, Copy, Default)]
pub struct Mean {
    sum: f64,
    count: f64,
    pub middle: f64,
}

impl Mean {
    /// NaN if no point has a value.
    pub fn mean(&self) -> f64 {
        self.sum / self.count
    }
}

impl Pixel for Mean {
    #[inline]
    fn add(&mut self, _: usize, values: &[f64], middle: Option<usize>) {
        let mut sum = values.iter().sum::<f64>();
        let mut count = values.len();
        if sum.is_nan() {
            let present = values.iter().filter(|value| !value.is_nan());
            sum = present.clone().sum();
            count = present.count();
        }
        self.sum += sum;
        self.count += count as f64;
        self.middle = middle.map_or(self.middle, |at| values[at]);
    }
}

/// Which codes occur, as bits.
#[derive(Clone, Copy, Default)]
pub struct Codes(u8);

impl Codes {
    pub fn of(code: u8) -> Self {
        Self(1 << code.min(7))
    }

    pub fn has(self, code: u8) -> bool {
        self.0 >> code & 1 == 1
    }

    pub fn is_only(self, code: u8) -> bool {
        self.0 == 1 << code
    }

    pub fn lowest(self) -> u32 {
        self.0.trailing_zeros()
    }

    pub fn highest(self) -> u32 {
        self.0.checked_ilog2().unwrap_or(0)
    }

    pub fn is_mixed(self) -> bool {
        self.0.count_ones() > 1
    }

    pub fn all(self) -> impl Iterator<Item = usize> {
        (0..8).filter(move |code| self.0 >> code & 1 == 1)
    }
}

impl Pixel for Codes {
    #[inline]
    fn add(&mut self, _: usize, values: &[f64], _: Option<usize>) {
        for &code in values {
            self.0 |= Self::of(code as u8).0;
        }
    }
}

/// The lowest and the highest point, each with its place, and whether one has no value.
#[derive(Clone, Copy, Default)]
pub struct Extremes {
    pub ends: Option<[(usize, f64); 2]>,
    pub has_gap: bool,
    pub middle: f64,
}

impl Pixel for Extremes {
    fn add(&mut self, first: usize, values: &[f64], middle: Option<usize>) {
        for (place, &value) in (first..).zip(values) {
            match &mut self.ends {
                _ if value.is_nan() => self.has_gap = true,
                None => self.ends = Some([(place, value); 2]),
                Some([lowest, _]) if value < lowest.1 => *lowest = (place, value),
                Some([_, highest]) if value > highest.1 => *highest = (place, value),
                Some(_) => {}
            }
        }
        self.middle = middle.map_or(self.middle, |at| values[at]);
    }
}

/// What is special about each pixel's points.
pub struct Marks {
    pub held: Vec<(Dimension, usize)>,
    pub status: Vec<Codes>,
    pub counts: Vec<Codes>,
}

impl Marks {
    pub fn read(view: &View, held: &Held, bins: &[&Bins]) -> Result<Self, Error> {
        let read = |role| reduce(view, view.variable(role)?, held, bins);
        let (status, counts) = rayon::join(|| read(Role::Status), || read(Role::Count));
        Ok(Self { held: held.into(), status: status?, counts: counts? })
    }

    pub fn has_several(&self, pixel: usize) -> bool {
        self.counts[pixel].highest() > 1
    }
}
