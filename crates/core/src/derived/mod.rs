//! A user's own results: formulas of the fields, and of the whole course.

mod courses;
mod gauges;
mod needs;
mod reading;
mod sums;
mod values;
pub mod vocabulary;

use plaque_formula::{Expression, Operator};

use crate::model::key::Source;
use crate::observe::gauges::SAME_TIME;
use crate::{Error, Points, Quantity};
use needs::{Needs, only_steady};
pub use reading::names_used_in;

/// What makes one number of a course.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum OfCourse {
    Initial,
    Final,
    Area,
    Peak,
    Trough,
    When,
    TimeOfPeak,
}

impl OfCourse {
    const ALL: [Self; 7] = [
        Self::Initial,
        Self::Final,
        Self::Area,
        Self::Peak,
        Self::Trough,
        Self::When,
        Self::TimeOfPeak,
    ];

    /// Its name in formulas.
    pub fn name(self) -> &'static str {
        ["initial", "final", "area", "peak", "trough", "when", "time_of_peak"][self as usize]
    }

    /// Whether it needs more than the two ends.
    pub fn follows_steps(self) -> bool {
        !matches!(self, Self::Initial | Self::Final)
    }
}

/// What a column in a derived formula stands for.
#[derive(Clone, Debug, PartialEq)]
pub enum Operand {
    /// A number of the point's.
    Value(Source),
    /// The value of this name, times the factors on it that are in force.
    Treated(&'static str, Source),
    /// A field, an amount or the level of a drug.
    Quantity(Quantity),
    /// A_M − M, from the solver's own state. In nearly empty cells that difference would have no digits.
    EatenLipid,
    /// t
    Time,
    /// The result with this index.
    Result(usize),
    /// a, within a sum.
    Load,
    /// j, within a sum.
    Class,
    /// What a cell adds, summed over all cells.
    Sum(Expression),
    /// A function of the course of a formula, and the times between which it looks if it does not take all.
    OfCourse(OfCourse, Expression, Option<[Expression; 2]>),
}

/// One result.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Definition {
    /// The name of its datasets.
    pub name: &'static str,
    /// As it was typed.
    pub text: String,
    /// Its columns count through [`Derived::operands`].
    pub expression: Expression,
    /// Its equal at a steady state, where the flows of lipid have formulas that keep more digits.
    steady_expression: Expression,
    needs: Needs,
}

/// The results, each after those that it uses.
#[derive(Clone, Debug, Default)]
pub struct Derived {
    definitions: Vec<Definition>,
    /// Each comes after those in it.
    operands: Vec<Operand>,
    needs: Vec<Needs>,
    is_in_time: bool,
    /// Whether one of them uses `released`, `taken_up` or `offloaded`.
    has_flows: bool,
    /// Each result with a name that it uses outside `treated()`.
    untreated: Vec<(&'static str, &'static str)>,
}

impl Derived {
    /// The formula of a result, in place of its name.
    fn unfolded<'a>(&'a self, mut expression: &'a Expression) -> &'a Expression {
        while let Expression::Column(column) = *expression
            && let Operand::Result(index) = self.operands[column]
        {
            expression = &self.definitions[index].expression;
        }
        expression
    }

    /// If a formula is one comparison: its lesser and its greater side, and whether they must differ.
    fn comparison<'a>(&'a self, expression: &'a Expression) -> Option<(&'a [Expression; 2], bool)> {
        match self.unfolded(expression) {
            Expression::Binary(operator, sides) if operator.jumps() => {
                Some((sides, *operator == Operator::Below))
            }
            _ => None,
        }
    }

    /// The results.
    pub fn definitions(&self) -> &[Definition] {
        &self.definitions
    }

    /// What the columns of their expressions stand for.
    pub fn operands(&self) -> &[Operand] {
        &self.operands
    }

    /// Each result with a name that it uses outside `treated()`.
    pub fn untreated(&self) -> &[(&'static str, &'static str)] {
        &self.untreated
    }

    /// Whether one of them needs the value of a name under its treatments.
    pub fn has_treated_names(&self) -> bool {
        self.operands.iter().any(|operand| matches!(operand, Operand::Treated(..)))
    }

    /// Whether one of them needs a sum over the cells.
    pub fn has_sums(&self) -> bool {
        self.operands.iter().any(|operand| matches!(operand, Operand::Sum(_)))
    }

    /// Whether one of them is beyond what result files could hold before format 5.
    pub fn needs_format_5(&self) -> bool {
        let is_new = |operand: &Operand| match *operand {
            Operand::OfCourse(function, _, ref span) => {
                span.is_some() || function == OfCourse::TimeOfPeak
            }
            Operand::Quantity(quantity) => quantity.needs_format_5(),
            _ => false,
        };
        self.has_treated_names()
            || self.has_sums()
            || self.has_flows
            || self.operands.iter().any(is_new)
    }

    /// Whether the result of this name uses what the empty lesion reaches, and so may have a value without a steady state.
    pub fn is_of_attractor(&self, name: &str) -> bool {
        self.definitions.iter().any(|each| each.name == name && each.needs.attractor)
    }

    /// The results that a steady state has.
    pub fn steady(&self) -> impl Iterator<Item = Quantity> {
        self.named(Quantity::Derived, |needs| !needs.time && (needs.changes || !self.is_in_time))
    }

    /// The results that have a value at each time.
    pub fn in_time(&self) -> impl Iterator<Item = Quantity> {
        self.named(Quantity::Derived, |needs| {
            self.is_in_time && needs.changes && needs.steady.is_none()
        })
    }

    /// The results that are one number for a whole course.
    pub fn endpoints(&self) -> impl Iterator<Item = Quantity> {
        self.named(Quantity::Endpoint, |needs| self.is_in_time && !needs.changes)
    }

    fn named(
        &self,
        kind: fn(&'static str) -> Quantity,
        is_meant: impl Fn(Needs) -> bool,
    ) -> impl Iterator<Item = Quantity> {
        self.definitions
            .iter()
            .filter(move |each| is_meant(each.needs))
            .map(move |each| kind(each.name))
    }

    /// Refuses a result that no solution in time has.
    pub fn check_in_time(&self) -> Result<(), Error> {
        match self.definitions.iter().find_map(|each| Some((each.name, each.needs.steady?))) {
            Some((key, quantity)) => Err(Error::Law { key, problem: only_steady(quantity) }),
            None => Ok(()),
        }
    }

    /// Refuses a span of time that no point can have, in a course that ends at this time.
    pub fn check_spans(&self, end: f64) -> Result<(), Error> {
        let number = |column: usize| match self.operands[column] {
            Operand::Value(Source::Number(value)) => Expression::Number(value),
            _ => Expression::Column(column),
        };
        for (column, operand) in self.operands.iter().enumerate() {
            let Operand::OfCourse(function, _, Some(span)) = operand else { continue };
            let [from, to] = span.each_ref().map(|time| match time.with_columns(&number) {
                Expression::Number(time) => Some(time),
                _ => None,
            });
            let (from, to) = (from.unwrap_or(0.0), to.unwrap_or(end));
            if !is_span([from, to], end) {
                let uses = |own: &&Definition| own.expression.uses(&|used| used >= column);
                let key = self.definitions.iter().find(uses).map_or("derived", |own| own.name);
                let problem = format!(
                    "the span of {}() must run forwards, between 0 and the last time, which is {end}; change it, or add a later time",
                    function.name()
                );
                return Err(Error::Law { key, problem });
            }
        }
        Ok(())
    }

    /// The quantities of the model that they use.
    pub fn quantities(&self) -> impl Iterator<Item = Quantity> {
        self.operands.iter().filter_map(|each| {
            if let Operand::Quantity(quantity) = *each { Some(quantity) } else { None }
        })
    }

    /// A copy that has the values of one point, as numbers.
    #[must_use]
    pub fn at_point(&self, points: &Points, index: usize) -> Self {
        let mut copy = self.clone();
        for operand in &mut copy.operands {
            if let Operand::Value(source) | Operand::Treated(_, source) = operand {
                *source = Source::Number(points.value(*source, index));
            }
        }
        copy
    }
}

fn is_span([from, to]: [f64; 2], end: f64) -> bool {
    0.0 <= from && from <= to && to <= end * (1.0 + SAME_TIME)
}
