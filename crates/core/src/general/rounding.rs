//! How far rounding in the laws can move each balance, in units of the machine's epsilon.
//!
//! A rate is taken to be as uncertain in every class as at the mean load, so this costs nothing for each class.

use plaque_formula::{Function, Id};

use super::chain::Sums;
use super::stated::{Stated, Varied};
use crate::Parameter;
use crate::model::laws::{Law, Total};

pub struct Rounding {
    /// For each equation of the laws.
    pub equations: Vec<Id>,
    /// For the cells that arrive and leave.
    pub cells: Id,
    /// For the cells that move up a class.
    pub uptake: Id,
}

impl Rounding {
    pub fn new(stated: &mut Stated, equations: &[Id], sums: Sums<Id>, varied: &[Varied]) -> Self {
        let [cells, load, released, up, down] = sums;
        let graph = &mut stated.graph;
        let (zero, one) = (graph.number(0.0), graph.number(1.0));
        let mean_load = graph.divide(load, cells);
        let mean_load = graph.call(Function::Finite, mean_load);
        let mut known = Vec::from_iter(varied.iter().map(|each| (each.value, each.rounding)));
        known.push((mean_load, zero));

        let [recruitment, uptake, offloading, release, turnover] =
            stated.at_load(mean_load, |stated| {
                let [recruitment, uptake, offloading, death] =
                    [Law::Recruitment, Law::Uptake, Law::Offloading, Law::Death]
                        .map(|law| stated.rate(law));
                let release = stated.total(Total::Released, death);
                let turnover = stated.turnover();
                let mut bounds = [recruitment, uptake, offloading, release, turnover]
                    .map(|rate| stated.graph.rounding_bounds(&[rate], &known)[0]);
                // Even constant rates cancel, where division all but makes up for the losses.
                bounds[4] = stated.graph.add(bounds[4], turnover);
                bounds
            });

        let shares = stated.at_load(mean_load, |stated| {
            let rates = Vec::from_iter(Law::ALL.iter().map(|&law| stated.rate(law)));
            let shares = stated.shares(&rates);
            stated.graph.rounding_bounds(&shares, &known)
        });

        // Full cells take nothing up, and empty ones give nothing, whatever their formulas say.
        let (j_max, graph) = (stated.inputs[Parameter::J as usize], &mut stated.graph);
        let room = graph.subtract(one, mean_load);
        let mut for_all_cells = |of_cell: Id, factors: &[Id]| {
            let factors = factors.iter().chain([&cells]);
            let product = factors.fold(of_cell, |product, &factor| graph.multiply(product, factor));
            graph.call(Function::Abs, product)
        };
        let uptake = for_all_cells(uptake, &[j_max, room]);
        let offloading = for_all_cells(offloading, &[j_max, mean_load]);
        let [release, turnover] = [release, turnover].map(|rate| for_all_cells(rate, &[]));
        let mut of_sums = vec![(released, release), (up, uptake), (down, offloading)];
        for (&(sum, _), share) in stated.own_sums.iter().zip(shares) {
            of_sums.push((sum, for_all_cells(share, &[])));
        }
        for (sum, of_rates) in of_sums {
            let size = graph.call(Function::Abs, sum);
            known.push((sum, graph.add(size, of_rates)));
        }
        Self {
            equations: graph.rounding_bounds(equations, &known),
            cells: graph.add(recruitment, turnover),
            uptake,
        }
    }

    pub fn all(&self) -> Vec<Id> {
        [&self.equations[..], &[self.cells, self.uptake]].concat()
    }
}
