//! The laws: the rates of one cell, and the equations of the lesion's amounts. Nothing but this and `rates.rs` states them.
//!
//! With U, W, β, η and ρ for uptake, offloading, death, emigration and proliferation at the load a = j/J,
//! and with U_J = W_0 = 0 whatever their formulas say,
//!
//! ```text
//! m_j′ = r·[j = 0] + J·(U_{j−1}·m_{j−1} − U_j·m_j + W_{j+1}·m_{j+1} − W_j·m_j)
//!        − (β_j + η_j + ρ_j)·m_j + daughters_j
//! ```

mod reading;

use std::sync::{Arc, LazyLock};

use plaque_formula::{Expression, Function, Operator};

use super::key::Source;
pub use super::rates::{Law, Total};
use super::symbols::{Meaning, Symbols};
use crate::{Field, Parameter, Quantity, names};

/// Beyond L and H. The sums that rates read count among them.
pub const MOST_OWN_AMOUNTS: usize = 8;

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
    /// One of [`Laws::sums`].
    Sum(usize),
    /// In what a cell adds to a sum: the rate of that law.
    Rate(Law),
}

impl Symbol {
    /// Whether it belongs to the lesion's state, or may follow from that.
    pub fn changes(self) -> bool {
        matches!(self, Self::Amount(_) | Self::Total(_) | Self::Sum(_) | Self::Rate(_))
    }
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

/// A user's sum over the cells.
#[derive(Clone, Debug)]
pub struct Sum {
    /// What one cell adds. Its key is that of the first law that has the sum.
    pub share: Statement,
    /// Whether its form shows that to be at least 0.
    pub is_positive: bool,
    /// Whether a rate reads it. It is then positive, and an unknown of the solvers as M is.
    pub is_read: bool,
}

/// A whole model.
#[derive(Clone, Debug, Default)]
pub struct Laws {
    rates: Vec<Statement>,
    equations: Vec<Statement>,
    totals: Vec<Statement>,
    sums: Vec<Sum>,
    uses_mean_load: bool,
    amounts: Vec<&'static str>,
    symbols: Vec<Symbol>,
    names: Vec<&'static str>,
    sources: Vec<Source>,
}

pub static BUILT_IN: LazyLock<Arc<Laws>> =
    LazyLock::new(|| Laws::new(&[], &[]).unwrap_or_default().into());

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

    /// The different sums in those.
    pub fn sums(&self) -> &[Sum] {
        &self.sums
    }

    /// Whether one of them has `sum` or `mu` in it.
    pub fn has_sum_or_mean(&self) -> bool {
        self.uses_mean_load || !self.sums.is_empty()
    }

    /// The statements, and what a cell adds to each sum.
    fn formulas(&self) -> impl Iterator<Item = &Statement> {
        self.statements().chain(self.sums.iter().map(|sum| &sum.share))
    }

    /// Whether the two differ at most in the values of their names.
    pub fn has_formulas_of(&self, other: &Self) -> bool {
        let [ours, theirs] =
            [self, other].map(|laws| laws.statements().map(|each| (each.key, &each.text)));
        ours.eq(theirs) && self.names == other.names
    }

    /// The names of the amounts beyond L and H.
    pub fn own_amounts(&self) -> &[&'static str] {
        &self.amounts[EQUATIONS.len()..]
    }

    /// Whether one of the [`equations`](Self::equations) is that of an amount which no law uses, not even its own.
    pub fn is_running_total(&self, amount: usize) -> bool {
        amount >= EQUATIONS.len() && !self.symbols.contains(&Symbol::Amount(amount))
    }

    /// Refuses an extreme of a running total.
    pub fn check_extreme(&self, quantity: Quantity) -> Result<(), String> {
        let (Quantity::Least(name) | Quantity::Greatest(name)) = quantity else { return Ok(()) };
        match self.amounts.iter().position(|own| *own == name) {
            Some(amount) if self.is_running_total(amount) => Err(format!(
                "{name} is a running total, which no law uses and which does not oscillate; ask for {name} itself"
            )),
            _ => Ok(()),
        }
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
            Symbol::Sum(index) => names::interned(&self.sums[index].share.text),
            Symbol::Rate(law) => law.name(),
        }
    }

    /// Whether a formula has this symbol in it.
    pub fn has(&self, statement: &Statement, symbol: Symbol) -> bool {
        statement.expression.uses(&|column| self.symbols[column] == symbol)
    }

    /// Whether a law rounds or compares the parameter or the name.
    pub fn jumps_with(&self, name: &str) -> bool {
        let is_meant = |column: usize| self.name_of(self.symbols[column]) == name;
        self.formulas().any(|statement| statement.expression.jumps_with(&is_meant))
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
        self.formulas().any(|statement| statement.expression.applies(is_meant, &changes))
    }

    /// Whether a column of the expressions belongs to the lesion's state.
    pub fn changes(&self, column: usize) -> bool {
        self.symbols[column].changes()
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
}
