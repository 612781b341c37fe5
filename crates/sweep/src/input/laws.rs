//! `[rates]` and `[equations]`.

use plaque_core::internal::laws::{Law, Laws};

use super::document::Entry;
use crate::Error;
use crate::plan::{Scope, names};

/// The laws as they stand in the file.
pub struct Written<'a> {
    pub laws: Laws,
    /// By key.
    entries: Vec<(&'a str, Entry<'a>)>,
}

/// Refuses a name for an amount that a result or a formula could not hold.
pub fn check_amount(name: &str) -> Result<(), String> {
    let is_built_in = ["L", "H"].contains(&name) || Laws::is_reserved(name);
    if ["mode", "foam_share", "density"].contains(&name) {
        return Err(format!("`{name}` is the name of a dataset in results; choose another"));
    }
    if is_built_in { Ok(()) } else { names::input(name).map(drop) }
}

/// Refuses a name for a drug or a derived result that has a meaning already, or is one of those `taken`.
pub fn check_new_name(name: &str, taken: &[&str]) -> Result<(), String> {
    check_amount(name)?;
    if ["L", "H", "since"].contains(&name) || Laws::is_reserved(name) || taken.contains(&name) {
        return Err(format!("`{name}` has a meaning already; choose another name"));
    }
    match names::parameter(name) {
        Ok(parameter) => Err(format!(
            "`{name}` is read as the parameter {}; choose another name",
            parameter.name()
        )),
        Err(_) => Ok(()),
    }
}

impl<'a> Written<'a> {
    /// `None` if the file changes no law.
    pub fn read(
        rates: Option<&Entry<'a>>,
        equations: Option<&Entry<'a>>,
    ) -> Result<Option<Self>, Error> {
        let keys = Vec::from_iter(Law::ALL.iter().map(|law| law.name()));
        let section = rates.map(|rates| rates.section(&keys)).transpose()?;
        let (mut entries, mut rates, mut slopes) = (Vec::new(), Vec::new(), Vec::new());
        for (index, entry) in section.map(|section| section.entries).unwrap_or_default() {
            rates.push((Law::ALL[index], text_of(&entry)?));
            entries.push((keys[index], entry));
        }
        for (name, entry) in equations.map(Entry::named).transpose()?.unwrap_or_default() {
            check_amount(name).map_err(|problem| entry.error(problem))?;
            slopes.push((name, text_of(&entry)?));
            entries.push((name, entry));
        }
        let Some((_, first)) = entries.first() else { return Ok(None) };
        let rates = Vec::from_iter(rates.iter().map(|(law, text)| (*law, &**text)));
        let slopes = Vec::from_iter(slopes.iter().map(|(name, text)| (*name, &**text)));
        match Laws::new(&rates, &slopes) {
            Ok(laws) => Ok(Some(Self { laws, entries })),
            Err(plaque_core::Error::Law { key, problem }) => Err(entries
                .iter()
                .rfind(|entry| entry.0 == key)
                .map_or(first, |entry| &entry.1)
                .error(problem)),
            Err(error) => Err(first.error(error)),
        }
    }

    pub fn entries(&self) -> impl Iterator<Item = &Entry<'a>> {
        self.entries.iter().map(|entry| &entry.1)
    }

    /// Refuses a constant, an axis or a column that the laws would take for something else.
    pub fn check_name(&self, name: &str) -> Result<(), String> {
        if Laws::is_reserved(name) || self.laws.own_amounts().contains(&name) {
            return Err(format!(
                "`{name}` has a meaning of its own in the laws; choose another name"
            ));
        }
        Ok(())
    }

    /// Gives each of their names its value. Those that differ between points get a column.
    pub fn resolve(&self, scope: &mut Scope) -> Result<Laws, Error> {
        let mut sources = Vec::new();
        for &name in self.laws.names() {
            let has_it = |entry: &&Entry| {
                let used = entry.formula().and_then(|text| plaque_formula::names_in(text).ok());
                used.is_some_and(|used| used.iter().any(|used| used == name))
            };
            let blamed = self.entries().find(has_it).unwrap_or(&self.entries[0].1);
            let unknown = |problem| {
                match names::input(name) {
                Ok(_) => blamed.error(format!("{problem} If it is your own, give it a value under [constants] or [axes], or an equation")),
                Err(_) => blamed.error(format!("a law cannot use `{name}`; write it with M, A_M, L, H, mu, sums and your own amounts")),
            }
            };
            sources.push(scope.source_in_laws(name).map_err(|problem| unknown(ended(problem)))?);
        }
        Ok(self.laws.clone().with_sources(sources))
    }
}

fn ended(sentence: String) -> String {
    if sentence.ends_with('?') { sentence } else { sentence + "." }
}

/// A number is a formula too.
pub fn text_of(entry: &Entry) -> Result<String, Error> {
    match entry.formula() {
        Some(text) => Ok(text.into()),
        None => Ok(format!("{:?}", entry.number()?).trim_end_matches(".0").into()),
    }
}
