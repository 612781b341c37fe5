//! What can be read from solved steady states.

use std::ops::Range;

use ndarray::{Array1, ArrayView1, CowArray, Ix1};
use plaque_lanes::{Isa, Kernel, Lanes, MAX_LANES};

use super::SteadyStates;
use crate::model::Model;
use crate::points::lanes_in;
use crate::steady::derivative::Derivatives;
use crate::steady::distribution::{self, Chain};
use crate::steady::equilibrium::Candidate;
use crate::steady::quintic::Solution;
use crate::steady::{Equilibrium, equilibria, spectrum, stability};
use crate::variables::STEADY_COUNT;
use crate::{Error, Field, Parameter, Points, Profile, Quantity, Status, Values, load};

/// The far tail of m_j amplifies errors in L and H by about 15·√J. From this many classes on, the
/// careful path recomputes them.
const CLASSES_THAT_NEED_CARE: usize = 500;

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
            Quantity::Profile => Values::Codes(
                Isa::best().run(Profiles(&self.columns[Field::P as usize][..self.status.len()])),
            ),
            Quantity::Stable => {
                Values::Codes(Isa::best().run(Spectra(self)).1.into_iter().map(u8::from).collect())
            }
        }
    }

    /// A field's derivative at each point, by each of the parameters. That is faster than one by one.
    pub fn derivatives(&self, field: Field, parameters: &[Parameter]) -> Vec<Vec<f64>> {
        let state =
            [Field::L, Field::H].map(|field| &self.columns[field as usize][..self.status.len()]);
        Isa::best().run(Derivatives { points: &self.points.points(), state, field, parameters })
    }

    /// The steady state of one point, if it has one.
    pub fn equilibrium(&self, index: usize) -> Option<Equilibrium> {
        if index >= self.status.len() {
            return None;
        }
        self.at(&self.points.points(), index).map(refined)
    }

    /// One quantity at each point; NaN where the status is not [`Status::Ok`].
    pub fn field(&self, field: Field) -> CowArray<'_, f64, Ix1> {
        let len = self.status.len();
        match field {
            Field::TotalLipid => (&self.field(Field::AM) + &self.field(Field::L)).into(),
            Field::RelaxationTime => Array1::from(Isa::best().run(Spectra(self)).0).into(),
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
        let chain =
            |index| self.at(&points, index).map_or(Chain::NONE, |found| Chain::of(&refined(found)));
        let chains: Vec<Chain> = range.clone().map(chain).collect();
        let longest = chains.iter().map(Chain::classes).fold(1, usize::max);
        let expected = chains.len() * longest.max(out.len() / chains.len().max(1));
        if out.len() != expected {
            return Err(Error::Length { expected, found: out.len() });
        }
        let loaded = points.part(range.clone()).load_dependent();
        if loaded.len() < chains.len() {
            distribution::fill(Isa::best(), &chains, out);
        }
        for row in loaded {
            let out = &mut out[row * expected / chains.len()..][..expected / chains.len()];
            out.fill(f64::NAN);
            self.at(&points, range.start + row).inspect(|found| load::chain::fill(found, out));
        }
        Ok(())
    }

    pub(super) fn at(&self, points: &Points, index: usize) -> Option<Equilibrium> {
        let fields = std::array::from_fn(|field| self.columns[field][index]);
        let solution = Solution { fields, ingested: self.columns[STEADY_COUNT][index] };
        let candidate = Candidate { solution, may_attract: true };
        (self.status[index] == Status::Ok)
            .then(|| Equilibrium { parameters: points.at(index), candidate })
    }
}

fn refined(rough: Equilibrium) -> Equilibrium {
    if rough.parameters.classes() < CLASSES_THAT_NEED_CARE { rough } else { recomputed(rough) }
}

/// The same equilibrium, from the careful path.
pub(super) fn recomputed(rough: Equilibrium) -> Equilibrium {
    if rough.parameters.is_load_dependent() {
        return rough;
    }
    let offset = |other: &Equilibrium| (other.state()[1] - rough.state()[1]).abs();
    let found = equilibria(&rough.parameters).unwrap_or_default();
    found.into_iter().min_by(|a, b| offset(a).total_cmp(&offset(b))).unwrap_or(rough)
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

/// The relaxation time of each point, and whether it is stable.
pub(super) struct Spectra<'a>(pub &'a SteadyStates);

impl Kernel for Spectra<'_> {
    type Output = (Vec<f64>, Vec<bool>);

    #[inline(always)]
    fn run<R: Lanes>(self, zero: R) -> Self::Output {
        let (states, points) = (self.0, self.0.points.points());
        let (len, mut stable) = (points.len(), Vec::new());
        let mut times = vec![0.0; len + MAX_LANES];
        for first in (0..len).step_by(R::LANES) {
            let mut state = [zero; 4];
            for (value, column) in state.iter_mut().zip([0, STEADY_COUNT, 2, 3]) {
                *value = zero.load(&states.columns[column][first..]);
            }
            let (slowest, is_stable, is_certain) =
                spectrum::solve(&Model::load(zero, &points, first), &state);
            slowest.inverse().store(&mut times[first..]);
            let bits = R::bits(is_stable);
            stable.extend((0..R::LANES.min(len - first)).map(|lane| bits >> lane & 1 == 1));
            // That polynomial is of the paper's model.
            let loads = points.load(zero, Parameter::PsiBeta, first)
                + points.load(zero, Parameter::PsiGamma, first);
            for index in lanes_in(R::bits(!is_certain | loads.positive()), len - first)
                .map(|lane| first + lane)
            {
                let with_care = |rough| stability::slowest_and_stable(&recomputed(rough));
                let (slowest, is_stable) =
                    states.at(&points, index).map_or((f64::NAN, false), with_care);
                (times[index], stable[index]) = (1.0 / slowest, is_stable);
            }
        }
        times.truncate(len);
        (times, stable)
    }
}
