//! The laws as MathML: for one cell, and summed over all.

use plaque_core::Parameter;
use plaque_core::internal::laws::{Law, Laws, Symbol, Total};
use plaque_formula::{Expression, Function, Operator};

use super::math::{Math, level, name, number, sum};
use super::treatment::in_force;

pub fn class(j: usize) -> String {
    format!("m_{j}")
}

/// The parameter for one of the user's sums.
pub fn own_sum(index: usize) -> String {
    format!("sum_{}", index + 1)
}

pub struct Writer<'a> {
    pub laws: &'a Laws,
    /// J
    pub j_max: usize,
    /// Whether the laws are the paper's, whose sums need only M and A_M.
    pub is_closed: bool,
    /// The rates and the names that treatments change.
    pub treated: Vec<&'static str>,
    pub drugs: &'a [&'static str],
}

impl Writer<'_> {
    /// For a cell of this load, where that matters.
    pub fn math(&self, expression: &Expression, load: f64) -> Math {
        let meaning = |column: usize| match self.laws.symbols()[column] {
            // J is the size of the model, so it is no parameter that could be changed there.
            Symbol::Parameter(Parameter::J) => number(self.j_max as f64),
            Symbol::Parameter(Parameter::PsiBeta | Parameter::PsiGamma) if self.is_closed => {
                number(0)
            }
            Symbol::Parameter(parameter) => self.now(parameter.name()),
            Symbol::Name(index) => self.now(self.laws.names()[index]),
            Symbol::Load => number(load),
            Symbol::Class => number((load * self.j_max as f64).round()),
            Symbol::Amount(index) => name(self.laws.equations()[index].key),
            Symbol::Total(total) if total.law().is_none() => name(total.name()),
            Symbol::Total(total) => self.total(total),
            Symbol::Sum(index) => name(&own_sum(index)),
            Symbol::Rate(law) => self.rate(law, load),
        };
        Math::of(&self.kept_positive(expression, false).without_overflow(), &meaning)
    }

    /// A simulator lets an amount that fades dip below 0. Only roots, powers and logarithms get its magnitude, since
    /// its own losses must bring it back.
    fn kept_positive(&self, part: &Expression, is_under_root: bool) -> Expression {
        match *part {
            Expression::Column(column) if is_under_root && self.laws.changes(column) => {
                Expression::call(Function::Abs, part.clone())
            }
            _ => part.with_operands(&mut |operand| {
                self.kept_positive(operand, is_under_root || part.needs_positive_operand())
            }),
        }
    }

    fn now(&self, id: &'static str) -> Math {
        if self.drugs.contains(&id) {
            return level(id);
        }
        if self.treated.contains(&id) { name(&in_force(id)) } else { name(id) }
    }

    pub fn load(&self, j: usize) -> f64 {
        j as f64 / self.j_max as f64
    }

    pub fn rate(&self, law: Law, load: f64) -> Math {
        let acts = law.acts_in((load * self.j_max as f64).round() as usize, self.j_max);
        if acts { self.math(&self.laws.rate(law).expression, load) } else { number(0) }
    }

    /// What one cell adds to a total.
    pub fn share(&self, total: Total, load: f64) -> Math {
        self.math(&self.laws.total(total).expression, load)
    }

    pub fn total(&self, total: Total) -> Math {
        self.over_cells(&|load| self.share(total, load))
    }

    /// The sum over all cells of something that depends on their load.
    pub fn over_cells(&self, of_cell: &dyn Fn(f64) -> Math) -> Math {
        if !self.is_closed {
            return sum((0..=self.j_max).map(|j| of_cell(self.load(j)) * name(&class(j))));
        }
        // It is linear in the load, so the cells count as some that are empty and some that are full.
        let [empty, full] = [0.0, 1.0].map(of_cell);
        if empty.xml == full.xml {
            return empty * name("M");
        }
        let filled = (name("A_M") - name("M")) / (name(Parameter::Kappa.name()) - number(1));
        empty * (name("M") - filled.clone()) + full * filled
    }
}

/// The terms of a sum, each with whether it is added.
pub fn signed_terms(expression: &Expression, is_added: bool) -> Vec<(&Expression, bool)> {
    match expression {
        Expression::Binary(operator @ (Operator::Add | Operator::Subtract), operands) => {
            let [first, second] = &**operands;
            [
                signed_terms(first, is_added),
                signed_terms(second, is_added == (*operator == Operator::Add)),
            ]
            .concat()
        }
        _ => vec![(expression, is_added)],
    }
}
