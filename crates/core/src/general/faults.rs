//! Finds the law that is negative or not finite, and the part of its formula that is to blame.

use plaque_formula::Machine;
use plaque_lanes::{Lanes, apart};

use super::system::System;
use crate::model::laws::{Law, Statement, Symbol, Total};
use crate::model::names::interned;
use crate::model::parameters::{COUNT, ROUNDING};
use crate::numerics::lanes::lanes_in;
use crate::{Finding, Parameter};

impl System {
    /// In each lane, the first rate that is negative or not finite. The stage of the rates must have run.
    pub fn bad_rates<R: Lanes>(&self, machine: &Machine<R>, found: &mut [Option<Finding>]) {
        found.fill(None);
        for &(law, id) in &self.checked {
            let rates = machine.row(id);
            let doubtful = apart!(rates[0], {
                let mut doubtful = 0;
                for &rate in rates {
                    doubtful |=
                        R::bits(rate.less(rate.splat(0.0)) | !rate.less(rate.splat(f64::INFINITY)));
                }
                doubtful
            });
            for lane in lanes_in(doubtful, found.len()) {
                let rates = Vec::from_iter(rates.iter().map(|rate| rate.spill()[lane]));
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
