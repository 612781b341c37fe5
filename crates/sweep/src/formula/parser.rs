//! Reads a formula, by recursive descent.
//!
//! ```text
//! sum = product {(+ | -) product}        signed = (+ | -) signed | atom [^ signed]
//! product = signed {(* | /) signed}      atom = number | name | name(sum {, sum}) | (sum)
//! ```

use plaque_core::names::spelt_out;

use super::expression::{Expression, Operator};
use crate::number::parse_number;

const MOST_LETTERS: usize = 1000;
const MOST_DEPTH: usize = 32;
pub const FUNCTIONS: [&str; 6] = ["exp", "ln", "log10", "sqrt", "min", "max"];

type Parsed = Result<Expression, String>;

struct Parser<'a> {
    /// Last first.
    tokens: Vec<String>,
    depth: usize,
    resolve: &'a dyn Fn(&str) -> Parsed,
}

/// `resolve` gives each name its meaning.
pub fn parse(text: &str, resolve: &dyn Fn(&str) -> Parsed) -> Parsed {
    let mut parser =
        Parser { tokens: tokens(text)?.into_iter().rev().collect(), depth: 0, resolve };
    let expression = parser.sum()?;
    match parser.tokens.last() {
        Some(token) => Err(format!(
            "`{token}` is out of place; join the parts with + - * / or ^, and use a decimal point"
        )),
        None => Ok(expression),
    }
}

/// The names in a formula that are no functions.
pub fn names_in(text: &str) -> Result<Vec<String>, String> {
    let tokens = tokens(text)?;
    let is_call = |index: usize| tokens.get(index + 1).is_some_and(|next| next == "(");
    Ok((0..tokens.len())
        .filter(|&index| is_name(&tokens[index]) && !is_call(index))
        .map(|index| tokens[index].clone())
        .collect())
}

fn is_name(token: &str) -> bool {
    token.starts_with(|letter: char| letter.is_ascii_alphabetic() || letter == '_')
}

fn tokens(text: &str) -> Result<Vec<String>, String> {
    if text.chars().count() > MOST_LETTERS {
        return Err(format!(
            "the formula is longer than {MOST_LETTERS} characters; move parts of it to [constants]"
        ));
    }
    let mut plain = String::new();
    for letter in text.replace('−', "-").replace(['×', '·'], "*").chars() {
        plain.push_str(spelt_out(letter).unwrap_or(letter.encode_utf8(&mut [0; 4])));
    }
    let mut rest = plain.trim();
    let mut tokens = Vec::new();
    while let Some(first) = rest.chars().next() {
        let bytes = rest.as_bytes();
        let is_number = first.is_ascii_digit() || first == '.';
        let goes_on = |&at: &usize| {
            let is_exponent_sign =
                is_number && b"+-".contains(&bytes[at]) && b"eE".contains(&bytes[at - 1]);
            bytes[at].is_ascii_alphanumeric()
                || bytes[at] == b'_'
                || is_exponent_sign
                || (is_number && bytes[at] == b'.')
        };
        let len = match first {
            '+' | '-' | '*' | '/' | '^' | '(' | ')' | ',' => 1,
            _ if is_number || is_name(rest) => 1 + (1..bytes.len()).take_while(goes_on).count(),
            _ => {
                let letter = first.escape_debug();
                let functions = FUNCTIONS.join(" ");
                return Err(format!(
                    "a formula cannot hold `{letter}`; use numbers, names, + - * / ^ ( ) and {functions}"
                ));
            }
        };
        tokens.push(rest[..len].into());
        rest = rest[len..].trim_start();
    }
    Ok(tokens)
}

impl Parser<'_> {
    fn takes(&mut self, token: &str) -> bool {
        self.tokens.pop_if(|next| next == token).is_some()
    }

    fn chain(
        &mut self,
        operators: [(&str, Operator); 2],
        operand: fn(&mut Self) -> Parsed,
    ) -> Parsed {
        let mut left = operand(self)?;
        while let Some((_, operator)) = operators.into_iter().find(|(token, _)| self.takes(token)) {
            left = Expression::binary(operator, left, operand(self)?);
        }
        Ok(left)
    }

    fn sum(&mut self) -> Parsed {
        self.chain([("+", Operator::Add), ("-", Operator::Subtract)], Self::product)
    }

    fn product(&mut self) -> Parsed {
        self.chain([("*", Operator::Multiply), ("/", Operator::Divide)], Self::signed)
    }

    fn signed(&mut self) -> Parsed {
        if self.depth > MOST_DEPTH {
            return Err(format!("the formula is nested more than {MOST_DEPTH} deep; simplify it"));
        }
        self.depth += 1;
        let expression = if self.takes("-") {
            Expression::binary(Operator::Multiply, self.signed()?, Expression::Number(-1.0))
        } else if self.takes("+") {
            self.signed()?
        } else {
            let base = self.atom()?;
            if self.takes("^") {
                Expression::binary(Operator::Power, base, self.signed()?)
            } else {
                base
            }
        };
        self.depth -= 1;
        Ok(expression)
    }

    fn atom(&mut self) -> Parsed {
        let token = self.tokens.pop().ok_or("the formula ends too soon; finish it")?;
        match &*token {
            "(" => {
                let inside = self.sum()?;
                self.close()?;
                Ok(inside)
            }
            "*" => Err("`*` is out of place; write a power with ^".into()),
            "/" | "^" | ")" | "," => {
                Err(format!("`{token}` is out of place; put a number or a name before it"))
            }
            name if is_name(name) && self.takes("(") => self.call(name),
            name if is_name(name) => (self.resolve)(name),
            number => {
                parse_number(number).map(Expression::Number).map_err(|error| error.to_string())
            }
        }
    }

    fn close(&mut self) -> Result<(), String> {
        if self.takes(")") { Ok(()) } else { Err("a `)` or an operator is missing; add it".into()) }
    }

    fn call(&mut self, name: &str) -> Parsed {
        let first = self.sum()?;
        let mut others = Vec::new();
        while self.takes(",") {
            others.push(self.sum()?);
        }
        self.close()?;
        let function: fn(f64) -> f64 = match name {
            "min" | "max" if others.is_empty() => {
                return Err(format!("{name} needs two values or more"));
            }
            "min" | "max" => {
                let operator = if name == "min" { Operator::Least } else { Operator::Greatest };
                return Ok(others
                    .into_iter()
                    .fold(first, |a, b| Expression::binary(operator, a, b)));
            }
            "exp" => libm::exp,
            "ln" => libm::log,
            "log10" => libm::log10,
            "sqrt" => f64::sqrt,
            _ => {
                return Err(format!(
                    "unknown function `{name}`; use one of {}",
                    FUNCTIONS.join(", ")
                ));
            }
        };
        if others.is_empty() {
            Ok(Expression::call(function, first))
        } else {
            Err(format!("{name} takes one value; use a decimal point"))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With x folded in as a constant, and with x as a column.
    fn value(text: &str, x: f64) -> Result<f64, String> {
        let mut values = [[0.0; 300]; 2];
        for (out, meaning) in values.iter_mut().zip([Expression::Number(x), Expression::Column(0)])
        {
            parse(text, &|_| Ok(meaning.clone()))?.evaluate(&[vec![x; 300]], out);
        }
        assert!(
            values
                .as_flattened()
                .iter()
                .all(|v| *v == values[0][0] || (v.is_nan() && values[0][0].is_nan()))
        );
        Ok(values[1][299])
    }

    #[test]
    fn operators_bind_as_in_mathematics() {
        let cases = [
            ("-x^2", -4.0),
            ("1/x", 0.5),
            ("x^3^x", 512.0),
            ("x^-1", 0.5),
            ("8/x/x - 1 - x", -1.0),
            ("1e-1*x + .5E+1", 5.2),
            ("min(3, x, 4) * max(−x, 1)", 2.0),
            ("sqrt(x*8) + log10(10^x) + ln(exp(x - 2))", 6.0),
        ];
        for (text, expected) in cases {
            assert_eq!(value(text, 2.0), Ok(expected), "{text}");
        }
        for text in ["min(sqrt(-x), 1)", "max(1, ln(-x))", "sqrt(-x)^0", "1^sqrt(-x)"] {
            assert!(value(text, 2.0).unwrap().is_nan(), "{text}");
        }
    }

    #[test]
    fn bad_formulas_are_refused() {
        let deep = "(".repeat(40) + "1" + &")".repeat(40);
        let long = "x+".repeat(600) + "1";
        for text in [
            "", "2x", "2 x", "x**2", "(x", "x)", "1,5", "log(x)", "min(x)", "x;", "1..2", &deep,
            &long,
        ] {
            assert!(value(text, 2.0).is_err(), "{text}");
        }
        assert_eq!(value(&("x+".repeat(499) + "1"), 2.0), Ok(999.0));
    }
}
