//! The parameters of a call.

use std::sync::Arc;

use numpy::{PyReadonlyArrayDyn, PyUntypedArrayMethods};
use plaque_core::internal::laws::Laws;
use plaque_core::internal::regimen::{Dosing, Key, Part, Regimen};
use plaque_core::internal::results::{Derived, Vocabulary};
use plaque_core::{Error, Parameter, Parameters, names};
use plaque_sweep::internal::arrays::{Array, Scope, Target, Typed, check_new_name, factor_on};
use pyo3::exceptions::{PyMemoryError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyFloat, PyString};

use crate::laws::{self, Texts};
use crate::messages::refusal;

pub struct Inputs {
    pub fixed: Parameters,
    pub laws: Option<Arc<Laws>>,
    /// Copies, so that no other thread can change them while they are solved.
    pub arrays: Vec<Array>,
    pub regimen: Regimen,
    pub derived: Option<Derived>,
    pub scope: Scope,
}

/// The laws and the results, and the settings and constants.
#[derive(FromPyObject)]
pub struct Model(Texts, Vec<Address>);

impl Inputs {
    /// Each value is a float, or a contiguous array with all axes of the shape. A misspelt name may mean
    /// one of the `options`. The values of a regimen and the constants come last, and the model's keys say what they are.
    pub fn read(
        given: &Bound<PyDict>,
        shape: &[usize],
        options: &[&str],
        Model(texts, keys): &Model,
    ) -> PyResult<Self> {
        if shape.iter().try_fold(1usize, |len, &side| len.checked_mul(side)).is_none() {
            return Err(PyMemoryError::new_err("there are too many points to count; use fewer"));
        }
        let mut settings = Vec::with_capacity(given.len());
        let mut arrays = Vec::new();
        let mut entries = given.iter();
        let with_values = keys.iter().filter(|key| key.formula.is_none()).count();
        for (name, value) in entries.by_ref().take(given.len().saturating_sub(with_values)) {
            let parameter = named(name.cast::<PyString>()?.to_str()?, options)?;
            if let Ok(number) = value.cast::<PyFloat>() {
                settings.push((parameter, number.value()));
                continue;
            }
            arrays.push(array(Target::Parameter(parameter), &value, shape)?);
            // Each point brings its own value; any valid one holds its place.
            settings.push((parameter, parameter.default_value().unwrap_or(0.0)));
        }
        let of_regimen = keys.iter().filter_map(|key| Some((&key.key, key.formula.as_ref()?)));
        texts.check_spellings(given.py(), of_regimen)?;
        let declared = keys.iter().filter(|key| key.place == "constants").map(|key| &*key.key);
        let laws = texts.read(&Vec::from_iter(declared))?;
        let drugs = drug_names(keys, laws.as_ref())?;
        let (mut typed, mut numbers, mut constants) = (Regimen::default(), Vec::new(), Vec::new());
        for address in keys {
            let target = match &*address.place {
                "constants" => Target::Name(names::interned(&address.key)),
                _ => Target::Key(address.key(laws.as_ref(), &drugs)?),
            };
            let value = match (
                &address.formula,
                address.formula.is_none().then(|| entries.next()).flatten(),
            ) {
                (_, Some((_, value))) if value.is_instance_of::<PyFloat>() => {
                    Typed::Number(value.extract()?)
                }
                (_, Some((_, value))) => {
                    arrays.push(array(target, &value, shape)?);
                    Typed::Array(arrays.len() - 1)
                }
                (text, None) => Typed::Formula(text.as_deref().unwrap_or_default()),
            };
            match (target, value) {
                (Target::Key(key), _) => typed.set(key, value),
                (_, Typed::Number(value)) => numbers.push((target.name(), value + 0.0)),
                _ => {}
            }
            constants.extend(matches!(target, Target::Name(_)).then(|| target.name()));
        }
        let mut scope = Scope::of_arrays(&arrays, &settings, numbers);
        scope.drugs = drugs;
        let regimen = scope
            .regimen(&typed)
            .map_err(|(key, problem)| PyValueError::new_err(format!("{key}: {problem}")))?;
        let derived =
            texts.derived(&mut scope, laws.as_ref(), &constants, options.contains(&"tolerance"))?;
        let given = settings.iter().map(|setting| setting.0);
        let laws = laws::completed(laws, &mut scope, &constants, given)?;
        if let Some(laws) = &laws {
            let unused = Parameter::ALL
                .iter()
                .filter(|&&parameter| !laws.uses(parameter) && !scope.uses(parameter.name()));
            settings.extend(
                unused.map(|&parameter| (parameter, parameter.default_value().unwrap_or(0.0))),
            );
        }
        let fixed = Parameters::from_settings(&settings).map_err(|error| match error {
            Error::Missing(_) => PyTypeError::new_err(error.to_string()),
            _ => refusal(error),
        })?;
        Ok(Self { fixed, laws, arrays, regimen, derived, scope })
    }

    pub fn vocabulary(&self) -> Vocabulary<'_> {
        let (laws, derived) = (self.laws.as_deref(), self.derived.as_ref());
        Vocabulary { laws, names: laws.map_or(&[], Laws::names), drugs: &self.scope.drugs, derived }
    }
}

/// Where a value of a regimen, or a constant, stands.
#[derive(FromPyObject)]
pub struct Address {
    /// "start", "treatment", "factors", "drug", "time_unit" or "constants".
    place: String,
    key: String,
    /// The index of a treatment, or in a drug's list.
    #[pyo3(attribute("position"))]
    index: Option<usize>,
    drug: String,
    /// If it has one, it has no value among the parameters.
    formula: Option<String>,
}

impl Address {
    fn key(&self, laws: Option<&Laws>, drugs: &[&str]) -> PyResult<Key> {
        let Self { place, key, .. } = self;
        let index = self.index.unwrap_or(0);
        let options: Vec<(&str, Key)> = match &**place {
            "time_unit" => return Ok(Key::TimeUnit),
            "factors" => {
                let unknown = |problem| {
                    PyValueError::new_err(format!(
                        "unknown key `{}` in factors: {problem}",
                        names::excerpt(key)
                    ))
                };
                return Ok(Key::Treatment(index, factor_on(key, laws, drugs).map_err(unknown)?));
            }
            "start" => {
                let fields = Key::STATE.map(|field| (field.name(), Key::Start(field)));
                let amounts = laws.map_or(&[][..], Laws::own_amounts).iter();
                fields.into_iter().chain(amounts.map(|&name| (name, Key::Amount(name)))).collect()
            }
            "drug" => {
                let dose = self.index.map_or(Dosing::Dose, Dosing::ListedDose);
                let all = [dose, Dosing::ListedTime(index)]
                    .into_iter()
                    .chain(Dosing::SINGLE.into_iter().skip(1));
                all.map(|dosing| (dosing.name(), Key::Drug(names::interned(&self.drug), dosing)))
                    .collect()
            }
            _ => Part::TIMING.map(|part| (part.name(), Key::Treatment(index, part))).into(),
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
}

fn drug_names(keys: &[Address], laws: Option<&Laws>) -> PyResult<Vec<&'static str>> {
    let mut drugs = Vec::new();
    for Address { drug, .. } in keys.iter().filter(|key| key.place == "drug") {
        if !drugs.contains(&&**drug) {
            let constants = keys.iter().filter(|key| key.place == "constants").map(|key| &*key.key);
            let taken = Vec::from_iter(
                constants.chain(laws.map_or(&[][..], Laws::own_amounts).iter().copied()),
            );
            check_new_name(drug, &taken)
                .map_err(|problem| PyValueError::new_err(format!("drugs: {problem}")))?;
            drugs.push(names::interned(drug));
        }
    }
    Ok(drugs)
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
