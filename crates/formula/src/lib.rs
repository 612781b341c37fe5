//! Formulas, from text to numbers. This crate is a part of `plaque`, and no interface for other programs.
//!
//! [`parse`] gives an [`Expression`], which can be evaluated for columns of points. For more, put
//! expressions into a [`Graph`], take their derivatives there, and run a [`Program`] of them on a [`Machine`].
//!
//! ```
//! use plaque_formula::{Expression, Graph, Kind, Machine, Program, parse};
//!
//! let mut graph = Graph::default();
//! let x = graph.variable(Kind::VALUE);
//! let cube = graph.add_expression(&parse("x^3", &mut |_| Ok(Expression::Column(0)))?, &[x]);
//! let slope = graph.derivative(cube, x);
//! let mut machine = Machine::new(Program::new(&graph, &[vec![slope]]).into(), 0.0, 0);
//! machine.set(x, 2.0);
//! machine.prepare();
//! machine.run(0);
//! assert_eq!(machine.value(slope), 12.0);
//! # Ok::<(), String>(())
//! ```

// Plain index loops inline into the SIMD kernels; iterator closures may not.
#![allow(clippy::needless_range_loop)]

mod derivative;
mod expression;
mod graph;
mod in_lanes;
mod interval;
mod logistic;
mod machine;
mod operations;
mod parser;
mod printing;
mod program;
mod pulses;
mod rounding;
mod series;
mod words;

pub use expression::Expression;
pub use graph::{Factored, Graph, Id, Kind};
pub use interval::{Hidden, Interval};
pub use machine::Machine;
pub use operations::{Function, Operator};
pub use parser::{Word, functions_in, names_in, names_outside, parse, parse_with, parse_words};
pub use program::Program;
pub use pulses::Role;
pub use series::{MOST_TERMS, Terms, quotient, term};
pub use words::{excerpt, parse_number, spelt_out};
