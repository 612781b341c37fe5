//! Many parameter sets, stored by column.

use plaque_lanes::{Lanes, MAX_LANES};

use crate::parameters::COUNT;
use crate::{Error, Parameter, Parameters};

/// Parameter sets that share some values and take the others from columns.
#[derive(Clone, Copy, Debug)]
pub struct Points<'a> {
    pub(crate) shared: Parameters,
    pub(crate) columns: [Option<&'a [f64]>; COUNT],
    len: usize,
}

impl From<Parameters> for Points<'_> {
    /// One point, until a parameter is varied.
    fn from(shared: Parameters) -> Self {
        Self { shared, columns: [None; COUNT], len: 1 }
    }
}

impl<'a> Points<'a> {
    /// Gives the parameter one value for each point. All columns must have the same length.
    pub fn vary(mut self, parameter: Parameter, values: &'a [f64]) -> Result<Self, Error> {
        if self.columns.iter().any(Option::is_some) && values.len() != self.len {
            return Err(Error::Length { expected: self.len, found: values.len() });
        }
        parameter.check(values)?;
        self.columns[parameter as usize] = Some(values);
        self.len = values.len();
        Ok(self)
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The points in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Parameters> {
        (0..self.len).map(|index| self.at(index))
    }

    pub(crate) fn at(&self, index: usize) -> Parameters {
        Parameters(std::array::from_fn(|i| self.columns[i].map_or(self.shared.0[i], |c| c[index])))
    }

    /// A parameter at the points from `start` on. Lanes past the end repeat the last point.
    #[inline(always)]
    pub(crate) fn load<R: Lanes>(&self, zero: R, parameter: Parameter, start: usize) -> R {
        match self.columns[parameter as usize] {
            None => zero.splat(self.shared.get(parameter)),
            Some(column) if start + R::LANES <= column.len() => zero.load(&column[start..]),
            Some(column) => zero.load(&padded(&column[start..])),
        }
    }
}

#[cold]
fn padded(rest: &[f64]) -> [f64; MAX_LANES] {
    std::array::from_fn(|lane| rest[lane.min(rest.len() - 1)])
}
