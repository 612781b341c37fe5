//! Keeps a logistic finite where its exponential overflows.
//!
//! A sum S with eˣ in it is multiplied by g = exp(−max(x − 300, 0)), term by term, with eˣ·g = exp(min(x, 300)). Then
//! N/S = (N·g)/(S·g) and ln S = ln(S·g) − ln g. That is exact, and g is 1 until x passes 300.

use crate::Operator::{Add, Divide, Greatest, Least, Multiply, Power, Subtract};
use crate::{Expression, Function};

/// The square of its exponential is still finite, as derivatives need.
const HIGHEST_EXPONENT: f64 = 300.0;

/// For the exponential of this x.
struct Scale<'a>(&'a Expression);

impl Expression {
    /// This formula, in a form whose quotients and logarithms survive a huge exponential.
    #[must_use]
    pub fn without_overflow(&self) -> Self {
        let whole = self.with_operands(&mut Self::without_overflow);
        match (&whole, whole.operands()) {
            (Self::Binary(Divide, _), [above, below]) => quotient(above, below),
            (Self::Binary(Power, _), [base, Self::Number(n)]) if *n < 0.0 => {
                inverse_power(base, -n)
            }
            (Self::Call(Function::Ln, _), [sum]) => Scale::of(sum).map(|scale| {
                Self::binary(Add, Self::call(Function::Ln, scale.applied(sum)), scale.excess())
            }),
            _ => None,
        }
        .unwrap_or(whole)
    }
}

fn quotient(above: &Expression, below: &Expression) -> Option<Expression> {
    if let (Expression::Binary(Power, _), [base, Expression::Number(n)]) = (below, below.operands())
        && *n > 1.0
    {
        let rest = inverse_power(base, n - 1.0)?;
        return Some(Expression::binary(Multiply, quotient(above, base)?, rest));
    }
    let scale = Scale::of(below)?;
    Some(Expression::binary(Divide, scale.applied(above), scale.applied(below)))
}

fn inverse_power(base: &Expression, exponent: f64) -> Option<Expression> {
    let inverse = quotient(&Expression::Number(1.0), base)?;
    Some(Expression::binary(Power, inverse, Expression::Number(exponent)))
}

/// The operands in which an operation is linear.
fn linear_operands(expression: &Expression) -> &[Expression] {
    match expression {
        Expression::Binary(Add | Subtract | Multiply, operands) => &operands[..],
        Expression::Binary(Divide, operands) => &operands[..1],
        _ => &[],
    }
}

impl<'a> Scale<'a> {
    /// For the first exponential in which a sum is linear. Nested ones would multiply the formula's size.
    fn of(sum: &'a Expression) -> Option<Self> {
        let is_exponential = |part: &Expression| matches!(part, Expression::Call(Function::Exp, _));
        match sum {
            Expression::Call(Function::Exp, x) if !x.has(&is_exponential) => Some(Self(x)),
            _ => linear_operands(sum).iter().find_map(Self::of),
        }
    }

    /// −ln g
    fn excess(&self) -> Expression {
        let beyond =
            Expression::binary(Subtract, self.0.clone(), Expression::Number(HIGHEST_EXPONENT));
        Expression::binary(Greatest, beyond, Expression::Number(0.0))
    }

    fn is_in(&self, part: &Expression) -> bool {
        matches!(part, Expression::Call(Function::Exp, x) if **x == *self.0)
            || linear_operands(part).iter().any(|operand| self.is_in(operand))
    }

    /// The part times g.
    fn applied(&self, part: &Expression) -> Expression {
        match (part, part.operands()) {
            _ if !self.is_in(part) => {
                let log = Expression::binary(Multiply, self.excess(), Expression::Number(-1.0));
                Expression::binary(Multiply, part.clone(), Expression::call(Function::Exp, log))
            }
            (Expression::Binary(Add | Subtract, _), _) => {
                part.with_operands(&mut |term| self.applied(term))
            }
            (&Expression::Binary(operator, _), [first, second]) if self.is_in(first) => {
                Expression::binary(operator, self.applied(first), second.clone())
            }
            (&Expression::Binary(operator, _), [first, second]) => {
                Expression::binary(operator, first.clone(), self.applied(second))
            }
            _ => {
                let highest = Expression::Number(HIGHEST_EXPONENT);
                Expression::call(Function::Exp, Expression::binary(Least, self.0.clone(), highest))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::{Expression, Graph, Kind, Machine, Program, parse};

    fn value_and_slope(expression: &Expression, at: f64) -> [f64; 2] {
        let mut graph = Graph::default();
        let x = graph.variable(Kind::VALUE);
        let value = graph.add_expression(expression, &[x]);
        let results = [value, graph.derivative(value, x)];
        let mut machine = Machine::new(Program::new(&graph, &[results.into()]).into(), 0.0, 0);
        machine.set(x, at);
        machine.prepare();
        machine.run(0);
        results.map(|result| machine.value(result))
    }

    #[test]
    fn a_logistic_keeps_its_values_and_reaches_its_limit() {
        for (text, far_out) in [
            ("2 / (1 + exp(x))", [0.0, 0.0]),
            ("(1 + 3 * exp(x)) / (exp(x) / 2 + 5)", [6.0, 0.0]),
            ("x * exp(x) / (1 + exp(x))", [1e4, 1.0]),
            ("(exp(x) - exp(-x)) / (exp(x) + exp(-x))", [1.0, 0.0]),
            ("exp(x) / (1 + exp(x))^2", [0.0, 0.0]),
            ("(1 + exp(x))^-0.01", [0.0, 0.0]),
            ("ln(1 + exp(x))", [1e4, 1.0]),
        ] {
            let typed = parse(text, &mut |_| Ok(Expression::Column(0))).unwrap();
            let safe = typed.without_overflow();
            for x in [-30.0, 0.3, 299.0, 301.0, 340.0] {
                let (found, expected) = (value_and_slope(&safe, x), value_and_slope(&typed, x));
                let allowed = 1e-12 * expected[0].abs();
                assert!((0..2).all(|k| (found[k] - expected[k]).abs() <= allowed), "{text} at {x}");
            }
            let found = value_and_slope(&safe, 1e4);
            assert!((0..2).all(|k| (found[k] - far_out[k]).abs() < 1e-11), "{text}: {found:?}");
        }
    }
}
