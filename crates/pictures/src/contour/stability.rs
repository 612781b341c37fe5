//! The curves on which a steady state gains or loses its stability: the Hopf curves, beside the folds.
//!
//! The stored points say where to begin. A curve is then followed from cell to cell on the model, so it goes on where
//! its equilibrium is not the stored one.

use std::collections::{BTreeMap, BTreeSet};

use plaque_core::Quantity;
use plaque_sweep::{Place, Role, Variable};

use super::hopf::{Hopf, hopf_points_on};
use super::stored::{Edge, Stored};
use super::{GoOn, LevelLine, LevelLines};
use crate::Error;
use crate::view::Held;

/// The level of these curves, between not stable and stable.
pub const LEVEL: f64 = 0.5;
/// Between any two codes.
const BETWEEN_CODES: [f64; 6] = [0.5, 1.5, 2.5, 3.5, 4.5, 5.5];

/// A point of the grid by its indices, or the cell above and beyond it.
type Node = [usize; 2];
/// An edge by its lower node and its axis.
type Link = (Node, usize);

/// The coordinates along each axis, increasing. One axis has a single line across it.
struct Lattice([Vec<f64>; 2]);

impl Lattice {
    fn link(&self, [from, to]: Edge) -> Link {
        let index =
            |axis: usize| self.0[axis].partition_point(|&line| line < from[axis].min(to[axis]));
        ([0, 1].map(index), usize::from(from[0] == to[0]))
    }

    fn edge(&self, &(node, axis): &Link) -> Edge {
        [0, 1]
            .map(|step| [0, 1].map(|own| self.0[own][node[own] + step * usize::from(own == axis)]))
    }

    /// An edge, and those that continue it at either end.
    fn in_line_with(&self, (node, axis): Link) -> impl Iterator<Item = Link> {
        let starts = node[axis].saturating_sub(1)..(node[axis] + 2).min(self.0[axis].len() - 1);
        starts.map(move |start| {
            let mut node = node;
            node[axis] = start;
            (node, axis)
        })
    }

    /// The cells on either side of an edge.
    fn cells(&self, (node, axis): Link) -> impl Iterator<Item = Node> {
        let across = 1 - axis;
        let sides = [node[across].checked_sub(1), Some(node[across])].into_iter().flatten();
        sides.filter(move |side| side + 1 < self.0[across].len()).map(move |side| {
            let mut cell = node;
            cell[across] = side;
            cell
        })
    }
}

fn sides_of([i, k]: Node) -> [Link; 4] {
    [([i, k], 0), ([i, k + 1], 0), ([i, k], 1), ([i + 1, k], 1)]
}

impl LevelLines {
    pub(super) fn add_hopf_curves(
        &mut self,
        stored: &Stored,
        held: &Held,
        go_on: GoOn,
    ) -> Result<(), Error> {
        let slice = stored.view.slice(&self.axes, held)?;
        let mut lines = stored.lines();
        lines.resize(2, vec![0.0]);
        lines.iter_mut().for_each(|line| line.sort_by(f64::total_cmp));
        let lattice = Lattice([lines.remove(0), lines.remove(0)]);
        // A stored point right beside a Hopf point may have the codes of its other side.
        let changed = changes(stored, held)?.into_iter().map(|edge| lattice.link(edge));
        let mut due = BTreeSet::from_iter(changed.flat_map(|link| lattice.in_line_with(link)));
        let (mut seen, mut points, mut unknown) = (BTreeSet::new(), Vec::new(), Vec::new());
        let mut by_cell: BTreeMap<Node, Vec<usize>> = BTreeMap::new();
        while !due.is_empty() {
            let links = Vec::from_iter(std::mem::take(&mut due));
            let (done, total) = (seen.len(), seen.len() + links.len());
            seen.extend(links.iter().copied());
            let edges = Vec::from_iter(links.iter().map(|link| lattice.edge(link)));
            let found = hopf_points_on(&slice, &edges, &mut || go_on(done as f64, total as u64));
            let found = found.ok_or(plaque_core::Error::Interrupted)?;
            for point in found.found {
                for cell in lattice.cells(links[point.edge]) {
                    by_cell.entry(cell).or_default().push(points.len());
                    due.extend(sides_of(cell).into_iter().filter(|side| !seen.contains(side)));
                }
                points.push(point);
            }
            unknown.extend(found.unknown);
        }
        for chain in chains(&points, by_cell.into_values()) {
            let vertices = chain.iter().map(|&index| points[index].place).collect();
            let frequencies = chain.iter().map(|&index| points[index].frequency).collect();
            self.lines.push(LevelLine { frequencies, ..LevelLine::new(LEVEL, vertices) });
        }
        self.warn(&unknown, "the stability cannot be followed, so a Hopf point may be missing; sweep that part more finely");
        Ok(())
    }
}

/// The edges along which a stored code changes that may show a Hopf point.
fn changes(stored: &Stored, held: &Held) -> Result<Vec<Edge>, Error> {
    let tells = |variable: &&Variable| {
        matches!(variable.role, Role::Status | Role::Count)
            || matches!(variable.quantity, Some(Quantity::Stable | Quantity::Behaviour))
    };
    let mut edges = Vec::new();
    for variable in stored.view.file.variables().iter().filter(tells) {
        let ranks =
            variable.dimensions.iter().find(|own| own.along == plaque_sweep::Along::Equilibria);
        for rank in 0..ranks.map_or(1, |ranks| ranks.len as usize) {
            let held = Vec::from_iter(
                ranks.map(|&ranks| (ranks, rank)).into_iter().chain(held.iter().copied()),
            );
            let crossed = stored.of(variable).crossed(&held, &BETWEEN_CODES)?;
            edges.extend(crossed.into_iter().flat_map(|line| line.edges));
        }
    }
    edges.retain(|[from, to]: &[Place; 2]| from != to);
    Ok(edges)
}

/// The points in the order of their curves. In each cell, those that are most alike are joined.
fn chains(points: &[Hopf], cells: impl Iterator<Item = Vec<usize>>) -> Vec<Vec<usize>> {
    let difference = |[a, b]: [usize; 2]| {
        let (a, b) = (points[a], points[b]);
        (a.frequency / b.frequency).ln().abs() + (a.lipid / b.lipid).ln().abs()
    };
    let mut neighbours = vec![Vec::new(); points.len()];
    for mut left in cells {
        while left.len() > 1 {
            let pairs = left
                .iter()
                .enumerate()
                .flat_map(|(place, &a)| left[..place].iter().map(move |&b| [a, b]));
            let Some([a, b]) = pairs.min_by(|x, y| difference(*x).total_cmp(&difference(*y)))
            else {
                break;
            };
            neighbours[a].push(b);
            neighbours[b].push(a);
            left.retain(|&own| own != a && own != b);
        }
    }
    // Open curves begin at an end, and what is left then is closed.
    let mut starts = Vec::from_iter(0..points.len());
    starts.sort_by_key(|&start| neighbours[start].len() > 1);
    let (mut is_taken, mut all) = (vec![false; points.len()], Vec::new());
    for start in starts {
        let (mut chain, mut next) = (Vec::new(), Some(start).filter(|&start| !is_taken[start]));
        while let Some(here) = next {
            is_taken[here] = true;
            chain.push(here);
            next = neighbours[here].iter().copied().find(|&other| !is_taken[other]);
        }
        chain.extend((chain.len() > 2 && neighbours[start].len() > 1).then_some(start));
        all.extend((!chain.is_empty()).then_some(chain));
    }
    all
}
