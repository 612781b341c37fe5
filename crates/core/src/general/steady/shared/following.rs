//! Follows each equilibrium along the rows of a tile, from starts so good that most points take one step.
//!
//! Every 16th point of a row starts from its patch. A polynomial through those starts every 4th, and one through these
//! the rest.

use std::sync::Arc;

use super::patch::{Patch, Tracked, tracked};
use crate::general::steady::census::are_in_order;
use crate::general::steady::reading::Details;
use crate::general::steady::{Outcome, Solver, SteadyState};
use crate::general::system::Unknowns;
use crate::numerics::GoOn;
use crate::numerics::lattice::{Place, lagrange_weights};

/// The spacings of the points that are solved in turn. Each is so many times the next.
const SPACINGS: [usize; 3] = [16, 4, 1];
const RATIO: usize = 4;
/// The points that a polynomial along a row goes through. A row with too few starts all from its patches.
const KNOTS: usize = 8;
/// An equilibrium must land within this share of its prediction, and its determinant within the next.
const LANDING: [f64; 2] = [0.03, 0.3];

/// The points of a tile that lie in one row of one cell.
pub struct Stretch {
    pub patch: Arc<Patch>,
    pub stability: Stability,
    /// That of the cell.
    pub level: u32,
    pub start: Place,
    pub len: usize,
    /// The index of the first among the cases, and the step to the next.
    pub first: usize,
    pub stride: usize,
}

/// Where points get theirs from.
#[derive(Clone, Copy, PartialEq)]
pub enum Stability {
    OfPatch,
    /// It is worked out for each, so the patch need not be smooth.
    Own,
}

impl Stretch {
    fn indices(&self) -> impl Iterator<Item = usize> + use<> {
        (self.first..).step_by(self.stride).take(self.len)
    }

    fn leads_to(&self, next: &Self) -> bool {
        self.start.column + self.len as u64 == next.start.column
            && self.first + self.len * self.stride == next.first
            && self.patch.outcome.is_like(&next.patch.outcome)
    }
}

/// A point of a run of stretches that lead to each other.
#[derive(Clone, Copy)]
struct Point<'a> {
    index: usize,
    stretch: &'a Stretch,
    column: u64,
    /// Its place in the run, and the length of that.
    place: usize,
    run: usize,
}

impl Point<'_> {
    /// The one among the [`SPACINGS`] at which it is solved.
    fn turn(&self) -> usize {
        if self.run <= (KNOTS - 1) * SPACINGS[0] {
            return 0;
        }
        SPACINGS.iter().position(|&spacing| self.place.is_multiple_of(spacing)).unwrap_or(0)
    }

    fn has_own_stability(&self) -> bool {
        self.stretch.stability == Stability::Own
    }

    fn like(&self) -> &Outcome {
        &self.stretch.patch.outcome
    }

    fn by_its_patch(&self, rank: usize) -> Tracked {
        self.stretch.patch.predicted(rank, [self.stretch.start.row, self.column])
    }
}

struct Following<'a> {
    solver: &'a Solver<'a>,
    /// A point has only its first equilibria until all are followed, and no outcome once one has failed.
    outcomes: &'a mut [Option<Outcome>],
    /// The weights of the knots, at each step of a [`RATIO`]th from the first.
    weights: [[f64; KNOTS]; RATIO * KNOTS],
}

/// Gives their outcomes to the points of each stretch, or to none of them. Returns the stretches that have failed. `None`
/// if interrupted.
pub fn follow(
    solver: &Solver,
    mut stretches: Vec<Stretch>,
    outcomes: &mut [Option<Outcome>],
    go_on: GoOn,
) -> Option<Vec<Stretch>> {
    let knots: [f64; KNOTS] = std::array::from_fn(|knot| (RATIO * knot) as f64);
    let weights = std::array::from_fn(|step| lagrange_weights(&knots, step as f64));
    let mut following = Following { solver, outcomes, weights };
    let turns = following.begin(&stretches);
    let ranks = stretches.iter().map(|stretch| stretch.patch.outcome.found.len()).max();
    for rank in 0..ranks.unwrap_or(0) {
        for (turn, points) in turns.iter().enumerate() {
            following.follow(rank, turn, points, go_on)?;
        }
    }
    let is_sound = |outcome: &Outcome| are_in_order(&outcome.found);
    stretches
        .retain(|own| !own.indices().all(|index| outcomes[index].as_ref().is_some_and(is_sound)));
    // What has misled one point may hide from its neighbours.
    stretches.iter().flat_map(Stretch::indices).for_each(|index| outcomes[index] = None);
    Some(stretches)
}

impl Following<'_> {
    /// Gives an outcome without equilibria to each point that its patch holds. Returns those by their turns.
    fn begin<'a>(&mut self, stretches: &'a [Stretch]) -> [Vec<Point<'a>>; SPACINGS.len()] {
        let mut turns: [Vec<Point>; SPACINGS.len()] = Default::default();
        for stretches in stretches.chunk_by(Stretch::leads_to) {
            let (mut place, run) = (0, stretches.iter().map(|stretch| stretch.len).sum());
            for stretch in stretches {
                let like = &stretch.patch.outcome;
                for (index, column) in stretch.indices().zip(stretch.start.column..) {
                    let point = Point { index, stretch, column, place, run };
                    place += 1;
                    if stretch.patch.holds(self.solver.cases.inputs(index)) {
                        let found = Vec::with_capacity(like.found.len());
                        self.outcomes[index] = Some(Outcome { found, ..*like });
                        turns[point.turn()].push(point);
                    }
                }
            }
        }
        turns
    }

    /// Adds the equilibrium of this rank to each of the points that has one. `None` if interrupted.
    fn follow(&mut self, rank: usize, turn: usize, points: &[Point], go_on: GoOn) -> Option<()> {
        let mut due = Vec::from_iter(points.iter().copied().filter(|point| {
            rank < point.like().found.len() && self.outcomes[point.index].is_some()
        }));
        if let Some(before) = turn.checked_sub(1) {
            let by_its_row = |own: &Self, point: &Point| {
                let found = own.by_its_row(point, rank, SPACINGS[before]);
                found.unwrap_or_else(|| point.by_its_patch(rank))
            };
            due = self.converge(rank, &due, by_its_row, go_on)?;
        }
        // Beside a fold, the nodes of a small cell are closer than the knots.
        for failed in self.converge(rank, &due, |_, point| point.by_its_patch(rank), go_on)? {
            self.outcomes[failed.index] = None;
        }
        Some(())
    }

    /// From the knots of its run that have this spacing. `None` if one of them has failed.
    fn by_its_row(&self, point: &Point, rank: usize, spacing: usize) -> Option<Tracked> {
        let knots = point.run.div_ceil(spacing);
        let first =
            spacing * (point.place / spacing).saturating_sub(KNOTS / 2 - 1).min(knots - KNOTS);
        let weights = &self.weights[(point.place - first) * RATIO / spacing];
        let stride = point.stretch.stride;
        let mut sums = Tracked::default();
        let mut index = point.index - (point.place - first) * stride;
        for weight in weights {
            let knot = tracked(self.outcomes[index].as_ref()?.found.get(rank)?);
            for (sum, value) in sums.iter_mut().zip(knot) {
                *sum += weight * value;
            }
            index += spacing * stride;
        }
        Some(sums)
    }

    /// Returns the points that have not landed where they were expected. `None` if interrupted.
    fn converge<'a>(
        &mut self,
        rank: usize,
        points: &[Point<'a>],
        predict: impl Fn(&Self, &Point) -> Tracked,
        go_on: GoOn,
    ) -> Option<Vec<Point<'a>>> {
        let solver = self.solver;
        let mut by_index = vec![None; solver.cases.len()];
        points.iter().for_each(|point| by_index[point.index] = Some(point));
        let (mut failed, mut predicted, mut roots) = (Vec::new(), Vec::new(), Vec::new());
        let mut states = Vec::new();
        let indices = Vec::from_iter(points.iter().map(|point| point.index));
        solver.each_batch(&indices, |balances, batch| {
            let points = batch.iter().filter_map(|&index| by_index[index]);
            predicted.clear();
            predicted.extend(points.clone().map(|point| predict(self, point)));
            roots.clear();
            roots.extend(predicted.iter().map(unknowns_of));
            let converged = balances.converge(&mut roots);
            let details = balances.details();
            states.clear();
            for (lane, point) in points.clone().enumerate() {
                let Details { conditioning, bad_rate, .. } = details[lane];
                let is_root =
                    converged >> lane & 1 == 1 && conditioning.is_firm && bad_rate.is_none();
                let mut state =
                    SteadyState::new(&solver.compiled.system, roots[lane], &details[lane]);
                state.unstable_modes = point.like().found[rank].unstable_modes;
                let may_be_far = point.has_own_stability() && !point.like().may_fold;
                let is_expected = may_be_far || has_landed(&tracked(&state), &predicted[lane]);
                states.push((is_root && is_expected).then_some(state));
            }
            if points.clone().any(Point::has_own_stability) {
                let own = |(point, state): (&Point, &Option<SteadyState>)| {
                    state.filter(|_| point.has_own_stability())
                };
                let asked = Vec::from_iter(points.clone().zip(&states).map(own));
                let modes = solver.unstable_modes(balances, &asked, go_on)?;
                for lane in (0..asked.len()).filter(|&lane| asked[lane].is_some()) {
                    states[lane].iter_mut().for_each(|state| state.set_modes(modes[lane]));
                }
            }
            for (point, state) in points.zip(&states) {
                match (&mut self.outcomes[point.index], state) {
                    (Some(outcome), Some(state)) if state.is_like(&point.like().found[rank]) => {
                        outcome.found.push(*state);
                    }
                    _ => failed.push(*point),
                }
            }
            go_on().then_some(())
        })?;
        Some(failed)
    }
}

fn unknowns_of([_, unknowns @ ..]: &Tracked) -> Unknowns {
    *unknowns
}

fn has_landed(found: &Tracked, predicted: &Tracked) -> bool {
    let is_within = |i: usize, share: f64| (found[i] - predicted[i]).abs() <= share * predicted[i];
    is_within(0, LANDING[1]) && (1..found.len()).all(|i| is_within(i, LANDING[0]))
}
