//! A user's own results: formulas of the fields, and of the whole course.

mod gauges;
mod values;
pub mod vocabulary;

use plaque_formula::{Expression, Operator, names_in, parse_with};

use crate::model::key::Source;
use crate::model::laws::Total;
use crate::model::names::interned;
use crate::model::symbols::{Meaning, Symbols};
use crate::{Error, Field, Points, Quantity};

/// In all formulas together.
const MOST_OF_COURSE: usize = 200;
/// The function that gives a name under its treatments.
const TREATED: &str = "treated";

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
}

impl OfCourse {
    const ALL: [Self; 6] =
        [Self::Initial, Self::Final, Self::Area, Self::Peak, Self::Trough, Self::When];

    /// Its name in formulas.
    pub fn name(self) -> &'static str {
        ["initial", "final", "area", "peak", "trough", "when"][self as usize]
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
    /// t
    Time,
    /// The result with this index.
    Result(usize),
    /// A function of the course of a formula.
    OfCourse(OfCourse, Expression),
}

/// What a formula depends on.
#[derive(Clone, Copy, Debug, Default)]
struct Needs {
    /// It changes along a course.
    changes: bool,
    /// It has no meaning at a steady state.
    time: bool,
    /// A quantity that exists only at a steady state, and one that comes from the distribution.
    steady: Option<Quantity>,
    summary: Option<Quantity>,
    /// The integrations that must come before it is known.
    rounds: usize,
}

impl Needs {
    fn and(self, other: Self) -> Self {
        Self {
            changes: self.changes || other.changes,
            time: self.time || other.time,
            steady: self.steady.or(other.steady),
            summary: self.summary.or(other.summary),
            rounds: self.rounds.max(other.rounds),
        }
    }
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
    /// Each result with a name that it uses outside `treated()`.
    untreated: Vec<(&'static str, &'static str)>,
}

/// Gives a name that is no result of the model its number. An error gives the cause and the fix.
type Numbers<'a> = &'a mut dyn FnMut(&str) -> Result<Source, String>;

impl Derived {
    /// Reads formulas by their names. `symbols` has the sweep's other names.
    pub fn new(
        texts: &[(&str, &str)],
        symbols: Symbols,
        is_in_time: bool,
        numbers: Numbers,
    ) -> Result<Self, Error> {
        let mut derived = Self { is_in_time, ..Self::default() };
        let mut left = Vec::from_iter(
            texts
                .iter()
                .map(|&(name, text)| (interned(name), text, names_in(text).unwrap_or_default())),
        );
        while !left.is_empty() {
            let is_waiting = |used: &String| left.iter().any(|other| other.0 == used);
            let Some(ready) = left.iter().position(|each| !each.2.iter().any(is_waiting)) else {
                let names = Vec::from_iter(left.iter().map(|each| each.0)).join(", ");
                let problem = format!(
                    "these results use themselves or each other in a cycle: {names}; break it"
                );
                return Err(Error::Law { key: left[0].0, problem });
            };
            let (name, text, _) = left.remove(ready);
            derived
                .add(name, text, symbols, numbers)
                .map_err(|problem| Error::Law { key: name, problem })?;
        }
        Ok(derived)
    }

    fn add(
        &mut self,
        name: &'static str,
        text: &str,
        symbols: Symbols,
        numbers: Numbers,
    ) -> Result<(), String> {
        let results = &Vec::from_iter(self.definitions.iter().map(|each| each.name));
        let symbols = Symbols { results, ..symbols };
        let functions = OfCourse::ALL.iter().map(|function| function.name()).chain([TREATED]);
        let expression = parse_with(text, &Vec::from_iter(functions), &mut |word, argument| {
            let function = OfCourse::ALL.iter().find(|function| function.name() == word);
            let operand = match (function, argument) {
                (Some(&function), Some(argument)) => {
                    Operand::OfCourse(function, argument.without_overflow())
                }
                (None, Some(argument)) => self.treated(&argument)?,
                (_, None) => self.operand(name, word, symbols, numbers)?,
            };
            self.column_of(operand).map(Expression::Column)
        })?;
        let expression = expression.without_overflow();
        let needs = self.needs_of(&expression);
        if needs.time && !self.is_in_time {
            return Err(
                "this needs a solution in time; add a [dynamics] section, or use `simulate`".into(),
            );
        }
        if let Some(quantity) = needs.steady.filter(|_| needs.time) {
            return Err(only_steady(quantity));
        }
        self.definitions.push(Definition { name, text: text.into(), expression, needs });
        Ok(())
    }

    /// What a word stands for in the formula of a result.
    fn operand(
        &mut self,
        result: &'static str,
        word: &str,
        symbols: Symbols,
        numbers: Numbers,
    ) -> Result<Operand, String> {
        let meaning = symbols.meaning(word);
        Ok(match meaning {
            Meaning::Result(index) => Operand::Result(index),
            Meaning::Amount(index) => Operand::Quantity(Quantity::Amount(symbols.amounts[index])),
            Meaning::Drug(index) => Operand::Quantity(Quantity::Level(symbols.drugs[index])),
            Meaning::Total(Total::Cells) => Operand::Quantity(Quantity::Field(Field::M)),
            Meaning::Total(Total::Lipid) => Operand::Quantity(Quantity::Field(Field::AM)),
            Meaning::Quantity(quantity) => Operand::Quantity(quantity),
            Meaning::Time => Operand::Time,
            _ => {
                let source = numbers(word)?;
                let name = if let Meaning::Parameter(own) = meaning { own.name() } else { word };
                self.untreated.push((result, interned(name)));
                Operand::Value(source)
            }
        })
    }

    /// Its argument must be the name that was read last.
    fn treated(&mut self, argument: &Expression) -> Result<Operand, String> {
        if let Expression::Column(column) = *argument
            && let Operand::Value(source) = self.operands[column]
            && let Some((_, name)) = self.untreated.pop()
        {
            return Ok(Operand::Treated(name, source));
        }
        Err("treated() takes the name of one parameter, constant, axis or column, as in area(treated(sigma_L))".into())
    }

    fn column_of(&mut self, operand: Operand) -> Result<usize, String> {
        if let Some(column) = self.operands.iter().position(|known| *known == operand) {
            return Ok(column);
        }
        let changing = Needs { changes: true, ..Needs::default() };
        self.needs.push(match operand {
            Operand::Value(_) => Needs::default(),
            Operand::Treated(..) => changing,
            Operand::Time => Needs { time: true, ..changing },
            Operand::Result(index) => self.definitions[index].needs,
            Operand::Quantity(quantity) if quantity.is_summary() => {
                Needs { summary: Some(quantity), ..changing }
            }
            Operand::Quantity(Quantity::Amount(_) | Quantity::Level(_)) => changing,
            Operand::Quantity(quantity) if Quantity::all_in_time().contains(&quantity) => changing,
            Operand::Quantity(quantity) => Needs { steady: Some(quantity), ..changing },
            Operand::OfCourse(function, ref argument) => {
                self.needs_of_course(function, argument)?
            }
        });
        self.operands.push(operand);
        Ok(self.operands.len() - 1)
    }

    fn needs_of_course(&self, function: OfCourse, argument: &Expression) -> Result<Needs, String> {
        let within = self.needs_of(argument);
        if self.operands.iter().filter(|each| matches!(each, Operand::OfCourse(..))).count()
            == MOST_OF_COURSE
        {
            return Err(format!(
                "there are more than {MOST_OF_COURSE} functions of the course; use fewer"
            ));
        }
        if let Some(quantity) = within.steady {
            return Err(only_steady(quantity));
        }
        if let Some(summary) = within.summary.filter(|_| function.follows_steps()) {
            let [summary, function] = [summary.name(), function.name()];
            return Err(format!(
                "{summary} is not solved between the stored times, so {function}() cannot take it; use initial({summary}), final({summary}) or dynamics/{summary}"
            ));
        }
        if function == OfCourse::When {
            self.check_condition(argument)?;
        }
        let rounds = match function {
            OfCourse::Initial => within.rounds,
            OfCourse::Final => within.rounds.max(1),
            _ => within.rounds + 1,
        };
        Ok(Needs { time: true, rounds, ..Needs::default() })
    }

    fn check_condition(&self, condition: &Expression) -> Result<(), String> {
        let is_extreme_of = |side: &Expression, other: &Expression| match *self.unfolded(side) {
            Expression::Column(column) => {
                matches!(&self.operands[column], Operand::OfCourse(OfCourse::Peak | OfCourse::Trough, of) if of == other)
            }
            _ => false,
        };
        if let Some(([a, b], _)) = self.comparison(condition) {
            if is_extreme_of(a, b) || is_extreme_of(b, a) {
                return Err("a course only touches its own peak or trough, so rounding would decide this time; compare with a share of it, as in when(L > 0.99 * peak(L))".into());
            }
        } else if !self.compares(condition) {
            return Err("when() takes a comparison, as in when(L < 2)".into());
        }
        Ok(())
    }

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

    /// Whether it has a comparison in it, or a result that may be one.
    fn compares(&self, expression: &Expression) -> bool {
        let is_result = |column: usize| matches!(self.operands[column], Operand::Result(_));
        let expression = self.unfolded(expression);
        expression.jumps_with(&|_| true)
            || (!expression.operands().is_empty() && expression.uses(&is_result))
    }

    fn needs_of(&self, expression: &Expression) -> Needs {
        match *expression {
            Expression::Column(column) => self.needs[column],
            _ => expression
                .operands()
                .iter()
                .map(|each| self.needs_of(each))
                .fold(Needs::default(), Needs::and),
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

    /// Whether one of them uses `treated()`.
    pub fn has_treated_names(&self) -> bool {
        self.operands.iter().any(|operand| matches!(operand, Operand::Treated(..)))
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

fn only_steady(quantity: Quantity) -> String {
    format!(
        "{} belongs to a steady state, and has no course in time; use it in a result of steady states alone",
        quantity.name()
    )
}
