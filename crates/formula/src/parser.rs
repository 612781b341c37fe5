//! Reads a formula, by recursive descent.
//!
//! ```text
//! formula = sum [(< | <= | > | >=) sum]      signed = (+ | -) signed | atom [^ signed]
//! sum = product {(+ | -) product}            atom = number | name | name(formula {, formula}) | (formula)
//! product = signed {(* | /) signed}
//! ```

use crate::{Expression, Function, Operator, parse_number, spelt_out};

const MOST_LETTERS: usize = 1000;
const MOST_DEPTH: usize = 32;
/// Each with whether its operands change places.
const COMPARISONS: [(&str, Operator, bool); 4] = [
    ("<", Operator::Below, false),
    ("<=", Operator::AtMost, false),
    (">", Operator::Below, true),
    (">=", Operator::AtMost, true),
];

type Parsed = Result<Expression, String>;

/// A name, or a call of one of the reader's own functions.
pub struct Word<'a> {
    /// As it was typed.
    pub name: &'a str,
    /// A name has none.
    pub arguments: Vec<Expression>,
    /// The reader's functions in whose brackets it stands.
    pub within: &'a [&'a str],
}

struct Parser<'a> {
    /// Last first.
    tokens: Vec<String>,
    depth: usize,
    /// The last one that was read, even if it has been worked out to a number.
    comparison: Option<Expression>,
    functions: &'a [&'a str],
    /// Those whose brackets are open.
    within: Vec<&'a str>,
    resolve: &'a mut dyn FnMut(Word) -> Parsed,
}

/// Reads a formula. `resolve` gives each name its meaning. An error gives the cause and the fix.
pub fn parse(text: &str, resolve: &mut dyn FnMut(&str) -> Parsed) -> Parsed {
    parse_with(text, &[], &mut |name, _| resolve(name))
}

/// Reads a formula that may call more `functions` of one value. `resolve` also gets each call of those, with its argument.
pub fn parse_with(
    text: &str,
    functions: &[&str],
    resolve: &mut dyn FnMut(&str, Option<Expression>) -> Parsed,
) -> Parsed {
    parse_words(text, functions, &mut |Word { name, mut arguments, .. }| match arguments.len() {
        0 | 1 => resolve(name, arguments.pop()),
        _ => Err(takes_one_value(name)),
    })
}

/// Reads a formula that may call more `functions`. `resolve` gets each name, and each call of those after its arguments.
pub fn parse_words(
    text: &str,
    functions: &[&str],
    resolve: &mut dyn FnMut(Word) -> Parsed,
) -> Parsed {
    let tokens = tokens(text)?.into_iter().rev().collect();
    let within = Vec::new();
    let mut parser = Parser { tokens, depth: 0, comparison: None, functions, within, resolve };
    let expression = parser.formula()?;
    match parser.tokens.last() {
        Some(token) => Err(format!(
            "`{token}` is out of place; join the parts with + - * / or ^, and use a decimal point"
        )),
        None => Ok(expression),
    }
}

/// The names in a formula that are no functions.
pub fn names_in(text: &str) -> Result<Vec<String>, String> {
    words_in(text, false)
}

/// The names that it has outside the brackets of a function.
pub fn names_outside(text: &str, function: &str) -> Result<Vec<String>, String> {
    let (tokens, mut names, mut open) = (tokens(text)?, Vec::new(), 0);
    for (index, token) in tokens.iter().enumerate() {
        let is_called = tokens.get(index + 1).is_some_and(|next| next == "(");
        match &**token {
            "(" if open > 0 || (index > 0 && tokens[index - 1] == function) => open += 1,
            ")" if open > 0 => open -= 1,
            name if open == 0 && is_name(name) && !is_called => names.push(token.clone()),
            _ => {}
        }
    }
    Ok(names)
}

/// The functions that it calls.
pub fn functions_in(text: &str) -> Vec<String> {
    words_in(text, true).unwrap_or_default()
}

fn words_in(text: &str, are_called: bool) -> Result<Vec<String>, String> {
    let tokens = tokens(text)?;
    let is_call = |index: usize| tokens.get(index + 1).is_some_and(|next| next == "(");
    Ok((0..tokens.len())
        .filter(|&index| is_name(&tokens[index]) && is_call(index) == are_called)
        .map(|index| tokens[index].clone())
        .collect())
}

fn function_names() -> Vec<&'static str> {
    Function::NAMED.iter().map(|named| named.0).chain(["min", "max", "hill"]).collect()
}

fn takes_one_value(function: &str) -> String {
    format!("{function} takes one value; use a decimal point")
}

fn is_name(token: &str) -> bool {
    token.starts_with(|letter: char| letter.is_ascii_alphabetic() || letter == '_')
}

fn negated(expression: Expression) -> Expression {
    Expression::binary(Operator::Multiply, expression, Expression::Number(-1.0))
}

fn may_lack_a_value(part: &Expression) -> bool {
    use Function::{Exp, Ln, Log10, Sqrt};
    match part {
        Expression::Number(value) => !value.is_finite(),
        Expression::Column(_) => false,
        Expression::Call(function, _) => matches!(function, Exp | Ln | Log10 | Sqrt),
        Expression::Binary(operator, _) => matches!(operator, Operator::Divide | Operator::Power),
        Expression::Hill(_) => true,
    }
}

fn tokens(text: &str) -> Result<Vec<String>, String> {
    if text.chars().count() > MOST_LETTERS {
        return Err(format!(
            "the formula is longer than {MOST_LETTERS} characters; move parts of it to [constants]"
        ));
    }
    let mut plain = String::new();
    for letter in text
        .replace('−', "-")
        .replace(['×', '·'], "*")
        .replace('≤', "<=")
        .replace('≥', ">=")
        .chars()
    {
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
            '<' | '>' => 1 + usize::from(rest[1..].starts_with('=')),
            '+' | '-' | '*' | '/' | '^' | '(' | ')' | ',' => 1,
            _ if is_number || is_name(rest) => 1 + (1..bytes.len()).take_while(goes_on).count(),
            _ => {
                let letter = first.escape_debug();
                let functions = function_names().join(" ");
                return Err(format!(
                    "a formula cannot hold `{letter}`; use numbers, names, + - * / ^ ( ) < <= > >= and {functions}"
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

    fn operator(&mut self, operators: [(&str, Operator); 2]) -> Option<Operator> {
        operators.into_iter().find(|(token, _)| self.takes(token)).map(|found| found.1)
    }

    fn comparison(&mut self) -> Option<(Operator, bool)> {
        let (_, operator, is_swapped) = COMPARISONS.into_iter().find(|each| self.takes(each.0))?;
        Some((operator, is_swapped))
    }

    fn formula(&mut self) -> Parsed {
        let left = self.sum()?;
        let Some((operator, is_swapped)) = self.comparison() else { return Ok(left) };
        let right = self.sum()?;
        if self.comparison().is_some() {
            return Err(
                "comparisons cannot be chained; multiply them, as in (0 < x) * (x < 1)".into()
            );
        }
        let (first, second) = if is_swapped { (right, left) } else { (left, right) };
        Ok(self.comparison.insert(Expression::binary(operator, first, second)).clone())
    }

    fn sum(&mut self) -> Parsed {
        let mut sum = self.product()?;
        while let Some(operator) = self.operator([("+", Operator::Add), ("-", Operator::Subtract)])
        {
            sum = Expression::binary(operator, sum, self.product()?);
        }
        Ok(sum)
    }

    /// The comparison that the last factor is, whatever its sign.
    fn guard_in(&mut self, factor: &Expression) -> Option<Expression> {
        self.comparison.take().filter(|last| last == factor || negated(last.clone()) == *factor)
    }

    /// Where a comparison among its factors fails it is 0, even if another factor has no value there.
    fn product(&mut self) -> Parsed {
        let mut product = self.signed()?;
        let mut guards = Vec::from_iter(self.guard_in(&product));
        while let Some(operator) =
            self.operator([("*", Operator::Multiply), ("/", Operator::Divide)])
        {
            let factor = self.signed()?;
            guards.extend(self.guard_in(&factor).filter(|_| operator == Operator::Multiply));
            product = Expression::binary(operator, product, factor);
        }
        let is_gate = |part: &Expression| matches!(part, Expression::Binary(Operator::Gate, _));
        // Copies of guards within guards would multiply.
        for guard in guards.into_iter().filter(|guard| !guard.has(&is_gate)) {
            if product != guard && product.has(&may_lack_a_value) {
                // The outer factor lets a comparison that has no value itself come through.
                let gated = Expression::binary(Operator::Gate, product, guard.clone());
                product = Expression::binary(Operator::Multiply, guard, gated);
            }
        }
        Ok(product)
    }

    fn signed(&mut self) -> Parsed {
        if self.depth > MOST_DEPTH {
            return Err(format!("the formula is nested more than {MOST_DEPTH} deep; simplify it"));
        }
        self.depth += 1;
        let expression = if self.takes("-") {
            negated(self.signed()?)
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
                let inside = self.formula()?;
                self.close()?;
                Ok(inside)
            }
            "*" => Err("`*` is out of place; write a power with ^".into()),
            "/" | "^" | ")" | "," | "<" | "<=" | ">" | ">=" => {
                Err(format!("`{token}` is out of place; put a number or a name before it"))
            }
            name if is_name(name) && self.takes("(") => self.call(name),
            name if is_name(name) => self.word(name, Vec::new()),
            number => parse_number(number).map(Expression::Number),
        }
    }

    fn close(&mut self) -> Result<(), String> {
        if self.takes(")") { Ok(()) } else { Err("a `)` or an operator is missing; add it".into()) }
    }

    fn word(&mut self, name: &str, arguments: Vec<Expression>) -> Parsed {
        (self.resolve)(Word { name, arguments, within: &self.within })
    }

    fn call(&mut self, name: &str) -> Parsed {
        let own = self.functions.iter().copied().find(|&own| own == name);
        self.within.extend(own);
        let first = self.formula()?;
        let mut others = Vec::new();
        while self.takes(",") {
            others.push(self.formula()?);
        }
        self.close()?;
        if own.is_some() {
            self.within.pop();
            return self.word(name, [vec![first], others].concat());
        }
        let function = Function::NAMED.iter().find(|named| named.0 == name);
        match (name, function) {
            ("min" | "max", _) if others.is_empty() => {
                Err(format!("{name} needs two values or more"))
            }
            ("min" | "max", _) => {
                let operator = if name == "min" { Operator::Least } else { Operator::Greatest };
                Ok(others.into_iter().fold(first, |a, b| Expression::binary(operator, a, b)))
            }
            ("hill", _) => match <[Expression; 2]>::try_from(others) {
                Ok([half, exponent]) => Ok(Expression::hill([first, half, exponent])),
                Err(_) => {
                    Err("hill takes three values; write hill(x, K, n) for x^n / (K^n + x^n)".into())
                }
            },
            (_, Some(&(_, function))) if others.is_empty() => Ok(Expression::call(function, first)),
            (_, Some(_)) => Err(takes_one_value(name)),
            _ => Err(format!(
                "unknown function `{name}`; use one of {}",
                [&function_names(), self.functions].concat().join(", ")
            )),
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
            parse(text, &mut |_| Ok(meaning.clone()))?.evaluate(&[vec![x; 300]], out);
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
            ("hill(x, 1, 2) + hill(0, x, 4) + hill(1e200, x, 16)", 1.8),
            ("(x < 2) + 2 * (x <= 2) + 4 * (3 > x + 0.5) + 8 * (1 ≥ x)", 6.0),
            ("abs(-x) + round(x + 0.5) + floor(-x / 4) + ceil(x / 4)", 5.0),
            ("sin(x - 2) + cos(x - 2) + tanh(400 * x)", 2.0),
            ("8/x/x - 1 - x", -1.0),
            ("(x > 3) * (x - 3)^1.5 + ln(2 - x) * (x < 2) / 4 + (x > 1) * sqrt(x + 7)", 3.0),
            ("-(x > 3) * sqrt(-x) + (x > 0) * (x < 2) / (x - 2)", 0.0),
            ("1e-1*x + .5E+1", 5.2),
            ("min(3, x, 4) * max(−x, 1)", 2.0),
            ("sqrt(x*8) + log10(10^x) + ln(exp(x - 2))", 6.0),
        ];
        for (text, expected) in cases {
            assert_eq!(value(text, 2.0), Ok(expected), "{text}");
        }
        for text in [
            "min(sqrt(-x), 1)",
            "max(1, ln(-x))",
            "sqrt(-x)^0",
            "1^sqrt(-x)",
            "sqrt(-x) < 1",
            "(sqrt(-x) < 1) * 2",
            "0 * sqrt(-x)",
        ] {
            assert!(value(text, 2.0).unwrap().is_nan(), "{text}");
        }
    }

    #[test]
    fn bad_formulas_are_refused() {
        let deep = "(".repeat(40) + "1" + &")".repeat(40);
        let long = "x+".repeat(600) + "1";
        for text in [
            "",
            "2x",
            "2 x",
            "x**2",
            "(x",
            "x)",
            "1,5",
            "log(x)",
            "min(x)",
            "x;",
            "1 < x < 3",
            "x = 2",
            "hill(x, 1)",
            "1..2",
            &deep,
            &long,
        ] {
            assert!(value(text, 2.0).is_err(), "{text}");
        }
        assert_eq!(value(&("x+".repeat(499) + "1"), 2.0), Ok(999.0));
    }
}
