//! Formulas that share their parts, each of which is known to change so often and no more.

use std::collections::HashMap;

use crate::operations::SATURATED;
use crate::{Expression, Function, Operator};

/// Up to this, a whole power is a few products.
const LARGEST_WHOLE_POWER: f64 = 64.0;

/// A part of a [`Graph`]. It comes after its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(pub(crate) usize);

/// How a part changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kind {
    /// It has a row of values, and not one.
    pub(crate) is_row: bool,
    /// It changes from one run to the next.
    pub(crate) varies: bool,
}

impl Kind {
    /// One value that stays from one [`prepare`](crate::Machine::prepare) to the next.
    pub const SETTING: Self = Self { is_row: false, varies: false };
    /// A row of such.
    pub const TABLE: Self = Self { is_row: true, varies: false };
    /// One value that may change before each run.
    pub const VALUE: Self = Self { is_row: false, varies: true };
    /// The terms of a Taylor series, which may change before each [`expand`](crate::Machine::expand).
    pub const SERIES: Self = Self { is_row: true, varies: true };

    fn with(self, other: Self) -> Self {
        Self { is_row: self.is_row || other.is_row, varies: self.varies || other.varies }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// Its bits.
    Number(u64),
    Variable,
    Call(Function, Id),
    Binary(Operator, Id, Id),
}

impl Node {
    pub fn operands(self) -> impl Iterator<Item = Id> {
        let operands = match self {
            Self::Number(_) | Self::Variable => [None; 2],
            Self::Call(_, argument) => [Some(argument), None],
            Self::Binary(_, left, right) => [Some(left), Some(right)],
        };
        operands.into_iter().flatten()
    }
}

/// A row, as one value times a row that need not be multiplied out.
#[derive(Clone, Copy, Debug)]
pub struct Factored {
    /// The value.
    pub scale: Id,
    /// The row.
    pub row: Id,
    /// Whether that row is a table. If not, each run fills it.
    pub is_fixed: bool,
}

/// Each operation on the same operands is there once.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    pub(crate) nodes: Vec<(Node, Kind)>,
    known: HashMap<Node, Id>,
}

impl Graph {
    /// A new input.
    pub fn variable(&mut self, kind: Kind) -> Id {
        self.nodes.push((Node::Variable, kind));
        Id(self.nodes.len() - 1)
    }

    /// A constant.
    pub fn number(&mut self, value: f64) -> Id {
        self.intern(Node::Number((value + 0.0).to_bits()))
    }

    /// The value of a part, if that is a constant.
    pub fn constant(&self, id: Id) -> Option<f64> {
        if let Node::Number(bits) = self.node(id) { Some(f64::from_bits(bits)) } else { None }
    }

    /// Whether a part is the constant 0.
    pub fn is_zero(&self, id: Id) -> bool {
        self.constant(id) == Some(0.0)
    }

    /// Whether its form shows a part to be a constant plus a multiple of a variable.
    #[doc(hidden)]
    pub fn is_linear(&self, id: Id, variable: Id) -> bool {
        // The degree of each part, with 2 for anything higher.
        let mut degrees: Vec<u8> = Vec::new();
        for &(node, _) in &self.nodes[..=id.0] {
            let highest = node.operands().map(|operand| degrees[operand.0]).max().unwrap_or(0);
            degrees.push(match node {
                Node::Variable => u8::from(degrees.len() == variable.0),
                Node::Binary(Operator::Add | Operator::Subtract, ..) => highest,
                Node::Binary(Operator::Multiply, a, b) => 2.min(degrees[a.0] + degrees[b.0]),
                Node::Binary(Operator::Divide, _, b) if degrees[b.0] == 0 => highest,
                _ => 2 * highest.min(1),
            });
        }
        degrees[id.0] <= 1
    }

    /// Adds a formula whose columns are these parts.
    pub fn add_expression(&mut self, expression: &Expression, columns: &[Id]) -> Id {
        let operands = expression.operands().iter();
        let operands = Vec::from_iter(operands.map(|each| self.add_expression(each, columns)));
        match *expression {
            Expression::Number(value) => self.number(value),
            Expression::Column(position) => columns[position],
            Expression::Call(function, _) => self.call(function, operands[0]),
            Expression::Binary(operator, _) => self.binary(operator, operands[0], operands[1]),
            Expression::Hill(_) => self.hill(operands[0], operands[1], operands[2]),
        }
    }

    /// A function of a part.
    pub fn call(&mut self, function: Function, argument: Id) -> Id {
        match self.constant(argument) {
            Some(value) => self.number(function.of(value)),
            None => self.intern(Node::Call(function, argument)),
        }
    }

    /// An operation on two parts, simplified.
    pub fn binary(&mut self, operator: Operator, left: Id, right: Id) -> Id {
        use Operator::{Add, Divide, Gate, Multiply, Power, Subtract};
        match (operator, self.constant(left), self.constant(right)) {
            (_, Some(a), Some(b)) => self.number(operator.of(a, b)),
            (Add, Some(0.0), _) | (Multiply, Some(1.0), _) | (Multiply, _, Some(0.0)) => right,
            (Add | Subtract, _, Some(0.0))
            | (Multiply | Divide, _, Some(1.0))
            | (Multiply | Divide | Gate, Some(0.0), _) => left,
            (Power, _, Some(n)) if n.fract() == 0.0 && n.abs() <= LARGEST_WHOLE_POWER => {
                self.whole_power(left, n as i32)
            }
            _ => match self.separated(operator, left, right) {
                Some(product) => product,
                None => self.intern(Node::Binary(operator, left, right)),
            },
        }
    }

    /// The sum of two parts.
    pub fn add(&mut self, left: Id, right: Id) -> Id {
        self.binary(Operator::Add, left, right)
    }

    /// Their difference.
    pub fn subtract(&mut self, left: Id, right: Id) -> Id {
        self.binary(Operator::Subtract, left, right)
    }

    /// Their product.
    pub fn multiply(&mut self, left: Id, right: Id) -> Id {
        self.binary(Operator::Multiply, left, right)
    }

    /// Their quotient.
    pub fn divide(&mut self, left: Id, right: Id) -> Id {
        self.binary(Operator::Divide, left, right)
    }

    /// A part as a row, even if it is one value. `ones` is a table of them.
    pub fn as_row(&mut self, id: Id, ones: Id) -> Id {
        if self.kind(id).is_row { id } else { self.intern(Node::Binary(Operator::Gate, id, ones)) }
    }

    /// A part as a value times a row, even if it is one value. `ones` is a table of them.
    pub fn factored(&mut self, id: Id, ones: Id) -> Factored {
        match self.factors(id) {
            Some((scale, row)) if self.kind(row).is_row => Factored { scale, row, is_fixed: true },
            Some(_) => Factored { scale: id, row: ones, is_fixed: true },
            None => Factored { scale: self.number(1.0), row: id, is_fixed: false },
        }
    }

    pub(crate) fn node(&self, id: Id) -> Node {
        self.nodes[id.0].0
    }

    pub(crate) fn kind(&self, id: Id) -> Kind {
        self.nodes[id.0].1
    }

    fn intern(&mut self, node: Node) -> Id {
        let kind = node.operands().fold(Kind::SETTING, |kind, each| kind.with(self.kind(each)));
        *self.known.entry(node).or_insert_with(|| {
            self.nodes.push((node, kind));
            Id(self.nodes.len() - 1)
        })
    }

    /// A product of values and tables, in whatever order it was written, as one value times one table. So
    /// too a sum of multiples of one table.
    fn separated(&mut self, operator: Operator, left: Id, right: Id) -> Option<Id> {
        let kind = self.kind(left).with(self.kind(right));
        if !(kind.is_row && kind.varies) {
            return None;
        }
        let ((left_value, left_table), (right_value, right_table)) =
            (self.factors(left)?, self.factors(right)?);
        let (value, table) = match operator {
            Operator::Multiply | Operator::Divide => (
                self.binary(operator, left_value, right_value),
                self.binary(operator, left_table, right_table),
            ),
            Operator::Add | Operator::Subtract if left_table == right_table => {
                (self.binary(operator, left_value, right_value), left_table)
            }
            Operator::Gate if self.kind(right) == Kind::TABLE => {
                (left_value, self.binary(operator, left_table, right))
            }
            _ => return None,
        };
        Some(self.intern(Node::Binary(Operator::Multiply, value, table)))
    }

    /// The value and the table whose product a part is.
    fn factors(&mut self, id: Id) -> Option<(Id, Id)> {
        let one = self.number(1.0);
        match self.node(id) {
            _ if !self.kind(id).is_row => Some((id, one)),
            _ if !self.kind(id).varies => Some((one, id)),
            Node::Binary(Operator::Multiply, value, table)
                if !self.kind(value).is_row && !self.kind(table).varies =>
            {
                Some((value, table))
            }
            _ => None,
        }
    }

    fn whole_power(&mut self, base: Id, exponent: i32) -> Id {
        let one = self.number(1.0);
        if exponent < 0 {
            let power = self.whole_power(base, -exponent);
            return self.divide(one, power);
        }
        if exponent == 0 {
            return one;
        }
        let root = self.whole_power(base, exponent / 2);
        let square = self.multiply(root, root);
        if exponent % 2 == 0 { square } else { self.multiply(square, base) }
    }

    /// As [`hill`](crate::operations::hill). Where q is capped, its own derivative may overflow and is not used.
    fn hill(&mut self, x: Id, half: Id, exponent: Id) -> Id {
        let (one, cap) = (self.number(1.0), self.number(SATURATED));
        let ratio = self.divide(x, half);
        let power = self.binary(Operator::Power, ratio, exponent);
        let power = self.binary(Operator::Least, power, cap);
        let sum = self.add(one, power);
        self.divide(power, sum)
    }
}
