//! `[constants]` and `[parameters]`: numbers, formulas, and what `--set` does to them.

use std::path::Path;

use plaque_core::internal::laws::Laws;
use plaque_core::{Parameter, Parameters};
use plaque_formula::{self as formula, Expression};

use super::derived::Results;
use super::document::Entry;
use super::laws::Written;
use super::regimen::Entries;
use super::spelling::check_spelling;
use crate::Error;
use crate::formulas::{Formulas, tidied};
use crate::plan::{Input, Scope, names};
use crate::setting::Remedy;

/// What the file and the settings say, before the swept names are known.
pub struct Given<'a> {
    path: &'a Path,
    constants: Vec<(&'static str, f64, Entry<'a>)>,
    /// Without an entry if it was set.
    numbers: Vec<(Parameter, f64, Option<Entry<'a>>)>,
    formulas: Vec<Typed<'a>>,
    pub regimen: Entries<'a>,
    pub laws: Option<Written<'a>>,
    pub derived: Results<'a>,
}

struct Typed<'a> {
    parameter: Parameter,
    entry: Entry<'a>,
    names: Vec<String>,
}

impl<'a> Given<'a> {
    pub fn read(
        path: &'a Path,
        [constants, parameters]: [Option<&Entry<'a>>; 2],
        (regimen, laws, derived): (Entries<'a>, Option<Written<'a>>, Results<'a>),
        settings: &[(&str, f64)],
    ) -> Result<Self, Error> {
        let mut given = Self {
            path,
            constants: Vec::new(),
            numbers: Vec::new(),
            formulas: Vec::new(),
            regimen,
            laws,
            derived,
        };
        for (input, entry) in constants.map(Entry::inputs).transpose()?.unwrap_or_default() {
            if input.parameter.is_some() {
                return Err(
                    entry.error("this is a parameter; move it to [parameters], or rename it")
                );
            }
            given.check_name(input.name).map_err(|problem| entry.error(problem))?;
            let value = entry.number()?;
            input.check(value).map_err(|problem| entry.error(problem))?;
            given.constants.push((input.name, value, entry));
        }
        let section =
            parameters.map(|section| section.section(&names::parameter_names())).transpose()?;
        for (index, entry) in section.map(|section| section.entries).unwrap_or_default() {
            let parameter = Parameter::ALL[index];
            if let Some(text) = entry.formula() {
                let names = formula::names_in(text).map_err(|problem| entry.error(problem))?;
                given.formulas.push(Typed { parameter, entry, names });
            } else {
                let value = entry.number()?;
                parameter.check(&[value]).map_err(|error| entry.error(error))?;
                given.numbers.push((parameter, value, Some(entry)));
            }
        }
        for &(name, value) in settings {
            given.set(name, value).map_err(|problem| {
                Error::input(path, None, problem).with_remedy(Remedy::ChangeValue)
            })?;
        }
        Ok(given)
    }

    fn set(&mut self, name: &str, value: f64) -> Result<(), String> {
        let options =
            [names::parameter_names(), self.constants.iter().map(|constant| constant.0).collect()]
                .concat();
        let index = names::choose("parameter", name.trim(), &options)
            .map_err(|problem| Laws::hint(name).unwrap_or(problem))?;
        if index >= Parameter::ALL.len() && options[index] != name && self.is_used(name) {
            let constant = options[index];
            return Err(format!(
                "`{name}` is no constant, and the file's `{constant}` is another name"
            ));
        }
        Input::named(options[index]).check(value)?;
        match Parameter::ALL.get(index) {
            Some(&parameter) => {
                self.formulas.retain(|formula| formula.parameter != parameter);
                self.numbers.push((parameter, value, None));
            }
            None => self.constants[index - Parameter::ALL.len()].1 = value,
        }
        Ok(())
    }

    fn used_names(&self) -> impl Iterator<Item = &str> {
        let in_formulas = self
            .formulas
            .iter()
            .flat_map(|formula| &formula.names)
            .chain(&self.regimen.names)
            .chain(&self.derived.names);
        let in_laws = self.laws.iter().flat_map(|written| written.laws.names()).copied();
        in_formulas.map(String::as_str).chain(in_laws)
    }

    pub fn is_used(&self, name: &str) -> bool {
        self.used_names().any(|used| used == name)
    }

    fn check_name(&self, name: &str) -> Result<(), String> {
        if self.regimen.drugs.contains(&name) || self.derived.has(name) {
            return Err(format!(
                "`{name}` is the name of a drug or a derived result too; rename one of the two"
            ));
        }
        self.laws.as_ref().map_or(Ok(()), |written| written.check_name(name))
    }

    /// Whether a law or a formula uses the parameter.
    fn needs(&self, parameter: Parameter) -> bool {
        self.laws.as_ref().is_none_or(|written| {
            written.laws.uses(parameter)
                || self.used_names().any(|used| names::parameter(used) == Ok(parameter))
        })
    }

    /// Names are read whatever their case, but some then mean another thing to their writer. `spells`
    /// says whether the file gives a parameter its value under such a name.
    pub fn check_spellings(
        &self,
        spells: impl Fn(&str) -> bool,
        warnings: &mut Vec<String>,
    ) -> Result<(), Error> {
        let of_parameters = self.formulas.iter().map(|formula| &formula.entry);
        let mut doubted = Vec::new();
        let of_laws = self.laws.iter().flat_map(Written::entries).map(|entry| (entry, true));
        for (entry, is_law) in of_parameters
            .chain(self.regimen.entries())
            .chain(self.derived.entries())
            .map(|entry| (entry, false))
            .chain(of_laws)
        {
            let doubts = check_spelling(entry.formula().unwrap_or_default(), is_law, &spells);
            for doubt in doubts.map_err(|problem| entry.error(problem))? {
                if !doubted.contains(&doubt) {
                    warnings.push(entry.error(&doubt).to_string());
                    doubted.push(doubt);
                }
            }
        }
        Ok(())
    }

    /// The names in formulas that only a table's column can explain.
    pub fn wanted_columns(&self, axes: &[Input]) -> Vec<Input> {
        let mut wanted = Vec::new();
        for name in self.used_names() {
            let is_known = axes.iter().any(|axis| axis.name == name)
                || self.constants.iter().any(|constant| constant.0 == name);
            if let Ok(input) = names::input(name)
                && input.parameter.is_none()
                && self.check_name(name).is_ok()
                && !(is_known || wanted.contains(&input))
            {
                wanted.push(input);
            }
        }
        wanted
    }

    pub fn constant_names(&self) -> impl Iterator<Item = &'static str> {
        self.constants.iter().map(|constant| constant.0)
    }

    pub fn with_formulas(&self) -> Vec<Parameter> {
        self.formulas.iter().map(|formula| formula.parameter).collect()
    }

    /// Where a parameter is given, to blame it.
    pub fn error_at(&self, parameter: Parameter, problem: impl std::fmt::Display) -> Error {
        let formula = self.formulas.iter().find(|formula| formula.parameter == parameter);
        let number = self.numbers.iter().rfind(|number| number.0 == parameter);
        match formula.map(|formula| &formula.entry).or(number.and_then(|number| number.2.as_ref()))
        {
            Some(entry) => entry.error(problem),
            None if number.is_some() => {
                Error::input(self.path, None, problem).with_remedy(Remedy::ChangeValue)
            }
            None => Error::input(self.path, None, problem),
        }
    }

    /// Refuses an axis that is no parameter and that nothing uses, or that is a constant too.
    pub fn check_axis(&self, axis: Input, entry: &Entry) -> Result<(), Error> {
        if self.constants.iter().any(|constant| constant.0 == axis.name) {
            return Err(entry.error("this is a constant too; remove one of the two"));
        }
        self.check_name(axis.name).map_err(|problem| entry.error(problem))?;
        match names::parameter(axis.name) {
            Ok(parameter) if !self.needs(parameter) => {
                Err(entry.error(plaque_core::Error::Unused(parameter)))
            }
            Err(hint) if !self.is_used(axis.name) && Laws::hint(axis.name).is_some() => {
                Err(entry.error(format!("no formula uses this axis, and {hint}")))
            }
            Err(problem) if !self.is_used(axis.name) => {
                Err(entry.error(format!("no formula uses this axis, and it is an {problem}")))
            }
            _ => Ok(()),
        }
    }

    /// The parameters that all points share, and the names that further formulas may use.
    pub fn resolve(
        &self,
        inputs: &[Input],
        warnings: &mut Vec<String>,
    ) -> Result<(Parameters, Scope), Error> {
        let values: Vec<(Parameter, f64)> =
            self.numbers.iter().map(|number| (number.0, number.1)).collect();
        for parameter in values.iter().map(|value| value.0).chain(self.with_formulas()) {
            if inputs.contains(&Input::of(parameter)) {
                let problem =
                    format!("{} is both fixed and swept; remove one of the two", parameter.name());
                return Err(self.error_at(parameter, problem));
            }
            if !self.needs(parameter) {
                return Err(self.error_at(parameter, plaque_core::Error::Unused(parameter)));
            }
        }
        for input in inputs {
            let unused = input.parameter.filter(|&parameter| !self.needs(parameter));
            let checked = unused.map_or(self.check_name(input.name), |unused| {
                Err(plaque_core::Error::Unused(unused).to_string())
            });
            let ignore = |problem| {
                format!(
                    "the column {}: {problem}; `ignore` under [points] leaves a column out",
                    input.name
                )
            };
            checked.map_err(|problem| Error::input(self.path, None, ignore(problem)))?;
        }
        for (name, _, entry) in self.constants.iter().filter(|constant| !self.is_used(constant.0)) {
            warnings.push(entry.error(format!("no formula uses `{name}`")).to_string());
        }
        let constants = self.constants.iter().map(|constant| (constant.0, constant.1)).collect();
        let formulas = Formulas { constants, ..Formulas::default() };
        let mut scope = Scope {
            columns: inputs.to_vec(),
            values,
            drugs: self.regimen.drugs.clone(),
            formulas,
            ..Scope::default()
        };
        for Typed { parameter, entry, .. } in self.in_order()? {
            let meaning = &mut |name: &str| scope.meaning(name);
            match formula::parse(entry.text()?, meaning).map_err(|problem| entry.error(problem))? {
                Expression::Number(value) => {
                    let value = tidied(*parameter, value);
                    parameter.check(&[value]).map_err(|error| entry.error(error))?;
                    scope.values.push((*parameter, value));
                }
                expression => {
                    scope.formulas.varying.push((*parameter, expression));
                    scope.columns.push(Input::of(*parameter));
                }
            }
            scope.formulas.texts.push((*parameter, entry.text()?.into()));
        }
        for (parameter, text) in scope.formulas.texts.clone() {
            // In t_stop = "t_start + 2", the parameter is meant.
            if parameter != Parameter::TStop {
                scope.doubt_times(parameter.name(), &text, &[]);
            }
        }
        let mut values = scope.values.clone();
        // Each point brings its own value of a swept parameter; any valid one holds its place.
        let unused = Parameter::ALL.iter().copied().filter(|&parameter| !self.needs(parameter));
        for parameter in scope.columns.iter().filter_map(|column| column.parameter).chain(unused) {
            values.push((parameter, parameter.default_value().unwrap_or(0.0)));
        }
        let fixed = Parameters::from_settings(&values)
            .map_err(|error| Error::input(self.path, None, error).with_remedy(Remedy::GiveValue))?;
        Ok((fixed, scope))
    }

    /// The formulas, each after those that it uses, and otherwise in the parameters' own order.
    fn in_order(&self) -> Result<Vec<&Typed<'a>>, Error> {
        let mut ordered = Vec::new();
        let mut left = Vec::from_iter(&self.formulas);
        left.sort_by_key(|formula| formula.parameter as usize);
        let uses = |a: &Typed, b: &Typed| {
            a.names.iter().any(|name| names::parameter(name) == Ok(b.parameter))
        };
        while let Some(ready) = left.iter().position(|a| !left.iter().any(|b| uses(a, b))) {
            ordered.push(left.remove(ready));
        }
        let Some(mut at) = left.first().copied() else { return Ok(ordered) };
        let mut path = Vec::new();
        while !path.contains(&at.parameter.name()) {
            path.push(at.parameter.name());
            at = left.iter().find(|next| uses(at, next)).unwrap_or(&at);
        }
        let cycle: Vec<&str> =
            path.into_iter().skip_while(|name| *name != at.parameter.name()).collect();
        let cycle = cycle.join(" → ");
        let name = at.parameter.name();
        Err(at.entry.error(format!(
            "the formulas form a cycle, {cycle} → {name}; give one of these a number"
        )))
    }
}
