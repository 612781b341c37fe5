//! Marching squares: the lines between the classes of a grid, for all levels in one pass.

use std::collections::{BTreeMap, BTreeSet};

/// A grid point: its row, and its place in the row.
pub type Node = [usize; 2];

/// An edge between two neighbouring points that a line crosses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Crossing {
    /// The point below the level.
    pub below: Node,
    /// The point at or above it.
    pub above: Node,
}

/// Finds level lines a row at a time, so that the grid need not fit in memory.
///
/// A point's class is the number of levels at or below its value, or [`Tracer::HOLE`].
#[derive(Debug, Default)]
pub struct Tracer {
    previous: Vec<u8>,
    rows: usize,
    /// For each level, the crossing that follows each one.
    links: Vec<BTreeMap<Crossing, Crossing>>,
}

impl Tracer {
    /// The class of a point without a value. Lines end at the cells that touch it.
    pub const HOLE: u8 = u8::MAX;

    /// The class of a value among at most 254 increasing levels.
    #[inline]
    pub fn class(value: f64, levels: &[f64]) -> u8 {
        if value.is_nan() {
            Self::HOLE
        } else {
            levels.partition_point(|&level| level <= value) as u8
        }
    }

    /// Takes the classes of the next row.
    pub fn push(&mut self, row: &[u8]) {
        for k in 1..row.len().min(self.previous.len()) {
            let classes = [self.previous[k - 1], row[k - 1], row[k], self.previous[k]];
            if classes != [classes[0]; 4] && !classes.contains(&Self::HOLE) {
                let i = self.rows;
                self.cell(classes, [[i - 1, k - 1], [i, k - 1], [i, k], [i - 1, k]]);
            }
        }
        row.clone_into(&mut self.previous);
        self.rows += 1;
    }

    /// Going round the cell, each rise through a level is linked to the fall before it. So where two
    /// high corners face each other they are joined, and a thin diagonal strip stays whole.
    fn cell(&mut self, classes: [u8; 4], corners: [Node; 4]) {
        let lowest = classes.into_iter().fold(u8::MAX, u8::min);
        let highest = classes.into_iter().fold(0, u8::max);
        if self.links.len() < highest.into() {
            self.links.resize(highest.into(), BTreeMap::new());
        }
        for level in lowest..highest {
            let is_above = |corner: usize| classes[corner % 4] > level;
            for fall in (0..4).filter(|&corner| is_above(corner) && !is_above(corner + 1)) {
                let rise =
                    (fall + 2..fall + 4).find(|&corner| is_above(corner)).unwrap_or(fall + 4);
                self.links[usize::from(level)].insert(
                    Crossing { above: corners[fall], below: corners[(fall + 1) % 4] },
                    Crossing { below: corners[(rise - 1) % 4], above: corners[rise % 4] },
                );
            }
        }
    }

    /// The lines of the level with this index, each in order. A closed one ends where it began.
    pub fn lines(&self, level: usize) -> Vec<Vec<Crossing>> {
        let mut links = self.links.get(level).cloned().unwrap_or_default();
        let followers: BTreeSet<Crossing> = links.values().copied().collect();
        let mut starts: Vec<Crossing> =
            links.keys().rev().copied().filter(|key| !followers.contains(key)).collect();
        let mut lines = Vec::new();
        while let Some(mut at) = starts.pop().or_else(|| links.keys().next().copied()) {
            let mut line = vec![at];
            while let Some(next) = links.remove(&at) {
                line.push(next);
                at = next;
            }
            lines.push(line);
        }
        lines
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_crossed_edge_comes_once_and_neighbours_share_a_cell() {
        let class = |[i, k]: Node| ((i * i * 7 + k * 13 + i * k) % 11 % 4) as u8;
        let mut tracer = Tracer::default();
        (0..20).for_each(|i| tracer.push(&Vec::from_iter((0..30).map(|k| class([i, k])))));
        for level in 0..3 {
            let nodes = (0..20).flat_map(|i| (0..30).map(move |k| [i, k]));
            let edges = nodes.flat_map(|[i, k]| [([i, k], [i + 1, k]), ([i, k], [i, k + 1])]);
            let crossed = edges.filter(|&(a, b)| {
                b[0] < 20 && b[1] < 30 && (class(a) > level) != (class(b) > level)
            });
            let lines = tracer.lines(level.into());
            let found =
                lines.iter().map(|line| line.len() - usize::from(line.first() == line.last()));
            assert_eq!(found.sum::<usize>(), crossed.count());
            for pair in lines.iter().flat_map(|line| line.windows(2)) {
                assert!(class(pair[0].below) <= level && class(pair[0].above) > level);
                assert!((0..2).all(|axis| pair[0].below[axis].abs_diff(pair[1].above[axis]) <= 1));
            }
        }
    }
}
