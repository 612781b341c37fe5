//! Follows a fold over two axes on the model, also where its wedge is thinner than the grid.
//!
//! With x = log L, a fold solves F = ∂F/∂x = 0 for the lipid balance F. That is a smooth curve in the
//! space of the two axes and x, even through a cusp, where ∂²F/∂x² changes sign. Each step goes along
//! the tangent, holds the coordinate that moves most, and corrects the other two by Newton's method
//! (Rheinboldt and Burkardt, ACM TOMS 9, 1983, 215). Steps end on the grid's lines.

use std::collections::HashMap;

use plaque_core::{Field, Quantity};
use plaque_sweep::{Place, Slice};

use super::fold::Fold;

/// The two axes, and then x.
type Point = [f64; 3];
const X: usize = 2;

/// Steps are measured in cells of the grid, and in this much of x.
const X_UNIT: f64 = 0.2;
const LONGEST_STEP: f64 = 1.5;
const SHORTEST_STEP: f64 = 1e-12;
/// A curve that takes this many steps within one cell runs off to L = 0 or ∞.
const MOST_STEPS_A_CELL: usize = 2000;
/// Places closer than this share of a cell are the same.
const SAME: f64 = 1e-9;

/// A point of the curve.
#[derive(Clone, Copy)]
struct Node {
    at: Point,
    tangent: Point,
    /// ∂²F/∂x²
    bend: f64,
}

#[derive(Clone, Copy, PartialEq)]
enum End {
    Border,
    Closed,
    /// It met a curve that is known already.
    Known,
    Lost(Place),
}

pub struct Continuation<'a> {
    slice: &'a Slice<'a>,
    /// The coordinates of the grid's lines along each axis, increasing.
    lines: [Vec<f64>; 2],
    /// For an axis and the bits of one of its lines: where on that line the curves so far cross it.
    crossings: HashMap<(usize, u64), Vec<f64>>,
    /// Where a curve could not be followed further.
    pub lost: Vec<Place>,
    /// The cusps of the curves so far.
    pub cusps: Vec<Place>,
}

impl<'a> Continuation<'a> {
    pub fn new(slice: &'a Slice<'a>, mut lines: [Vec<f64>; 2]) -> Self {
        lines.iter_mut().for_each(|line| line.sort_by(f64::total_cmp));
        Self { slice, lines, crossings: HashMap::new(), lost: Vec::new(), cusps: Vec::new() }
    }

    /// The curve through a fold on a line of the grid, unless it has been given before or is no fold
    /// of F. Its vertices are its crossings with those lines, and its cusps.
    pub fn through(&mut self, fold: &Fold) -> Option<Vec<Place>> {
        let [p, q] = fold.with;
        if self.is_known(fold.with) {
            return None;
        }
        let guess = [p, q, fold.value(self.slice, Quantity::Field(Field::L)).ln()];
        let start = self.corrected(guess, usize::from(p != fold.without[0]))?;
        let (ahead, end) = self.follow(start);
        let (mut vertices, other_end) = match end {
            End::Closed => (Vec::new(), end),
            _ => self.follow(Node { tangent: start.tangent.map(|part| -part), ..start }),
        };
        vertices.reverse();
        vertices.push(place_of(start.at));
        vertices.extend(ahead);
        for end in [end, other_end] {
            if let End::Lost(place) = end {
                self.lost.push(place);
            }
        }
        for &vertex in &vertices {
            for axis in 0..2 {
                let line = self.nearest_line(axis, vertex[axis]);
                if let Some(line) = line {
                    self.crossings
                        .entry((axis, line.to_bits()))
                        .or_default()
                        .push(vertex[1 - axis]);
                }
            }
        }
        (vertices.len() > 1 || ![end, other_end].contains(&End::Known)).then_some(vertices)
    }

    /// Whether a curve that has been given crosses a line of the grid here.
    pub fn is_known(&self, place: Place) -> bool {
        (0..2).any(|axis| {
            let line = self.nearest_line(axis, place[axis]);
            let known = line.and_then(|line| self.crossings.get(&(axis, line.to_bits())));
            let near = 100.0 * SAME * self.cell(1 - axis, place[1 - axis]);
            known.is_some_and(|all| all.iter().any(|at| (at - place[1 - axis]).abs() < near))
        })
    }

    /// The vertices after the start.
    fn follow(&mut self, start: Node) -> (Vec<Place>, End) {
        let mut vertices = Vec::new();
        let mut here = start;
        let mut step = 0.5;
        let mut steps_in_cell = 0;
        while step > SHORTEST_STEP && steps_in_cell < MOST_STEPS_A_CELL {
            if self.leaves_the_grid(&here) {
                return (vertices, End::Border);
            }
            steps_in_cell += 1;
            let Some(next) = self.step(&here, step) else {
                step *= 0.25;
                continue;
            };
            if (here.bend > 0.0) != (next.bend > 0.0) {
                let cusp = self.cusp_between(here, next);
                vertices.extend(cusp);
                self.cusps.extend(cusp);
            }
            (here, step) = (next, (2.0 * step).min(LONGEST_STEP));
            if (0..2).all(|axis| self.nearest_line(axis, here.at[axis]).is_none()) {
                continue;
            }
            if !vertices.is_empty() && self.length(here.at, difference(here.at, start.at)) < 1e-6 {
                vertices.push(place_of(start.at));
                return (vertices, End::Closed);
            }
            if self.is_known(place_of(here.at)) {
                return (vertices, End::Known);
            }
            if vertices.len() > 100 * (self.lines[0].len() + self.lines[1].len()) {
                break;
            }
            steps_in_cell = 0;
            vertices.push(place_of(here.at));
        }
        if vertices.last() != Some(&place_of(here.at)) && here.at != start.at {
            vertices.push(place_of(here.at));
        }
        (vertices, End::Lost(place_of(here.at)))
    }

    /// The next node, on the first line of the grid that the step meets; `None` if it is too long.
    fn step(&self, from: &Node, length: f64) -> Option<Node> {
        let units = self.units(from.at);
        let heading = [0, 1, X].map(|k| from.tangent[k] / units[k]);
        let stride = length / norm(heading);
        let mut guess = [0, 1, X].map(|k| from.at[k] + stride * from.tangent[k]);
        let mut held = (0..3).max_by(|&a, &b| heading[a].abs().total_cmp(&heading[b].abs()))?;
        for _ in 0..3 {
            if let Some(on_line) = self.first_line_between(from.at, guess) {
                (guess, held) = on_line;
            }
            let mut next = self.corrected(guess, held)?;
            let [moved, meant] = [difference(next.at, guess), difference(guess, from.at)];
            let turned = [0, 1, X].map(|k| next.tangent[k] / units[k]);
            let cosine = dot(heading, turned) / (norm(heading) * norm(turned));
            let is_near = self.length(from.at, moved) < 0.3 * self.length(from.at, meant) + SAME;
            if !is_near || cosine.abs() < 0.95 {
                return None;
            }
            if self.first_line_between(from.at, next.at).is_none() {
                next.tangent = next.tangent.map(|part| part * cosine.signum());
                return Some(next);
            }
            guess = next.at;
        }
        None
    }

    /// At a cusp only x moves, so x can be bisected.
    fn cusp_between(&self, mut a: Node, mut b: Node) -> Option<Place> {
        for _ in 0..30 {
            let middle = self.corrected([0, 1, X].map(|k| a.at[k].midpoint(b.at[k])), X)?;
            if (middle.bend > 0.0) == (a.bend > 0.0) { a = middle } else { b = middle }
        }
        Some(place_of(a.at))
    }

    /// Newton's method on the two coordinates that are not held.
    fn corrected(&self, mut at: Point, held: usize) -> Option<Node> {
        let (i, k) = ((held + 1) % 3, (held + 2) % 3);
        for _ in 0..12 {
            let ([value, slope], [a, b]) = self.linearised(at);
            let determinant = a[i] * b[k] - a[k] * b[i];
            let mut change = [0.0; 3];
            change[i] = (a[k] * slope - b[k] * value) / determinant;
            change[k] = (b[i] * value - a[i] * slope) / determinant;
            let size = self.length(at, change);
            if !size.is_finite() {
                return None;
            }
            let is_slight = |k: usize| change[k].abs() <= 1e-10 * at[k].abs() || k == X;
            let is_done = size < 1e-14 || change[X].abs() < 1e-9 && (0..3).all(is_slight);
            at = [0, 1, X].map(|k| at[k] + change[k]);
            if is_done {
                let tangent = [0, 1, X].map(|k| {
                    let (next, last) = ((k + 1) % 3, (k + 2) % 3);
                    a[next] * b[last] - a[last] * b[next]
                });
                return Some(Node { at, tangent, bend: b[X] });
            }
        }
        None
    }

    /// F and ∂F/∂x, and the gradient of each. Differences look inwards, where the model is defined.
    fn linearised(&self, at: Point) -> ([f64; 2], [Point; 2]) {
        let mut probes = [at; 5];
        for axis in 0..2 {
            let lines = &self.lines[axis];
            let shift = 1e-7 * at[axis].abs().max(1e-4 * self.cell(axis, at[axis]));
            let is_at_top = at[axis] + shift > lines[lines.len() - 1];
            probes[1 + axis][axis] += if is_at_top { -shift } else { shift };
        }
        probes[3][X] += 1e-5;
        probes[4][X] -= 1e-5;
        let found =
            self.slice.lipid_balances(&probes.map(place_of), &probes.map(|probe| probe[X].exp()));
        let gradients = [0, 1].map(|equation| {
            [(0, 1, 0), (1, 2, 0), (X, 3, 4)].map(|(k, to, from)| {
                (found[to][equation] - found[from][equation]) / (probes[to][k] - probes[from][k])
            })
        });
        (found[0], gradients)
    }

    /// The point at which a straight path first crosses a line of the grid, and that line's axis.
    fn first_line_between(&self, from: Point, to: Point) -> Option<(Point, usize)> {
        let mut first: Option<(f64, usize, f64)> = None;
        for (axis, lines) in self.lines.iter().enumerate() {
            let margin = SAME * self.cell(axis, from[axis]);
            let (low, high) = (from[axis].min(to[axis]), from[axis].max(to[axis]));
            let rest = &lines[lines.partition_point(|&line| line <= low + margin)..];
            for &line in rest.iter().take_while(|&&line| line < high - margin) {
                let share = (line - from[axis]) / (to[axis] - from[axis]);
                if first.is_none_or(|first| share < first.0) {
                    first = Some((share, axis, line));
                }
            }
        }
        let (share, axis, line) = first?;
        let mut point = [0, 1, X].map(|k| from[k] + share * (to[k] - from[k]));
        point[axis] = line;
        Some((point, axis))
    }

    fn leaves_the_grid(&self, node: &Node) -> bool {
        self.lines.iter().enumerate().any(|(axis, lines)| {
            let (at, heading) = (node.at[axis], node.tangent[axis]);
            let margin = SAME * self.cell(axis, at);
            at <= lines[0] + margin && heading < 0.0
                || at >= lines[lines.len() - 1] - margin && heading > 0.0
        })
    }

    /// The line of the grid at this coordinate, if there is one.
    fn nearest_line(&self, axis: usize, at: f64) -> Option<f64> {
        let (lines, margin) = (&self.lines[axis], SAME * self.cell(axis, at));
        let line = *lines.get(lines.partition_point(|&line| line < at - margin))?;
        (line <= at + margin).then_some(line)
    }

    /// The width of the cell here, but no more than the scale of a coordinate that is far from 0.
    fn cell(&self, axis: usize, at: f64) -> f64 {
        let lines = &self.lines[axis];
        let above = lines.partition_point(|&line| line <= at).clamp(1, lines.len() - 1);
        let width = lines[above] - lines[above - 1];
        width.min(at.abs().max(1e-3 * width))
    }

    fn units(&self, at: Point) -> Point {
        [self.cell(0, at[0]), self.cell(1, at[1]), X_UNIT]
    }

    fn length(&self, at: Point, change: Point) -> f64 {
        let units = self.units(at);
        norm([0, 1, X].map(|k| change[k] / units[k]))
    }
}

fn place_of(point: Point) -> Place {
    [point[0], point[1]]
}

fn difference(a: Point, b: Point) -> Point {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

fn dot(a: Point, b: Point) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn norm(a: Point) -> f64 {
    dot(a, a).sqrt()
}
