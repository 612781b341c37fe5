//! Runs a program. Each instruction covers all lanes, and all entries of a row.

use std::sync::Arc;

use plaque_lanes::{Lanes, apart};

use crate::graph::Node;
use crate::in_lanes::{Functions, operate};
use crate::program::{Instruction, Place};
use crate::{Id, Operator, Program};

/// A program with the values of its parts, one in each lane.
pub struct Machine<R> {
    pub(crate) program: Arc<Program>,
    pub(crate) values: Vec<R>,
    pub(crate) rows: Vec<Vec<R>>,
    /// The values that the tables were last worked out from, unless a row has been set since.
    shaping: Option<Vec<R>>,
}

impl<R: Lanes> Machine<R> {
    /// For rows of `len` entries. Every variable starts at 0.
    pub fn new(program: Arc<Program>, zero: R, len: usize) -> Self {
        let values = program.values.iter().map(|&value| zero.splat(value)).collect();
        Self { values, rows: vec![vec![zero; len]; program.rows], program, shaping: None }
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
        self.shaping = None;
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
        self.shaping = None;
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
        self.prepare_anew();
    }

    /// As [`prepare`](Self::prepare), and returns whether the rows are new. They stay while the settings in them do.
    #[doc(hidden)]
    pub fn prepare_anew(&mut self) -> bool {
        let Self { program, values, rows, shaping } = self;
        execute(&program.settings, Functions::OfLibrary, values, rows);
        let now = program.shaping.iter().map(|&index| values[index]);
        if shaping.as_ref().is_some_and(|before| now.clone().zip(before).all(have_one_value)) {
            return false;
        }
        *shaping = Some(now.collect());
        execute(&program.tables, Functions::OfLibrary, values, rows);
        true
    }

    /// Works out the results of a stage. Those before it must be up to date.
    pub fn run(&mut self, stage: usize) {
        execute(&self.program.stages[stage], Functions::InLanes, &mut self.values, &mut self.rows);
    }

    #[inline(always)]
    fn operand(&self, place: Place) -> &[R] {
        operand(place, &self.values, &self.rows)
    }
}

/// Bit for bit, in every lane.
fn have_one_value<R: Lanes>((one, other): (R, &R)) -> bool {
    apart!(one, {
        let [one, other] = [one.spill(), other.spill()];
        (0..R::LANES).all(|lane| one[lane].to_bits() == other[lane].to_bits())
    })
}

#[inline(always)]
pub(crate) fn operand<'a, R>(place: Place, values: &'a [R], rows: &'a [Vec<R>]) -> &'a [R] {
    match place {
        Place::Value(index) => std::slice::from_ref(&values[index]),
        Place::Row(index) => &rows[index],
    }
}

#[inline(never)]
fn execute<R: Lanes>(
    instructions: &[Instruction],
    functions: Functions,
    values: &mut [R],
    rows: &mut [Vec<R>],
) {
    apart!(values[0], {
        for &Instruction { node, out, operands } in instructions {
            match (out, operands) {
                (Place::Value(out), [Place::Value(a), Place::Value(b)]) => {
                    values[out] = operate(node, functions, values[a], values[b]);
                }
                (Place::Row(out), [a, b]) => {
                    let mut row = std::mem::take(&mut rows[out]);
                    operate_on_rows(
                        node,
                        functions,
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
fn operate_on_rows<R: Lanes>(node: Node, functions: Functions, a: &[R], b: &[R], out: &mut [R]) {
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
        _ => each!(x, y, operate(node, functions, x, y)),
    }
}
