//! The level curves of a real field, from the edges that they cross to their vertices.

use std::collections::HashSet;

use plaque_sweep::{Equilibria, Place, Slice};

use super::stored::{Crossed, Edge, Stored, signed_count};
use super::vertex::{self, Accuracy, Vertex};
use super::{GoOn, LevelLine, LevelLines};
use crate::Error;
use crate::view::Held;

/// A share of an edge at which no round number lies.
const INSIDE: f64 = 0.381_966_011;
const STEADY: Accuracy = Accuracy { miss: 1e-14, width: 1e-30 };
const OF_A_CYCLE: Accuracy = Accuracy { miss: 1e-5, width: 1e-5 };

impl LevelLines {
    pub(super) fn add_levels(
        &mut self,
        stored: &Stored,
        held: &Held,
        levels: &[f64],
        go_on: GoOn,
    ) -> Result<(), Error> {
        let Some(ranks) = stored.ranks else {
            let crossed = stored.crossed(held, levels)?;
            let unknown = self.add_lines(stored, held, &crossed, go_on)?;
            self.warn(&unknown, UNKNOWN);
            return Ok(());
        };
        let crossed = stored.crossed_on_all(held, levels)?;
        let unknown = self.add_lines(stored, held, &crossed, go_on)?;
        self.warn(&unknown, UNKNOWN);

        // Two equilibria that cross the level on one edge can cancel in the count, so each has a turn.
        let mut taken = HashSet::new();
        for line in &crossed {
            taken.extend(line.edges.iter().map(|edge| key(line.level, *edge)));
        }
        for rank in 0..ranks.len as usize {
            let held = &[held, &[(ranks, rank)]].concat();
            let mut missed = Vec::new();
            for Crossed { level, edges, .. } in stored.crossed(held, levels)? {
                let runs = edges.split(|edge| taken.contains(&key(level, *edge)));
                let runs = runs.filter(|run| !run.is_empty());
                missed.extend(runs.map(|run| Crossed { level, count: None, edges: run.to_vec() }));
            }
            self.add_lines(stored, held, &missed, go_on)?;
        }
        // No equilibrium jumps: only their ranks and their number do.
        self.jumps.clear();
        Ok(())
    }

    /// Returns the places at which the model has no value.
    fn add_lines(
        &mut self,
        stored: &Stored,
        held: &Held,
        crossed: &[Crossed],
        go_on: GoOn,
    ) -> Result<Vec<Place>, Error> {
        let Some(quantity) = stored.variable.quantity else { return Ok(Vec::new()) };
        let rows = stored.view.rows_across()?;
        let slice = &stored.view.slice(&self.axes, held)?;
        let mut of_rows = Vec::new();
        for (dimension, indices) in rows.iter().map(|rows| &rows.1) {
            of_rows.extend(indices.iter().map(|&row| slice.with_held(*dimension, row as f64)));
        }
        // Along an axis that must be whole there is nothing between two points.
        let inside =
            |[from, to]: &Edge| [0, 1].map(|axis| from[axis] + INSIDE * (to[axis] - from[axis]));
        let are_steps =
            Vec::from_iter(crossed.iter().map(|line| {
                slice.lack_whole_numbers(&Vec::from_iter(line.edges.iter().map(inside)))
            }));
        let mut edges = Vec::new();
        let mut owners = Vec::new();
        for (line, are_steps) in crossed.iter().zip(&are_steps) {
            edges.extend(
                line.edges
                    .iter()
                    .zip(are_steps)
                    .filter(|each| !each.1)
                    .map(|(&edge, _)| (edge, line.level)),
            );
            owners.resize(edges.len(), line);
        }
        // Half of a field's tolerance goes to solving it, and half to the search. That of a
        // distribution may be the finest there is.
        let dynamics =
            stored.view.file.sweep().dynamics().filter(|_| stored.variable.follows_a_course());
        let file_derives = stored.view.file.sweep().stored().derives_from_distributions();
        let share = if quantity.is_summary() || file_derives { 1.0 } else { 0.5 };
        let tolerance = dynamics.map(|dynamics| share * dynamics.tolerance());
        let misses = |indices: &[usize], places: &[Place]| -> Vec<f64> {
            let lines = indices.iter().map(|&index| owners[index]);
            if owners[0].count.is_some() {
                let found = slice.equilibria(quantity, places);
                return found.iter().zip(lines).map(|(all, line)| miss_of_all(all, line)).collect();
            }
            let solve = |slice: &Slice| match tolerance {
                Some(tolerance) => slice.in_time_within(quantity, places, tolerance),
                None => slice.steady(quantity, places),
            };
            let values = match rows {
                Some((across, _)) => {
                    let all = Vec::from_iter(of_rows.iter().map(solve));
                    (0..places.len())
                        .map(|place| across.of(&mut all.iter().map(|row| row[place]).collect()))
                        .collect()
                }
                None => solve(slice),
            };
            // A time that never comes is beyond every level, and the search needs numbers.
            let finite = |miss: f64, level: f64| {
                if miss.is_infinite() { miss.signum() * (1.0 + level.abs()) } else { miss }
            };
            values
                .iter()
                .zip(lines)
                .map(|(value, line)| finite(value - line.level, line.level))
                .collect()
        };
        let steady = if stored.view.is_of_attractor(stored.variable) { OF_A_CYCLE } else { STEADY };
        let accuracy = tolerance.map_or(steady, |share| Accuracy { miss: share, width: share });
        let go_on = &mut |done| go_on(done, edges.len() as u64);
        let vertices = vertex::vertices(&edges, &misses, accuracy, go_on);
        let mut rest = &vertices.ok_or(plaque_core::Error::Interrupted)?[..];
        let mut unknown = Vec::new();
        for (line, are_steps) in crossed.iter().zip(&are_steps) {
            let mut own = rest
                .split_off(..are_steps.iter().filter(|is_step| !**is_step).count())
                .unwrap_or_default()
                .to_vec();
            if own.is_empty() {
                own.extend(line.edges.iter().map(|[from, to]| {
                    Vertex::Jump([0, 1].map(|axis| from[axis].midpoint(to[axis])))
                }));
            }
            for run in in_order(&own, line.edges.first() == line.edges.last()).chunk_by(is_alike) {
                let vertices = run.iter().map(|vertex| vertex.place()).collect();
                match run[0] {
                    Vertex::Level(_) => self.lines.push(LevelLine::new(line.level, vertices)),
                    Vertex::Jump(_) => self.jumps.push(LevelLine::new(line.level, vertices)),
                    Vertex::Unknown(_) => unknown.extend(vertices),
                }
            }
        }
        Ok(unknown)
    }
}

const UNKNOWN: &str = "the model has no value on the way to the level, so the curve has a gap; sweep that part more finely to see why";

/// The distance from the level of the nearest equilibrium, with the sign of the count.
fn miss_of_all(all: &Equilibria, line: &Crossed) -> f64 {
    let distances = all.values.iter().map(|value| (value - line.level).abs());
    let distance = match all.count {
        None => return f64::NAN,
        Some(0) => 1.0 + line.level.abs(),
        Some(_) => distances.fold(f64::NAN, f64::min),
    };
    if Some(signed_count(&all.values, line.level)) >= line.count { distance } else { -distance }
}

/// Both directions of an edge have one key.
fn key(level: f64, [from, to]: Edge) -> [u64; 3] {
    [level, from[0] + to[0], from[1] + to[1]].map(f64::to_bits)
}

fn is_alike(a: &Vertex, b: &Vertex) -> bool {
    std::mem::discriminant(a) == std::mem::discriminant(b)
}

/// A closed line of several kinds starts where one begins, so that none is cut in two.
fn in_order(vertices: &[Vertex], is_closed: bool) -> Vec<Vertex> {
    let mut vertices = vertices.to_vec();
    let change = vertices.iter().position(|vertex| !is_alike(vertex, &vertices[0]));
    vertices.rotate_left(change.filter(|_| is_closed).unwrap_or(0));
    vertices.dedup();
    vertices
}
