//! What can be read from solved steady states.

use std::ops::Range;

use ndarray::{Array1, ArrayView1, CowArray, Ix1};
use plaque_lanes::{Isa, Kernel, Lanes};

use super::SteadyStates;
use crate::model::fields::{STEADY_COUNT, total_lipid};
use crate::model::spectrum::Accuracy;
use crate::model::summary::{Summary, USUAL_FOAM_LOAD};
use crate::shortcuts::paper::closed::Model;
use crate::shortcuts::paper::steady::derivative::Derivatives;
use crate::shortcuts::paper::steady::distribution::fill_rows;
use crate::shortcuts::paper::steady::equilibrium::Candidate;
use crate::shortcuts::paper::steady::quintic::Solution;
use crate::solve::equilibrium::{Equilibrium, recomputed};
use crate::{Error, Field, Parameter, Points, Profile, Quantity, Status, Values};

/// The far tail of m_j amplifies errors in L and H by about 15·√J. From this many classes on, the
/// double-double path recomputes them.
const CLASSES_FOR_DOUBLE_DOUBLE: usize = 500;

/// Distributions are computed in batches of about this many values, so that memory is O(J).
const VALUES_AT_ONCE: usize = 1 << 16;

impl SteadyStates {
    /// Any quantity at each point.
    pub fn values(&self, quantity: Quantity) -> Values<'_> {
        match quantity {
            Quantity::Field(field) if Field::STEADY.contains(&field) => {
                Values::Real(self.columns[field as usize][..self.status.len()].into())
            }
            Quantity::Field(field) => Values::Real(self.field(field).to_vec().into()),
            Quantity::Derivative(field, parameter) => {
                Values::Real(self.derivatives(field, &[parameter]).swap_remove(0).into())
            }
            Quantity::Amount(name) => Values::Real(self.amount(name).into()),
            // Only a sweep knows these.
            Quantity::Level(_) | Quantity::Derived(_) | Quantity::Endpoint(_) => {
                Values::Real(vec![f64::NAN; self.status.len()].into())
            }
            Quantity::Sensitivity(of, by) => {
                Values::Real(self.partial_derivatives(of, &[by]).swap_remove(0).into())
            }
            Quantity::Profile => Values::Codes(self.profiles()),
            Quantity::Stable => Values::Codes(self.spectra(Accuracy::Sign).stable.clone()),
            Quantity::GrowthRate | Quantity::Frequency => {
                let (spectra, part) =
                    (self.spectra(Accuracy::Leading), usize::from(quantity == Quantity::Frequency));
                Values::Real(spectra.swings.iter().map(|swing| swing[part]).collect())
            }
            Quantity::Behaviour
            | Quantity::CyclePeriod
            | Quantity::Least(_)
            | Quantity::Greatest(_) => self.of_attractors(quantity),
            Quantity::Mode => Values::Real(self.summary(Summary::Mode).into()),
            Quantity::FoamShare => {
                Values::Real(self.summary(Summary::FoamShare(USUAL_FOAM_LOAD)).into())
            }
        }
    }

    /// A field's derivative at each point, by each of the parameters. That is faster than one by one.
    pub fn derivatives(&self, field: Field, parameters: &[Parameter]) -> Vec<Vec<f64>> {
        if self.general.is_some() {
            return self.partial_derivatives(
                field.name(),
                &Vec::from_iter(parameters.iter().map(|by| by.name())),
            );
        }
        let state =
            [Field::L, Field::H].map(|field| &self.columns[field as usize][..self.status.len()]);
        Isa::best().run(Derivatives { points: &self.points.points(), state, field, parameters })
    }

    /// The steady state of one point, if it has one.
    pub fn equilibrium(&self, index: usize) -> Option<Equilibrium> {
        if index >= self.status.len() || self.general.is_some() {
            return None;
        }
        self.at(&self.points.points(), index).map(refined)
    }

    /// The steady state of one point as a start for a solution in time, or why there is none.
    pub fn start_at(&self, index: usize) -> Result<Equilibrium, Error> {
        self.equilibrium(index).ok_or_else(|| self.cause(index).map_or(Error::NoStart, Error::from))
    }

    fn profiles(&self) -> Vec<u8> {
        let exponents = &self.columns[Field::P as usize][..self.status.len()];
        let mut codes = Isa::best().run(Profiles(exponents));
        if !self.points.may_have_load() {
            return codes;
        }
        let points = self.points.points();
        for index in points.load_dependent() {
            codes[index] = self.at(&points, index).map_or(0, |found| found.profile() as u8);
        }
        codes
    }

    /// One quantity at each point; NaN where the status is not [`Status::Ok`].
    pub fn field(&self, field: Field) -> CowArray<'_, f64, Ix1> {
        let len = self.status.len();
        match field {
            Field::TotalLipid => total_lipid(|part| self.field(part).into_owned()).into(),
            Field::RelaxationTime => {
                Array1::from(self.spectra(Accuracy::Time).times.clone()).into()
            }
            _ => ArrayView1::from(&self.columns[field as usize][..len]).into(),
        }
    }

    /// Writes m_j as one row of `out` for each point of `range`. NaN pads a row that is longer than
    /// J + 1, and fills the row of a point without a steady state.
    pub fn distributions(&self, range: Range<usize>, out: &mut [f64]) -> Result<(), Error> {
        if range.end > self.status.len() {
            return Err(Error::Length { expected: range.end, found: self.status.len() });
        }
        let points = self.points.points();
        if let Some(general) = &self.general {
            let longest =
                range.clone().map(|index| points.get(Parameter::J, index) as usize + 1).max();
            let expected = range.len() * longest.unwrap_or(1).max(out.len() / range.len().max(1));
            if out.len() != expected {
                return Err(Error::Length { expected, found: out.len() });
            }
            out.fill(f64::NAN);
            self.general_distributions(general, range, out);
            return Ok(());
        }
        let state = |index| {
            self.at(&points, index).map(refined).map(|found| (found.parameters, found.state()))
        };
        let states = Vec::from_iter(range.map(state));
        let longest = states.iter().flatten().map(|state| state.0.classes()).fold(1, usize::max);
        let expected = states.len() * longest.max(out.len() / states.len().max(1));
        if out.len() != expected {
            return Err(Error::Length { expected, found: out.len() });
        }
        fill_rows(&states, out);
        Ok(())
    }

    pub(crate) fn at(&self, points: &Points, index: usize) -> Option<Equilibrium> {
        let fields: [f64; STEADY_COUNT] = std::array::from_fn(|field| self.columns[field][index]);
        let parameters = points.at(index);
        let (cells, load) = (fields[Field::M as usize], fields[Field::Mu as usize]);
        let solution = Solution { fields, ingested: Model::of(&parameters).ingested(cells, load) };
        let candidate = Candidate { solution, may_attract: true };
        (self.status[index] == Status::Ok).then_some(Equilibrium { parameters, candidate })
    }
}

fn refined(rough: Equilibrium) -> Equilibrium {
    if rough.parameters.classes() < CLASSES_FOR_DOUBLE_DOUBLE { rough } else { recomputed(rough) }
}

struct Profiles<'a>(&'a [f64]);

impl Kernel for Profiles<'_> {
    type Output = Vec<u8>;

    #[inline(always)]
    fn run<R: Lanes>(self, _: R) -> Vec<u8> {
        let mut codes = vec![0; self.0.len()];
        for (code, &p) in codes.iter_mut().zip(self.0) {
            *code = Profile::code_of(p);
        }
        codes
    }
}

/// The distributions of [`SteadyStates`], without room for all of them.
#[doc(hidden)]
impl SteadyStates {
    /// A summary of each point's distribution.
    pub fn summary(&self, summary: Summary) -> Vec<f64> {
        let mut values = Vec::new();
        let _never_fails = self.stream_distributions(None, |rows, classes| {
            summary.extend(&mut values, rows, classes);
            Ok::<(), Error>(())
        });
        values
    }

    /// Hands m_j of every point to `take`, some rows at a time, with the length of a row. That is
    /// `classes` if given, and else what the rows need.
    pub fn stream_distributions<E: From<Error>>(
        &self,
        classes: Option<usize>,
        mut take: impl FnMut(&[f64], usize) -> Result<(), E>,
    ) -> Result<(), E> {
        let points = self.points.points();
        let longest = |range: Range<usize>| {
            let j_maxima = range.map(|index| points.get(Parameter::J, index) as usize);
            classes.unwrap_or_else(|| j_maxima.max().unwrap_or(1) + 1)
        };
        let rows = match VALUES_AT_ONCE / longest(0..points.len()) {
            0..8 => 1,
            rows => rows.next_multiple_of(16),
        };
        let mut values = Vec::new();
        for first in (0..points.len()).step_by(rows) {
            let range = first..points.len().min(first + rows);
            let classes = longest(range.clone());
            values.resize(range.len() * classes, 0.0);
            self.distributions(range, &mut values)?;
            take(&values, classes)?;
        }
        Ok(())
    }
}
