//! Steady states of many points. Each path takes what the one before it could not prove.

use std::ops::Range;

use ndarray::{Array1, ArrayView1, CowArray, Ix1};
use plaque_lanes::{Aligned, Isa, Kernel, Lanes, MAX_LANES};

use super::distribution::{self, Chain};
use super::equilibrium::{Candidate, with_care};
use super::fate::{self, Contest, Fate};
use super::grid::{GridRun, Starts};
use super::paths::{Columns, Several, Unique};
use super::quintic::Solution;
use super::{Equilibrium, equilibria, spectrum, stability};
use crate::model::Model;
use crate::points::{Kept, lanes_in};
use crate::variables::STEADY_COUNT;
use crate::{Error, Field, Points, Profile, Status};

/// The points that are integrated between two questions to the caller.
const CONTESTS_AT_ONCE: usize = 512;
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

/// One steady state for each of many points.
#[derive(Debug, Default)]
pub struct SteadyStates {
    columns: Columns,
    status: Vec<Status>,
    counts: Vec<u8>,
    points: Kept,
    starts: Aligned,
}

/// Points whose fate needs integration, each with its share of the candidates.
#[derive(Default)]
struct Undecided {
    points: Vec<(usize, Range<usize>)>,
    candidates: Vec<Candidate>,
}

impl SteadyStates {
    /// Solves every point.
    pub fn new(points: &Points, branch: Branch) -> Self {
        let mut states = Self::default();
        let _never_interrupted = states.solve(points, branch, &mut || true);
        states
    }

    /// Solves other points in the same memory. `go_on` is asked now and then, and may interrupt.
    /// A point's result does not depend on the others.
    pub fn solve(
        &mut self,
        points: &Points,
        branch: Branch,
        go_on: &mut dyn FnMut() -> bool,
    ) -> Result<(), Error> {
        self.solve_on(Isa::best(), points, None, branch, go_on)
    }

    /// The same but faster, for consecutive points of a grid, which start from their neighbours. Each
    /// answer still proves itself, but its last bits depend on where the run begins and ends.
    pub fn solve_grid(
        &mut self,
        points: &Points,
        run: GridRun,
        branch: Branch,
        go_on: &mut dyn FnMut() -> bool,
    ) -> Result<(), Error> {
        self.solve_on(Isa::best(), points, Some(run), branch, go_on)
    }

    fn solve_on(
        &mut self,
        isa: Isa,
        points: &Points,
        run: Option<GridRun>,
        branch: Branch,
        go_on: &mut dyn FnMut() -> bool,
    ) -> Result<(), Error> {
        self.reset(points);
        let indices = &self.solve_unique(isa, points, run);
        let mut undecided = Undecided::default();
        let found =
            &mut |index, found: &[Candidate]| self.choose(index, found, branch, &mut undecided);
        for index in isa.run(Several { points, indices, is_warm: run.is_some(), found }) {
            match with_care(&points.at(index)) {
                Ok(found) => self.choose(index, &found, branch, &mut undecided),
                Err(error) => self.record(index, &[], Some(Err(error))),
            }
        }
        for group in undecided.points.chunks(CONTESTS_AT_ONCE) {
            if !go_on() {
                return Err(Error::Interrupted);
            }
            let contest = |(index, share): &(usize, Range<usize>)| Contest {
                parameters: points.at(*index),
                candidates: &undecided.candidates[share.clone()],
            };
            let contests: Vec<Contest> = group.iter().map(contest).collect();
            for (place, fate) in fate::integrate(isa, &contests).into_iter().enumerate() {
                self.record(group[place].0, contests[place].candidates, Some(fate));
            }
        }
        Ok(())
    }

    fn reset(&mut self, points: &Points) {
        let padded = points.len() + MAX_LANES;
        if self.starts.len() < padded {
            self.columns = std::array::from_fn(|_| Aligned::zeros(padded));
            self.starts = Aligned::zeros(padded);
        }
        self.status.clear();
        self.status.resize(points.len(), Status::Ok);
        self.counts.clear();
        self.counts.resize(points.len(), 1);
        self.points.keep(points);
    }

    /// The first path. Returns the points that it leaves.
    fn solve_unique(&mut self, isa: Isa, points: &Points, run: Option<GridRun>) -> Vec<usize> {
        let (columns, roots, mut left) = (&mut self.columns, &mut *self.starts, Vec::new());
        let Some(run) = run else {
            isa.run(Unique {
                points,
                range: 0..points.len(),
                roots,
                is_warm: false,
                columns,
                left: &mut left,
            });
            return left;
        };
        isa.run(Starts { points, run, starts: roots });
        for range in run.stretches(points.len()) {
            let is_warm = run.knots_in(&range).is_some();
            isa.run(Unique { points, range, roots, is_warm, columns, left: &mut left });
        }
        left
    }

    fn choose(
        &mut self,
        index: usize,
        found: &[Candidate],
        branch: Branch,
        undecided: &mut Undecided,
    ) {
        let fate = match branch {
            Branch::Reached => fate::evident(found),
            Branch::Low => Some(Ok((!found.is_empty()).then_some(0))),
            Branch::High => Some(Ok(found.len().checked_sub(1))),
        };
        if fate.is_none() {
            let first = undecided.candidates.len();
            undecided.points.push((index, first..first + found.len()));
            undecided.candidates.extend(found);
        }
        self.record(index, found, fate);
    }

    fn record(&mut self, index: usize, found: &[Candidate], fate: Option<Fate>) {
        let (status, solution) = match fate {
            Some(Ok(Some(chosen))) => (Status::Ok, &found[chosen].solution),
            Some(Ok(None)) => (Status::NoEquilibrium, &Solution::NONE),
            Some(Err(_)) => (Status::Failed, &Solution::NONE),
            None => (Status::NotComputed, &Solution::NONE),
        };
        for field in 0..STEADY_COUNT {
            self.columns[field][index] = solution.fields[field];
        }
        self.columns[STEADY_COUNT][index] = solution.ingested;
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
            Field::RelaxationTime => Array1::from(Isa::best().run(Spectra(self)).0).into(),
            _ => ArrayView1::from(&self.columns[field as usize][..len]).into(),
        }
    }

    /// The code of each point's [`Profile`].
    pub fn profiles(&self) -> Vec<u8> {
        Isa::best().run(Profiles(&self.columns[Field::P as usize][..self.status.len()]))
    }

    /// Whether each point has a steady state, and that is stable.
    pub fn stable(&self) -> Vec<bool> {
        Isa::best().run(Spectra(self)).1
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
        let chains: Vec<Chain> = range.map(chain).collect();
        let longest = chains.iter().map(Chain::classes).fold(1, usize::max);
        let expected = chains.len() * longest.max(out.len() / chains.len().max(1));
        if out.len() != expected {
            return Err(Error::Length { expected, found: out.len() });
        }
        distribution::fill(Isa::best(), &chains, out);
        Ok(())
    }

    fn at(&self, points: &Points, index: usize) -> Option<Equilibrium> {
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
fn recomputed(rough: Equilibrium) -> Equilibrium {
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
struct Spectra<'a>(&'a SteadyStates);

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
            for index in lanes_in(R::bits(!is_certain), len - first).map(|lane| first + lane) {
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

#[cfg(test)]
mod tests;
