//! Gives 0/0 a value in the empty lesion, as `A_M / M` and `L / (L + H)` need.
//!
//! A course is there for one instant, so any finite value gives the same solution. That of a very faint lesion,
//! whose cells are empty, is also the true limit for a ratio of the cells, and keeps a rate from looking negative.

use plaque_formula::{Expression, Function, Graph, Id, Operator};

use crate::model::laws::{Symbol, Total};

/// Each amount in that lesion. Its eighth power is still a number.
const FAINT: f64 = 1e-30;

pub struct Limits<'a> {
    /// What each column of the laws stands for, and its part of the graph.
    pub symbols: &'a [Symbol],
    pub columns: &'a [Id],
}

impl Limits<'_> {
    /// As [`Graph::add_expression`].
    pub fn add(&self, graph: &mut Graph, formula: &Expression) -> Id {
        if !formula.has(&|part| self.vanishing_divisor(part).is_some()) {
            return graph.add_expression(formula, self.columns);
        }
        let mut operands = Vec::new();
        let outermost = formula.with_operands(&mut |operand| {
            operands.push(self.add(graph, operand));
            Expression::Column(operands.len() - 1)
        });
        let whole = graph.add_expression(&outermost, &operands);
        let Some(divisor) = self.vanishing_divisor(formula) else { return whole };

        let [above, below] = [0, 1].map(|place| graph.call(Function::Abs, operands[place]));
        let (size, zero, one) = (graph.add(above, below), graph.number(0.0), graph.number(1.0));
        let is_empty = graph.binary(Operator::AtMost, size, zero);
        let is_not_empty = graph.subtract(one, is_empty);
        let faint = self.faint(graph, divisor);
        let limit = graph.add_expression(formula, &faint);
        let limit = graph.binary(Operator::Gate, limit, is_empty);
        let usual = graph.binary(Operator::Gate, whole, is_not_empty);
        // The factor lets an operand that has no value come through.
        let usual = graph.multiply(is_not_empty, usual);
        graph.add(usual, limit)
    }

    /// What a part divides by, if that is 0 in the empty lesion whatever the parameters are.
    fn vanishing_divisor<'e>(&self, part: &'e Expression) -> Option<&'e Expression> {
        let divisor = match part {
            Expression::Binary(Operator::Divide, operands) => &operands[1],
            Expression::Hill(operands) => &operands[1],
            _ => return None,
        };
        // Any values will do, unless they happen to cancel.
        let value =
            |column: usize| if self.is_state(column) { 0.0 } else { (column as f64 + 2.3).ln() };
        let values = Vec::from_iter((0..self.symbols.len()).map(value));
        (divisor.uses(&|column| self.is_state(column)) && divisor.value(&values) == 0.0)
            .then_some(divisor)
    }

    fn is_state(&self, column: usize) -> bool {
        self.symbols[column].changes()
    }

    /// The columns, with a faint value for each amount in a divisor. M and A_M go together.
    fn faint(&self, graph: &mut Graph, divisor: &Expression) -> Vec<Id> {
        let is_of_cells = |column: usize| {
            matches!(self.symbols[column], Symbol::Total(Total::Cells | Total::Lipid))
        };
        let mut columns = self.columns.to_vec();
        for own in (0..columns.len()).filter(|&own| self.is_state(own)) {
            if divisor.uses(&|column| column == own || (is_of_cells(column) && is_of_cells(own))) {
                columns[own] = graph.number(FAINT);
            }
        }
        columns
    }
}
