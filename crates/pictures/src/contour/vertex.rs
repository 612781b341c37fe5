//! Where on an edge of the grid the model has a level or a fold. All edges are solved in step, so that
//! each round is one batch for the SIMD solver.

use plaque_core::{Field, Quantity};
use plaque_sweep::{Place, Slice};

/// An edge's ends, the one below the level first.
pub type Edge = [Place; 2];

/// Enough bisections to cross the range of f64's mantissa, with two secant steps between each.
const MOST_ROUNDS: usize = 200;
/// The miss that ends the search, and the one that a vertex may keep, as shares of the field's size.
const MISSES: [f64; 2] = [1e-14, 1e-10];
/// Stored solutions in time are coarser than the model here, so the level may lie just past the edge.
const OVERREACH: f64 = 0.25;

fn along([from, to]: Edge, share: f64) -> Place {
    [0, 1].map(
        |axis| if share == 1.0 { to[axis] } else { from[axis] + share * (to[axis] - from[axis]) },
    )
}

/// A place on an edge, and by how much the model misses the level there.
type Probe = (Place, f64);

struct Search {
    /// Below the level, and above.
    ends: [Probe; 2],
    /// The Illinois rule halves the weight of an end that stays.
    weights: [f64; 2],
    best: Probe,
    size: f64,
}

impl Search {
    fn next(&self, round: usize) -> Option<Place> {
        let [(from, below), (to, above)] = self.ends;
        let [a, b] = self.weights;
        let secant = a * below / (a * below - b * above);
        let secant = Some(along([from, to], secant))
            .filter(|_| round % 3 < 2 && secant > 0.0 && secant < 1.0);
        let is_open = below < 0.0 && above > 0.0 && self.best.1.abs() > MISSES[0] * self.size;
        secant
            .into_iter()
            .chain([along([from, to], 0.5)])
            .find(|place| is_open && *place != from && *place != to)
    }

    fn take(&mut self, probe: Probe) {
        let side = usize::from(probe.1 > 0.0);
        self.ends[side] = probe;
        self.weights[side] = 1.0;
        self.weights[1 - side] *= 0.5;
        if probe.1.abs() < self.best.1.abs() || self.best.1.is_nan() {
            self.best = probe;
        }
    }
}

/// The place on each edge where the model has the level; `None` where it jumps past it.
pub fn level_between(
    model: &dyn Fn(&[Place]) -> Vec<f64>,
    level: f64,
    edges: &[Edge],
) -> Vec<Option<Place>> {
    let probe = |places: Vec<Place>| -> Vec<Probe> {
        places
            .iter()
            .copied()
            .zip(model(&places))
            .map(|(place, value)| (place, value - level))
            .collect()
    };
    let mut searches = Vec::new();
    for (&edge, ends) in edges.iter().zip(probe(edges.concat()).chunks(2)) {
        let size = level.abs().max(ends[0].1.abs().max(ends[1].1.abs()).min(1.0));
        let mut search =
            Search { ends: [ends[0], ends[1]], weights: [1.0; 2], best: ends[0], size };
        search.best = if ends[1].1.abs() < ends[0].1.abs() { ends[1] } else { ends[0] };
        for (side, share) in [(0, -OVERREACH), (1, 1.0 + OVERREACH)] {
            if ends[side].1 * share < 0.0 {
                search.ends[side] = probe(vec![along(edge, share)])[0];
            }
        }
        searches.push(search);
    }
    for round in 0..MOST_ROUNDS {
        let (open, places): (Vec<usize>, Vec<Place>) = (0..searches.len())
            .filter_map(|index| Some((index, searches[index].next(round)?)))
            .unzip();
        if open.is_empty() {
            break;
        }
        open.into_iter().zip(probe(places)).for_each(|(index, found)| searches[index].take(found));
    }
    // Near a level of 0, rounding is that of the field's terms, which are of order 1.
    let floor = if level == 0.0 { 1.0 } else { 0.0 };
    searches
        .iter()
        .map(|search| {
            (search.best.1.abs() <= MISSES[1] * search.size.max(floor)).then_some(search.best.0)
        })
        .collect()
}

/// On each edge, whose first end has fewer equilibria: two neighbouring places across which a pair of
/// them appears. `None` where one comes alone, from infinity, or the solver fails.
pub fn fold_between(slice: &Slice, edges: &[Edge]) -> Vec<Option<Edge>> {
    let counts = |places: &[Place]| {
        Vec::from_iter(
            slice.equilibria(Quantity::Field(Field::L), places).iter().map(|all| all.count),
        )
    };
    let (mut edges, mut ends) = (edges.to_vec(), counts(&edges.concat()));
    // This leaves 10⁻¹⁴ of an edge.
    for _ in 0..47 {
        let middles: Vec<Place> = edges.iter().map(|&edge| along(edge, 0.5)).collect();
        for (index, count) in
            counts(&middles).into_iter().enumerate().filter(|(_, count)| count.is_some())
        {
            let side = usize::from(count > ends[2 * index]);
            edges[index][side] = middles[index];
            ends[2 * index + side] = count;
        }
    }
    let is_narrow = |[from, to]: &Edge| {
        (0..2).all(|axis| (from[axis] - to[axis]).abs() <= 1e-11 * from[axis].abs().max(1.0))
    };
    let is_pair =
        |ends: &[Option<usize>]| ends[0].is_some() && ends[1] == ends[0].map(|fewer| fewer + 2);
    edges
        .into_iter()
        .zip(ends.chunks(2))
        .map(|(edge, ends)| (is_narrow(&edge) && is_pair(ends)).then_some(edge))
        .collect()
}
