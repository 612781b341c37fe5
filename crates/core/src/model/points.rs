//! Many parameter sets, stored by column.

use std::ops::Range;
use std::sync::Arc;

use plaque_lanes::Lanes;

use super::key::Source;
use super::laws::Laws;
use super::parameters::COUNT;
use crate::numerics::lanes::{load, per_lane};
use crate::{Error, Parameter, Parameters};

/// Parameter sets that share some values and take the others from columns.
#[derive(Clone, Copy, Debug)]
pub struct Points<'a> {
    pub(crate) shared: Parameters,
    pub(crate) columns: [Option<&'a [f64]>; COUNT],
    len: usize,
    /// The columns of a regimen's settings, and the place of the first point in them.
    regimen: (&'a [Vec<f64>], usize),
    /// In place of the defaults. The values of their names are among those columns too.
    pub(crate) laws: Option<&'a Arc<Laws>>,
}

impl From<Parameters> for Points<'_> {
    /// One point, until a parameter is varied.
    fn from(shared: Parameters) -> Self {
        Self { shared, columns: [None; COUNT], len: 1, regimen: (&[], 0), laws: None }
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

    /// NaN if the points lack its column.
    pub(crate) fn value(&self, source: Source, index: usize) -> f64 {
        let (columns, first) = self.regimen;
        match source {
            Source::Number(value) => value,
            Source::Column(column) => columns
                .get(column)
                .and_then(|values| values.get(first + index))
                .map_or(f64::NAN, |&x| x),
        }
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

    /// The points that lie in the range.
    #[must_use]
    pub fn part(&self, range: Range<usize>) -> Self {
        let range = range.start.min(range.end).min(self.len)..range.end.min(self.len);
        let columns = self.columns.map(|column| column.map(|values| &values[range.clone()]));
        let regimen = (self.regimen.0, self.regimen.1 + range.start);
        Self { columns, len: range.len(), regimen, ..*self }
    }

    /// Whether some point may have one of these parameters off its default.
    pub(crate) fn may_change(&self, parameters: &[Parameter]) -> bool {
        parameters
            .iter()
            .any(|&p| self.columns[p as usize].is_some() || self.shared.is_off_default(p))
    }

    /// Whether they share those [`beside_influxes`].
    pub(crate) fn varies_only_influxes(&self) -> bool {
        beside_influxes().all(|parameter| self.columns[parameter as usize].is_none())
    }

    /// The indices of the points whose rates depend on load.
    pub(crate) fn load_dependent(&self) -> Vec<usize> {
        let len =
            if self.may_change(&[Parameter::PsiBeta, Parameter::PsiGamma]) { self.len } else { 0 };
        let is_set = |p: Parameter, index: usize| self.get(p, index) > 0.0;
        (0..len)
            .filter(|&index| {
                is_set(Parameter::PsiBeta, index) || is_set(Parameter::PsiGamma, index)
            })
            .collect()
    }

    pub(crate) fn get(&self, parameter: Parameter, index: usize) -> f64 {
        self.columns[parameter as usize].map_or(self.shared.get(parameter), |column| column[index])
    }

    pub(crate) fn at(&self, index: usize) -> Parameters {
        Parameters(std::array::from_fn(|i| self.columns[i].map_or(self.shared.0[i], |c| c[index])))
    }

    /// A parameter at the points from `start` on. Lanes past the end repeat the last point.
    #[inline(always)]
    pub(crate) fn load<R: Lanes>(&self, zero: R, parameter: Parameter, start: usize) -> R {
        match self.columns[parameter as usize] {
            None => zero.splat(self.shared.get(parameter)),
            Some(column) => load(zero, &column[start..]),
        }
    }

    /// A parameter at the chosen points, one to a lane.
    #[inline(always)]
    pub(crate) fn gather<R: Lanes>(&self, zero: R, parameter: Parameter, indices: &[usize]) -> R {
        match self.columns[parameter as usize] {
            None => zero.splat(self.shared.get(parameter)),
            Some(column) => per_lane(zero, indices, |&index| column[index]),
        }
    }
}

/// The other parameters on which the steady states of the paper's model depend.
pub(crate) fn beside_influxes() -> impl Iterator<Item = Parameter> {
    let others = Parameter::OF_PAPER.iter().copied();
    others.filter(|other| !matches!(other, Parameter::SigmaL | Parameter::SigmaH | Parameter::J))
}

/// What a sweep gives its [`Points`] beside their parameters.
#[doc(hidden)]
impl<'a> Points<'a> {
    /// One point so many times, until a parameter is varied.
    pub fn repeating(shared: Parameters, len: usize) -> Self {
        Self { len, ..shared.into() }
    }

    /// Adds the columns to which the settings of a regimen refer.
    #[must_use]
    pub fn with_regimen(self, columns: &'a [Vec<f64>]) -> Self {
        Self { regimen: (columns, 0), ..self }
    }

    /// Gives them a user's laws.
    #[must_use]
    pub fn with_laws(self, laws: Option<&'a Arc<Laws>>) -> Self {
        Self { laws, ..self }
    }

    /// The user's laws with the values of one point, as numbers.
    pub fn laws_at(&self, index: usize) -> Option<Laws> {
        let laws = self.laws?;
        let numbers =
            laws.sources().iter().map(|&source| Source::Number(self.value(source, index)));
        Some(Laws::clone(laws).with_sources(numbers.collect()))
    }
}
