//! The laws: the rates of one cell, and the equations of the lesion's amounts. Nothing but this and `rates.rs` states them.
//!
//! With U, W, β, η and ρ for uptake, offloading, death, emigration and proliferation at the load a = j/J,
//! and with U_J = W_0 = 0 whatever their formulas say,
//!
//! ```text
//! m_j′ = r·[j = 0] + J·(U_{j−1}·m_{j−1} − U_j·m_j + W_{j+1}·m_{j+1} − W_j·m_j)
//!        − (β_j + η_j + ρ_j)·m_j + daughters_j
//! ```

use std::sync::{Arc, LazyLock};

use plaque_formula::{Expression, Function, Operator, parse};

use super::key::Source;
use super::names::interned;
pub use super::rates::{Law, Total};
use super::symbols::{Meaning, Symbols};
use crate::{Error, Field, Parameter, names};

/// Beyond L and H.
pub const MOST_OWN_AMOUNTS: usize = 8;
/// In all formulas together.
const MOST_OPERATIONS: usize = 1000;

/// The amounts that every lesion has, with the defaults of their slopes.
const EQUATIONS: [(Field, &str); 2] = [
    (Field::L, "sigma_L + released - taken_up - delta_L * L"),
    (Field::H, "sigma_H - offloaded - delta_H * H"),
];

/// What a name in a law stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Symbol {
    /// One of the model's own.
    Parameter(Parameter),
    /// One of [`Laws::names`].
    Name(usize),
    /// a
    Load,
    /// j
    Class,
    /// One of [`Laws::equations`].
    Amount(usize),
    /// A sum over the cells.
    Total(Total),
    /// In what a cell adds to a total: the rate of that law.
    Rate(Law),
}

/// One formula. The columns of its expression count through [`Laws::symbols`].
#[derive(Clone, Debug)]
pub struct Statement {
    /// The name of its rate, its amount or its total.
    pub key: &'static str,
    /// As it was typed.
    pub text: String,
    /// Whether it is the user's, and not the default.
    pub is_given: bool,
    /// As it was read.
    pub expression: Expression,
}

/// A whole model.
#[derive(Clone, Debug, Default)]
pub struct Laws {
    rates: Vec<Statement>,
    equations: Vec<Statement>,
    totals: Vec<Statement>,
    amounts: Vec<&'static str>,
    symbols: Vec<Symbol>,
    names: Vec<&'static str>,
    sources: Vec<Source>,
}

pub static BUILT_IN: LazyLock<Arc<Laws>> =
    LazyLock::new(|| Laws::new(&[], &[]).unwrap_or_default().into());

/// Where a formula stands, which decides the names that it may use.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Rate(Law),
    Equation,
    Total(Total),
}

impl Laws {
    /// The names that have a meaning of their own in laws.
    pub fn is_reserved(name: &str) -> bool {
        let meaning = Symbols::default().meaning(name);
        matches!(meaning, Meaning::Load | Meaning::Class | Meaning::Time | Meaning::Total(_))
    }

    /// The fix for an unknown parameter, if it looks like a wish for another law.
    pub fn hint(typed: &str) -> Option<String> {
        let plain = names::plain(typed);
        let is_rate = plain == "rho" || Law::ALL.iter().any(|law| law.name() == plain);
        is_rate.then(|| format!(
            "the model has no parameter `{plain}`; write a law under [rates], or `rates` in Python, with constants of your own. `plaque example model` shows how"
        ))
    }

    /// The defaults, with these formulas in their place. Any other equation is that of a new amount.
    pub fn new(rates: &[(Law, &str)], equations: &[(&str, &str)]) -> Result<Self, Error> {
        let amounts = Vec::from_iter(EQUATIONS.iter().map(|equation| equation.0.name()));
        let mut laws = Self { amounts, ..Self::default() };
        for &(name, _) in equations {
            laws.add_amount(name).map_err(|problem| refusal(interned(name), problem))?;
        }
        for &law in Law::ALL {
            let given = rates.iter().rfind(|rate| rate.0 == law).map(|rate| rate.1);
            let statement =
                laws.read(law.name(), given, law.default_formula(), Place::Rate(law))?;
            laws.rates.push(statement);
        }
        for (index, name) in laws.amounts.clone().into_iter().enumerate() {
            let given = equations.iter().rfind(|each| each.0 == name).map(|each| each.1);
            let default = EQUATIONS.get(index).map_or("", |equation| equation.1);
            let statement = laws.read(name, given, default, Place::Equation)?;
            laws.equations.push(statement);
        }
        for &total in Total::ALL {
            let statement = laws.read(total.name(), None, total.formula(), Place::Total(total))?;
            laws.totals.push(statement);
        }
        let mut operations = 0;
        for statement in laws.statements() {
            operations += count_operations(&statement.expression);
            if operations > MOST_OPERATIONS {
                let problem = format!(
                    "the laws have more than {MOST_OPERATIONS} operations in all; simplify them"
                );
                return Err(refusal(statement.key, problem));
            }
        }
        Ok(laws)
    }

    /// Says where the value of each of its [`names`](Self::names) is.
    #[must_use]
    pub fn with_sources(self, sources: Vec<Source>) -> Self {
        Self { sources, ..self }
    }

    /// The formula of a rate.
    pub fn rate(&self, law: Law) -> &Statement {
        &self.rates[law as usize]
    }

    /// The slopes of L, H and then the user's own amounts.
    pub fn equations(&self) -> &[Statement] {
        &self.equations
    }

    /// What one cell adds to a total.
    pub fn total(&self, total: Total) -> &Statement {
        &self.totals[total as usize]
    }

    /// The rates, and then the equations.
    pub fn statements(&self) -> impl Iterator<Item = &Statement> {
        self.rates.iter().chain(&self.equations)
    }

    /// Whether the two differ at most in the values of their names.
    pub fn has_formulas_of(&self, other: &Self) -> bool {
        let [ours, theirs] =
            [self, other].map(|laws| laws.statements().map(|each| (each.key, &each.text)));
        ours.eq(theirs)
    }

    /// The names of the amounts beyond L and H.
    pub fn own_amounts(&self) -> &[&'static str] {
        &self.amounts[EQUATIONS.len()..]
    }

    /// Whether one of the [`equations`](Self::equations) is that of an amount which no law uses, not even its own.
    pub fn is_running_total(&self, amount: usize) -> bool {
        amount >= EQUATIONS.len() && !self.symbols.contains(&Symbol::Amount(amount))
    }

    /// What the columns of its expressions stand for.
    pub fn symbols(&self) -> &[Symbol] {
        &self.symbols
    }

    /// The names in its formulas that only the user can give a value.
    pub fn names(&self) -> &[&'static str] {
        &self.names
    }

    /// Where the value of each of those is.
    pub fn sources(&self) -> &[Source] {
        &self.sources
    }

    /// A symbol as formulas spell it.
    pub fn name_of(&self, symbol: Symbol) -> &'static str {
        match symbol {
            Symbol::Parameter(parameter) => parameter.name(),
            Symbol::Name(index) => self.names[index],
            Symbol::Load => "a",
            Symbol::Class => "j",
            Symbol::Amount(index) => self.amounts[index],
            Symbol::Total(total) => total.name(),
            Symbol::Rate(_) => "",
        }
    }

    /// Whether a formula has this symbol in it.
    pub fn has(&self, statement: &Statement, symbol: Symbol) -> bool {
        statement.expression.uses(&|column| self.symbols[column] == symbol)
    }

    /// Whether a law rounds or compares the parameter or the name.
    pub fn jumps_with(&self, name: &str) -> bool {
        let is_meant = |column: usize| self.name_of(self.symbols[column]) == name;
        self.statements().any(|statement| statement.expression.jumps_with(&is_meant))
    }

    /// Whether a law takes `min`, `max` or `abs` of an amount.
    pub fn has_kinks(&self) -> bool {
        let bends = |part: &Expression| {
            matches!(
                part,
                Expression::Binary(Operator::Least | Operator::Greatest, _)
                    | Expression::Call(Function::Abs, _)
            )
        };
        self.applies_to_state(&bends)
    }

    /// Whether a law takes a root or a logarithm of an amount, and so has no value just below 0.
    pub fn needs_positive_amounts(&self) -> bool {
        self.applies_to_state(&Expression::needs_positive_operand)
    }

    fn applies_to_state(&self, is_meant: &dyn Fn(&Expression) -> bool) -> bool {
        let changes = |column| self.changes(column);
        self.statements().any(|statement| statement.expression.applies(is_meant, &changes))
    }

    /// Whether a column of the expressions belongs to the lesion's state.
    pub fn changes(&self, column: usize) -> bool {
        matches!(self.symbols[column], Symbol::Amount(_) | Symbol::Total(_))
    }

    /// Whether a parameter changes anything. Those of a treatment do if its rates do.
    pub fn uses(&self, parameter: Parameter) -> bool {
        let mut factors = Parameter::FACTORS_ON.into_iter();
        match parameter {
            Parameter::Kappa | Parameter::J => true,
            Parameter::TStart | Parameter::TStop => factors.any(|factor| self.uses(factor.1)),
            _ => match factors.find(|factor| factor.0 == parameter) {
                Some((_, rate)) => self.uses(rate),
                None => self.symbols.contains(&Symbol::Parameter(parameter)),
            },
        }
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
        let is_rate = Law::ALL.iter().any(|law| law.name() == name);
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
        key: &'static str,
        given: Option<&str>,
        default: &str,
        place: Place,
    ) -> Result<Statement, Error> {
        let text = given.unwrap_or(default);
        let column = &mut |name: &str| {
            let symbol = self.symbol(name, place)?;
            if !self.symbols.contains(&symbol) {
                self.symbols.push(symbol);
            }
            Ok(Expression::Column(
                self.symbols.iter().take_while(|&&known| known != symbol).count(),
            ))
        };
        let expression = parse(text, column).map_err(|problem| refusal(key, problem))?;
        if expression.jumps_with(&|column| self.changes(column)) {
            let problem = "a law may not round or compare an amount, since its solution would have no slope there; use hill(x, K, n), min or max";
            return Err(refusal(key, problem.into()));
        }
        Ok(Statement { key, text: text.into(), is_given: given.is_some(), expression })
    }

    fn symbol(&mut self, name: &str, place: Place) -> Result<Symbol, String> {
        let is_of_cell = !matches!(place, Place::Equation | Place::Rate(Law::Recruitment));
        if let (Place::Total(total), "rate") = (place, name)
            && let Some(law) = total.law()
        {
            return Ok(Symbol::Rate(law));
        }
        match (Symbols { amounts: &self.amounts, ..Symbols::default() }).meaning(name) {
            Meaning::Amount(index) => Ok(Symbol::Amount(index)),
            Meaning::Total(total) if total.law().is_none() || place == Place::Equation => {
                Ok(Symbol::Total(total))
            }
            Meaning::Total(_) => {
                Err(format!("`{name}` follows from the rates, so only an equation can use it"))
            }
            Meaning::Load if is_of_cell => Ok(Symbol::Load),
            Meaning::Class if is_of_cell => Ok(Symbol::Class),
            Meaning::Load | Meaning::Class => Err(format!(
                "`{name}` belongs to one cell, and this formula to the whole lesion; use M, A_M or an amount"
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
}

fn count_operations(expression: &Expression) -> usize {
    let operands = expression.operands();
    usize::from(!operands.is_empty()) + operands.iter().map(count_operations).sum::<usize>()
}

fn refusal(key: &'static str, problem: String) -> Error {
    Error::Law { key, problem }
}
