//! A formula as it was written. It is evaluated for a run of points at a time, so that each operation is
//! one tight loop.

use crate::operations::{Function, Operator, hill};

/// The values of each operand stay in the first-level cache.
const RUN: usize = 256;

/// A tree of operations.
#[derive(Clone, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Expression {
    Number(f64),
    /// A name, by the number that its reader gave it.
    Column(usize),
    Call(Function, Box<Self>),
    Binary(Operator, Box<[Self; 2]>),
    /// Of x, K and n.
    Hill(Box<[Self; 3]>),
}

fn apply(operator: Operator, left: &mut [f64], right: &[f64]) {
    fn each(left: &mut [f64], right: &[f64], operation: impl Fn(f64, f64) -> f64) {
        left.iter_mut().zip(right).for_each(|(a, &b)| *a = operation(*a, b));
    }
    // With the operator known, a loop vectorises.
    match operator {
        Operator::Add => each(left, right, |a, b| a + b),
        Operator::Subtract => each(left, right, |a, b| a - b),
        Operator::Multiply => each(left, right, |a, b| a * b),
        Operator::Divide => each(left, right, |a, b| a / b),
        Operator::Least => each(left, right, |a, b| Operator::Least.of(a, b)),
        Operator::Greatest => each(left, right, |a, b| Operator::Greatest.of(a, b)),
        _ => each(left, right, |a, b| operator.of(a, b)),
    }
}

impl Expression {
    /// What does not vary is worked out at once.
    pub fn binary(operator: Operator, left: Self, right: Self) -> Self {
        match (&left, &right) {
            (&Self::Number(a), &Self::Number(b)) => Self::Number(operator.of(a, b)),
            _ => Self::Binary(operator, Box::new([left, right])),
        }
    }

    /// A function of an argument, worked out at once if that is a number.
    pub fn call(function: Function, argument: Self) -> Self {
        match argument {
            Self::Number(value) => Self::Number(function.of(value)),
            _ => Self::Call(function, Box::new(argument)),
        }
    }

    /// The Hill function, worked out at once if its arguments are numbers.
    pub fn hill(arguments: [Self; 3]) -> Self {
        match arguments {
            [Self::Number(x), Self::Number(half), Self::Number(exponent)] => {
                Self::Number(hill(x, half, exponent))
            }
            _ => Self::Hill(Box::new(arguments)),
        }
    }

    /// The operands of its outermost operation.
    pub fn operands(&self) -> &[Self] {
        match self {
            Self::Number(_) | Self::Column(_) => &[],
            Self::Call(_, argument) => std::slice::from_ref(argument),
            Self::Binary(_, operands) => &operands[..],
            Self::Hill(operands) => &operands[..],
        }
    }

    /// Its outermost operation, on what `change` makes of each operand, in order.
    #[must_use]
    pub fn with_operands(&self, change: &mut dyn FnMut(&Self) -> Self) -> Self {
        match self {
            Self::Number(_) | Self::Column(_) => self.clone(),
            Self::Call(function, argument) => Self::call(*function, change(argument)),
            Self::Binary(operator, operands) => {
                Self::binary(*operator, change(&operands[0]), change(&operands[1]))
            }
            Self::Hill(operands) => Self::hill(operands.each_ref().map(change)),
        }
    }

    /// With a formula in the place of each column.
    #[must_use]
    pub fn with_columns(&self, meaning: &dyn Fn(usize) -> Self) -> Self {
        match *self {
            Self::Column(position) => meaning(position),
            _ => self.with_operands(&mut |operand| operand.with_columns(meaning)),
        }
    }

    /// Whether `is_meant` holds for it or for one of its parts.
    pub fn has(&self, is_meant: &dyn Fn(&Self) -> bool) -> bool {
        is_meant(self) || self.operands().iter().any(|operand| operand.has(is_meant))
    }

    /// Its value at one point.
    pub fn value(&self, columns: &[f64]) -> f64 {
        match *self {
            Self::Number(value) => value,
            Self::Column(position) => columns[position],
            _ => self.with_operands(&mut |operand| Self::Number(operand.value(columns))).value(&[]),
        }
    }

    /// Whether it reads one of the marked columns.
    pub fn uses(&self, is_marked: &dyn Fn(usize) -> bool) -> bool {
        match self {
            Self::Column(position) => is_marked(*position),
            _ => self.operands().iter().any(|operand| operand.uses(is_marked)),
        }
    }

    /// Hands over each column that it reads, as often as it does.
    pub fn each_column(&self, take: &mut dyn FnMut(usize)) {
        if let Self::Column(position) = *self {
            take(position);
        }
        self.operands().iter().for_each(|operand| operand.each_column(take));
    }

    /// Whether its outermost operation is a root, a logarithm or a power that may not be whole.
    pub fn needs_positive_operand(&self) -> bool {
        let is_whole = |exponent: &Self| matches!(exponent, Self::Number(n) if n.fract() == 0.0);
        match self {
            Self::Binary(Operator::Power, operands) => !is_whole(&operands[1]),
            Self::Hill(operands) => !is_whole(&operands[2]),
            Self::Call(function, _) => {
                matches!(function, Function::Sqrt | Function::Ln | Function::Log10)
            }
            _ => false,
        }
    }

    /// Whether it rounds or compares one of the marked columns.
    pub fn jumps_with(&self, is_marked: &dyn Fn(usize) -> bool) -> bool {
        let jumps = |part: &Self| match part {
            Self::Call(function, _) => function.jumps(),
            Self::Binary(operator, _) => operator.jumps(),
            _ => false,
        };
        self.applies(&jumps, is_marked)
    }

    /// Whether `is_meant` holds for one of its operations that reads a marked column.
    pub fn applies(
        &self,
        is_meant: &dyn Fn(&Self) -> bool,
        is_marked: &dyn Fn(usize) -> bool,
    ) -> bool {
        (is_meant(self) && self.uses(is_marked))
            || self.operands().iter().any(|operand| operand.applies(is_meant, is_marked))
    }

    /// Its value at each point of the columns.
    pub fn evaluate(&self, columns: &[Vec<f64>], out: &mut [f64]) {
        let mut spare = Vec::new();
        for (index, run) in out.chunks_mut(RUN).enumerate() {
            self.evaluate_run(columns, index * RUN, run, &mut spare);
            run.iter_mut().for_each(|value| *value += 0.0); // −0 becomes 0
        }
    }

    fn evaluate_run(
        &self,
        columns: &[Vec<f64>],
        first: usize,
        out: &mut [f64],
        spare: &mut Vec<Vec<f64>>,
    ) {
        let len = out.len();
        let aside = |operand: &Self, spare: &mut Vec<Vec<f64>>| {
            let mut values = spare.pop().unwrap_or_else(|| vec![0.0; RUN]);
            operand.evaluate_run(columns, first, &mut values[..len], spare);
            values
        };
        match self {
            Self::Number(value) => out.fill(*value),
            Self::Column(position) => out.copy_from_slice(&columns[*position][first..][..len]),
            Self::Call(function, argument) => {
                argument.evaluate_run(columns, first, out, spare);
                out.iter_mut().for_each(|value| *value = function.of(*value));
            }
            Self::Binary(operator, operands) => {
                operands[0].evaluate_run(columns, first, out, spare);
                if let Self::Column(position) = operands[1] {
                    return apply(*operator, out, &columns[position][first..]);
                }
                let right = aside(&operands[1], spare);
                apply(*operator, out, &right);
                spare.push(right);
            }
            Self::Hill(operands) => {
                operands[0].evaluate_run(columns, first, out, spare);
                let (halves, exponents) = (aside(&operands[1], spare), aside(&operands[2], spare));
                for index in 0..len {
                    out[index] = hill(out[index], halves[index], exponents[index]);
                }
                spare.extend([halves, exponents]);
            }
        }
    }
}
