//! Runs a program. Each instruction covers all lanes, and all entries of a row.

use std::sync::Arc;

use plaque_lanes::{Lanes, apart};

use crate::graph::Node;
use crate::program::{Instruction, Place};
use crate::{Function, Id, Operator, Program};

/// A program with the values of its parts, one in each lane.
pub struct Machine<R> {
    pub(crate) program: Arc<Program>,
    pub(crate) values: Vec<R>,
    pub(crate) rows: Vec<Vec<R>>,
}

impl<R: Lanes> Machine<R> {
    /// For rows of `len` entries. Every variable starts at 0.
    pub fn new(program: Arc<Program>, zero: R, len: usize) -> Self {
        let values = program.values.iter().map(|&value| zero.splat(value)).collect();
        Self { values, rows: vec![vec![zero; len]; program.rows], program }
    }

    /// Gives a variable its value.
    #[inline(always)]
    pub fn set(&mut self, variable: Id, value: R) {
        if let Place::Value(index) = self.program.places[variable.0] {
            self.values[index] = value;
        }
    }

    /// Gives a table its entries, by their index.
    pub fn set_table(&mut self, variable: Id, entry: impl Fn(usize) -> f64) {
        if let Place::Row(row) = self.program.places[variable.0] {
            for (index, value) in self.rows[row].iter_mut().enumerate() {
                *value = value.splat(entry(index));
            }
        }
    }

    /// The row of a variable, unless no result needs it.
    #[inline(always)]
    pub fn row_mut(&mut self, variable: Id) -> Option<&mut [R]> {
        let Place::Row(row) = self.program.places[variable.0] else { return None };
        Some(&mut self.rows[row])
    }

    /// A result that is one value.
    #[inline(always)]
    pub fn value(&self, result: Id) -> R {
        self.operand(self.program.places[result.0])[0]
    }

    /// A result that is a row.
    #[inline(always)]
    pub fn row(&self, result: Id) -> &[R] {
        self.operand(self.program.places[result.0])
    }

    /// Works out all that does not vary. Call it after the settings and the tables are set.
    pub fn prepare(&mut self) {
        execute(&self.program.preparation, &mut self.values, &mut self.rows);
    }

    /// Works out the results of a stage. Those before it must be up to date.
    pub fn run(&mut self, stage: usize) {
        execute(&self.program.stages[stage], &mut self.values, &mut self.rows);
    }

    #[inline(always)]
    fn operand(&self, place: Place) -> &[R] {
        operand(place, &self.values, &self.rows)
    }
}

#[inline(always)]
pub(crate) fn operand<'a, R>(place: Place, values: &'a [R], rows: &'a [Vec<R>]) -> &'a [R] {
    match place {
        Place::Value(index) => std::slice::from_ref(&values[index]),
        Place::Row(index) => &rows[index],
    }
}

#[inline(never)]
fn execute<R: Lanes>(instructions: &[Instruction], values: &mut [R], rows: &mut [Vec<R>]) {
    apart!(values[0], {
        for &Instruction { node, out, operands } in instructions {
            match (out, operands) {
                (Place::Value(out), [Place::Value(a), Place::Value(b)]) => {
                    values[out] = operate(node, values[a], values[b]);
                }
                (Place::Row(out), [a, b]) => {
                    let mut row = std::mem::take(&mut rows[out]);
                    operate_on_rows(
                        node,
                        operand(a, values, rows),
                        operand(b, values, rows),
                        &mut row,
                    );
                    rows[out] = row;
                }
                (Place::Value(_), _) => {}
            }
        }
    });
}

/// An operand of one entry serves the whole row.
#[inline(always)]
fn operate_on_rows<R: Lanes>(node: Node, a: &[R], b: &[R], out: &mut [R]) {
    let len = out.len();
    macro_rules! each {
        ($x:ident, $y:ident, $value:expr) => {
            if a.len() < len {
                let ($x, b) = (a[0], &b[..len]);
                for index in 0..len {
                    let $y = b[index];
                    out[index] = $value;
                }
            } else if b.len() < len {
                let (a, $y) = (&a[..len], b[0]);
                for index in 0..len {
                    let $x = a[index];
                    out[index] = $value;
                }
            } else {
                let (a, b) = (&a[..len], &b[..len]);
                for index in 0..len {
                    let ($x, $y) = (a[index], b[index]);
                    out[index] = $value;
                }
            }
        };
    }
    match node {
        Node::Binary(Operator::Add, ..) => each!(x, y, x + y),
        Node::Binary(Operator::Subtract, ..) => each!(x, y, x - y),
        Node::Binary(Operator::Multiply, ..) => each!(x, y, x * y),
        _ => each!(x, y, operate(node, x, y)),
    }
}

#[inline(always)]
pub(crate) fn operate<R: Lanes>(node: Node, a: R, b: R) -> R {
    match node {
        Node::Binary(Operator::Add, ..) => a + b,
        Node::Binary(Operator::Subtract, ..) => a - b,
        Node::Binary(Operator::Multiply, ..) => a * b,
        Node::Binary(Operator::Divide, ..) => a / b,
        Node::Binary(Operator::Gate, ..) => R::select(b.positive(), a, a.splat(0.0)),
        Node::Binary(Operator::Least, ..) if is_finite(b) => a.at_most(b),
        Node::Binary(Operator::Greatest, ..) if is_finite(a) => b.at_least(a),
        Node::Binary(Operator::Below, ..) if is_finite(a - b) => truth(a.less(b), a),
        Node::Binary(Operator::AtMost, ..) if is_finite(a - b) => truth(!b.less(a), a),
        Node::Call(Function::Sqrt, _) => a.root(),
        // The sum turns −0 into 0.
        Node::Call(Function::Abs, _) => a.magnitude() + 0.0,
        Node::Call(Function::Finite, _) => {
            R::select(a.magnitude().less(a.splat(f64::INFINITY)), a, a.splat(0.0))
        }
        _ => a.load(&by_lane(node, &a.spill()[..R::LANES], &b.spill())),
    }
}

#[inline(always)]
fn truth<R: Lanes>(holds: R::Mask, like: R) -> R {
    R::select(holds, like.splat(1.0), like.splat(0.0))
}

#[inline(always)]
fn is_finite<R: Lanes>(x: R) -> bool {
    !R::any(!x.magnitude().less(x.splat(f64::INFINITY)))
}

#[inline(never)]
fn by_lane(node: Node, a: &[f64], b: &[f64]) -> [f64; plaque_lanes::MAX_LANES] {
    let mut out = [0.0; plaque_lanes::MAX_LANES];
    for lane in 0..a.len() {
        // Neighbouring points often share their operands.
        let is_repeat = lane > 0 && a[lane] == a[lane - 1] && b[lane] == b[lane - 1];
        out[lane] = match node {
            _ if is_repeat => out[lane - 1],
            Node::Call(function, _) => function.of(a[lane]),
            Node::Binary(operator, ..) => operator.of(a[lane], b[lane]),
            Node::Number(_) | Node::Variable => a[lane],
        };
    }
    out
}
