//! How far rounding can move the value of a formula: a running error bound (Wilkinson; Higham, Accuracy and
//! Stability of Numerical Algorithms, section 3.3).
//!
//! ```text
//! e(f(x, y)) = |∂f/∂x|·e(x) + |∂f/∂y|·e(y) + |f|
//! ```
//!
//! in units of the machine's epsilon. It is close to |f| itself, unless digits cancel.

use crate::graph::Node;
use crate::{Function, Graph, Id, Operator};

/// Operands of `min` or `max` that differ by less than this share of their bounds may each be the one that is taken.
const AT_A_KINK: f64 = 1e-9;

impl Graph {
    /// The bound of each part; 0 where that is not finite. Some parts have a `known` bound. Any other variable
    /// is off by its last digit, and what does not vary counts as exact.
    pub fn rounding_bounds(&mut self, of: &[Id], known: &[(Id, Id)]) -> Vec<Id> {
        let is_needed = self.needed_for(of);
        let mut bounds = vec![self.number(0.0); is_needed.len()];
        for id in (0..is_needed.len()).filter(|&index| is_needed[index]).map(Id) {
            if let Some(&(_, bound)) = known.iter().find(|each| each.0 == id) {
                bounds[id.0] = bound;
            } else if self.kind(id).varies {
                bounds[id.0] = self.bound_of(id, &bounds);
            }
        }
        of.iter().map(|id| self.call(Function::Finite, bounds[id.0])).collect()
    }

    /// Given those of its operands.
    fn bound_of(&mut self, id: Id, bounds: &[Id]) -> Id {
        let (zero, one) = (self.number(0.0), self.number(1.0));
        let mut terms = Vec::new();
        match self.node(id) {
            Node::Number(_) | Node::Variable => {}
            Node::Call(function, x) => {
                terms.push((self.slope_of_call(function, x, id), bounds[x.0]));
            }
            Node::Binary(Operator::Least | Operator::Greatest, a, b) => {
                return self.bound_of_choice([a, b], id, bounds);
            }
            Node::Binary(operator, a, b) => {
                for (operand, direction) in [(a, [one, zero]), (b, [zero, one])] {
                    let slope = self.slope_of_binary(operator, [a, b], direction, id);
                    terms.push((slope, bounds[operand.0]));
                }
            }
        }
        let mut bound = self.call(Function::Abs, id);
        for (slope, of_operand) in terms {
            let size = self.call(Function::Abs, slope);
            let term = self.multiply(size, of_operand);
            bound = self.add(bound, term);
        }
        bound
    }

    /// For `min` and `max`, which round nothing themselves.
    fn bound_of_choice(&mut self, operands: [Id; 2], chosen: Id, bounds: &[Id]) -> Id {
        let (mut sum, share) = (self.number(0.0), self.number(AT_A_KINK));
        for operand in operands {
            let bound = self.call(Function::Finite, bounds[operand.0]);
            let gap = self.subtract(operand, chosen);
            let (gap, reach) = (self.call(Function::Abs, gap), self.multiply(share, bound));
            let may_be_taken = self.binary(Operator::AtMost, gap, reach);
            let term = self.binary(Operator::Gate, bound, may_be_taken);
            sum = self.add(sum, term);
        }
        sum
    }
}
