//! Formulas as MathML.

use plaque_formula::{Expression, Function, Operator};

/// The one function that MathML lacks.
pub const HILL: &str = "hill";

/// A formula, and the names that it uses.
#[derive(Clone)]
pub struct Math {
    pub xml: String,
    pub names: Vec<String>,
    /// Its value, if it is a number.
    pub value: Option<f64>,
}

pub fn name(name: &str) -> Math {
    Math { xml: format!("<ci>{name}</ci>"), names: vec![name.into()], value: None }
}

/// The level of a drug. A simulator lets it dip below 0 once it has washed out, where it has no root or power.
pub fn level(drug: &str) -> Math {
    name(drug).call(Function::Abs)
}

pub fn number(value: impl Into<f64>) -> Math {
    let value = value.into() + 0.0;
    let xml = match value {
        _ if value.is_nan() => "<notanumber/>".into(),
        f64::INFINITY => "<infinity/>".into(),
        f64::NEG_INFINITY => "<apply><minus/><infinity/></apply>".into(),
        _ => format!(r#"<cn sbml:units="dimensionless">{value}</cn>"#),
    };
    Math { xml, names: Vec::new(), value: Some(value) }
}

pub fn time() -> Math {
    let xml = r#"<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol>"#;
    Math { xml: xml.into(), names: Vec::new(), value: None }
}

pub fn sum(terms: impl Iterator<Item = Math>) -> Math {
    Math::flat("plus", terms.filter(|term| term.value != Some(0.0)).chain([number(0)]))
}

impl Math {
    /// `meaning` gives each of its columns.
    pub fn of(expression: &Expression, meaning: &dyn Fn(usize) -> Self) -> Self {
        let mut operands = expression.operands().iter().map(|operand| Self::of(operand, meaning));
        let mut next = || operands.next().unwrap_or_else(|| number(f64::NAN));
        match *expression {
            Expression::Number(value) => number(value),
            Expression::Column(column) => meaning(column),
            Expression::Call(function, _) => next().call(function),
            Expression::Binary(operator, _) => next().binary(operator, next()),
            Expression::Hill(_) => Self::applied(&name(HILL).xml, operands),
        }
    }

    /// One operation on all terms, since readers limit the depth of a formula.
    pub fn flat(operator: &str, terms: impl Iterator<Item = Self>) -> Self {
        Self::applied(&format!("<{operator}/>"), terms)
    }

    fn applied(head: &str, terms: impl Iterator<Item = Self>) -> Self {
        let mut all = Self { xml: format!("<apply>{head}"), names: Vec::new(), value: None };
        for term in terms {
            all.xml += &term.xml;
            all.names.extend(term.names);
        }
        all.xml += "</apply>";
        all
    }

    pub fn apply(self, operator: &str, other: Self) -> Self {
        Self::flat(operator, [self, other].into_iter())
    }

    /// Without what is 0 or 1 and changes nothing.
    fn binary(self, operator: Operator, other: Self) -> Self {
        use Operator::{Add, Divide, Multiply, Subtract};
        match (operator, self.value, other.value) {
            (_, Some(a), Some(b)) => number(operator.of(a, b)),
            (Add, Some(0.0), _) | (Multiply, Some(1.0), _) | (Multiply, _, Some(0.0)) => other,
            (Add | Subtract, _, Some(0.0))
            | (Multiply | Divide, _, Some(1.0))
            | (Multiply, Some(0.0), _) => self,
            (Add, ..) => self.apply("plus", other),
            (Subtract, ..) => self.apply("minus", other),
            (Multiply, ..) => self.apply("times", other),
            (Divide, ..) => self.apply("divide", other),
            (Operator::Power, ..) => self.apply("power", other),
            (Operator::Least, ..) => self.apply("min", other),
            (Operator::Greatest, ..) => self.apply("max", other),
            (Operator::Below, ..) => number(1).only_if(self.apply("lt", other)),
            (Operator::AtMost, ..) => number(1).only_if(self.apply("leq", other)),
            (Operator::Gate, ..) => self.where_positive(other),
        }
    }

    pub fn call(self, function: Function) -> Self {
        if let Some(value) = self.value {
            return number(function.of(value));
        }
        let tag = match function {
            Function::Exp => "exp",
            Function::Ln => "ln",
            Function::Log10 => "log",
            Function::Sqrt => "root",
            Function::Sin => "sin",
            Function::Cos => "cos",
            Function::Tanh => "tanh",
            Function::Abs => "abs",
            Function::Floor => "floor",
            Function::Ceil => "ceiling",
            // A half goes away from 0.
            Function::Round => {
                let sign = number(1) - number(2) * self.clone().binary(Operator::Below, number(0));
                return sign * (self.call(Function::Abs) + number(0.5)).call(Function::Floor);
            }
            Function::Finite => return self,
        };
        Self::flat(tag, [self].into_iter())
    }

    /// As a condition. A simulator finds the time of a bare comparison better than that of a jump.
    pub fn holds(self) -> Self {
        let [one, zero] = [1, 0].map(|value| number(value).xml);
        let test = self.xml.strip_prefix(&format!("<piecewise><piece>{one}"));
        match test.and_then(|rest| {
            rest.strip_suffix(&format!("</piece><otherwise>{zero}</otherwise></piecewise>"))
        }) {
            Some(test) => Self { xml: test.into(), ..self },
            None => self.apply("geq", number(0.5)),
        }
    }

    /// For two whole numbers. COPASI takes "below" to hold at equality too.
    pub fn below_whole(self, other: Self) -> Self {
        (self + number(0.5)).apply("lt", other)
    }

    /// This where `guard` is positive, and else 0.
    pub fn where_positive(self, guard: Self) -> Self {
        self.only_if(guard.apply("gt", number(0)))
    }

    fn only_if(self, test: Self) -> Self {
        let (value, zero) = (self.xml, number(0).xml);
        let xml = format!(
            "<piecewise><piece>{value}{}</piece><otherwise>{zero}</otherwise></piecewise>",
            test.xml
        );
        Self { xml, names: [self.names, test.names].concat(), value: None }
    }

    /// The definition of [`HILL`], in the form that holds at x = 0 and far above K, whatever the sign of n.
    pub fn hill() -> Self {
        let [x, half, exponent] = ["x", "K", "n"].map(name);
        let arguments = String::from_iter(
            [&x, &half, &exponent].map(|each| format!("<bvar>{}</bvar>", each.xml)),
        );
        let body = number(1) / (number(1) + (half / x).apply("power", exponent));
        Self { xml: format!("<lambda>{arguments}{}</lambda>", body.xml), ..body }
    }

    pub fn element(&self) -> String {
        format!(r#"<math xmlns="http://www.w3.org/1998/Math/MathML">{}</math>"#, self.xml)
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident $kind:ident),*) => {$(
        impl std::ops::$operator for Math {
            type Output = Self;
            fn $method(self, other: Self) -> Self {
                self.binary(Operator::$kind, other)
            }
        }
    )*};
}
operators!(Add add Add, Sub sub Subtract, Mul mul Multiply, Div div Divide);
