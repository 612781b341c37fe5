//! Finds the law that is negative or not finite, and the part of its formula that is to blame.

use plaque_formula::Machine;
use plaque_lanes::{Lanes, apart};

use super::system::System;
use crate::model::laws::{Law, Statement, Symbol, Total};
use crate::model::names::interned;
use crate::model::parameters::{COUNT, ROUNDING};
use crate::numerics::lanes::lanes_in;
use crate::{Finding, Parameter};

/// The product of two numbers below this is finite.
const SAFE_FACTOR: f64 = 1e150;

/// The lanes in which a factor of a rate is negative, huge or NaN in some class.
fn doubtful_lanes<R: Lanes>(factors: &[R]) -> u32 {
    apart!(factors[0], {
        let zero = factors[0].splat(0.0);
        let mut is_doubtful = zero.positive();
        for &factor in factors {
            is_doubtful = is_doubtful | factor.less(zero) | !factor.less(zero + SAFE_FACTOR);
        }
        R::bits(is_doubtful)
    })
}

impl System {
    /// Whether a table of the rates may make one [bad](Self::bad_rates), once the machine is prepared.
    pub fn has_doubtful_tables<R: Lanes>(&self, machine: &Machine<R>) -> bool {
        let mut tables = self.checked.iter().filter(|(_, rate)| rate.is_fixed);
        tables.any(|(_, rate)| doubtful_lanes(machine.row(rate.row)) != 0)
    }

    /// Whether any other part of them may. The stage of the rates must have run.
    pub fn has_doubtful_values<R: Lanes>(&self, machine: &Machine<R>) -> bool {
        self.checked.iter().any(|(_, rate)| {
            doubtful_lanes(machine.row(if rate.is_fixed { rate.scale } else { rate.row })) != 0
        })
    }

    /// In each lane, the first rate that is negative or not finite. The stage of the rates must have run.
    pub fn bad_rates<R: Lanes>(&self, machine: &Machine<R>, found: &mut [Option<Finding>]) {
        found.fill(None);
        self.bad_shares(machine, true, found);
        for &(law, rate) in &self.checked {
            let (scale, row) = (machine.row(rate.scale), machine.row(rate.row));
            for lane in lanes_in(doubtful_lanes(scale) | doubtful_lanes(row), found.len()) {
                let scale = scale[0].spill()[lane];
                let rates = Vec::from_iter(row.iter().map(|entry| scale * entry.spill()[lane]));
                let greatest =
                    rates.iter().filter(|rate| rate.is_finite()).fold(0.0, |a, b| b.max(a));
                let is_bad = |&rate: &f64| !rate.is_finite() || rate < -ROUNDING * greatest;
                if let (None, Some(class)) = (found[lane], rates.iter().position(is_bad)) {
                    let is_finite = rates[class].is_finite();
                    let class = (law != Law::Recruitment).then_some(class as u32);
                    let statement = self.laws.rate(law);
                    found[lane] = Some(self.blame(statement, (machine, lane), class, is_finite));
                }
            }
        }
    }

    /// In each lane without a finding yet, the first equation that is not finite. The stage of the balances must have run.
    pub fn bad_equations<R: Lanes>(&self, machine: &Machine<R>, found: &mut [Option<Finding>]) {
        self.bad_shares(machine, false, found);
        for (&amount, &slope) in self.solved.iter().zip(&self.balances) {
            for (lane, found) in found.iter_mut().enumerate() {
                if found.is_none() && !machine.value(slope).spill()[lane].is_finite() {
                    let statement = &self.laws.equations()[amount];
                    // A lesion that has outgrown the range of numbers is no fault of the formula.
                    *found = Some(self.blame(statement, (machine, lane), None, false)).filter(
                        |finding| matches!(finding, Finding::BadRate { part: Some(_), .. }),
                    );
                }
            }
        }
    }

    /// In each lane without a finding yet, the first sum to which a cell adds what is not finite: among those that
    /// rates read, or among the others.
    fn bad_shares<R: Lanes>(
        &self,
        machine: &Machine<R>,
        are_read: bool,
        found: &mut [Option<Finding>],
    ) {
        let sums = self.own_sums.iter().zip(self.laws.sums());
        for (sum, stated) in sums.filter(|(_, stated)| stated.is_read == are_read) {
            let (scale, row) = (machine.row(sum.shares.scale), machine.row(sum.shares.row));
            for lane in lanes_in(doubtful_lanes(scale) | doubtful_lanes(row), found.len()) {
                let is_bad =
                    |entry: &R| !(scale[0].spill()[lane] * entry.spill()[lane]).is_finite();
                if let (None, Some(class)) = (found[lane], row.iter().position(is_bad)) {
                    let class = Some(class as u32);
                    found[lane] = Some(self.blame(&stated.share, (machine, lane), class, false));
                }
            }
        }
    }

    fn blame<R: Lanes>(
        &self,
        statement: &Statement,
        (machine, lane): (&Machine<R>, usize),
        class: Option<u32>,
        is_finite: bool,
    ) -> Finding {
        let of = |variable| machine.value(variable).spill()[lane];
        let j = f64::from(class.unwrap_or(0));
        let value = |&symbol: &Symbol| {
            let untreated = match symbol {
                Symbol::Parameter(parameter) => of(self.inputs[parameter as usize]),
                Symbol::Name(index) => of(self.inputs[COUNT + index]),
                Symbol::Load => j / of(self.inputs[Parameter::J as usize]),
                Symbol::Class => j,
                Symbol::Amount(index) => {
                    of(self.unknowns[self.solved.partition_point(|&own| own < index)])
                }
                Symbol::Total(Total::Cells) => of(self.unknowns[self.amounts]),
                Symbol::Total(Total::Lipid) => of(self.unknowns[self.amounts + 1]),
                Symbol::Sum(index) => {
                    let sum = &self.own_sums[index];
                    let value = of(sum.unknown.map_or(sum.variable, |own| self.unknowns[own]));
                    // One that is not finite is blamed itself.
                    if value.is_finite() { value } else { 1.0 }
                }
                Symbol::Total(_) | Symbol::Rate(_) => 1.0,
            };
            match self.varied.iter().find(|varied| varied.name == self.laws.name_of(symbol)) {
                Some(drug) if drug.is_drug => of(drug.value),
                Some(factor) => untreated * of(factor.value),
                None => untreated,
            }
        };
        let mut part = None;
        if !is_finite {
            let values = Vec::from_iter(self.laws.symbols().iter().map(value));
            let name = |column: usize| self.laws.name_of(self.laws.symbols()[column]);
            let fault = statement.expression.fault(&values);
            let is_of_formula = values.iter().all(|value| value.abs() < 1e150);
            part = fault.filter(|_| is_of_formula).map(|fault| interned(&fault.text(&name)));
        }
        Finding::BadRate { law: statement.key, class, is_finite, part, time: None }
    }
}
