//! Where on an edge of the grid the model has a level. All edges are solved in step, so that each round
//! is one batch for the SIMD solver.
//!
//! The method is Chandrupatla's (Adv. Eng. Softw. 28, 1997, 145): inverse quadratic interpolation where
//! three probes are smooth enough for it, and else bisection, which is the best there is at a jump.

use plaque_sweep::Place;

use super::stored::Edge;

const MOST_ROUNDS: usize = 300;
/// Between two questions whether to go on, each thread solves this many points.
const PROBES_A_THREAD: usize = 64;
/// A stored solution in time differs a little from the model here, so the level may lie past the edge.
const OVERREACH: f64 = 0.25;
/// If the field changes by this share of its change along the edge, in no distance, it jumps.
const LEAST_JUMP: f64 = 1e-3;

/// What an edge holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Vertex {
    Level(Place),
    /// The field passes the level here without taking it.
    Jump(Place),
    /// The model has no value somewhere along the edge.
    Unknown(Place),
}

impl Vertex {
    pub fn place(self) -> Place {
        let (Self::Level(place) | Self::Jump(place) | Self::Unknown(place)) = self;
        place
    }
}

/// When a search is done.
#[derive(Clone, Copy)]
pub struct Accuracy {
    /// As a share of the level.
    pub miss: f64,
    /// As a share of the edge.
    pub width: f64,
}

/// A coordinate along the edge, and by how much the model misses the level there.
#[derive(Clone, Copy)]
struct Probe {
    x: f64,
    miss: f64,
}

struct Search {
    edge: Edge,
    axis: usize,
    /// The newest probe, the one on the other side of the level, and the one that was dropped last.
    probes: [Probe; 3],
    is_first: bool,
    least_miss: f64,
    least_width: f64,
    first_gap: f64,
}

impl Search {
    fn new(edge: Edge, misses: [f64; 2], level: f64, accuracy: Accuracy) -> Self {
        let axis = usize::from(edge[0][0] == edge[1][0]);
        let [below, above] = [0, 1].map(|end| Probe { x: edge[end][axis], miss: misses[end] });
        let largest = below.miss.abs().max(above.miss.abs());
        Self {
            edge,
            axis,
            probes: [below, above, above],
            is_first: true,
            least_miss: accuracy.miss * if level == 0.0 { largest.min(1.0) } else { level.abs() },
            least_width: accuracy.width * (above.x - below.x).abs(),
            first_gap: (above.miss - below.miss).abs(),
        }
    }

    fn place(&self, x: f64) -> Place {
        let mut place = self.edge[0];
        place[self.axis] = x;
        place
    }

    fn best(&self) -> Probe {
        let [a, b, _] = self.probes;
        if a.miss.abs() < b.miss.abs() { a } else { b }
    }

    fn is_bracketed(&self) -> bool {
        let [a, b, _] = self.probes;
        !(a.miss + b.miss).is_nan() && (a.miss > 0.0) != (b.miss > 0.0)
    }

    fn next(&self) -> Option<f64> {
        let [a, b, c] = self.probes;
        let width = (b.x - a.x).abs();
        let finest = self.least_width.max(2.0 * f64::EPSILON * self.best().x.abs());
        if self.best().miss.abs() <= self.least_miss || (a.miss + b.miss).is_nan() {
            return None;
        }
        if !self.is_bracketed() {
            let outwards = if a.miss > 0.0 { -OVERREACH } else { 1.0 + OVERREACH };
            return self.is_first.then_some(a.x + outwards * (b.x - a.x));
        }
        if width <= finest {
            return None;
        }
        let xi = (a.x - b.x) / (c.x - b.x);
        let phi = (a.miss - b.miss) / (c.miss - b.miss);
        let secant = a.miss / (a.miss - b.miss);
        let share = if self.is_first {
            secant.clamp(0.05, 0.95)
        } else if phi * phi < xi && (1.0 - phi).powi(2) < 1.0 - xi {
            secant * c.miss / (c.miss - b.miss)
                + (c.x - a.x) / (b.x - a.x) * a.miss / (c.miss - a.miss) * b.miss
                    / (c.miss - b.miss)
        } else {
            0.5
        };
        let margin = 0.5 * finest / width;
        Some(a.x + share.max(margin).min(1.0 - margin) * (b.x - a.x))
    }

    fn take(&mut self, probe: Probe) {
        let [a, b, _] = self.probes;
        self.probes =
            if (probe.miss > 0.0) == (a.miss > 0.0) { [probe, b, a] } else { [probe, a, b] };
        self.is_first = false;
    }

    fn vertex(&self) -> Vertex {
        let [a, b, _] = self.probes;
        if self.best().miss.abs() <= self.least_miss {
            Vertex::Level(self.place(self.best().x))
        } else if !self.is_bracketed() {
            Vertex::Unknown(self.edge[0])
        } else if (a.miss - b.miss).abs() < LEAST_JUMP * self.first_gap {
            Vertex::Level(self.place(self.best().x))
        } else {
            Vertex::Jump(self.place(a.x.midpoint(b.x)))
        }
    }
}

/// By how much the model misses the levels of these edges, by index, at these places.
pub type Misses<'a> = &'a dyn Fn(&[usize], &[Place]) -> Vec<f64>;

/// The vertex on each edge, which comes with its level. `go_on` gets the edges that are done, and the
/// result is `None` once it says no.
pub fn vertices(
    edges: &[(Edge, f64)],
    misses: Misses,
    accuracy: Accuracy,
    go_on: &mut dyn FnMut(f64) -> bool,
) -> Option<Vec<Vertex>> {
    let at_once = PROBES_A_THREAD * rayon::current_num_threads();
    let mut probe = |indices: &[usize], places: &[Place], done: f64| {
        let mut all = Vec::new();
        for (indices, places) in indices.chunks(at_once).zip(places.chunks(at_once)) {
            go_on(done).then(|| all.extend(misses(indices, places)))?;
        }
        Some(all)
    };
    let ends = Vec::from_iter(edges.iter().flat_map(|(edge, _)| *edge));
    let ends = probe(&Vec::from_iter((0..ends.len()).map(|end| end / 2)), &ends, 0.0)?;
    let mut searches = Vec::new();
    for (&(edge, level), ends) in edges.iter().zip(ends.chunks(2)) {
        searches.push(Search::new(edge, [ends[0], ends[1]], level, accuracy));
    }
    for round in 0..MOST_ROUNDS {
        let (open, xs): (Vec<usize>, Vec<f64>) =
            (0..searches.len()).filter_map(|index| Some((index, searches[index].next()?))).unzip();
        if open.is_empty() {
            break;
        }
        let places = Vec::from_iter(open.iter().zip(&xs).map(|(&at, &x)| searches[at].place(x)));
        // Most searches take about five rounds.
        let left = open.len() as f64 * 3.0 / (round as f64 + 5.0);
        let found = probe(&open, &places, edges.len() as f64 - left)?;
        for ((index, x), miss) in open.into_iter().zip(xs).zip(found) {
            searches[index].take(Probe { x, miss });
        }
    }
    Some(searches.iter().map(Search::vertex).collect())
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    fn solve(miss: fn(f64) -> f64) -> (Vertex, usize) {
        let probes = Cell::new(0);
        let misses = |_: &[usize], places: &[Place]| {
            probes.set(probes.get() + places.len());
            places.iter().map(|place| miss(place[1])).collect()
        };
        let accuracy = Accuracy { miss: 1e-14, width: 0.0 };
        let found = vertices(&[([[7.0, 0.0], [7.0, 2.0]], 1.0)], &misses, accuracy, &mut |_| true);
        (found.unwrap()[0], probes.get())
    }

    #[test]
    fn levels_jumps_and_holes_are_told_apart() {
        let (Vertex::Level([7.0, x]), probes) = solve(|x| x.exp() - 2.0) else { panic!() };
        assert!((x - 2f64.ln()).abs() < 1e-14 && probes <= 10, "{probes}");
        let (Vertex::Jump([_, x]), _) = solve(|x| x - if x < 0.3 { 1.0 } else { 0.0 }) else {
            panic!()
        };
        assert!((x - 0.3).abs() < 1e-15);
        assert!(matches!(solve(|x| (x - 0.3).cbrt()).0, Vertex::Level(_)));
        assert!(matches!(solve(|x| x - 2.1).0, Vertex::Level(_)));
        let with_hole = |x: f64| if (0.5..1.5).contains(&x) { f64::NAN } else { x - 1.0 };
        assert!(matches!(solve(with_hole).0, Vertex::Unknown(_)));
    }
}
