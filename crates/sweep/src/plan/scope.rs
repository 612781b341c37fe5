//! What the names in a sweep's formulas stand for, in a file and among a caller's arrays alike.

use std::fmt::Display;

use plaque_core::internal::laws::{Laws, Meaning, Symbols};
use plaque_core::internal::regimen::{Dosing, Key, Part, Regimen, Source, Term, Varying};
use plaque_core::internal::results::Derived;
use plaque_core::{Field, Parameter, Quantity};
use plaque_formula::{self as formula, Expression};

use super::{Array, Input, names};
use crate::formulas::Formulas;

/// Each is worked out at every step.
const MOST_VARYING: usize = 100;

/// A setting as it was given.
#[derive(Clone, Copy)]
pub enum Typed<'a> {
    /// All points share it.
    Number(f64),
    /// Of the names in a [`Scope`].
    Formula(&'a str),
    /// The caller's array with this index.
    Array(usize),
}

/// The t_start or the t_stop that a treatment or a drug has given, for its other formulas.
pub(crate) struct Own {
    time: Parameter,
    value: Expression,
}

impl Default for Typed<'_> {
    fn default() -> Self {
        Self::Number(0.0)
    }
}

/// The names that have one value at each point, and the formulas that have been made of them.
#[derive(Clone, Default)]
pub struct Scope {
    /// The names that differ between points.
    pub(crate) columns: Vec<Input>,
    /// The other parameters that are given.
    pub(crate) values: Vec<(Parameter, f64)>,
    /// The names of the drugs.
    pub drugs: Vec<&'static str>,
    /// In a start, these fields stand for the columns that they head.
    pub(crate) columns_of_start: Vec<(&'static str, Input)>,
    /// For a result of an earlier format: a drug's t_start is the parameter, and a summary hides a user's name.
    pub(crate) reads_as_format_4: bool,
    pub(crate) formulas: Formulas,
}

impl Scope {
    /// `values` has the parameters that are no arrays.
    pub fn of_arrays(
        arrays: &[Array],
        values: &[(Parameter, f64)],
        constants: Vec<(&'static str, f64)>,
    ) -> Self {
        let columns = arrays.iter().map(|array| array.target.input()).collect();
        Self {
            columns,
            values: values.into(),
            formulas: Formulas { constants, ..Formulas::default() },
            ..Self::default()
        }
    }

    pub(crate) fn of_formulas(formulas: Formulas) -> Self {
        Self { formulas, ..Self::default() }
    }

    /// Whether a formula of a setting or a result has this name in it.
    pub fn uses(&self, name: &str) -> bool {
        names::parameter(name)
            .map_or_else(|_| self.formulas.spell(name), |own| self.formulas.use_parameter(own))
    }

    /// The constants, axes and columns that are no parameters.
    fn own_names(&self) -> Vec<&'static str> {
        let columns = self.columns.iter().filter(|column| column.parameter.is_none());
        let constants = self.formulas.constants.iter().map(|constant| constant.0);
        columns.map(|column| column.name).chain(constants).collect()
    }

    fn look_up(&self, name: &str) -> Meaning {
        Symbols { values: &self.own_names(), drugs: &self.drugs, ..Symbols::default() }
            .meaning(name)
    }

    /// For a formula that gives one number at each point.
    pub(crate) fn meaning(&self, name: &str) -> Result<Expression, String> {
        let what = match self.look_up(name) {
            Meaning::Value(_) => return self.value_of(name).ok_or_else(|| self.unknown(name)),
            Meaning::Parameter(parameter) => return self.parameter(parameter),
            // A file that spells J so may use that spelling.
            Meaning::Class => return self.parameter(Parameter::J),
            Meaning::Time => "the time t".into(),
            Meaning::Since | Meaning::Drug(_) => format!("`{name}`, which changes in time"),
            Meaning::Load
            | Meaning::Total(_)
            | Meaning::Quantity(Quantity::Field(Field::L | Field::H)) => {
                return Err(format!(
                    "`{name}` differs between cells or changes in time, and this formula must give one number; write the whole rate as a law under [rates]. `plaque example model` shows how"
                ));
            }
            _ => return Err(self.unknown(name)),
        };
        Err(format!(
            "this formula cannot depend on {what}; to change a rate in time, use treatments, whose factors can"
        ))
    }

    /// The value of a column or a constant.
    fn value_of(&self, name: &str) -> Option<Expression> {
        let column = self.columns.iter().position(|column| column.name == name);
        let constant = self.formulas.constants.iter().find(|constant| constant.0 == name);
        column.map(Expression::Column).or(constant.map(|constant| Expression::Number(constant.1)))
    }

    /// `None` if the sweep does not set it.
    fn given(&self, parameter: Parameter) -> Option<Expression> {
        let fixed = self.values.iter().rfind(|value| value.0 == parameter);
        self.value_of(parameter.name()).or(fixed.map(|value| Expression::Number(value.1)))
    }

    fn parameter(&self, parameter: Parameter) -> Result<Expression, String> {
        let value = self.given(parameter).or(parameter.default_value().map(Expression::Number));
        value.ok_or(plaque_core::Error::Missing(parameter).to_string())
    }

    fn unknown(&self, name: &str) -> String {
        let known = [names::parameter_names(), self.own_names(), self.drugs.clone()].concat();
        match (names::input(name), names::choose("name", name, &known)) {
            (Err(problem), _) | (_, Err(problem)) => problem,
            (_, Ok(near)) => format!("unknown name `{name}`; did you mean `{}`?", known[near]),
        }
    }

    /// Notes where a formula takes t_start or t_stop from a parameter that nothing sets. `own` are those of its
    /// treatment or drug.
    pub(crate) fn doubt_times(&mut self, place: impl Display, text: &str, own: &[Own]) {
        for name in formula::names_in(text).unwrap_or_default() {
            if let Meaning::Parameter(time @ (Parameter::TStart | Parameter::TStop)) =
                self.look_up(&name)
                && self.given(time).is_none()
                && own.iter().all(|own| own.time != time)
            {
                let (name, value) = (time.name(), time.default_value().unwrap_or(0.0));
                let doubt = format!(
                    "{place}: `{name}` is here the parameter, which is not set and so is {value}, and not the {name} of a treatment or a drug; to share a time, make it a constant"
                );
                self.formulas
                    .doubts
                    .extend((!self.formulas.doubts.contains(&doubt)).then_some(doubt));
            }
        }
    }

    /// A formula that differs between points gets a column.
    fn source_of(&mut self, expression: Expression) -> Source {
        if let Expression::Number(value) = expression {
            return Source::Number(value + 0.0);
        }
        self.formulas.regimen.push(expression);
        Source::Column(self.formulas.regimen.len() - 1)
    }

    /// Where the value of a name in a law is. A drug is 0 at a steady state. An error gives the cause and the fix.
    pub fn source_in_laws(&mut self, name: &str) -> Result<Source, String> {
        if matches!(self.look_up(name), Meaning::Drug(_)) {
            return Ok(Source::Number(0.0));
        }
        self.meaning(name).map(|expression| self.source_of(expression))
    }

    /// Gives each key its source. An error has the key to blame.
    pub fn regimen(&mut self, typed: &Regimen<Typed>) -> Result<Regimen, (Key, String)> {
        let mut checked = Regimen::default();
        for (index, treatment) in typed.treatments.iter().enumerate() {
            let mut earlier = Vec::new();
            for (part, value) in treatment.parts() {
                let key = Key::Treatment(index, part);
                self.note(key, value, &earlier);
                let source =
                    self.part_of_treatment(index, part, value, &earlier, &mut checked.varying);
                let source = source.map_err(|problem| (key, problem))?;
                earlier.extend(self.own_time(part, source));
                checked.set(key, source);
            }
        }
        for (name, drug) in typed.named_drugs() {
            for (dosing, value) in drug.parts() {
                let key = Key::Drug(name, dosing);
                let start =
                    self.start_of_drug(drug.start.filter(|_| dosing != Dosing::Start), value);
                let earlier = start.map_err(|problem| (Key::Drug(name, Dosing::Start), problem))?;
                self.note(key, value, earlier.as_slice());
                checked.set(
                    key,
                    self.source(value, earlier.as_slice()).map_err(|problem| (key, problem))?,
                );
            }
        }
        let unit = typed.time_unit.map(|value| (Key::TimeUnit, value));
        for &(key, value) in unit.iter().chain(&typed.start) {
            self.note(key, value, &[]);
            let expression = match value {
                Typed::Formula(text) if key.is_of_start() => {
                    formula::parse(text, &mut |name| self.meaning_in_start(name))
                }
                _ => self.expression(value, &[]),
            };
            checked.set(key, self.source_of(expression.map_err(|problem| (key, problem))?));
        }
        self.formulas.start_from_columns = !self.columns_of_start.is_empty();
        self.formulas.vary_in_time = !checked.varying.is_empty();
        Ok(checked)
    }

    /// Keeps the text of a formula, and what is doubtful in it.
    fn note(&mut self, key: Key, typed: Typed, earlier: &[Own]) {
        if let Typed::Formula(text) = typed {
            self.doubt_times(key, text, earlier);
            self.formulas.regimen_texts.insert(key, text.into());
        }
    }

    /// A factor that changes in time, or that acts on a name in the laws, is added to `varying`.
    fn part_of_treatment(
        &mut self,
        index: usize,
        part: Part,
        typed: Typed,
        earlier: &[Own],
        varying: &mut Vec<Varying>,
    ) -> Result<Source, String> {
        let mut source = Source::Number(1.0);
        match typed {
            Typed::Formula(text) if part.is_factor() && self.changes_in_time(text) => {
                varying
                    .push(Varying::read(index, part, text, &mut |name| self.term(name, earlier))?);
            }
            _ => {
                source = self.source(typed, earlier)?;
                if matches!(part, Part::FactorOn(_)) {
                    varying.push(Varying::constant(index, part, source));
                }
            }
        }
        if varying.len() > MOST_VARYING {
            return Err(format!(
                "more than {MOST_VARYING} factors vary in time or act on your own names; use `every`, or a drug with `times`"
            ));
        }
        Ok(source)
    }

    /// Later formulas read its column. Copies of it would multiply, from t_start to t_stop to a factor.
    fn own_time(&self, part: Part, source: Source) -> Option<Own> {
        let time = match part {
            Part::Start => Parameter::TStart,
            Part::Stop => Parameter::TStop,
            _ => return None,
        };
        let value = match source {
            Source::Number(value) => Expression::Number(value),
            Source::Column(column) => Expression::Column(self.columns.len() + column),
        };
        Some(Own { time, value })
    }

    /// The t_start that a drug gives, if the formula of this other key uses it.
    fn start_of_drug(&mut self, start: Option<Typed>, other: Typed) -> Result<Option<Own>, String> {
        let (Some(start), Typed::Formula(text)) = (start, other) else { return Ok(None) };
        let time = Parameter::TStart;
        let names = formula::names_in(text).unwrap_or_default();
        let is_used = names.iter().any(|name| self.look_up(name) == Meaning::Parameter(time));
        if !is_used || self.reads_as_format_4 {
            return Ok(None);
        }
        let value = self.expression(start, &[])?;
        self.formulas.need_format_5 |= self.parameter(time).as_ref() != Ok(&value);
        Ok(Some(Own { time, value }))
    }

    fn changes_in_time(&self, text: &str) -> bool {
        let changes = |name: &String| {
            matches!(self.look_up(name), Meaning::Time | Meaning::Since | Meaning::Drug(_))
        };
        formula::names_in(text).unwrap_or_default().iter().any(changes)
    }

    fn meaning_in_start(&self, name: &str) -> Result<Expression, String> {
        let Some((_, input)) = self.columns_of_start.iter().find(|own| own.0 == name) else {
            return self.meaning(name);
        };
        let position = self.columns.iter().position(|column| column == input);
        position.map(Expression::Column).ok_or(format!("in a start, `{name}` stands for a column of that name, and there is none; add a point table with it, or give a number"))
    }

    /// Within a treatment or a drug, t_start and t_stop are its own once it has given them.
    fn meaning_after(&self, name: &str, earlier: &[Own]) -> Result<Expression, String> {
        let own = earlier.iter().find(|own| self.look_up(name) == Meaning::Parameter(own.time));
        own.map_or_else(|| self.meaning(name), |own| Ok(own.value.clone()))
    }

    fn expression(&self, typed: Typed, earlier: &[Own]) -> Result<Expression, String> {
        match typed {
            Typed::Number(value) => Ok(Expression::Number(value)),
            Typed::Formula(text) => {
                formula::parse(text, &mut |name| self.meaning_after(name, earlier))
            }
            Typed::Array(position) => Ok(Expression::Column(position)),
        }
    }

    fn source(&mut self, typed: Typed, earlier: &[Own]) -> Result<Source, String> {
        self.expression(typed, earlier).map(|expression| self.source_of(expression))
    }

    fn term(&mut self, name: &str, earlier: &[Own]) -> Result<Term, String> {
        match self.look_up(name) {
            Meaning::Time => Ok(Term::Time),
            Meaning::Since => Ok(Term::Since),
            Meaning::Drug(drug) => Ok(Term::Drug(drug)),
            _ => self.meaning_after(name, earlier).map(|value| Term::Value(self.source_of(value))),
        }
    }

    /// A user's results from their names and formulas; `None` if there are none.
    pub fn derived(
        &mut self,
        texts: &[(&str, &str)],
        laws: Option<&Laws>,
        is_in_time: bool,
    ) -> Result<Option<Derived>, plaque_core::Error> {
        if texts.is_empty() {
            return Ok(None);
        }
        for &(name, text) in texts {
            self.formulas.derived_texts.push(text.into());
            self.doubt_times(name, text, &[]);
        }
        let (mut values, drugs) = (self.own_names(), &self.drugs.clone());
        let hides = |name: &str| matches!(Symbols::default().meaning(name), Meaning::Quantity(hidden) if !hidden.needs_format_5());
        values.retain(|name| !(self.reads_as_format_4 && hides(name)));
        let used =
            Vec::from_iter(texts.iter().flat_map(|text| formula::names_in(text.1)).flatten());
        self.formulas.need_format_5 |=
            used.iter().any(|name| values.contains(&&**name) && hides(name));
        let amounts = laws.map_or(&[][..], Laws::own_amounts);
        let symbols = Symbols { values: &values, amounts, drugs, results: &[] };
        let first = self.formulas.regimen.len();
        let meaning = &mut |name: &str| match self.meaning(name) {
            Ok(expression) => Ok(self.source_of(expression)),
            Err(_) if Laws::is_reserved(name) || name == "since" || names::input(name).is_err() => {
                Err(format!(
                    "a result cannot use `{name}`; use fields such as L, mu and total_lipid, parameters, drugs and your own names"
                ))
            }
            Err(problem) => Err(problem),
        };
        let derived = Derived::new(texts, (symbols, laws), is_in_time, meaning)?;
        self.formulas.of_derived = first..self.formulas.regimen.len();
        self.formulas.need_format_5 |= derived.needs_format_5();
        Ok(Some(derived))
    }
}
