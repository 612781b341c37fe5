//! `rates`, `equations`, `derived` and `constants`.

use std::sync::Arc;

use plaque_core::internal::laws::{Law, Laws};
use plaque_core::internal::results::Derived;
use plaque_core::{Error, Parameter, names};
use plaque_sweep::internal::arrays::{Scope, check_amount, check_new_name, check_spelling};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::messages::{refusal, warn};

/// The rates, the equations and the results, each by its key.
#[derive(FromPyObject)]
pub struct Texts(Vec<(String, String)>, Vec<(String, String)>, Vec<(String, String)>);

impl Texts {
    /// `None` if no law is changed.
    pub fn read(&self, constants: &[&str]) -> PyResult<Option<Laws>> {
        if self.0.is_empty() && self.1.is_empty() {
            return Ok(None);
        }
        let known = Vec::from_iter(Law::ALL.iter().map(|law| law.name()));
        let mut rates = Vec::new();
        for (key, text) in &self.0 {
            let index = names::choose("rate", key, &known).map_err(PyValueError::new_err)?;
            rates.push((Law::ALL[index], &**text));
        }
        for (name, _) in &self.1 {
            check_amount(name).map_err(PyValueError::new_err)?;
        }
        let equations = Vec::from_iter(self.1.iter().map(|(name, text)| (&**name, &**text)));
        Laws::with_constants(&rates, &equations, constants).map(Some).map_err(refusal)
    }

    /// Refuses or warns of what would be misread in these, or in the formulas of a regimen.
    pub fn check_spellings<'a>(
        &'a self,
        py: Python,
        of_regimen: impl Iterator<Item = (&'a String, &'a String)>,
    ) -> PyResult<()> {
        let laws = self.0.iter().chain(&self.1).map(|(key, text)| ((key, text), true));
        let others = self.2.iter().map(|(key, text)| (key, text)).chain(of_regimen);
        for ((key, text), is_law) in laws.chain(others.map(|each| (each, false))) {
            let doubts = check_spelling(text, is_law, &|name| name == "j")
                .map_err(|problem| PyValueError::new_err(format!("{key}: {problem}")))?;
            doubts.into_iter().try_for_each(|doubt| warn(py, doubt))?;
        }
        Ok(())
    }

    /// `None` if there are no results of the user's.
    pub fn derived(
        &self,
        scope: &mut Scope,
        laws: Option<&Laws>,
        constants: &[&str],
        is_in_time: bool,
    ) -> PyResult<Option<Derived>> {
        for (name, _) in &self.2 {
            let taken = [constants, &scope.drugs, laws.map_or(&[], Laws::own_amounts)].concat();
            check_new_name(name, &taken)
                .map_err(|problem| PyValueError::new_err(format!("derived: {problem}")))?;
        }
        let texts = Vec::from_iter(self.2.iter().map(|(name, text)| (&**name, &**text)));
        let derived = scope.derived(&texts, laws, is_in_time).map_err(refusal)?;
        derived
            .iter()
            .filter(|_| is_in_time)
            .try_for_each(Derived::check_in_time)
            .map_err(refusal)?;
        Ok(derived)
    }
}

/// Gives the laws their constants. Every constant and every given parameter must change something.
pub fn completed(
    laws: Option<Laws>,
    scope: &mut Scope,
    constants: &[&str],
    mut given: impl Iterator<Item = Parameter>,
) -> PyResult<Option<Arc<Laws>>> {
    let wanted = laws.as_ref().map_or(&[][..], Laws::names);
    let is_hidden = |name: &str| {
        name != "since"
            && check_new_name(name, laws.as_ref().map_or(&[], Laws::own_amounts)).is_err()
    };
    if let Some(name) = constants
        .iter()
        .find(|name| !wanted.contains(name) && (is_hidden(name) || !scope.uses(name)))
    {
        return Err(PyValueError::new_err(format!(
            "no law uses `{name}` as a constant, and no formula does; remove it, or use it under a name that has no other meaning"
        )));
    }
    let Some(laws) = laws else { return Ok(None) };
    if let Some(unused) =
        given.find(|&parameter| !laws.uses(parameter) && !scope.uses(parameter.name()))
    {
        return Err(refusal(Error::Unused(unused)));
    }
    let source = |name: &&str| {
        let lacking = |_| {
            PyValueError::new_err(format!(
                "the laws use `{name}`; give it a value in `constants`, or an equation"
            ))
        };
        scope.source_in_laws(name).map_err(lacking)
    };
    let sources = laws.names().iter().map(source).collect::<PyResult<_>>()?;
    Ok(Some(laws.with_sources(sources).into()))
}
