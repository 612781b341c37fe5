//! The quantities that a sweep can be asked for, with those that its own names add.

use super::Derived;
use crate::model::laws::Laws;
use crate::{Branch, Dynamics, Error, Field, Parameter, Quantity};

/// What a sweep adds to [`Quantity::all`].
#[derive(Clone, Copy, Default)]
pub struct Vocabulary<'a> {
    /// A user's, if it has any.
    pub laws: Option<&'a Laws>,
    /// The user's names that a derivative can be taken by.
    pub names: &'a [&'static str],
    /// The names of its drugs.
    pub drugs: &'a [&'static str],
    /// The user's results, which are always chosen.
    pub derived: Option<&'a Derived>,
}

/// The index of a name that is at fault, and the fix.
type Refusal = (usize, String);

impl<'a> Vocabulary<'a> {
    /// The vocabulary of a model which has been read, without names for derivatives.
    pub fn of(
        laws: Option<&'a Laws>,
        dynamics: Option<&'a Dynamics>,
        derived: Option<&'a Derived>,
    ) -> Self {
        Self {
            laws,
            names: &[],
            drugs: dynamics.map_or(&[], |own| &own.regimen().drug_names),
            derived,
        }
    }

    /// The user's own.
    pub fn amounts(&self) -> impl Iterator<Item = Quantity> {
        self.laws.iter().flat_map(|laws| laws.own_amounts()).map(|name| Quantity::Amount(name))
    }

    /// The user's amounts, and the levels of the drugs.
    pub fn own_in_time(&self) -> Vec<Quantity> {
        self.amounts().chain(self.drugs.iter().map(|name| Quantity::Level(name))).collect()
    }

    fn derived_steady(&self) -> Vec<Quantity> {
        self.derived.iter().flat_map(|derived| derived.steady()).collect()
    }

    fn derived_in_time(&self) -> Vec<Quantity> {
        self.derived.iter().flat_map(|derived| derived.in_time()).collect()
    }

    /// The user's results that are one number for a whole course.
    pub fn endpoints(&self) -> Vec<Quantity> {
        self.derived.iter().flat_map(|derived| derived.endpoints()).collect()
    }

    /// The quantities of a solution in time, unless others are asked for.
    pub fn usual_in_time(&self) -> Vec<Quantity> {
        [Quantity::usual_in_time(), self.own_in_time(), self.derived_in_time()].concat()
    }

    /// As [`Quantity::chosen`]. The usual ones of a user's laws have its amounts, and no profile.
    pub fn chosen(&self, names: Option<&[&str]>, branch: Branch) -> Result<Vec<Quantity>, Refusal> {
        let Some(names) = names else {
            let mut usual = Quantity::chosen(None::<std::iter::Empty<_>>, branch)?;
            usual.retain(|&quantity| quantity != Quantity::Profile || self.laws.is_none());
            return Ok(usual
                .into_iter()
                .chain(self.amounts())
                .chain(self.derived_steady())
                .collect());
        };
        let own = [self.own_steady(names), self.derived_steady()].concat();
        let known = [&own[..], &self.endpoints()].concat();
        let only_in_time = [self.own_in_time(), self.derived_in_time()].concat();
        for (index, name) in others(names, &known).enumerate() {
            if only_in_time.iter().any(|each| each.name() == name) {
                return Err((
                    index,
                    format!("`{name}` exists only in time; ask for dynamics/{name}"),
                ));
            }
        }
        for (laws, &quantity) in own.iter().filter_map(|own| Some((self.laws?, own))) {
            let index = names.iter().position(|name| *name == quantity.name()).unwrap_or(0);
            laws.check_extreme(quantity).map_err(|problem| (index, problem))?;
        }
        let chosen = Quantity::chosen(Some(others(names, &known)), branch);
        let chosen = chosen.map_err(|(index, problem)| (index, self.with_own(problem)))?;
        if self.laws.is_some() && chosen.contains(&Quantity::Profile) {
            let index = names.iter().position(|name| name.to_lowercase().contains("profile"));
            let error = Error::NotForLaws("`profile`", "ask for `mode`, or for p");
            return Err((index.unwrap_or(0), error.to_string()));
        }
        Ok([chosen, own].concat())
    }

    /// As [`Quantity::chosen_in_time`].
    pub fn chosen_in_time(&self, names: &[&str]) -> Result<Vec<Quantity>, Refusal> {
        let mut own = self.own_in_time();
        own.retain(|quantity| names.contains(&quantity.name()));
        own.extend(self.derived_in_time());
        let chosen =
            Quantity::chosen_in_time(others(names, &[&own[..], &self.endpoints()].concat()));
        let chosen = chosen.map_err(|(index, problem)| (index, self.with_own(problem)))?;
        let (summaries, fields): (Vec<_>, Vec<_>) =
            chosen.into_iter().partition(|each| each.is_summary());
        Ok([fields, own, summaries].concat())
    }

    /// The quantities of the names that only this sweep has, in one order. They must be spelt exactly.
    fn own_steady(&self, names: &[&str]) -> Vec<Quantity> {
        let mut own =
            Vec::from_iter(self.amounts().filter(|amount| names.contains(&amount.name())));
        if self.names.is_empty() && self.laws.is_none() {
            return own;
        }
        let fields = Field::ALL.iter().filter(|&&field| field != Field::RelaxationTime);
        let real = Parameter::ALL.iter().filter(|&&parameter| parameter != Parameter::J);
        // A name of the user's may look like that of a derivative.
        let declared =
            [self.own_in_time(), self.derived_steady(), self.derived_in_time(), self.endpoints()];
        let names = Vec::from_iter(others(names, &declared.concat()));
        let extremes = self.amounts().flat_map(|amount| Quantity::extremes_of(amount.name()));
        own.extend(extremes.filter(|extreme| names.contains(&extreme.name())));
        for of in fields.map(|&field| Quantity::Field(field)).chain(self.amounts()) {
            let asked = names.iter().filter_map(|name| {
                name.strip_prefix('d')?.strip_prefix(of.name())?.strip_prefix("_d")
            });
            let asked = Vec::from_iter(asked);
            let parameters =
                real.clone().filter(|_| matches!(of, Quantity::Amount(_))).map(|by| by.name());
            let by = parameters.chain(self.names.iter().copied()).filter(|by| asked.contains(by));
            own.extend(by.map(|by| Quantity::Sensitivity(of.name(), by)));
        }
        own
    }

    fn with_own(&self, problem: String) -> String {
        let amounts = Vec::from_iter(self.own_in_time().into_iter().map(Quantity::name)).join(", ");
        if amounts.is_empty() { problem } else { format!("{problem} (your own are {amounts})") }
    }
}

/// The names, with one that asks for nothing in the place of each that is the sweep's own.
fn others<'a>(names: &[&'a str], own: &[Quantity]) -> impl Iterator<Item = &'a str> {
    names
        .iter()
        .map(|&name| if own.iter().any(|each| each.name() == name) { "status" } else { name })
}
