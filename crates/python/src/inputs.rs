//! The parameters of a call.

use std::sync::Arc;

use numpy::{PyReadonlyArrayDyn, PyUntypedArrayMethods};
use plaque_core::seams::laws::Laws;
use plaque_core::seams::regimen::{Part, Setting, Source, Treatment};
use plaque_core::{Error, Parameter, Parameters, names};
use plaque_sweep::seams::arrays::{Array, Target};
use pyo3::exceptions::{PyMemoryError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyFloat, PyString};

use crate::laws;

pub struct Inputs {
    pub fixed: Parameters,
    pub laws: Option<Arc<Laws>>,
    /// Copies, so that no other thread can change them while they are solved.
    pub arrays: Vec<Array>,
    pub regimen: Vec<(Setting, Source)>,
}

/// With the command line's message.
pub fn refusal(error: Error) -> PyErr {
    PyValueError::new_err(error.to_string())
}

impl Inputs {
    /// Each value is a float, or a contiguous array with all axes of the shape. A misspelt name may mean
    /// one of the `options`. The values of a regimen and the constants come last, and `keys` says what they are.
    pub fn read(
        given: &Bound<PyDict>,
        shape: &[usize],
        options: &[&str],
        keys: &[RegimenKey],
        texts: &laws::Texts,
    ) -> PyResult<Self> {
        if shape.iter().try_fold(1usize, |len, &side| len.checked_mul(side)).is_none() {
            return Err(PyMemoryError::new_err("there are too many points to count; use fewer"));
        }
        let mut settings = Vec::with_capacity(given.len());
        let mut arrays = Vec::new();
        let mut regimen = Vec::new();
        let mut entries = given.iter();
        for (name, value) in entries.by_ref().take(given.len().saturating_sub(keys.len())) {
            let parameter = named(name.cast::<PyString>()?.to_str()?, options)?;
            if let Ok(number) = value.cast::<PyFloat>() {
                settings.push((parameter, number.value()));
                continue;
            }
            arrays.push(array(Target::Parameter(parameter), &value, shape)?);
            // Each point brings its own value; any valid one holds its place.
            settings.push((parameter, parameter.default_value().unwrap_or(0.0)));
        }
        let of_parameters = arrays.len();
        let laws = texts.read()?;
        let amounts = laws.as_ref().map_or(&[][..], Laws::own_amounts);
        let mut constants = Vec::new();
        for (key, (_, value)) in keys.iter().zip(entries) {
            let target = match &*key.0 {
                "constants" => Target::Name(names::interned(&key.2)),
                _ => Target::Setting(setting(key, amounts)?),
            };
            let source = if let Ok(number) = value.cast::<PyFloat>() {
                Source::Number(number.value() + 0.0)
            } else {
                arrays.push(array(target, &value, shape)?);
                Source::Column(arrays.len() - 1 - of_parameters)
            };
            match target {
                Target::Setting(setting) => regimen.push((setting, source)),
                _ => constants.push((target.name(), source)),
            }
        }
        let given =
            Vec::from_iter(settings.iter().map(|setting| setting.0).filter(|_| laws.is_some()));
        let laws = laws::completed(laws, &constants, &given)?;
        if let Some(laws) = &laws {
            let unused = Parameter::ALL.iter().filter(|&&parameter| !laws.uses(parameter));
            settings.extend(
                unused.map(|&parameter| (parameter, parameter.default_value().unwrap_or(0.0))),
            );
        }
        let fixed = Parameters::from_settings(&settings).map_err(|error| match error {
            Error::Missing(_) => PyTypeError::new_err(error.to_string()),
            _ => refusal(error),
        })?;
        Ok(Self { fixed, laws, arrays, regimen })
    }
}

/// Where a value stands: in "start", "treatment", "factors" or "constants", the index of that treatment, and its key.
pub type RegimenKey = (String, usize, String);

fn setting((place, index, key): &RegimenKey, amounts: &[&'static str]) -> PyResult<Setting> {
    let of_treatment = |part| Setting::Treatment(*index, part);
    let options: Vec<(&str, Setting)> = match &**place {
        "start" => {
            let fields = Setting::STATE.map(|field| (field.name(), Setting::Start(field)));
            fields
                .into_iter()
                .chain(amounts.iter().map(|&name| (name, Setting::Amount(name))))
                .collect()
        }
        "factors" => {
            Treatment::RATES.map(|rate| (rate.name(), of_treatment(Part::Factor(rate)))).into()
        }
        _ => Part::TIMING.map(|part| (part.name(), of_treatment(part))).into(),
    };
    match options.iter().find(|option| option.0 == key) {
        Some(option) => Ok(option.1),
        None => {
            let mut known = Vec::from_iter(options.iter().map(|option| option.0));
            known.extend((place == "treatment").then_some("factors"));
            let (key, known) = (names::excerpt(key), known.join(", "));
            Err(PyValueError::new_err(format!(
                "unknown key `{key}` in {place}; use one of {known}"
            )))
        }
    }
}

fn array(target: Target, value: &Bound<PyAny>, shape: &[usize]) -> PyResult<Array> {
    let borrowed: PyReadonlyArrayDyn<f64> = value.extract()?;
    let array =
        Array { target, values: copy(borrowed.as_slice()?)?, shape: borrowed.shape().into() };
    if !array.fits(shape) {
        return Err(PyValueError::new_err(format!(
            "{} does not fit the shape {shape:?}",
            target.name()
        )));
    }
    Ok(array)
}

fn copy(values: &[f64]) -> PyResult<Vec<f64>> {
    let mut copy = Vec::new();
    let lack = |_| PyMemoryError::new_err("there is no room for the parameters; use fewer points");
    copy.try_reserve_exact(values.len()).map_err(lack)?;
    copy.extend(values.iter().map(|value| value + 0.0)); // −0 becomes 0
    Ok(copy)
}

fn named(name: &str, options: &[&str]) -> PyResult<Parameter> {
    if let Some(&parameter) = Parameter::ALL.iter().find(|parameter| parameter.name() == name) {
        return Ok(parameter);
    }
    let mut known: Vec<&str> = Parameter::ALL.iter().map(|parameter| parameter.name()).collect();
    known.extend(options);
    Err(PyTypeError::new_err(match names::choose("parameter or option", name, &known) {
        Ok(near) => {
            format!("unknown parameter or option `{name}`; did you mean `{}`?", known[near])
        }
        Err(problem) => Laws::hint(name).unwrap_or(problem),
    }))
}
