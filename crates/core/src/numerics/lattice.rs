//! Ever finer lattices over one or two axes of a grid whose last axis varies fastest.
//!
//! The grid's other axes cut it into planes, each with lattices of its own. Each level has twice the cells of the one
//! before along each side. Over one axis, a plane is a single row.

use std::ops::Range;

/// The cells along each side at level 0, over one axis and over two. A long side has more, so that none is wider
/// than the next.
const FEWEST_CELLS: [u64; 2] = [64, 16];
const WIDEST: u64 = 64;
/// A level with narrower cells would have a node at nearly every point.
const NARROWEST: f64 = 1.5;
/// The nodes along a side that a cubic needs.
pub const STENCIL: usize = 4;

#[derive(Clone, Copy, Debug)]
pub struct Lattice {
    /// For the rows, and along a row.
    sides: [Side; 2],
}

/// One axis at one level.
#[derive(Clone, Copy, Debug)]
pub struct Side {
    len: u64,
    /// The points of the grid from one index to the next.
    stride: u64,
    /// 0 for the single row of a plane over one axis.
    cells: u64,
}

/// Where a point of the grid lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    /// The first point of its plane.
    pub plane: u64,
    pub row: u64,
    pub column: u64,
}

impl Lattice {
    /// Over the last axes that are long enough, of those that are marked. `None` if there is none.
    pub fn over(axes: &[(u64, bool)]) -> Option<Self> {
        let long_sides = |cells: u64| {
            let (mut sides, mut stride) = (Vec::new(), 1);
            for &(len, is_marked) in axes.iter().rev() {
                if is_marked && len > 2 * cells {
                    sides.push(Side { len, stride, cells: cells.max((len - 1).div_ceil(WIDEST)) });
                }
                stride *= len;
            }
            sides
        };
        if let [columns, rows, ..] = long_sides(FEWEST_CELLS[1])[..] {
            return Some(Self { sides: [rows, columns] });
        }
        let columns = *long_sides(FEWEST_CELLS[0]).first()?;
        Some(Self { sides: [Side { len: 1, stride: 1, cells: 0 }, columns] })
    }

    /// `None` beyond the finest level.
    pub fn sides(&self, level: u32) -> Option<[Side; 2]> {
        let is_wide = |side: &Side| {
            side.cells > 0 && (side.len - 1) as f64 >= NARROWEST * (side.cells << level) as f64
        };
        let halved = |side: Side| Side { cells: (side.cells << level).min(side.len - 1), ..side };
        self.sides.iter().any(is_wide).then(|| self.sides.map(halved))
    }

    pub fn place_of(&self, point: u64) -> Place {
        let [row, column] = self.sides.map(|side| point / side.stride % side.len);
        Place { plane: point - self.point_at(Place { plane: 0, row, column }), row, column }
    }

    pub fn point_at(&self, Place { plane, row, column }: Place) -> u64 {
        plane + row * self.sides[0].stride + column * self.sides[1].stride
    }

    /// The points from one column of a row to the next.
    pub fn stride(&self) -> u64 {
        self.sides[1].stride
    }

    /// The parts of rows that consecutive points make up, each as its first place and its length.
    pub fn rows_of(&self, points: Range<u64>) -> Vec<(Place, u64)> {
        let Side { len, stride, .. } = self.sides[1];
        let (mut rows, mut start) = (Vec::new(), points.start);
        while start < points.end {
            let end = points.end.min((start + 1).next_multiple_of(len * stride));
            for first in start..end.min(start + stride) {
                rows.push((self.place_of(first), (end - first).div_ceil(stride)));
            }
            start = end;
        }
        rows
    }
}

impl Side {
    pub fn nodes(self) -> u64 {
        self.cells + 1
    }

    /// The index of a node along the axis.
    pub fn index_of(self, node: u64) -> u64 {
        (u128::from(node) * u128::from(self.len - 1) / u128::from(self.cells.max(1))) as u64
    }

    pub fn cell_of(self, index: u64) -> u64 {
        if self.cells == 0 {
            return 0;
        }
        let cell = (u128::from(index + 1) * u128::from(self.cells) - 1) / u128::from(self.len - 1);
        (cell as u64).min(self.cells - 1)
    }

    /// The first index beyond a cell. The last cell has its far end too.
    pub fn end_of(self, cell: u64) -> u64 {
        if cell + 1 >= self.cells { self.len } else { self.index_of(cell + 1) }
    }

    /// The nodes at the ends of a cell.
    pub fn corners(self, cell: u64) -> Range<u64> {
        cell..self.nodes().min(cell + 2)
    }

    /// Those, and one more on either side. At an edge, both more are on the inner side.
    pub fn stencil(self, cell: u64) -> Range<u64> {
        let first = cell.saturating_sub(1).min(self.nodes().saturating_sub(STENCIL as u64));
        first..self.nodes().min(first + STENCIL as u64)
    }
}

/// The weight of each node's value in the polynomial through them all, after Lagrange.
pub fn lagrange_weights<const MOST: usize>(nodes: &[f64], at: f64) -> [f64; MOST] {
    let mut weights = [0.0; MOST];
    for (own, weight) in weights[..nodes.len()].iter_mut().enumerate() {
        let (mut above, mut below) = (1.0, 1.0);
        for other in (0..nodes.len()).filter(|&other| other != own) {
            above *= at - nodes[other];
            below *= nodes[own] - nodes[other];
        }
        *weight = above / below;
    }
    weights
}

/// The difference of the highest order that these values have, as if their nodes were evenly spaced.
pub fn highest_difference(nodes: &[f64], values: &[f64]) -> f64 {
    let order = nodes.len() - 1;
    let spacing = (nodes[order] - nodes[0]) / order as f64;
    let mut table = [0.0; STENCIL];
    table[..=order].copy_from_slice(values);
    for level in 1..=order {
        for i in 0..=order - level {
            table[i] =
                (table[i + 1] - table[i]) * level as f64 * spacing / (nodes[i + level] - nodes[i]);
        }
    }
    table[0]
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn rows_hold_each_point_once_and_cells_hold_their_points(
            lens in [1..4u64, 20..300u64, 1..4u64, 129..3000u64, 1..4u64],
            start in 0..2500u64,
            count in 1..4000u64,
        ) {
            let lattice = Lattice::over(&lens.map(|len| (len, true))).unwrap();
            let points = start..(start + count).min(lens.iter().product());
            let mut seen = Vec::new();
            for (first, len) in lattice.rows_of(points.clone()) {
                let columns = first.column..first.column + len;
                seen.extend(columns.map(|column| lattice.point_at(Place { column, ..first })));
            }
            seen.sort_unstable();
            prop_assert_eq!(seen, Vec::from_iter(points));

            let Place { row, column, .. } = lattice.place_of(start);
            for sides in (0..).map_while(|level| lattice.sides(level)) {
                for (side, index) in sides.into_iter().zip([row, column]) {
                    let cell = side.cell_of(index);
                    prop_assert!((side.index_of(cell)..side.end_of(cell)).contains(&index));
                    let nodes = Vec::from_iter(side.stencil(cell).map(|node| side.index_of(node)));
                    prop_assert!(nodes.is_sorted_by(|a, b| a < b));
                    prop_assert!((nodes[0]..=nodes[nodes.len() - 1]).contains(&index));
                }
            }
        }
    }

    #[test]
    fn a_cubic_is_its_own_interpolant_and_has_a_constant_third_difference() {
        let (nodes, cubic) = ([0.0, 3.0, 7.0, 12.0], |x: f64| 2.0 * x * x * x - x + 5.0);
        let weights = lagrange_weights::<STENCIL>(&nodes, 4.5);
        let value: f64 = nodes.iter().zip(weights).map(|(&x, weight)| weight * cubic(x)).sum();
        assert!((value - cubic(4.5)).abs() < 1e-12);
        assert!((highest_difference(&nodes, &nodes.map(cubic)) - 12.0 * 64.0).abs() < 1e-10);
    }
}
