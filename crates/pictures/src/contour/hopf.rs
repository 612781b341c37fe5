//! The Hopf points on some edges of the grid, where a pair of eigenvalues crosses the imaginary axis.
//!
//! An edge is halved until the ends of each part have as many equilibria, and counts of unstable modes that differ only
//! by pairs. On each such equilibrium, the root of the pair's real part is then found as that of any field is.

use plaque_core::internal::laws::Swing;
use plaque_sweep::{Place, Slice};

use super::stored::Edge;
use super::vertex::{self, Accuracy};

/// A Hopf point within this many halvings of a fold is not told from it.
const MOST_HALVINGS: usize = 20;
const ACCURACY: Accuracy = Accuracy { miss: 1e-13, width: 1e-13 };
/// Below this share of the frequency, the sign of a real part is surer than the count of unstable modes.
const ON_THE_AXIS: f64 = 1e-7;

#[derive(Clone, Copy)]
pub struct Hopf {
    pub place: Place,
    pub frequency: f64,
    /// The place of its equilibrium among the others, and its L.
    pub rank: usize,
    pub lipid: f64,
    /// The index of the edge that it lies on.
    pub edge: usize,
}

#[derive(Default)]
pub struct HopfPoints {
    pub found: Vec<Hopf>,
    /// Where the solver fails on the way to one.
    pub unknown: Vec<Place>,
}

#[derive(Clone)]
struct Bracket {
    ends: Edge,
    /// The unstable modes of each equilibrium at each end.
    modes: [Vec<usize>; 2],
    edge: usize,
}

/// One equilibrium of a bracket, which has more unstable modes at one end.
struct Crossing {
    bracket: Bracket,
    rank: usize,
}

/// On a Hopf point itself they cannot be counted, and its pair is taken as stable.
fn modes_of(swings: &Option<Vec<Swing>>) -> Option<Vec<usize>> {
    let count = |swing: &Swing| swing.unstable.or(swing.eigenvalue.map(|_| 0));
    swings.as_ref()?.iter().map(count).collect()
}

impl Bracket {
    fn middle(&self) -> Place {
        [0, 1].map(|axis| self.ends[0][axis].midpoint(self.ends[1][axis]))
    }

    fn differs_only_by_pairs(&self) -> bool {
        let [one, other] = &self.modes;
        one.len() == other.len() && one.iter().zip(other).all(|(a, b)| a % 2 == b % 2)
    }

    fn halves(&self, middle: &[usize]) -> [Self; 2] {
        [0, 1].map(|moved| {
            let mut half = self.clone();
            (half.ends[moved], half.modes[moved]) = (self.middle(), middle.into());
            half
        })
    }
}

impl Crossing {
    fn swing(&self, swings: &Option<Vec<Swing>>) -> Option<Swing> {
        let swings = swings.as_ref().filter(|all| all.len() == self.bracket.modes[0].len())?;
        Some(swings[self.rank])
    }

    /// The real part of the pair, where that is known, and else its sign.
    fn miss(&self, swings: &Option<Vec<Swing>>) -> f64 {
        let fewer = self.bracket.modes[0][self.rank].min(self.bracket.modes[1][self.rank]);
        let sign = |unstable: usize| if unstable > fewer { 1.0 } else { -1.0 };
        match self.swing(swings) {
            Some(Swing { eigenvalue: Some([re, im]), .. }) if re.abs() < ON_THE_AXIS * im => re,
            Some(Swing { unstable: Some(unstable), eigenvalue, .. }) => {
                sign(unstable) * eigenvalue.map_or(1.0, |[re, _]| re.abs())
            }
            _ => f64::NAN,
        }
    }
}

/// `None` once `go_on` says no.
pub fn hopf_points_on(
    slice: &Slice,
    edges: &[Edge],
    go_on: &mut dyn FnMut() -> bool,
) -> Option<HopfPoints> {
    let (mut points, mut open, mut crossings) = (HopfPoints::default(), Vec::new(), Vec::new());
    for (edge, swings) in slice.swings(&edges.concat()).chunks(2).enumerate() {
        // A point that fails has been reported by its own sweep.
        if let (Some(first), Some(second)) = (modes_of(&swings[0]), modes_of(&swings[1])) {
            open.push(Bracket { ends: edges[edge], modes: [first, second], edge });
        }
    }
    for _ in 0..MOST_HALVINGS {
        for bracket in open.extract_if(.., |bracket| bracket.differs_only_by_pairs()) {
            let ranks = (0..bracket.modes[0].len())
                .filter(|&rank| bracket.modes[0][rank] != bracket.modes[1][rank]);
            crossings.extend(ranks.map(|rank| Crossing { bracket: bracket.clone(), rank }));
        }
        go_on().then_some(())?;
        let middles = slice.swings(&Vec::from_iter(open.iter().map(Bracket::middle)));
        for (bracket, swings) in std::mem::take(&mut open).into_iter().zip(middles) {
            match modes_of(&swings) {
                Some(modes) => open.extend(bracket.halves(&modes)),
                None => points.unknown.push(bracket.middle()),
            }
        }
    }
    let misses = |indices: &[usize], places: &[Place]| {
        let swings = indices.iter().zip(slice.swings(places));
        swings.map(|(&index, swings)| crossings[index].miss(&swings)).collect()
    };
    let brackets = Vec::from_iter(crossings.iter().map(|own| (own.bracket.ends, 0.0)));
    let vertices = vertex::vertices(&brackets, &misses, ACCURACY, &mut |_| go_on())?;
    let places = Vec::from_iter(vertices.into_iter().map(|vertex| vertex.place()));
    for ((crossing, swings), place) in crossings.iter().zip(slice.swings(&places)).zip(places) {
        match crossing.swing(&swings) {
            Some(Swing { eigenvalue: Some([re, frequency]), lipid, .. })
                if re.abs() < ON_THE_AXIS * frequency =>
            {
                let (rank, edge) = (crossing.rank, crossing.bracket.edge);
                points.found.push(Hopf { place, frequency, rank, lipid, edge });
            }
            _ => points.unknown.push(place),
        }
    }
    Some(points)
}
