//! Exact derivatives, by the chain rule.

use std::f64::consts::LOG10_E;

use crate::graph::Node;
use crate::{Function, Graph, Id, Operator};

impl Graph {
    /// The partial derivative of a part by a variable. What jumps counts as constant. An infinite slope,
    /// as that of a root at 0, counts as 0, so that it does not spoil the other terms.
    pub fn derivative(&mut self, of: Id, by: Id) -> Id {
        self.derivatives(&[of], by)[0]
    }

    /// The derivatives of several parts by one variable.
    pub fn derivatives(&mut self, of: &[Id], by: Id) -> Vec<Id> {
        let is_needed = self.needed_for(of);
        let (zero, one) = (self.number(0.0), self.number(1.0));
        let mut slopes = vec![zero; is_needed.len()];
        for id in (0..is_needed.len()).filter(|&index| is_needed[index]).map(Id) {
            slopes[id.0] = match self.node(id) {
                _ if id == by => one,
                node if node.operands().all(|operand| slopes[operand.0] == zero) => zero,
                Node::Call(function, x) => {
                    let outer = self.slope_of_call(function, x, id);
                    self.multiply(outer, slopes[x.0])
                }
                Node::Binary(operator, a, b) => {
                    self.slope_of_binary(operator, [a, b], [slopes[a.0], slopes[b.0]], id)
                }
                Node::Number(_) | Node::Variable => zero,
            };
        }
        of.iter().map(|id| slopes[id.0]).collect()
    }

    /// Which parts these need, themselves included.
    pub(crate) fn needed_for(&self, parts: &[Id]) -> Vec<bool> {
        let mut is_needed = vec![false; self.nodes.len()];
        parts.iter().for_each(|id| is_needed[id.0] = true);
        for index in (0..is_needed.len()).rev() {
            if is_needed[index] {
                self.node(Id(index)).operands().for_each(|operand| is_needed[operand.0] = true);
            }
        }
        is_needed
    }

    pub(crate) fn slope_of_call(&mut self, function: Function, x: Id, value: Id) -> Id {
        let (zero, one) = (self.number(0.0), self.number(1.0));
        match function {
            Function::Exp => value,
            Function::Ln => self.divide(one, x),
            Function::Log10 => {
                let factor = self.number(LOG10_E);
                self.divide(factor, x)
            }
            Function::Sqrt => {
                let half = self.number(0.5);
                let slope = self.divide(half, value);
                self.call(Function::Finite, slope)
            }
            Function::Sin => self.call(Function::Cos, x),
            Function::Cos => {
                let sine = self.call(Function::Sin, x);
                self.subtract(zero, sine)
            }
            Function::Tanh => {
                let square = self.multiply(value, value);
                self.subtract(one, square)
            }
            Function::Abs => {
                let rises = self.binary(Operator::AtMost, zero, x);
                let falls = self.binary(Operator::Below, x, zero);
                self.subtract(rises, falls)
            }
            Function::Round | Function::Floor | Function::Ceil => zero,
            Function::Finite => one,
        }
    }

    pub(crate) fn slope_of_binary(
        &mut self,
        operator: Operator,
        [a, b]: [Id; 2],
        [da, db]: [Id; 2],
        value: Id,
    ) -> Id {
        match operator {
            Operator::Add | Operator::Subtract => self.binary(operator, da, db),
            Operator::Multiply => self.sum_of(Operator::Multiply, [da, b], [a, db]),
            Operator::Divide => {
                let change = self.multiply(value, db);
                let change = self.subtract(da, change);
                self.divide(change, b)
            }
            Operator::Power => {
                let one = self.number(1.0);
                let lower = self.subtract(b, one);
                let lower = self.binary(Operator::Power, a, lower);
                let logarithm = self.call(Function::Ln, a);
                let [by_base, by_exponent] = [(b, lower), (value, logarithm)].map(|(x, y)| {
                    let slope = self.multiply(x, y);
                    self.call(Function::Finite, slope)
                });
                self.sum_of(Operator::Multiply, [by_base, da], [by_exponent, db])
            }
            Operator::Least | Operator::Greatest => {
                let [low, high] = if operator == Operator::Least { [a, b] } else { [b, a] };
                let takes_a = self.binary(Operator::Below, low, high);
                let takes_b = self.binary(Operator::AtMost, high, low);
                self.sum_of(Operator::Gate, [da, takes_a], [db, takes_b])
            }
            Operator::Below | Operator::AtMost => self.number(0.0),
            Operator::Gate => self.binary(Operator::Gate, da, b),
        }
    }

    fn sum_of(&mut self, operator: Operator, first: [Id; 2], second: [Id; 2]) -> Id {
        let [first, second] = [first, second].map(|[x, y]| self.binary(operator, x, y));
        self.add(first, second)
    }
}
