//! `rates`, `equations` and `constants`.

use std::sync::Arc;

use plaque_core::seams::laws::{Law, Laws};
use plaque_core::seams::regimen::Source;
use plaque_core::{Error, Parameter, names};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::inputs::refusal;

/// The rates and the equations, each by its key.
#[derive(FromPyObject)]
pub struct Texts(Vec<(String, String)>, Vec<(String, String)>);

impl Texts {
    /// `None` if no law is changed.
    pub fn read(&self) -> PyResult<Option<Laws>> {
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
            plaque_sweep::seams::arrays::check_amount(name).map_err(PyValueError::new_err)?;
        }
        let equations = Vec::from_iter(self.1.iter().map(|(name, text)| (&**name, &**text)));
        Laws::new(&rates, &equations).map(Some).map_err(refusal)
    }
}

/// Gives the laws their constants. Every constant and every given parameter must change something.
pub fn completed(
    laws: Option<Laws>,
    constants: &[(&'static str, Source)],
    given: &[Parameter],
) -> PyResult<Option<Arc<Laws>>> {
    let wanted = laws.as_ref().map_or(&[][..], Laws::names);
    if let Some((name, _)) = constants.iter().find(|constant| !wanted.contains(&constant.0)) {
        return Err(PyValueError::new_err(format!(
            "no law uses `{name}` as a constant; remove it, or use it in `rates` or `equations` under a name that has no other meaning"
        )));
    }
    let Some(laws) = laws else { return Ok(None) };
    if let Some(&unused) = given.iter().find(|&&parameter| !laws.uses(parameter)) {
        return Err(refusal(Error::Unused(unused)));
    }
    let source = |name: &&str| match constants.iter().find(|constant| constant.0 == *name) {
        Some(constant) => Ok(constant.1),
        None => Err(PyValueError::new_err(format!(
            "the laws use `{name}`; give it a value in `constants`, or an equation"
        ))),
    };
    let sources = laws.names().iter().map(source).collect::<PyResult<_>>()?;
    Ok(Some(laws.with_sources(sources).into()))
}
