//! `[derived]`

use plaque_core::internal::laws::Laws;
use plaque_core::internal::results::{Derived, names_used_in};

use super::document::Entry;
use super::laws::{check_new_name, text_of};
use crate::Error;
use crate::plan::Scope;

/// The user's results as they stand in the file.
#[derive(Default)]
pub struct Results<'a> {
    /// Each with its name and its formula.
    entries: Vec<(&'a str, String, Entry<'a>)>,
    /// The names that they use.
    pub names: Vec<String>,
}

impl<'a> Results<'a> {
    /// The user's amounts and drugs have `taken` their names.
    pub fn read(section: Option<&Entry<'a>>, taken: &[&str]) -> Result<Self, Error> {
        let mut results = Self::default();
        for (name, entry) in section.map(Entry::named).transpose()?.unwrap_or_default() {
            check_new_name(name, taken).map_err(|problem| entry.error(problem))?;
            let text = text_of(&entry)?;
            results.names.extend(names_used_in(&text).map_err(|problem| entry.error(problem))?);
            results.entries.push((name, text, entry));
        }
        Ok(results)
    }

    pub fn has(&self, name: &str) -> bool {
        self.entries.iter().any(|entry| entry.0 == name)
    }

    pub fn entries(&self) -> impl Iterator<Item = &Entry<'a>> {
        self.entries.iter().map(|entry| &entry.2)
    }

    pub fn resolve(
        &self,
        scope: &mut Scope,
        laws: Option<&Laws>,
        is_in_time: bool,
    ) -> Result<Option<Derived>, Error> {
        let texts = Vec::from_iter(self.entries.iter().map(|entry| (entry.0, &*entry.1)));
        scope.derived(&texts, laws, is_in_time).map_err(|error| self.blame(&error))
    }

    /// Points at the result that an error names.
    pub fn blame(&self, error: &plaque_core::Error) -> Error {
        let plaque_core::Error::Law { key, problem } = error else {
            return Error::Argument(error.to_string());
        };
        self.entries
            .iter()
            .find(|entry| entry.0 == *key)
            .unwrap_or(&self.entries[0])
            .2
            .error(problem)
    }
}
