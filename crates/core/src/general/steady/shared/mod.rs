//! Lets the points of a grid share the search for their equilibria.
//!
//! The search runs in full at the nodes of a coarse lattice. Where the nodes round a cell agree and change smoothly, its
//! points follow each equilibrium by Newton's method. Any other cell is halved, and so is one in which a point does not
//! land where it was expected. The new nodes follow the old ones too if those agree, and are searched if not. The
//! points that the finest cells leave are treated as such nodes. docs/laws.md says what this can miss.
//!
//! Nodes are solved in fixed blocks, so that their last bits do not depend on who asked for them first.

mod following;
mod patch;

use std::ops::Range;
use std::sync::Arc;

use plaque_lanes::Isa;

use super::{Outcome, Solver, survey};
use crate::general::Cases;
use crate::numerics::GoOn;
use crate::numerics::lattice::{Lattice, Place, Side};
use crate::numerics::memo::Memo;
use following::{Stability, Stretch, follow};
use patch::{Node, Patch};

/// The rows and columns of nodes in a block, over one axis and over two. Either fills whole vectors.
const BLOCKS: [[u64; 2]; 2] = [[1, 16], [4, 4]];
/// So many are kept, which takes about 10 MB for each kind.
const MOST_BLOCKS: usize = 1024;
const MOST_CELLS: usize = 8192;

/// What the tiles of one sweep have found so far.
pub struct SharedSearch {
    lattice: Lattice,
    blocks: Memo<Key, Arc<[Node]>>,
    /// `None` for a cell whose nodes do not agree.
    cells: Memo<Key, Option<Arc<Patch>>>,
}

/// A cell, or a block of nodes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Key {
    needs_attractor: bool,
    plane: u64,
    level: u32,
    /// Its row and its column, among its kind.
    at: [u64; 2],
}

/// Where some consecutive points lie in their grid.
#[derive(Clone, Copy)]
pub struct Neighbours<'a> {
    /// That of the whole grid.
    pub search: &'a SharedSearch,
    /// The place of the first.
    pub first: u64,
    /// Gives any points of the grid.
    pub cases_at: &'a dyn Fn(&[u64]) -> Option<Cases>,
}

impl SharedSearch {
    /// For a grid with axes of these lengths. Each says whether its values run one way. `None` if none of those is long
    /// enough.
    pub fn over(axes: &[(u64, bool)]) -> Option<Self> {
        let lattice = Lattice::over(axes)?;
        Some(Self { lattice, blocks: Memo::new(MOST_BLOCKS), cells: Memo::new(MOST_CELLS) })
    }
}

/// As [`Solver::equilibria`] gives them. `None` if interrupted.
pub fn outcomes(
    solver: &Solver,
    neighbours: Neighbours,
    needs_attractor: bool,
    go_on: GoOn,
) -> Option<Vec<Outcome>> {
    let Neighbours { search, first, .. } = neighbours;
    let mut lookup = Lookup { neighbours, isa: solver.isa, needs_attractor, go_on };
    let mut followed = vec![None; solver.cases.len()];
    let mut stretches = Vec::new();
    for (start, len) in search.lattice.rows_of(first..first + solver.cases.len() as u64) {
        stretches.extend(lookup.stretches(start, len, 0)?);
    }
    while !stretches.is_empty() {
        let failed = follow(solver, stretches, &mut followed, lookup.go_on)?;
        stretches = Vec::new();
        for Stretch { level, start, len, .. } in failed {
            stretches.extend(lookup.stretches(start, len as u64, level + 1)?);
        }
    }
    completed(solver, followed, |rest| rest.equilibria(needs_attractor, lookup.go_on))
}

/// Searches the points that have no outcome yet. `None` if interrupted.
fn completed(
    solver: &Solver,
    outcomes: Vec<Option<Outcome>>,
    search: impl FnOnce(&Solver) -> Option<Vec<Outcome>>,
) -> Option<Vec<Outcome>> {
    let rest = solver.cases.chosen((0..outcomes.len()).filter(|&index| outcomes[index].is_none()));
    let mut searched = search(&Solver::new(solver.isa, &rest, &[]))?.into_iter();
    outcomes.into_iter().map(|outcome| outcome.or_else(|| searched.next())).collect()
}

struct Lookup<'a> {
    neighbours: Neighbours<'a>,
    isa: Isa,
    needs_attractor: bool,
    go_on: GoOn<'a>,
}

impl Lookup<'_> {
    /// The parts of a row that lie in smooth cells, or in the finest that have patches, from this level on, in order.
    /// `None` if interrupted.
    fn stretches(&mut self, start: Place, len: u64, coarsest: u32) -> Option<Vec<Stretch>> {
        let (lattice, needs_attractor) = (&self.neighbours.search.lattice, self.needs_attractor);
        let mut found = Vec::new();
        let mut undecided = Vec::from_iter(Some(start.column..start.column + len));
        for level in coarsest.. {
            let Some([rows, columns]) = lattice.sides(level) else { break };
            let is_finest = lattice.sides(level + 1).is_none();
            let (row, mut cells, mut parts) = (rows.cell_of(start.row), Vec::new(), Vec::new());
            for mut rest in undecided.drain(..) {
                while !rest.is_empty() {
                    let cell = columns.cell_of(rest.start);
                    let end = columns.end_of(cell).min(rest.end);
                    cells.push(Key { needs_attractor, plane: start.plane, level, at: [row, cell] });
                    parts.push(rest.start..end);
                    rest.start = end;
                }
            }
            for (part, patch) in parts.into_iter().zip(self.patches(&cells)?) {
                let Some(patch) = patch.filter(|patch| patch.is_smooth || is_finest) else {
                    undecided.push(part);
                    continue;
                };
                let stability = if patch.is_smooth { Stability::OfPatch } else { Stability::Own };
                let (start, len) = (Place { column: part.start, ..start }, part.count());
                let first = (lattice.point_at(start) - self.neighbours.first) as usize;
                let stride = lattice.stride() as usize;
                found.push(Stretch { patch, stability, level, start, len, first, stride });
            }
        }
        found.sort_by_key(|stretch| stretch.first);
        Some(found)
    }

    fn patches(&mut self, cells: &[Key]) -> Option<Vec<Option<Arc<Patch>>>> {
        self.neighbours.search.cells.values(cells, |cell| self.judged(cell))
    }

    /// The patch of a cell, if it has one. `None` if interrupted.
    fn judged(&mut self, cell: Key) -> Option<Option<Arc<Patch>>> {
        let sides = self.neighbours.search.lattice.sides(cell.level)?;
        let size = block_size(sides);
        let block_of = |node: [u64; 2]| Key { at: [0, 1].map(|i| node[i] / size[i]), ..cell };
        let stencil = pairs([0, 1].map(|i| sides[i].stencil(cell.at[i])));
        let mut keys = Vec::from_iter(stencil.iter().copied().map(block_of));
        keys.sort_unstable();
        keys.dedup();
        let blocks =
            self.neighbours.search.blocks.values(&keys, |block| self.solved(block, sides))?;
        let mut nodes = Vec::new();
        for at in stencil {
            let block = &blocks[keys.partition_point(|&key| key < block_of(at))];
            nodes.extend(block.iter().find(|node| node.at == at));
        }
        Some(Patch::of(&nodes, sides, cell.at).map(Arc::new))
    }

    /// The nodes of a block. `None` if interrupted.
    fn solved(&mut self, block: Key, sides: [Side; 2]) -> Option<Arc<[Node]>> {
        let (lattice, size) = (&self.neighbours.search.lattice, block_size(sides));
        let nodes = pairs([0, 1].map(|i| {
            let first = block.at[i] * size[i];
            first..sides[i].nodes().min(first + size[i])
        }));
        let places = Vec::from_iter(nodes.iter().map(|node| {
            let [row, column] = [0, 1].map(|i| sides[i].index_of(node[i]));
            Place { plane: block.plane, row, column }
        }));
        let points = Vec::from_iter(places.iter().map(|&place| lattice.point_at(place)));
        let Some(cases) = (self.neighbours.cases_at)(&points) else {
            return Some(Arc::default());
        };
        let solver = Solver::new(self.isa, &cases, &[]);
        let mut followed = vec![None; places.len()];
        if let Some(coarser) = block.level.checked_sub(1) {
            let stretches = self.singly(&places, coarser)?;
            follow(&solver, stretches, &mut followed, self.go_on)?;
        }
        let wanted = survey::Wanted { attractor: self.needs_attractor, margins: true };
        let outcomes =
            completed(&solver, followed, |rest| survey::outcomes(rest, wanted, self.go_on))?;
        let node = |(index, outcome): (usize, Outcome)| Node {
            at: nodes[index],
            inputs: cases.inputs(index).into(),
            outcome,
        };
        Some(outcomes.into_iter().enumerate().map(node).collect())
    }

    /// A stretch of one point for each place whose cell at this level has a patch. `None` if interrupted.
    fn singly(&mut self, places: &[Place], level: u32) -> Option<Vec<Stretch>> {
        let [rows, columns] = self.neighbours.search.lattice.sides(level)?;
        let cell_of = |&Place { plane, row, column }: &Place| Key {
            needs_attractor: self.needs_attractor,
            plane,
            level,
            at: [rows.cell_of(row), columns.cell_of(column)],
        };
        let patches = self.patches(&Vec::from_iter(places.iter().map(cell_of)))?;
        let stretch = |(first, patch): (usize, Option<Arc<Patch>>)| {
            let (stability, start) = (Stability::Own, places[first]);
            Some(Stretch { patch: patch?, stability, level, start, len: 1, first, stride: 1 })
        };
        Some(patches.into_iter().enumerate().filter_map(stretch).collect())
    }
}

fn block_size([rows, _]: [Side; 2]) -> [u64; 2] {
    BLOCKS[usize::from(rows.nodes() > 1)]
}

/// Row by row.
fn pairs([rows, columns]: [Range<u64>; 2]) -> Vec<[u64; 2]> {
    rows.flat_map(|row| columns.clone().map(move |column| [row, column])).collect()
}
