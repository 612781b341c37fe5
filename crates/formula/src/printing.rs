//! A formula as text again, so that a message can point at a part of it.

use crate::{Expression, Function, Operator};

impl Expression {
    /// The innermost part that is not finite for these columns, and makes the whole so.
    pub fn fault(&self, columns: &[f64]) -> Option<&Self> {
        if self.value(columns).is_finite() {
            return None;
        }
        self.operands().iter().find_map(|operand| operand.fault(columns)).or(Some(self))
    }

    /// `name` gives that of each column.
    pub fn text(&self, name: &dyn Fn(usize) -> &'static str) -> String {
        let listed = |function: &str| {
            let operands = Vec::from_iter(self.operands().iter().map(|operand| operand.text(name)));
            format!("{function}({})", operands.join(", "))
        };
        let within = |operand: &Self, least: u8| {
            let text = operand.text(name);
            if operand.binding() < least { format!("({text})") } else { text }
        };
        let (operator, [left, right]) = match self {
            Self::Number(value) => return format!("{value:?}").trim_end_matches(".0").into(),
            Self::Column(position) => return name(*position).into(),
            Self::Call(function, _) => {
                let named = Function::NAMED.iter().find(|named| named.1 == *function);
                return listed(named.map_or("", |named| named.0));
            }
            Self::Hill(_) => return listed("hill"),
            Self::Binary(operator, operands) => (*operator, &**operands),
        };
        let own = self.binding();
        let sign = match operator {
            Operator::Least => return listed("min"),
            Operator::Greatest => return listed("max"),
            Operator::Gate => return within(left, own),
            Operator::Multiply if *right == Self::Number(-1.0) => {
                return format!("-{}", within(left, own));
            }
            Operator::Power => return format!("{}^{}", within(left, own + 1), within(right, own)),
            Operator::Add => "+",
            Operator::Subtract => "-",
            Operator::Multiply => "*",
            Operator::Divide => "/",
            Operator::Below => "<",
            Operator::AtMost => "<=",
        };
        format!("{} {sign} {}", within(left, own.max(1)), within(right, own + 1))
    }

    /// How tightly its outermost operation holds its operands.
    fn binding(&self) -> u8 {
        match self {
            Self::Binary(Operator::Below | Operator::AtMost, _) => 0,
            Self::Binary(Operator::Add | Operator::Subtract, _) => 1,
            Self::Binary(Operator::Multiply | Operator::Divide | Operator::Gate, _) => 2,
            Self::Number(value) if *value < 0.0 => 2,
            Self::Binary(Operator::Power, _) => 3,
            _ => 4,
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::{Expression, parse};

    #[test]
    fn the_part_at_fault_is_given_as_it_was_typed() {
        for part in [
            "ln(1 - (x - 0.5) * x)",
            "(-x)^0.5",
            "min(x, 3) / (x^2 - (x + x))",
            "sqrt(-(x + (x < 3)))",
        ] {
            let whole = format!("1 / exp(1000 * x) + tanh({part} * 0)");
            let whole = parse(&whole, &mut |_| Ok(Expression::Column(0))).unwrap();
            assert_eq!(whole.fault(&[2.0]).unwrap().text(&|_| "x"), part);
        }
    }
}
