//! What the names in a sweep's formulas stand for, in a file and among a caller's arrays alike.

use plaque_core::Parameter;
use plaque_core::seams::laws::Laws;
use plaque_core::seams::regimen::{Part, Setting, Source, Term, Varying};
use plaque_core::seams::results::{Derived, Vocabulary};
use plaque_formula::{self as formula, Expression};

use super::names;
use crate::formulas::Formulas;
use crate::plan::{Array, Input};

/// Each is worked out at every step.
const MOST_VARYING: usize = 100;

/// A setting as it was given.
#[derive(Clone, Copy)]
pub enum Typed<'a> {
    /// The same at all points.
    Number(f64),
    /// Of the names in a [`Scope`].
    Formula(&'a str),
    /// The caller's array with this index.
    Array(usize),
}

/// The settings of a regimen, and its factors that vary.
pub type Settings = (Vec<(Setting, Source)>, Vec<Varying>);

/// The names that have one value at each point, and the formulas that have been made of them.
#[derive(Clone, Default)]
pub struct Scope {
    /// Those that differ between points.
    pub(super) columns: Vec<Input>,
    /// The other parameters that are given.
    pub(super) values: Vec<(Parameter, f64)>,
    /// The names of the drugs.
    pub drugs: Vec<&'static str>,
    /// In a start, these fields stand for the columns that they head.
    pub(super) columns_of_start: Vec<(&'static str, Input)>,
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
            drugs: Vec::new(),
            columns_of_start: Vec::new(),
            formulas: Formulas { constants, ..Formulas::default() },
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

    pub(super) fn meaning(&self, name: &str) -> Result<Expression, String> {
        let Self { columns, values, formulas: Formulas { constants, .. }, .. } = self;
        let parameter = names::parameter(name).ok();
        let name = parameter.map_or(name, |parameter| parameter.name());
        if let Some(position) = columns.iter().position(|column| column.name == name) {
            return Ok(Expression::Column(position));
        }
        if let Some(parameter) = parameter {
            let value = values
                .iter()
                .rfind(|value| value.0 == parameter)
                .map(|value| value.1)
                .or(parameter.default_value());
            return value
                .map(Expression::Number)
                .ok_or(plaque_core::Error::Missing(parameter).to_string());
        }
        if let Some(constant) = constants.iter().find(|constant| constant.0 == name) {
            return Ok(Expression::Number(constant.1));
        }
        if name == "t" || name == "since" || self.drugs.contains(&name) {
            let what = if name == "t" {
                "the time t".into()
            } else {
                format!("`{name}`, which changes in time")
            };
            return Err(format!(
                "this formula cannot depend on {what}; to change a rate in time, use treatments, whose factors can"
            ));
        }
        if ["L", "H"].contains(&name) || Laws::is_reserved(name) {
            return Err(format!(
                "`{name}` differs between cells or changes in time, and this formula must give one number; write the whole rate as a law under [rates]. `plaque example model` shows how"
            ));
        }
        let mut known = names::parameter_names();
        known.extend(
            columns.iter().filter(|column| column.parameter.is_none()).map(|column| column.name),
        );
        known.extend(constants.iter().map(|constant| constant.0).chain(self.drugs.iter().copied()));
        Err(match (names::input(name), names::choose("name", name, &known)) {
            (Err(problem), _) | (_, Err(problem)) => problem,
            (_, Ok(near)) => format!("unknown name `{name}`; did you mean `{}`?", known[near]),
        })
    }

    /// A formula that differs between points gets a column.
    fn source_of(&mut self, expression: Expression) -> Source {
        if let Expression::Number(value) = expression {
            return Source::Number(value + 0.0);
        }
        self.formulas.regimen.push(expression);
        Source::Column(self.formulas.regimen.len() - 1)
    }

    /// Where the value of a name in a law is. A drug is 0 at rest. An error gives the cause and the fix.
    pub fn source_in_laws(&mut self, name: &str) -> Result<Source, String> {
        if self.drugs.contains(&name) {
            return Ok(Source::Number(0.0));
        }
        self.meaning(name).map(|expression| self.source_of(expression))
    }

    /// The settings of one treatment or drug must stand together. An error has the index of the one to blame.
    pub fn regimen(&mut self, typed: &[(Setting, Typed)]) -> Result<Settings, (usize, String)> {
        let (mut settings, mut varying) = (Vec::new(), Vec::new());
        let mut earlier: Vec<(Setting, Expression)> = Vec::new();
        for (place, &(setting, typed)) in typed.iter().enumerate() {
            earlier.retain(|known| known.0.is_beside(setting));
            let blamed = |problem| (place, problem);
            let (source, factor) = match (setting, typed) {
                (Setting::Treatment(index, part), Typed::Formula(text))
                    if part.is_factor() && self.changes_in_time(text) =>
                {
                    let factor =
                        Varying::read(index, part, text, &mut |name| self.term(name, &earlier));
                    (Source::Number(1.0), Some(factor.map_err(blamed)?))
                }
                (Setting::Treatment(index, part @ Part::FactorOn(_)), _) => {
                    let source = self.setting(typed, &earlier).map_err(blamed)?;
                    (source, Some(Varying::constant(index, part, source)))
                }
                (_, Typed::Formula(text)) if setting.is_of_start() => {
                    let expression = formula::parse(text, &mut |name| self.meaning_in_start(name));
                    (self.source_of(expression.map_err(blamed)?), None)
                }
                _ => (self.setting(typed, &earlier).map_err(blamed)?, None),
            };
            varying.extend(factor);
            if varying.len() > MOST_VARYING {
                return Err(blamed(format!(
                    "more than {MOST_VARYING} factors vary in time or act on your own names; use `every`, or a drug with `times`"
                )));
            }
            if let Typed::Formula(text) = typed {
                self.formulas.regimen_texts.push((setting, text.into()));
            }
            if let Setting::Treatment(_, Part::Start | Part::Stop) = setting {
                // Later formulas read its column. Copies of it would multiply, from t_start to t_stop to a factor.
                earlier.push((
                    setting,
                    match source {
                        Source::Number(value) => Expression::Number(value),
                        Source::Column(column) => Expression::Column(self.columns.len() + column),
                    },
                ));
            }
            settings.push((setting, source));
        }
        self.formulas.start_from_columns = !self.columns_of_start.is_empty();
        self.formulas.vary_in_time = !varying.is_empty();
        Ok((settings, varying))
    }

    /// A `since` of the user's own keeps its meaning.
    fn changes_in_time(&self, text: &str) -> bool {
        let changes = |name: &String| {
            name == "t"
                || self.drugs.contains(&&**name)
                || (name == "since" && self.meaning(name).is_err())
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

    /// Within a treatment, t_start and t_stop are its own once it has given them.
    fn meaning_after(
        &self,
        name: &str,
        earlier: &[(Setting, Expression)],
    ) -> Result<Expression, String> {
        let spelt = names::parameter(name).map_or(name, |parameter| parameter.name());
        let own = earlier
            .iter()
            .find(|known| matches!(known.0, Setting::Treatment(_, part) if part.name() == spelt));
        own.map_or_else(|| self.meaning(name), |own| Ok(own.1.clone()))
    }

    fn setting(
        &mut self,
        typed: Typed,
        earlier: &[(Setting, Expression)],
    ) -> Result<Source, String> {
        let expression = match typed {
            Typed::Number(value) => Expression::Number(value),
            Typed::Formula(text) => {
                formula::parse(text, &mut |name| self.meaning_after(name, earlier))?
            }
            Typed::Array(position) => Expression::Column(position),
        };
        Ok(self.source_of(expression))
    }

    fn term(&mut self, name: &str, earlier: &[(Setting, Expression)]) -> Result<Term, String> {
        match (name, self.meaning_after(name, earlier)) {
            (_, Ok(expression)) => Ok(Term::Value(self.source_of(expression))),
            ("t", _) => Ok(Term::Time),
            ("since", _) => Ok(Term::Since),
            (_, Err(problem)) => {
                self.drugs.iter().position(|drug| *drug == name).map(Term::Drug).ok_or(problem)
            }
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
        let own = Vocabulary { laws, drugs: &self.drugs, ..Vocabulary::default() }.own_in_time();
        self.formulas.derived_texts.extend(texts.iter().map(|text| text.1.into()));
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
        let derived = Derived::new(texts, &own, is_in_time, meaning);
        self.formulas.of_derived = first..self.formulas.regimen.len();
        derived.map(Some)
    }
}
