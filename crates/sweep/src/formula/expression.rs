//! A formula, evaluated for a run of points at a time, so that each operation is one tight loop.

/// The values of each operand stay in the first-level cache.
const RUN: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Least,
    Greatest,
}

#[derive(Clone, Debug)]
pub enum Expression {
    Number(f64),
    Column(usize),
    Call(fn(f64) -> f64, Box<Self>),
    Binary(Operator, Box<[Self; 2]>),
}

impl Operator {
    fn apply(self, left: &mut [f64], right: &[f64]) {
        fn each(left: &mut [f64], right: &[f64], operation: impl Fn(f64, f64) -> f64) {
            left.iter_mut().zip(right).for_each(|(a, &b)| *a = operation(*a, b));
        }
        // NaN must come through, so that the point counts as outside the domain.
        match self {
            Self::Add => each(left, right, |a, b| a + b),
            Self::Subtract => each(left, right, |a, b| a - b),
            Self::Multiply => each(left, right, |a, b| a * b),
            Self::Divide => each(left, right, |a, b| a / b),
            Self::Power => each(left, right, power),
            Self::Least => each(left, right, |a, b| if a < b || a.is_nan() { a } else { b }),
            Self::Greatest => each(left, right, |a, b| if a > b || a.is_nan() { a } else { b }),
        }
    }
}

/// libm gives the same bits on every machine.
fn power(base: f64, exponent: f64) -> f64 {
    if exponent == 2.0 || base.is_nan() || exponent.is_nan() {
        base * base + 0.0 * exponent
    } else {
        libm::pow(base, exponent)
    }
}

impl Expression {
    /// What does not vary is worked out at once.
    pub fn binary(operator: Operator, left: Self, right: Self) -> Self {
        if let (&Self::Number(mut a), &Self::Number(b)) = (&left, &right) {
            operator.apply(std::slice::from_mut(&mut a), &[b]);
            return Self::Number(a);
        }
        Self::Binary(operator, Box::new([left, right]))
    }

    pub fn call(function: fn(f64) -> f64, argument: Self) -> Self {
        match argument {
            Self::Number(value) => Self::Number(function(value)),
            _ => Self::Call(function, Box::new(argument)),
        }
    }

    /// Whether it reads one of the marked columns.
    pub fn uses(&self, marked: &[bool]) -> bool {
        match self {
            Self::Number(_) => false,
            Self::Column(position) => marked[*position],
            Self::Call(_, argument) => argument.uses(marked),
            Self::Binary(_, operands) => operands.iter().any(|operand| operand.uses(marked)),
        }
    }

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
        match self {
            Self::Number(value) => out.fill(*value),
            Self::Column(position) => {
                out.copy_from_slice(&columns[*position][first..][..out.len()])
            }
            Self::Call(function, argument) => {
                argument.evaluate_run(columns, first, out, spare);
                out.iter_mut().for_each(|value| *value = function(*value));
            }
            Self::Binary(operator, operands) => {
                operands[0].evaluate_run(columns, first, out, spare);
                if let Self::Column(position) = operands[1] {
                    return operator.apply(out, &columns[position][first..]);
                }
                let mut right = spare.pop().unwrap_or_else(|| vec![0.0; RUN]);
                operands[1].evaluate_run(columns, first, &mut right[..out.len()], spare);
                operator.apply(out, &right);
                spare.push(right);
            }
        }
    }
}
