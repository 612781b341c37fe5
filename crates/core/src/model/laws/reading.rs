//! Reads the laws from their text, and says what a name means in each place.

use plaque_formula::{Expression, Hidden, Interval, Operator, Word, parse_words};

use super::{EQUATIONS, Law, Laws, MOST_OWN_AMOUNTS, Statement, Sum, Symbol, Total};
use crate::model::names::interned;
use crate::model::symbols::{Meaning, SUM, Symbols, summand, within_a_sum};
use crate::{Error, Field, Parameter, Quantity};

/// In all formulas together.
const MOST_OPERATIONS: usize = 1000;
const MOST_SUMS: usize = 16;
/// Stands for a value without a bound, whose products with 0 are still 0.
const VAST: f64 = 1e30;

/// Where a formula stands, which decides the names that it may use.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Rate(Law),
    Equation,
    Total(Total),
}

/// One formula that is being read.
#[derive(Clone, Copy)]
struct Context<'a> {
    key: &'static str,
    place: Place,
    constants: &'a [&'a str],
}

impl Laws {
    /// The defaults, with these formulas in their place. Any other equation is that of a new amount.
    pub fn new(rates: &[(Law, &str)], equations: &[(&str, &str)]) -> Result<Self, Error> {
        Self::with_constants(rates, equations, &[])
    }

    /// As [`new`](Self::new), where one of the user's `constants` may hide `mu`.
    pub fn with_constants(
        rates: &[(Law, &str)],
        equations: &[(&str, &str)],
        constants: &[&str],
    ) -> Result<Self, Error> {
        let amounts = Vec::from_iter(EQUATIONS.iter().map(|equation| equation.0.name()));
        let mut laws = Self { amounts, ..Self::default() };
        for &(name, _) in equations {
            laws.add_amount(name).map_err(|problem| refusal(interned(name), problem))?;
        }
        for &law in Law::ALL {
            let given = rates.iter().rfind(|rate| rate.0 == law).map(|rate| rate.1);
            let context = Context { key: law.name(), place: Place::Rate(law), constants };
            let statement = laws.read(context, given, law.default_formula())?;
            laws.rates.push(statement);
        }
        for (index, key) in laws.amounts.clone().into_iter().enumerate() {
            let given = equations.iter().rfind(|each| each.0 == key).map(|each| each.1);
            let default = EQUATIONS.get(index).map_or("", |equation| equation.1);
            let context = Context { key, place: Place::Equation, constants };
            let statement = laws.read(context, given, default)?;
            laws.equations.push(statement);
        }
        for &total in Total::ALL {
            let context = Context { key: total.name(), place: Place::Total(total), constants };
            let statement = laws.read(context, None, total.formula())?;
            laws.totals.push(statement);
        }
        laws.check_size()?;
        laws.check_names_of_rates()?;
        Ok(laws)
    }

    fn check_size(&self) -> Result<(), Error> {
        let mut operations = 0;
        for statement in self.formulas() {
            operations += count_operations(&statement.expression);
            if operations > MOST_OPERATIONS {
                let problem = format!(
                    "the laws have more than {MOST_OPERATIONS} operations in all; simplify them"
                );
                return Err(refusal(statement.key, problem));
            }
        }
        Ok(())
    }

    /// Outside a sum, a user's name may be that of a rate.
    fn check_names_of_rates(&self) -> Result<(), Error> {
        for &law in Law::ALL.iter().filter(|law| self.names.contains(&law.name())) {
            if let Some(sum) = self.sums.iter().find(|sum| self.has(&sum.share, Symbol::Rate(law)))
            {
                let name = law.name();
                let problem = format!(
                    "`{name}` is that rate in a sum, and a law has it outside one too; there, write out its formula, or use another name"
                );
                return Err(refusal(sum.share.key, problem));
            }
        }
        Ok(())
    }

    fn add_amount(&mut self, name: &str) -> Result<(), String> {
        if self.amounts.contains(&name) {
            return Ok(());
        }
        let meaning = Symbols::default().meaning(name);
        if matches!(meaning, Meaning::Total(_)) {
            return Err(format!(
                "{name} is a sum over the cells, and has no equation of its own; change it through the rates"
            ));
        }
        let is_rate = Law::named(name).is_some();
        if is_rate || Self::is_reserved(name) || matches!(meaning, Meaning::Parameter(_)) {
            return Err(format!("`{name}` has a meaning already; give the amount another name"));
        }
        if self.own_amounts().len() == MOST_OWN_AMOUNTS {
            return Err(format!(
                "there are more than {MOST_OWN_AMOUNTS} amounts beside L and H; use fewer"
            ));
        }
        self.amounts.push(interned(name));
        Ok(())
    }

    fn read(
        &mut self,
        context: Context,
        given: Option<&str>,
        default: &str,
    ) -> Result<Statement, Error> {
        let (key, text) = (context.key, given.unwrap_or(default));
        let expression = parse_words(text, &[SUM], &mut |word| self.meaning(word, context))
            .and_then(|expression| self.without_jumps(expression))
            .map_err(|problem| refusal(key, problem))?;
        Ok(Statement { key, text: text.into(), is_given: given.is_some(), expression })
    }

    fn without_jumps(&self, expression: Expression) -> Result<Expression, String> {
        if expression.jumps_with(&|column| self.changes(column)) {
            return Err("a law may not round or compare an amount, since its solution would have no slope there; use hill(x, K, n), min or max".into());
        }
        Ok(expression)
    }

    fn meaning(&mut self, word: Word, context: Context) -> Result<Expression, String> {
        let (name, is_in_sum) = (word.name, !word.within.is_empty());
        if !word.arguments.is_empty() {
            return self.sum_of(summand(word)?, context);
        }
        let meaning = Symbols { amounts: &self.amounts, ..Symbols::default() }.meaning(name);
        if meaning == Meaning::Quantity(Quantity::Field(Field::Mu))
            && !context.constants.contains(&name)
        {
            return Ok(self.mean_load());
        }
        let symbol = match (context.place, Law::named(name).filter(|_| is_in_sum)) {
            (Place::Rate(_), Some(_)) => {
                return Err(format!(
                    "a sum in a rate cannot hold the rate `{name}`; write out its formula"
                ));
            }
            (_, Some(law)) => Symbol::Rate(law.of_one_cell()?),
            (Place::Total(total), _) if name == "rate" => {
                total.law().map_or(Symbol::Load, Symbol::Rate)
            }
            (place, _) => self.symbol(name, meaning, place, is_in_sum)?,
        };
        Ok(self.column(symbol))
    }

    fn column(&mut self, symbol: Symbol) -> Expression {
        if !self.symbols.contains(&symbol) {
            self.symbols.push(symbol);
        }
        Expression::Column(self.symbols.iter().take_while(|&&known| known != symbol).count())
    }

    fn symbol(
        &mut self,
        name: &str,
        meaning: Meaning,
        place: Place,
        is_in_sum: bool,
    ) -> Result<Symbol, String> {
        let is_of_cell =
            is_in_sum || !matches!(place, Place::Equation | Place::Rate(Law::Recruitment));
        match meaning {
            Meaning::Amount(index) => Ok(Symbol::Amount(index)),
            Meaning::Total(total) if total.law().is_none() => Ok(Symbol::Total(total)),
            Meaning::Total(_) if is_in_sum => Err(within_a_sum(name)),
            Meaning::Total(total) if place == Place::Equation => Ok(Symbol::Total(total)),
            Meaning::Total(_) => {
                Err(format!("`{name}` follows from the rates, so only an equation can use it"))
            }
            Meaning::Load if is_of_cell => Ok(Symbol::Load),
            Meaning::Class if is_of_cell => Ok(Symbol::Class),
            Meaning::Load | Meaning::Class => Err(format!(
                "`{name}` belongs to one cell, and this formula to the whole lesion; use M, A_M or an amount, or add up over the cells, as in sum({name})"
            )),
            Meaning::Time => {
                Err("a law cannot depend on the time t; to change a rate in time, use treatments, whose factors can, or a drug"
                    .into())
            }
            Meaning::Parameter(parameter) if Parameter::OF_TREATMENT.contains(&parameter) => Err(format!(
                "{} belongs to a treatment, which acts on sigma_L and sigma_H; use a name of your own",
                parameter.name()
            )),
            Meaning::Parameter(parameter) => Ok(Symbol::Parameter(parameter)),
            // The laws are read before the values and the drugs, which then must declare it.
            _ => {
                if !self.names.contains(&name) {
                    self.names.push(interned(name));
                }
                Ok(Symbol::Name(self.names.iter().take_while(|&&known| known != name).count()))
            }
        }
    }

    /// μ = (A_M − M)/((κ − 1)·M), and 0 without cells. Rounding must not take it below 0.
    fn mean_load(&mut self) -> Expression {
        self.uses_mean_load = true;
        let [cells, lipid] = [Total::Cells, Total::Lipid].map(|of| self.column(Symbol::Total(of)));
        let kappa = self.column(Symbol::Parameter(Parameter::Kappa));
        let ingested = positive_part(Expression::binary(Operator::Subtract, lipid, cells.clone()));
        let capacity = Expression::binary(Operator::Subtract, kappa, Expression::Number(1.0));
        let places = Expression::binary(Operator::Multiply, capacity, cells.clone());
        let share = Expression::binary(Operator::Divide, ingested, places);
        Expression::binary(Operator::Gate, share, cells)
    }

    /// The search for equilibria needs positive unknowns. So a rate reads a sum that may be negative as two.
    fn sum_of(&mut self, share: Expression, context: Context) -> Result<Expression, String> {
        let share = self.without_jumps(share)?;
        let text = format!("{SUM}({})", share.text(&|column| self.name_of(self.symbols[column])));
        let (is_positive, is_read) = (self.is_positive(&share), context.place != Place::Equation);
        let mut add = |expression: Expression| {
            let share =
                Statement { key: context.key, text: text.clone(), is_given: true, expression };
            self.add_sum(Sum { share, is_positive: is_positive || is_read, is_read })
        };
        if is_positive || !is_read {
            return add(share);
        }
        let negated =
            Expression::binary(Operator::Multiply, share.clone(), Expression::Number(-1.0));
        let (gains, losses) = (add(positive_part(share))?, add(positive_part(negated))?);
        Ok(Expression::binary(Operator::Subtract, gains, losses))
    }

    fn add_sum(&mut self, sum: Sum) -> Result<Expression, String> {
        let known = self.sums.iter().position(|own| own.share.expression == sum.share.expression);
        let index = known.unwrap_or(self.sums.len());
        self.sums.extend(known.is_none().then_some(sum));
        let read = self.sums.iter().filter(|own| own.is_read).count();
        if self.own_amounts().len() + read > MOST_OWN_AMOUNTS {
            return Err(format!(
                "the sums in rates and the amounts beside L and H are more than {MOST_OWN_AMOUNTS} together, where a sum that may be negative counts twice; use fewer"
            ));
        }
        if self.sums.len() > MOST_SUMS {
            return Err(format!("the laws have more than {MOST_SUMS} different sums; use fewer"));
        }
        Ok(self.column(Symbol::Sum(index)))
    }

    fn is_positive(&self, share: &Expression) -> bool {
        let range = |symbol: &Symbol| match symbol {
            Symbol::Load => Interval(0.0, 1.0),
            Symbol::Parameter(Parameter::Kappa | Parameter::J) => Interval(1.0, VAST),
            Symbol::Name(_) => Interval(-VAST, VAST),
            _ => Interval(0.0, VAST),
        };
        let ranges = Vec::from_iter(self.symbols.iter().map(range));
        share.bounds(&ranges, &mut Hidden::Nothing).0 >= 0.0
    }
}

/// At 0 it has the slope of its argument.
fn positive_part(value: Expression) -> Expression {
    Expression::binary(Operator::Greatest, Expression::Number(0.0), value)
}

fn count_operations(expression: &Expression) -> usize {
    let operands = expression.operands();
    usize::from(!operands.is_empty()) + operands.iter().map(count_operations).sum::<usize>()
}

fn refusal(key: &'static str, problem: String) -> Error {
    Error::Law { key, problem }
}
