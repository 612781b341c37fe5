//! Reads a user's results from their text.

use plaque_formula::{Expression, Operator, Word, names_in, names_outside, parse_words};

use super::needs::only_steady;
use super::{Definition, Derived, OfCourse, Operand};
use crate::model::key::{Source, TREATED_RATES};
use crate::model::laws::{BUILT_IN, Law, Laws, Symbol, Total};
use crate::model::names::interned;
use crate::model::symbols::{Meaning, SUM, Symbols, summand, within_a_sum};
use crate::shortcuts::paper::closed::{flow_formula, steady_flow_formula};
use crate::{Error, Field, Parameter, Quantity};

/// The function that gives a name under its treatments.
const TREATED: &str = "treated";

/// Gives a name that is no result of the model its number. An error gives the cause and the fix.
type Numbers<'a> = &'a mut dyn FnMut(&str) -> Result<Source, String>;

/// Reads the formula of one result.
struct Reader<'a> {
    derived: &'a mut Derived,
    result: &'static str,
    symbols: Symbols<'a>,
    /// The user's, if there are any.
    laws: Option<&'a Laws>,
    numbers: Numbers<'a>,
    /// Whether it is read for steady states alone.
    is_steady: bool,
}

/// The names in a formula, but for those that belong to a cell in a sum.
pub fn names_used_in(text: &str) -> Result<Vec<String>, String> {
    let (mut names, outside) = (names_in(text)?, names_outside(text, SUM)?);
    names.retain(|name| !is_of_a_cell(name) || outside.contains(name));
    Ok(names)
}

fn is_of_a_cell(name: &str) -> bool {
    ["a", "j"].contains(&name) || Law::named(name).is_some()
}

impl Derived {
    /// Reads formulas by their names. `symbols` has the sweep's other names.
    pub fn new(
        texts: &[(&str, &str)],
        (symbols, laws): (Symbols, Option<&Laws>),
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
            let (result, text, _) = left.remove(ready);
            let results = &Vec::from_iter(derived.definitions.iter().map(|each| each.name));
            let symbols = Symbols { results, ..symbols };
            let reader =
                Reader { derived: &mut derived, result, symbols, laws, numbers, is_steady: false };
            reader.add(text).map_err(|problem| Error::Law { key: result, problem })?;
        }
        Ok(derived)
    }
}

impl Reader<'_> {
    fn parse(&mut self, text: &str) -> Result<Expression, String> {
        let functions = OfCourse::ALL.iter().map(|function| function.name()).chain([TREATED, SUM]);
        let expression =
            parse_words(text, &Vec::from_iter(functions), &mut |word| self.meaning(word))?;
        Ok(expression.without_overflow())
    }

    fn add(mut self, text: &str) -> Result<(), String> {
        let expression = self.parse(text)?;
        let needs = self.derived.needs_of(&expression);
        if needs.time && !self.derived.is_in_time {
            return Err(
                "this needs a solution in time; add a [dynamics] section, or use `simulate`".into(),
            );
        }
        if let Some(quantity) = needs.steady.filter(|_| needs.time) {
            return Err(only_steady(quantity));
        }
        let mut steady_expression = expression.clone();
        if self.derived.has_flows && !needs.time {
            let noted = self.derived.untreated.len();
            self.is_steady = true;
            steady_expression = self.parse(text)?;
            self.derived.untreated.truncate(noted);
        }
        let (name, text) = (self.result, text.into());
        let definition = Definition { name, text, expression, steady_expression, needs };
        self.derived.definitions.push(definition);
        Ok(())
    }

    fn meaning(&mut self, word: Word) -> Result<Expression, String> {
        let (name, is_in_sum) = (word.name, word.within.contains(&SUM));
        let function = OfCourse::ALL.into_iter().find(|function| function.name() == name);
        let meaning = match function {
            _ if word.arguments.is_empty() && is_in_sum && is_of_a_cell(name) => {
                return self.of_a_cell(name);
            }
            _ if word.arguments.is_empty() => self.name(name, is_in_sum)?,
            Some(function) => self.of_course(function, word.arguments)?,
            None if name == SUM => {
                self.derived.column_of(Operand::Sum(summand(word)?.without_overflow()))?
            }
            None => self.treated(&word.arguments)?,
        };
        let needs = self.derived.needs_of(&meaning);
        if is_in_sum && (needs.clock || needs.summary.is_some()) {
            return Err(format!(
                "a sum cannot hold `{name}`, which needs the time, a drug, the course or a summary; take it out of the brackets, as in t * sum(a)"
            ));
        }
        Ok(meaning)
    }

    fn name(&mut self, name: &str, is_in_sum: bool) -> Result<Expression, String> {
        let (symbols, meaning) = (self.symbols, self.symbols.meaning(name));
        let operand = match meaning {
            Meaning::Result(index) => Operand::Result(index),
            Meaning::Amount(index) => Operand::Quantity(Quantity::Amount(symbols.amounts[index])),
            Meaning::Drug(index) => Operand::Quantity(Quantity::Level(symbols.drugs[index])),
            Meaning::Total(total) if total.law().is_none() => {
                return self.symbol(Symbol::Total(total));
            }
            Meaning::Total(_) if is_in_sum => return Err(within_a_sum(name)),
            Meaning::Total(flow) => return self.flow(flow),
            Meaning::Quantity(quantity) => {
                self.laws.iter().try_for_each(|laws| laws.check_extreme(quantity))?;
                Operand::Quantity(quantity)
            }
            Meaning::Time => Operand::Time,
            Meaning::Load => {
                return Err("a result cannot use `a`, which belongs to one cell, but only in a sum, as in sum(a^2) / M".into());
            }
            _ => {
                let source = (self.numbers)(name)?;
                let name = if let Meaning::Parameter(own) = meaning { own.name() } else { name };
                self.derived.untreated.push((self.result, interned(name)));
                Operand::Value(source)
            }
        };
        self.derived.column_of(operand)
    }

    /// Its argument must be the name that was read last.
    fn treated(&mut self, arguments: &[Expression]) -> Result<Expression, String> {
        if let [Expression::Column(column)] = *arguments
            && let Operand::Value(source) = self.derived.operands[column]
            && let Some((_, name)) = self.derived.untreated.pop()
        {
            return self.derived.column_of(Operand::Treated(name, source));
        }
        Err("treated() takes the name of one parameter, constant, axis or column, as in area(treated(sigma_L))".into())
    }

    fn of_course(
        &mut self,
        function: OfCourse,
        mut arguments: Vec<Expression>,
    ) -> Result<Expression, String> {
        let (name, argument) = (function.name(), arguments.remove(0).without_overflow());
        let span = match <[Expression; 2]>::try_from(arguments) {
            Err(others) if others.is_empty() => None,
            _ if !function.follows_steps() => {
                return Err(format!("{name} takes one value; use a decimal point"));
            }
            Ok(span) => Some(span),
            Err(_) => {
                return Err(format!(
                    "{name} takes one value, or that and two times, as in {name}(…, 28, 35); use a decimal point"
                ));
            }
        };
        self.derived.column_of(Operand::OfCourse(function, argument, span))
    }

    fn of_a_cell(&mut self, name: &str) -> Result<Expression, String> {
        use Meaning::{Amount, Drug, Result, Value};
        if matches!(self.symbols.meaning(name), Value(_) | Amount(_) | Drug(_) | Result(_)) {
            return Err(format!(
                "in a sum, `{name}` belongs to each cell, and it is a name of yours too; rename yours"
            ));
        }
        self.symbol(match Law::named(name) {
            Some(law) => Symbol::Rate(law.of_one_cell()?),
            None if name == "a" => Symbol::Load,
            None => Symbol::Class,
        })
    }

    /// The built-in laws need no chain for these, unless death depends on load.
    fn flow(&mut self, flow: Total) -> Result<Expression, String> {
        self.derived.has_flows = true;
        let mut is_set = |parameter: Parameter| {
            (self.numbers)(parameter.name()).map(|source| source != Source::Number(0.0))
        };
        let formula = match flow {
            _ if self.laws.is_some() => None,
            Total::Released if is_set(Parameter::PsiBeta)? => None,
            _ if !self.is_steady => flow_formula(flow),
            _ => steady_flow_formula(
                flow,
                is_set(Parameter::PsiBeta)? || is_set(Parameter::PsiGamma)?,
            ),
        };
        let Some(formula) = formula else {
            return self.symbol(Symbol::Total(flow));
        };
        plaque_formula::parse(formula, &mut |name| match Symbols::default().meaning(name) {
            Meaning::Parameter(parameter) => self.symbol(Symbol::Parameter(parameter)),
            _ if name == "B" => self.derived.column_of(Operand::EatenLipid),
            _ => self.name(name, false),
        })
    }

    /// What a symbol of the laws is among the operands. Parameters and names have the values that are in force.
    fn symbol(&mut self, symbol: Symbol) -> Result<Expression, String> {
        let laws = self.laws.unwrap_or(&BUILT_IN);
        let name = laws.name_of(symbol);
        let operand = match symbol {
            Symbol::Parameter(own) if !TREATED_RATES.contains(&own) => {
                Operand::Value((self.numbers)(name)?)
            }
            Symbol::Name(_) if self.symbols.drugs.contains(&name) => {
                Operand::Quantity(Quantity::Level(name))
            }
            Symbol::Parameter(_) | Symbol::Name(_) => Operand::Treated(name, (self.numbers)(name)?),
            Symbol::Load => Operand::Load,
            Symbol::Class => Operand::Class,
            Symbol::Amount(_) => return self.name(name, false),
            Symbol::Total(Total::Cells) => Operand::Quantity(Quantity::Field(Field::M)),
            Symbol::Total(Total::Lipid) => Operand::Quantity(Quantity::Field(Field::AM)),
            Symbol::Total(total) => Operand::Sum(self.of_laws(&laws.total(total).expression)?),
            Symbol::Sum(index) => Operand::Sum(self.of_laws(&laws.sums()[index].share.expression)?),
            Symbol::Rate(law) => return self.rate(law),
        };
        self.derived.column_of(operand)
    }

    /// A full cell takes nothing up, and an empty one gives nothing.
    fn rate(&mut self, law: Law) -> Result<Expression, String> {
        let rate = self.of_laws(&self.laws.unwrap_or(&BUILT_IN).rate(law).expression)?;
        let load = self.symbol(Symbol::Load)?;
        let room = match law {
            Law::Uptake => Expression::binary(Operator::Subtract, Expression::Number(1.0), load),
            Law::Offloading => load,
            _ => return Ok(rate),
        };
        Ok(Expression::binary(Operator::Gate, rate, room))
    }

    /// A formula of the laws, with operands for its columns.
    fn of_laws(&mut self, formula: &Expression) -> Result<Expression, String> {
        let symbols = self.laws.unwrap_or(&BUILT_IN).symbols();
        let mut meanings = Vec::new();
        for (column, &symbol) in symbols.iter().enumerate() {
            let is_used = formula.uses(&|used| used == column);
            meanings.push(if is_used { self.symbol(symbol)? } else { Expression::Number(0.0) });
        }
        Ok(formula.with_columns(&|column| meanings[column].clone()).without_overflow())
    }
}
