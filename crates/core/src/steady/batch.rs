//! Steady states of many points: the fast path first, and the careful one for what it leaves.

use std::ops::Range;

use ndarray::{Array1, ArrayView1, CowArray, Ix1};
use plaque_lanes::{Aligned, Isa, Kernel, Lanes, MAX_LANES, Pair};

use super::distribution::{self, Chain};
use super::fate::{self, Fate};
use super::quintic::Solution;
use super::{Equilibrium, equilibria, unique};
use crate::model::Model;
use crate::parameters::COUNT;
use crate::variables::STEADY_COUNT;
use crate::{Error, Field, Parameters, Points, Status};

/// The far tail of m_j amplifies errors in L and H by about 15·√J. From this many classes on, the
/// careful path recomputes them.
const CLASSES_THAT_NEED_CARE: usize = 500;

/// Which equilibrium to take where there are several.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Branch {
    /// The one that the empty lesion reaches.
    #[default]
    Reached,
    /// The one with the least L.
    Low,
    /// The one with the most L.
    High,
}

impl Branch {
    /// Every branch.
    pub const ALL: &[Self] = &[Self::Reached, Self::Low, Self::High];

    /// The name in files.
    pub fn name(self) -> &'static str {
        ["reached", "low", "high"][self as usize]
    }
}

/// One steady state for each of many points. A point's result does not depend on the others.
#[derive(Debug, Default)]
pub struct SteadyStates {
    /// The fields, then A_M − M, each padded to whole vectors.
    columns: [Aligned; STEADY_COUNT + 1],
    status: Vec<Status>,
    counts: Vec<u8>,
    shared: Option<Parameters>,
    varied: [Vec<f64>; COUNT],
}

impl SteadyStates {
    /// Solves every point.
    pub fn new(points: &Points, branch: Branch) -> Self {
        let mut states = Self::default();
        let _never_interrupted = states.solve(points, branch, &mut || true);
        states
    }

    /// Solves other points in the same memory. `go_on` is asked now and then, and may interrupt.
    pub fn solve(
        &mut self,
        points: &Points,
        branch: Branch,
        go_on: &mut dyn FnMut() -> bool,
    ) -> Result<(), Error> {
        self.solve_on(Isa::best(), points, branch, go_on)
    }

    fn solve_on(
        &mut self,
        isa: Isa,
        points: &Points,
        branch: Branch,
        go_on: &mut dyn FnMut() -> bool,
    ) -> Result<(), Error> {
        self.reset(points);
        let mut undecided = Vec::new();
        for index in isa.run(FastPath { points, columns: &mut self.columns }) {
            let found = equilibria(&points.at(index));
            let fate = match (&found, branch) {
                (Err(error), _) => Some(Err(error.clone())),
                (Ok(found), Branch::Reached) => fate::evident(found),
                (Ok(found), Branch::Low) => Some(Ok((!found.is_empty()).then_some(0))),
                (Ok(found), Branch::High) => Some(Ok(found.len().checked_sub(1))),
            };
            let found = found.unwrap_or_default();
            self.record(index, &found, fate.as_ref());
            if fate.is_none() {
                undecided.push((index, found));
            }
        }
        for group in undecided.chunks(MAX_LANES) {
            if !go_on() {
                return Err(Error::Interrupted);
            }
            let candidates: Vec<&[Equilibrium]> =
                group.iter().map(|(_, found)| &found[..]).collect();
            for ((index, found), fate) in group.iter().zip(fate::integrate(isa, &candidates)) {
                self.record(*index, found, Some(&fate));
            }
        }
        Ok(())
    }

    fn reset(&mut self, points: &Points) {
        let padded = points.len().next_multiple_of(MAX_LANES);
        if self.columns[0].len() < padded {
            self.columns = std::array::from_fn(|_| Aligned::zeros(padded));
        }
        self.status.clear();
        self.status.resize(points.len(), Status::Ok);
        self.counts.clear();
        self.counts.resize(points.len(), 1);
        self.shared = Some(points.shared);
        for (copy, column) in self.varied.iter_mut().zip(points.columns) {
            column.unwrap_or_default().clone_into(copy);
        }
    }

    fn record(&mut self, index: usize, found: &[Equilibrium], fate: Option<&Fate>) {
        let (status, chosen) = match fate {
            Some(Ok(Some(chosen))) => (Status::Ok, Some(found[*chosen].solution)),
            Some(Ok(None)) => (Status::NoEquilibrium, None),
            Some(Err(_)) => (Status::Failed, None),
            None => (Status::NotComputed, None),
        };
        let values = chosen.iter().flat_map(|s| s.fields.into_iter().chain([s.ingested]));
        for (column, value) in
            self.columns.iter_mut().zip(values.chain(std::iter::repeat(f64::NAN)))
        {
            column[index] = value;
        }
        self.status[index] = status;
        self.counts[index] = found.len() as u8;
    }

    /// Withdraws a point whose other results failed: it gets [`Status::Failed`] and NaN.
    pub fn mark_failed(&mut self, index: usize) {
        if let Some(status) = self.status.get_mut(index) {
            *status = Status::Failed;
            self.columns.iter_mut().for_each(|column| column[index] = f64::NAN);
        }
    }

    /// What became of each point.
    pub fn status(&self) -> &[Status] {
        &self.status
    }

    /// How many finite equilibria each point has.
    pub fn n_equilibria(&self) -> &[u8] {
        &self.counts
    }

    /// One quantity at each point; NaN where the status is not [`Status::Ok`].
    pub fn field(&self, field: Field) -> CowArray<'_, f64, Ix1> {
        let len = self.status.len();
        match field {
            Field::TotalLipid => (&self.field(Field::AM) + &self.field(Field::L)).into(),
            Field::RelaxationTime => {
                Array1::from_shape_fn(len, |i| self.at(i).map_or(f64::NAN, |e| e.get(field))).into()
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
        let chain = |index| self.at(index).map_or(Chain::NONE, |found| Chain::of(&refined(found)));
        let chains: Vec<Chain> = range.map(chain).collect();
        let longest = chains.iter().map(Chain::classes).fold(1, usize::max);
        let expected = chains.len() * longest.max(out.len() / chains.len().max(1));
        if out.len() != expected {
            return Err(Error::Length { expected, found: out.len() });
        }
        distribution::fill(Isa::best(), &chains, out);
        Ok(())
    }

    fn at(&self, index: usize) -> Option<Equilibrium> {
        let mut parameters = self.shared.filter(|_| self.status[index] == Status::Ok)?;
        for (value, column) in parameters.0.iter_mut().zip(&self.varied) {
            *value = column.get(index).copied().unwrap_or(*value);
        }
        let fields = std::array::from_fn(|field| self.columns[field][index]);
        let solution = Solution { fields, ingested: self.columns[STEADY_COUNT][index] };
        Some(Equilibrium { parameters, solution, may_attract: true })
    }
}

fn refined(rough: Equilibrium) -> Equilibrium {
    if rough.parameters.classes() < CLASSES_THAT_NEED_CARE {
        return rough;
    }
    let offset = |other: &Equilibrium| (other.solution.ingested - rough.solution.ingested).abs();
    let found = equilibria(&rough.parameters).unwrap_or_default();
    found.into_iter().min_by(|a, b| offset(a).total_cmp(&offset(b))).unwrap_or(rough)
}

/// Fills the columns, and returns the points that it could not settle.
struct FastPath<'a> {
    points: &'a Points<'a>,
    columns: &'a mut [Aligned; STEADY_COUNT + 1],
}

impl Kernel for FastPath<'_> {
    type Output = Vec<usize>;

    #[inline(always)]
    fn run<R: Lanes>(self, zero: R) -> Vec<usize> {
        let (zero, lanes) = (Pair::of(zero), Pair::<R>::LANES);
        let mut left = Vec::new();
        for start in (0..self.points.len()).step_by(lanes) {
            let (solution, is_settled) = unique::solve(&Model::load(zero, self.points, start));
            for field in 0..STEADY_COUNT {
                solution.fields[field].store(&mut self.columns[field][start..]);
            }
            solution.ingested.store(&mut self.columns[STEADY_COUNT][start..]);
            let unsettled = Pair::<R>::bits(!is_settled);
            if unsettled != 0 {
                let indices = start..self.points.len().min(start + lanes);
                left.extend(indices.filter(|index| unsettled >> (index - start) & 1 == 1));
            }
        }
        left
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{points_of, random_columns};

    #[test]
    fn every_instruction_set_agrees_with_the_careful_path() {
        for (decades, zeros) in [(2.0, 0.1), (4.0, 0.0), (8.0, 0.1)] {
            let columns = random_columns(20_003, decades, zeros);
            let points = points_of(&columns);
            let careful: Vec<_> = points.iter().map(|point| equilibria(&point).unwrap()).collect();
            for isa in Isa::available() {
                let mut states = SteadyStates::default();
                states.solve_on(isa, &points, Branch::High, &mut || true).unwrap();
                for (index, found) in careful.iter().enumerate() {
                    assert_eq!(usize::from(states.counts[index]), found.len());
                    assert_eq!(states.at(index).is_some(), !found.is_empty());
                    let Some((fast, exact)) = states.at(index).zip(found.last()) else { continue };
                    for &field in Field::STEADY {
                        let (value, expected) = (fast.get(field), exact.get(field));
                        let size =
                            if field == Field::P { expected.abs().max(1.0) } else { expected };
                        let is_close =
                            value == expected || (value - expected).abs() <= 1e-12 * size;
                        assert!(is_close, "{} {field:?}: {value} in {exact:?}", isa.name());
                    }
                }
            }
        }
    }

    #[test]
    fn the_fast_path_takes_nearly_every_point() {
        let columns = random_columns(20_000, 2.0, 0.0);
        let (points, mut states) = (points_of(&columns), SteadyStates::default());
        states.reset(&points);
        let left = Isa::best().run(FastPath { points: &points, columns: &mut states.columns });
        assert!(left.len() < 600, "{} left", left.len());
    }
}
