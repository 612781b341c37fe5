//! `[[treatment]]`, `[drugs]`, `time_unit`, and `start` as a state.

use plaque_core::internal::laws::Laws;
use plaque_core::internal::regimen::{Dosing, Key, Part, Regimen, Rule, TREATED_RATES};
use plaque_core::names::interned;
use plaque_formula as formula;

use super::document::Entry;
use super::laws::check_new_name;
use crate::Error;
use crate::plan::{Input, Scope, Typed};

/// Where each key of the regimen stands in the file.
#[derive(Default)]
pub struct Entries<'a> {
    entries: Vec<(Key, Entry<'a>)>,
    /// The names that its formulas use.
    pub names: Vec<String>,
    pub drugs: Vec<&'static str>,
    /// The fields and amounts that the formulas of the start use. Each is a heading, with the name of its column.
    pub columns_of_start: Vec<(&'static str, Input)>,
}

/// What a factor on this name acts on: one of the eight rates, or a name in a user's laws. An error gives the fix.
pub fn factor_on(name: &str, laws: Option<&Laws>, drugs: &[&str]) -> Result<Part, String> {
    let mut own = laws.map_or(Vec::new(), |laws| laws.names().into());
    own.retain(|name| !drugs.contains(name));
    if let Some(&rate) = TREATED_RATES.iter().find(|rate| rate.name() == name) {
        Ok(Part::Factor(rate))
    } else if let Some(&name) = own.iter().find(|known| **known == name) {
        Ok(Part::FactorOn(name))
    } else {
        let known = [&TREATED_RATES.map(|rate| rate.name()), &own[..]].concat().join(", ");
        Err(format!(
            "a treatment cannot change this; use one of {known}, or a name of your own in a law"
        ))
    }
}

impl<'a> Entries<'a> {
    pub fn read(
        [treatments, drugs, start, time_unit]: [Option<&Entry<'a>>; 4],
        laws: Option<&Laws>,
    ) -> Result<Self, Error> {
        let mut regimen = Self::default();
        let amounts = laws.map_or(&[][..], Laws::own_amounts);
        let mut drugs = drugs.map(Entry::named).transpose()?.unwrap_or_default();
        drugs.sort_by_key(|drug| drug.0);
        for (name, drug) in &drugs {
            check_new_name(name, amounts).map_err(|problem| drug.error(problem))?;
            regimen.drugs.push(interned(name));
        }
        if let Some(treatments) = treatments {
            for (index, treatment) in
                treatments.items("[[treatment]], with two brackets")?.enumerate()
            {
                regimen.add_treatment(index, &treatment, laws)?;
            }
        }
        for (name, drug) in &drugs {
            regimen.add_drug(interned(name), drug)?;
        }
        time_unit.map(|entry| regimen.add(Key::TimeUnit, entry)).transpose()?;
        if let Some(start) = start.filter(|start| start.is_table()) {
            let state = [&Key::STATE.map(|field| field.name()), amounts].concat();
            let (keys, before) = (start.section(&state)?, regimen.names.len());
            for field in Key::STATE {
                let lacking =
                    || start.error(format!("{} is missing; give M, A_M, L and H", field.name()));
                regimen.add(Key::Start(field), keys.get(field.name()).ok_or_else(lacking)?)?;
            }
            for &name in amounts {
                keys.get(name).map(|entry| regimen.add(Key::Amount(name), entry)).transpose()?;
            }
            let used = state
                .into_iter()
                .filter(|name| regimen.names[before..].iter().any(|used| used == name));
            regimen.columns_of_start =
                used.map(|name| (name, Input::named(&format!("start_{name}")))).collect();
        }
        Ok(regimen)
    }

    fn add_treatment(
        &mut self,
        index: usize,
        treatment: &Entry<'a>,
        laws: Option<&Laws>,
    ) -> Result<(), Error> {
        let keys =
            treatment.section(&[&Part::TIMING.map(Part::name)[..], &["factors"]].concat())?;
        for part in Part::TIMING {
            if let Some(entry) = keys.get(part.name()) {
                self.add(Key::Treatment(index, part), entry)?;
            }
        }
        let mut factors = keys.get("factors").map(Entry::inputs).transpose()?.unwrap_or_default();
        if factors.is_empty() {
            return Err(treatment.error("it has no factors; add, say, factors = { sigma_L = 0.5 }"));
        }
        factors.sort_by_key(|(input, _)| {
            (input.parameter.map(|parameter| parameter as usize), input.name)
        });
        for (input, entry) in factors {
            let part =
                factor_on(input.name, laws, &self.drugs).map_err(|problem| entry.error(problem))?;
            self.add(Key::Treatment(index, part), &entry)?;
        }
        Ok(())
    }

    fn add_drug(&mut self, name: &'static str, drug: &Entry<'a>) -> Result<(), Error> {
        let times = Dosing::ListedTime(0).name();
        let keys = drug.section(&[&Dosing::SINGLE.map(Dosing::name)[..], &[times]].concat())?;
        if keys.entries.is_empty() {
            return Err(drug.error("there is nothing in it; add, say, half_life = 1"));
        }
        for dosing in Dosing::SINGLE {
            match keys.get(dosing.name()) {
                Some(doses) if dosing == Dosing::Dose && doses.is_list() => {
                    self.add_list(name, Dosing::ListedDose, doses)?
                }
                Some(entry) => self.add(Key::Drug(name, dosing), entry)?,
                None => {}
            }
        }
        keys.get(times).map_or(Ok(()), |times| self.add_list(name, Dosing::ListedTime, times))
    }

    fn add_list(
        &mut self,
        name: &'static str,
        dosing: fn(usize) -> Dosing,
        list: &Entry<'a>,
    ) -> Result<(), Error> {
        let before = self.entries.len();
        for (index, item) in list.items("a list, such as [0, 1, 3]")?.enumerate() {
            self.add(Key::Drug(name, dosing(index)), &item)?;
        }
        if self.entries.len() == before {
            Err(list.error("the list is empty; for no dose at all, write dose = 0"))
        } else {
            Ok(())
        }
    }

    fn add(&mut self, key: Key, entry: &Entry<'a>) -> Result<(), Error> {
        if let Some(text) = entry.formula() {
            self.names.extend(formula::names_in(text).map_err(|problem| entry.error(problem))?);
        }
        self.entries.push((key, entry.clone()));
        Ok(())
    }

    pub fn entries(&self) -> impl Iterator<Item = &Entry<'a>> {
        self.entries.iter().map(|entry| &entry.1)
    }

    pub fn resolve(&self, scope: &mut Scope) -> Result<Regimen, Error> {
        let mut typed = Regimen::default();
        for (key, entry) in &self.entries {
            let value = match entry.formula() {
                Some(text) => Typed::Formula(text),
                None => Typed::Number(entry.number()?),
            };
            typed.set(*key, value);
        }
        scope.columns_of_start = self.columns_of_start.clone();
        scope.regimen(&typed).map_err(|(key, problem)| {
            self.blame(plaque_core::Error::Regimen { key, rule: Rule::Keys, problem })
        })
    }

    /// The error at the line of its setting, or else at the first of that treatment or drug.
    pub fn blame(&self, error: plaque_core::Error) -> Error {
        let plaque_core::Error::Regimen { key, problem, .. } = &error else {
            return Error::Argument(error.to_string());
        };
        let own = self.entries.iter().find(|entry| entry.0 == *key);
        match own.or_else(|| self.entries.iter().find(|entry| entry.0.is_beside(*key))) {
            Some((_, entry)) => entry.error(problem),
            None => Error::Argument(error.to_string()),
        }
    }
}
