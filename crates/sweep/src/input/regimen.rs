//! `[[treatment]]`, and `start` as a state.

use plaque_core::seams::regimen::{Part, Setting, Source, Treatment};
use plaque_formula::{self as formula, Expression};

use super::document::Entry;
use super::names;
use crate::Error;
use crate::formulas::Formulas;

/// The settings as they stand in the file: the treatments in order, and then the start.
#[derive(Default)]
pub struct Regimen<'a> {
    entries: Vec<(Setting, Entry<'a>)>,
    /// The names that its formulas use.
    pub names: Vec<String>,
}

impl<'a> Regimen<'a> {
    /// A start may also give the user's `amounts`.
    pub fn read(
        treatments: Option<&Entry<'a>>,
        start: Option<&Entry<'a>>,
        amounts: &[&'static str],
    ) -> Result<Self, Error> {
        let mut regimen = Self::default();
        if let Some(treatments) = treatments {
            for (index, treatment) in
                treatments.items("[[treatment]], with two brackets")?.enumerate()
            {
                regimen.add_treatment(index, &treatment)?;
            }
        }
        if let Some(start) = start.filter(|start| start.is_table()) {
            let keys =
                start.section(&[&Setting::STATE.map(|field| field.name()), amounts].concat())?;
            for field in Setting::STATE {
                let lacking =
                    || start.error(format!("{} is missing; give M, A_M, L and H", field.name()));
                regimen.add(Setting::Start(field), keys.get(field.name()).ok_or_else(lacking)?)?;
            }
            for &name in amounts {
                keys.get(name)
                    .map(|entry| regimen.add(Setting::Amount(name), entry))
                    .transpose()?;
            }
        }
        Ok(regimen)
    }

    fn add_treatment(&mut self, index: usize, treatment: &Entry<'a>) -> Result<(), Error> {
        let keys =
            treatment.section(&[&Part::TIMING.map(Part::name)[..], &["factors"]].concat())?;
        for part in Part::TIMING {
            if let Some(entry) = keys.get(part.name()) {
                self.add(Setting::Treatment(index, part), entry)?;
            }
        }
        let mut factors = keys.get("factors").map(Entry::inputs).transpose()?.unwrap_or_default();
        if factors.is_empty() {
            return Err(treatment.error("it has no factors; add, say, factors = { sigma_L = 0.5 }"));
        }
        factors.sort_by_key(|(input, _)| input.parameter.map(|parameter| parameter as usize));
        for (input, entry) in factors {
            let Some(rate) = input.parameter.filter(|rate| Treatment::RATES.contains(rate)) else {
                let rates = Treatment::RATES.map(|rate| rate.name()).join(", ");
                return Err(
                    entry.error(format!("a treatment cannot change this; use one of {rates}"))
                );
            };
            self.add(Setting::Treatment(index, Part::Factor(rate)), &entry)?;
        }
        Ok(())
    }

    fn add(&mut self, setting: Setting, entry: &Entry<'a>) -> Result<(), Error> {
        if let Some(text) = entry.formula() {
            self.names.extend(formula::names_in(text).map_err(|problem| entry.error(problem))?);
        }
        self.entries.push((setting, entry.clone()));
        Ok(())
    }

    pub fn entries(&self) -> impl Iterator<Item = &Entry<'a>> {
        self.entries.iter().map(|entry| &entry.1)
    }

    /// Adds its formulas to the others, whose columns end at `first_column`. `meaning` knows their names.
    pub fn resolve(
        &self,
        first_column: usize,
        meaning: &dyn Fn(&str) -> Result<Expression, String>,
        formulas: &mut Formulas,
    ) -> Result<Vec<(Setting, Source)>, Error> {
        let mut settings = Vec::new();
        let mut earlier: Vec<(Setting, Expression)> = Vec::new();
        for (setting, entry) in &self.entries {
            // Within a treatment, t_start and t_stop are its own once it has given them.
            let own_meaning = &mut |name: &str| {
                let Setting::Treatment(index, _) = *setting else { return meaning(name) };
                let spelt = names::parameter(name).map_or(name, |parameter| parameter.name());
                let own = [Part::Start, Part::Stop].into_iter().find(|part| part.name() == spelt);
                let own = own.map(|part| Setting::Treatment(index, part));
                match earlier.iter().find(|known| Some(known.0) == own) {
                    Some((_, expression)) => Ok(expression.clone()),
                    None => meaning(name),
                }
            };
            let expression = match entry.formula() {
                Some(text) => {
                    formulas.regimen_texts.push((*setting, text.into()));
                    formula::parse(text, own_meaning).map_err(|problem| entry.error(problem))?
                }
                None => Expression::Number(entry.number()?),
            };
            // Later formulas read its column. Copies of it would multiply, from t_start to t_stop to a factor.
            let (source, value) = match expression {
                Expression::Number(value) => (Source::Number(value + 0.0), expression),
                varying => {
                    let column = formulas.regimen.len();
                    formulas.regimen.push(varying);
                    (Source::Column(column), Expression::Column(first_column + column))
                }
            };
            if let Setting::Treatment(index, Part::Start | Part::Stop) = *setting {
                earlier.retain(
                    |known| matches!(known.0, Setting::Treatment(other, _) if other == index),
                );
                earlier.push((*setting, value));
            }
            settings.push((*setting, source));
        }
        Ok(settings)
    }

    /// The error at the line of its setting, or else at the first of that treatment.
    pub fn blame(&self, error: plaque_core::Error) -> Error {
        let plaque_core::Error::Regimen { setting, problem } = &error else {
            return Error::Argument(error.to_string());
        };
        let is_beside = |other: Setting| match (*setting, other) {
            (Setting::Treatment(ours, _), Setting::Treatment(theirs, _)) => ours == theirs,
            _ => false,
        };
        let own = self.entries.iter().find(|entry| entry.0 == *setting);
        match own.or_else(|| self.entries.iter().find(|entry| is_beside(entry.0))) {
            Some((_, entry)) => entry.error(problem),
            None => Error::Argument(error.to_string()),
        }
    }
}
