//! What a name in a formula stands for. Laws, parameters, settings, factors and results all ask here, and then
//! refuse what they cannot use.

use std::sync::LazyLock;

use plaque_formula::{Expression, Word};

use super::names::Match;
use super::rates::Total;
use crate::{Parameter, Quantity, names};

/// The function that adds its argument up over all cells.
pub const SUM: &str = "sum";

static QUANTITIES: LazyLock<Vec<Quantity>> = LazyLock::new(Quantity::all);

/// The names that a sweep declares, as far as they are known. They hide the built-in ones.
#[derive(Clone, Copy, Default)]
pub struct Symbols<'a> {
    /// Constants, axes and columns that are no parameters.
    pub values: &'a [&'static str],
    /// The names that have an equation.
    pub amounts: &'a [&'static str],
    /// Each stands for its level.
    pub drugs: &'a [&'static str],
    /// The names in `[derived]`.
    pub results: &'a [&'static str],
}

/// The first four have their index among the [`Symbols`] of their kind.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Meaning {
    Value(usize),
    Amount(usize),
    Drug(usize),
    Result(usize),
    /// t
    Time,
    /// The time since a treatment's period began.
    Since,
    /// a
    Load,
    /// j
    Class,
    Total(Total),
    Quantity(Quantity),
    Parameter(Parameter),
    Unknown,
}

impl Symbols<'_> {
    /// Only a parameter may be spelt loosely.
    pub fn meaning(&self, name: &str) -> Meaning {
        let place_in = |names: &[&str]| names.iter().position(|own| *own == name);
        let own = (place_in(self.values).map(Meaning::Value))
            .or(place_in(self.amounts).map(Meaning::Amount))
            .or(place_in(self.drugs).map(Meaning::Drug))
            .or(place_in(self.results).map(Meaning::Result));
        own.or_else(|| self.extreme(name)).unwrap_or_else(|| built_in(name))
    }

    /// For a name such as `C_max`, where C is an amount.
    fn extreme(&self, name: &str) -> Option<Meaning> {
        let (of, end) = name.rsplit_once('_')?;
        let amount = self.amounts.iter().find(|amount| **amount == of)?;
        let place = ["min", "max"].iter().position(|own| *own == end)?;
        Some(Meaning::Quantity(Quantity::extremes_of(amount)[place]))
    }
}

fn built_in(name: &str) -> Meaning {
    match name {
        "t" => return Meaning::Time,
        "since" => return Meaning::Since,
        "a" => return Meaning::Load,
        "j" => return Meaning::Class,
        _ => {}
    }
    if let Some(&total) = Total::ALL.iter().find(|total| total.name() == name) {
        return Meaning::Total(total);
    }
    if let Some(&quantity) = QUANTITIES.iter().find(|quantity| quantity.name() == name) {
        return Meaning::Quantity(quantity);
    }
    let parameters = Vec::from_iter(Parameter::ALL.iter().map(|parameter| parameter.name()));
    match names::find(name, &parameters) {
        Match::Same(index) => Meaning::Parameter(Parameter::ALL[index]),
        _ => Meaning::Unknown,
    }
}

/// What one cell adds to a call of [`SUM`].
pub fn summand(mut call: Word) -> Result<Expression, String> {
    if call.within.contains(&SUM) {
        return Err(within_a_sum("sum(…)"));
    }
    call.arguments
        .pop()
        .filter(|_| call.arguments.is_empty())
        .ok_or("sum takes one value, which is what each cell adds; to add numbers, write +".into())
}

pub fn within_a_sum(inner: &str) -> String {
    format!(
        "`{inner}` is a sum over the cells, and cannot stand within another; take it out of the brackets, as in sum(a) * sum(a^2)"
    )
}
