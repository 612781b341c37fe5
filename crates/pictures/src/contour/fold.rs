//! The folds on an edge of the grid, by bisection on the number of equilibria.

use plaque_core::{Field, Quantity};
use plaque_sweep::{Place, Slice};

use super::stored::Edge;

/// Enough to come down from any edge to a share of 10⁻¹⁴ of a far smaller coordinate.
const MOST_ROUNDS: usize = 200;
const NARROW: f64 = 1e-14;
/// This close to a fold, a count between those of its sides is a double root.
const CLOSE: f64 = 1e-9;

/// Two neighbouring places across which a pair of equilibria appears.
#[derive(Clone, Copy)]
pub struct Fold {
    pub without: Place,
    pub with: Place,
    /// The index of the edge that it lies on.
    pub edge: usize,
}

#[derive(Default)]
pub struct Folds {
    pub found: Vec<Fold>,
    /// Where one equilibrium comes alone, from infinity or from the empty lesion.
    pub lone: Vec<Place>,
    /// Where the solver fails between two different counts.
    pub unknown: Vec<Place>,
}

#[derive(Clone, Copy)]
struct Bracket {
    ends: Edge,
    counts: [usize; 2],
    edge: usize,
}

impl Bracket {
    fn is_within(&self, share: f64) -> bool {
        let [from, to] = self.ends;
        (0..2).all(|axis| (from[axis] - to[axis]).abs() <= share * from[axis].abs())
    }

    fn middle(&self) -> Place {
        [0, 1].map(|axis| self.ends[0][axis].midpoint(self.ends[1][axis]))
    }

    /// Its halves whose ends differ, given the count in its middle.
    fn halves(&self, mut count: usize) -> impl Iterator<Item = Self> {
        if self.is_within(CLOSE) && !self.counts.contains(&count) {
            count = self.counts[0].min(self.counts[1]);
        }
        let halves = [0, 1].map(|moved| {
            let mut half = *self;
            (half.ends[moved], half.counts[moved]) = (self.middle(), count);
            half
        });
        halves.into_iter().filter(|half| half.counts[0] != half.counts[1])
    }
}

pub fn folds_on(slice: &Slice, edges: &[Edge]) -> Folds {
    let mut folds = Folds::default();
    let mut open = Vec::new();
    for (edge, counts) in slice.counts(&edges.concat()).chunks(2).enumerate() {
        if let [Some(first), Some(second)] = *counts
            && first != second
        {
            open.push(Bracket { ends: edges[edge], counts: [first, second], edge });
        }
    }
    for round in 0..=MOST_ROUNDS {
        for done in open.extract_if(.., |bracket| round == MOST_ROUNDS || bracket.is_within(NARROW))
        {
            let more = usize::from(done.counts[1] > done.counts[0]);
            if done.counts[0].abs_diff(done.counts[1]) == 2 {
                let (without, with) = (done.ends[1 - more], done.ends[more]);
                folds.found.push(Fold { without, with, edge: done.edge });
            } else {
                folds.lone.push(done.middle());
            }
        }
        let counts = slice.counts(&Vec::from_iter(open.iter().map(Bracket::middle)));
        for (bracket, count) in std::mem::take(&mut open).into_iter().zip(counts) {
            match count {
                Some(count) => open.extend(bracket.halves(count)),
                None => folds.unknown.push(bracket.middle()),
            }
        }
    }
    folds.found.sort_by_key(|fold| fold.edge);
    folds
}

impl Fold {
    /// The quantity where its two equilibria meet.
    pub fn value(&self, slice: &Slice, quantity: Quantity) -> f64 {
        let [lipid, values] = [Quantity::Field(Field::L), quantity]
            .map(|quantity| slice.equilibria(quantity, &[self.with])[0].values);
        // A switch that does not act on the lesion folds with one L for all, so the quantity has a say too.
        let gap = |first: usize| {
            let apart = |all: &[f64]| {
                let (one, other) = (all[first], all[first + 1]);
                (one - other).abs() / (one.abs() + other.abs() + f64::MIN_POSITIVE)
            };
            apart(&lipid) + apart(&values)
        };
        let first = usize::from(gap(1) < gap(0));
        values[first].midpoint(values[first + 1])
    }
}
