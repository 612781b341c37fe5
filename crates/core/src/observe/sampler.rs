//! Follows a user's sums over the cells within a step.
//!
//! The stiff method gives each m_j as a quartic. A sum is worked out at five places, and taken to be the quartic through
//! those. That is exact if what a cell adds does not change, and else has the order of the method's own interpolant.

use std::sync::Arc;

use plaque_formula::{Graph, Id, Machine, Program, Terms};
use plaque_lanes::{Lanes, apart};

use super::gauges::Gauges;
use super::reader::{Piece, fill};

pub const QUARTIC: usize = 5;
/// Chebyshev's extremes on [0, 1].
const PLACES: [f64; QUARTIC] = [0.0, 0.146_446_609_406_726_24, 0.5, 0.853_553_390_593_273_7, 1.0];

pub struct CellSum {
    /// In the gauges' graph.
    pub variable: Id,
    /// Each part of that graph which it reads, with its variable in the graph of the shares.
    pub arguments: Vec<(Id, Id)>,
    /// What a cell adds.
    pub shares: Id,
}

/// Each sum has its own stage in both programs, since it may read those before it.
pub struct CellSums {
    all: Vec<CellSum>,
    of_arguments: Arc<Program>,
    of_shares: Arc<Program>,
    /// The tables of a and j.
    tables: [Id; 2],
}

impl CellSums {
    pub fn new(all: Vec<CellSum>, [of_gauges, of_shares]: [&Graph; 2], tables: [Id; 2]) -> Self {
        let arguments = all.iter().map(|sum| sum.arguments.iter().map(|pair| pair.0).collect());
        let shares = all.iter().map(|sum| vec![sum.shares]);
        Self {
            of_arguments: Program::new(of_gauges, &Vec::from_iter(arguments)).into(),
            of_shares: Program::new(of_shares, &Vec::from_iter(shares)).into(),
            all,
            tables,
        }
    }
}

pub struct Sampler<R> {
    /// It needs the numbers of the points.
    pub arguments: Machine<R>,
    shares: Machine<R>,
    /// Each m_j within the step, in powers of its share. The solver writes them.
    pub cells: Vec<[R; QUARTIC]>,
}

/// A polynomial at one place.
#[inline(always)]
fn value_at<R: Lanes>(powers: &[R], place: f64) -> R {
    let mut value = powers[QUARTIC - 1];
    for k in (0..QUARTIC - 1).rev() {
        value = value.fma(value.splat(place), powers[k]);
    }
    value
}

/// Turns the values at the [`PLACES`] into the coefficients of the powers, by way of Newton's divided differences.
#[inline(always)]
fn interpolate<R: Lanes>(values: &mut [R]) {
    for order in 1..QUARTIC {
        for k in (order..QUARTIC).rev() {
            values[k] = (values[k] - values[k - 1]) * (1.0 / (PLACES[k] - PLACES[k - order]));
        }
    }
    for first in (0..QUARTIC - 1).rev() {
        for k in first..QUARTIC - 1 {
            values[k] = values[k] - values[k + 1] * PLACES[first];
        }
    }
}

impl<R: Lanes> Sampler<R> {
    pub fn new(sums: &CellSums, zero: R, classes: usize) -> Self {
        let mut shares = Machine::new(sums.of_shares.clone(), zero, classes);
        shares.set_table(sums.tables[0], |j| j as f64 / (classes - 1) as f64);
        shares.set_table(sums.tables[1], |j| j as f64);
        let arguments = Machine::new(sums.of_arguments.clone(), zero, 2);
        Self { arguments, shares, cells: vec![[zero; QUARTIC]; classes] }
    }

    /// Writes the sums after the amounts in the `state` of a step. That of `step` itself is not read.
    #[inline(never)]
    pub fn write(&mut self, gauges: &Gauges, step: Piece<R>, capacity: R, state: &mut [Terms<R>]) {
        let Some(sums) = &gauges.sums else { return };
        let (amounts, of_sums) = state.split_at_mut(gauges.amounts);
        let mut there = amounts.to_vec();
        apart!(capacity, {
            for (node, place) in PLACES.into_iter().enumerate() {
                for component in 0..amounts.len() {
                    there[component][0] = value_at(&amounts[component], place);
                }
                let elapsed = step.elapsed + step.length * place;
                let piece = Piece { state: &there, len: 1, elapsed, ..step };
                fill(&mut self.arguments, gauges, piece, capacity);
                for (stage, sum) in sums.all.iter().enumerate() {
                    of_sums[stage][node] = self.add_up(sum, stage, place);
                }
            }
            for terms in of_sums {
                interpolate(terms);
            }
        });
    }

    /// A class without cells adds nothing, whatever its share.
    #[inline(always)]
    fn add_up(&mut self, sum: &CellSum, stage: usize, place: f64) -> R {
        self.arguments.expand(stage, 1);
        for &(part, variable) in &sum.arguments {
            self.shares.set(variable, self.arguments.value(part));
        }
        self.shares.prepare();
        self.shares.run(stage);
        let (shares, mut total) = (self.shares.row(sum.shares), self.cells[0][0].splat(0.0));
        for j in 0..self.cells.len() {
            let (cells, share) = (value_at(&self.cells[j], place), shares[j.min(shares.len() - 1)]);
            let is_empty = !cells.magnitude().positive();
            total = R::select(is_empty, total, share.fma(cells, total));
        }
        if let Some(row) = self.arguments.row_mut(sum.variable) {
            row[0] = total;
        }
        total
    }
}
