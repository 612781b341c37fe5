//! A cell of the lattice in which the equilibria move, but none comes or goes.
//!
//! Its corners and the ring of nodes round them must agree, since a curve can bulge into a cell between two corners.
//! Three margins must not dip among them either, as they do beside an island that no node has met: the determinant and
//! the near miss, which vanish at a fold, and the damping, which does at a Hopf point. An equilibrium that changes
//! steeply may have jumped across a thin wedge of folds, unless the march has seen no sign of one.

use std::f64::consts::LN_2;

use crate::general::steady::{Outcome, SteadyState};
use crate::general::system::MOST_UNKNOWNS;
use crate::model::finding::Trouble;
use crate::numerics::lattice::{STENCIL, Side, highest_difference, lagrange_weights};
use crate::{Finding, Parameter};

/// The largest third difference in the logarithm of an unknown. A cubic is then off by about a hundredth.
const SMOOTH: f64 = 0.25;
/// The largest second difference in the logarithm of a margin. One that vanishes as a parabola between the nodes has
/// at least ln 5.
const DIP: f64 = LN_2;

/// A point whose equilibria are known, with their stability.
pub struct Node {
    /// Its row and its column among the nodes.
    pub at: [u64; 2],
    pub inputs: Vec<f64>,
    pub outcome: Outcome,
}

/// What is predicted of an equilibrium: the size of its determinant, and then its unknowns.
pub type Tracked = [f64; 1 + MOST_UNKNOWNS];

pub fn tracked(state: &SteadyState) -> Tracked {
    std::array::from_fn(|i| if i == 0 { state.determinant } else { state.unknowns[i - 1] })
}

pub struct Patch {
    /// Every point of the cell has the like.
    pub outcome: Outcome,
    /// If not, its equilibrium changes so steeply that the nodes say too little of its stability between them.
    pub is_smooth: bool,
    /// The least and the greatest value of each input at the corners.
    bounds: Vec<[f64; 2]>,
    /// The rows and the columns of the grid that the nodes are in.
    indices: [Vec<f64>; 2],
    /// For each equilibrium, the logarithms at each node, row by row. They are 0 for an amount that is absent.
    logarithms: Vec<Vec<Tracked>>,
}

impl Patch {
    /// From the nodes of the cell's stencil, row by row. `None` unless they agree.
    pub fn of(nodes: &[&Node], sides: [Side; 2], cell: [u64; 2]) -> Option<Self> {
        let indices = [0, 1].map(|i| {
            Vec::from_iter(sides[i].stencil(cell[i]).map(|node| sides[i].index_of(node) as f64))
        });
        let is_whole = nodes.len() == indices[0].len() * indices[1].len();
        if !is_whole || !nodes.iter().all(|node| can_be_followed(node) && agree(node, nodes[0])) {
            return None;
        }
        let mut bounds = vec![[f64::INFINITY, f64::NEG_INFINITY]; nodes[0].inputs.len()];
        for node in nodes {
            if (0..2).all(|i| sides[i].corners(cell[i]).contains(&node.at[i])) {
                for ([least, greatest], &input) in bounds.iter_mut().zip(&node.inputs) {
                    (*least, *greatest) = (least.min(input), greatest.max(input));
                }
            }
        }
        let may_fold = nodes.iter().any(|node| node.outcome.may_fold);
        let outcome = Outcome { may_fold, near_miss: None, ..nodes[0].outcome.clone() };
        let of_node = |node: &Node, rank: usize| {
            tracked(&node.outcome.found[rank]).map(|x| if x > 0.0 { libm::log(x) } else { 0.0 })
        };
        let logarithms = (0..outcome.found.len())
            .map(|rank| nodes.iter().map(|node| of_node(node, rank)).collect())
            .collect();
        let mut patch = Self { outcome, is_smooth: false, bounds, indices, logarithms };
        patch.is_smooth = patch.has_smooth_equilibria();
        let is_trusted = patch.is_smooth || !patch.outcome.may_fold;
        (is_trusted && !patch.has_dipping_margin(nodes)).then_some(patch)
    }

    fn has_smooth_equilibria(&self) -> bool {
        self.logarithms.iter().zip(&self.outcome.found).all(|(logarithms, state)| {
            let is_rough =
                |i, order, most| self.has_difference(order, most, &|node| logarithms[node][i]);
            !is_rough(0, 2, DIP) && !(1..=state.cells + 2).any(|i| is_rough(i, 3, SMOOTH))
        })
    }

    fn has_dipping_margin(&self, nodes: &[&Node]) -> bool {
        let dips = |margin: &dyn Fn(&Outcome) -> f64| {
            let logarithms =
                Vec::from_iter(nodes.iter().map(|node| libm::log(margin(&node.outcome))));
            self.has_difference(2, DIP, &|node| logarithms[node])
        };
        dips(&|outcome| outcome.near_miss.unwrap_or(f64::NAN))
            || (0..self.logarithms.len()).any(|rank| dips(&|outcome| outcome.found[rank].damping))
    }

    /// Whether some difference of this order is larger, along a row or a column of the nodes. One with a NaN is not.
    fn has_difference(&self, order: usize, most: f64, value: &dyn Fn(usize) -> f64) -> bool {
        let [rows, columns] = &self.indices;
        for (along, lines, [step, line_step]) in
            [(columns, rows.len(), [1, columns.len()]), (rows, columns.len(), [columns.len(), 1])]
        {
            for line in 0..lines {
                let values: [f64; STENCIL] =
                    std::array::from_fn(|i| value(line * line_step + i % along.len() * step));
                let mut windows = along.windows(order + 1).zip(values.windows(order + 1));
                if windows.any(|(nodes, values)| highest_difference(nodes, values).abs() > most) {
                    return true;
                }
            }
        }
        false
    }

    /// Whether each of a point's inputs lies between those of the corners. A formula may take it anywhere.
    pub fn holds(&self, inputs: &[f64]) -> bool {
        let pairs = inputs.iter().zip(&self.bounds);
        // An input that no law reads may be NaN.
        pairs.fold(true, |holds, (&x, &[least, greatest])| holds & !(x < least || x > greatest))
    }

    /// Where an equilibrium is at a point of the cell, by cubics in the logarithms.
    pub fn predicted(&self, rank: usize, place: [u64; 2]) -> Tracked {
        let [of_rows, of_columns] =
            [0, 1].map(|i| lagrange_weights::<STENCIL>(&self.indices[i], place[i] as f64));
        let mut sums = Tracked::default();
        for (row, of_row) in self.logarithms[rank].chunks(STENCIL).zip(of_rows) {
            for (node, of_column) in row.iter().zip(of_columns) {
                for (sum, logarithm) in sums.iter_mut().zip(node) {
                    *sum += of_row * of_column * logarithm;
                }
            }
        }
        let like = tracked(&self.outcome.found[rank]);
        std::array::from_fn(|i| if like[i] > 0.0 { libm::exp(sums[i]) } else { 0.0 })
    }
}

/// Whether the balances alone fix all that is said of it. A bad rate is told with its own class and time.
fn can_be_followed(Node { outcome, .. }: &Node) -> bool {
    let is_plain = |state: &SteadyState| {
        state.unstable_modes.is_some()
            && state.determinant.is_normal()
            && !state.is_empty()
            && !state.has_stopped_total()
    };
    let is_told_alike = matches!(
        outcome.trouble,
        None | Some(Trouble::Found(
            Finding::Oscillates | Finding::Outgrows | Finding::Unbounded(_)
        ))
    );
    is_told_alike
        && !outcome.may_lack_some
        && !outcome.has_lines
        && outcome.found.iter().all(is_plain)
}

fn agree(one: &Node, other: &Node) -> bool {
    let j_max = Parameter::J as usize;
    one.inputs[j_max] == other.inputs[j_max] && one.outcome.is_like(&other.outcome)
}
