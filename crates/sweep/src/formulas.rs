//! Parameters that are formulas of axes, table columns, constants and other parameters.

use std::collections::HashMap;
use std::ops::Range;

use plaque_core::Parameter;
use plaque_core::internal::regimen::Key;
use plaque_core::internal::results::names_used_in;
use plaque_core::names::plain;
use plaque_formula::{Expression, functions_in};

/// The functions of formats 2 and 3. No name of a user's may be one of these; later functions leave theirs free.
pub const FIRST_FUNCTIONS: [&str; 6] = ["exp", "ln", "log10", "sqrt", "min", "max"];
/// A whole number may be off by this share after a division, as in 29/0.29.
const NEARLY_WHOLE: f64 = 1e-12;

#[derive(Clone, Debug, Default)]
pub struct Formulas {
    pub constants: Vec<(&'static str, f64)>,
    /// As they were typed.
    pub texts: Vec<(Parameter, String)>,
    /// The formulas that differ between points, each after the ones that it uses.
    pub varying: Vec<(Parameter, Expression)>,
    /// The formulas of a regimen's keys, as they were typed.
    pub regimen_texts: HashMap<Key, String>,
    /// The settings, and the names in laws, that differ between points. Their columns come last.
    pub regimen: Vec<Expression>,
    /// Whether a factor is a formula in time, or acts on a name in the laws.
    pub vary_in_time: bool,
    /// Whether a start reads columns that are headed M, L and so on.
    pub start_from_columns: bool,
    /// The formulas of the user's results, and the columns of the regimen that only they read.
    pub derived_texts: Vec<String>,
    pub of_derived: Range<usize>,
    /// Whether a release before format 5 would refuse one of them, or give a name in it another meaning.
    pub need_format_5: bool,
    /// What may not be meant as it was read.
    pub doubts: Vec<String>,
}

impl Formulas {
    pub fn varying(&self) -> impl Iterator<Item = Parameter> {
        self.varying.iter().map(|formula| formula.0)
    }

    fn all_texts(&self) -> impl Iterator<Item = &String> {
        let of_regimen = self.regimen_texts.values();
        self.texts.iter().map(|text| &text.1).chain(of_regimen).chain(&self.derived_texts)
    }

    fn names(&self) -> impl Iterator<Item = String> {
        self.all_texts().flat_map(|text| names_used_in(text).unwrap_or_default())
    }

    /// Whether one of them has exactly this name in it.
    pub fn spell(&self, name: &str) -> bool {
        self.names().any(|used| used == name)
    }

    /// Whether one of them has the parameter in it, however it is spelt.
    pub fn use_parameter(&self, parameter: Parameter) -> bool {
        self.names().any(|used| plain(&used) == plain(parameter.name()))
    }

    /// Whether one of them has a function, a comparison or a column that came with format 4.
    pub fn need_format_4(&self) -> bool {
        let is_new = |word: &String| !FIRST_FUNCTIONS.contains(&&**word);
        self.start_from_columns
            || self.all_texts().any(|text| {
                text.contains(['<', '>', '≤', '≥', 'ρ', 'ν'])
                    || functions_in(text).iter().any(is_new)
            })
    }

    /// The number of columns that they fill.
    pub fn columns(&self) -> usize {
        self.varying.len() + self.regimen.len()
    }

    /// Fills the columns that follow the first `inputs`.
    pub fn evaluate(&self, columns: &mut [Vec<f64>], inputs: usize) {
        for (index, (parameter, expression)) in self.varying.iter().enumerate() {
            let (known, rest) = columns.split_at_mut(inputs + index);
            rest[0].resize(known.first().map_or(0, Vec::len), 0.0);
            expression.evaluate(known, &mut rest[0]);
            if *parameter == Parameter::J {
                rest[0].iter_mut().for_each(|value| *value = tidied(*parameter, *value));
            }
        }
        for (position, expression) in (inputs + self.varying.len()..).zip(&self.regimen) {
            let (known, rest) = columns.split_at_mut(position);
            rest[0].resize(known.first().map_or(0, Vec::len), 0.0);
            expression.evaluate(known, &mut rest[0]);
        }
    }

    /// Which columns depend on the one at `position`, itself included.
    pub fn reach_of(&self, position: usize, inputs: usize) -> Vec<bool> {
        let mut reached: Vec<bool> = (0..inputs).map(|other| other == position).collect();
        for expression in self.varying.iter().map(|formula| &formula.1).chain(&self.regimen) {
            reached.push(expression.uses(&|column| reached[column]));
        }
        reached
    }
}

/// A formula's value as its parameter takes it.
pub fn tidied(parameter: Parameter, value: f64) -> f64 {
    let is_whole =
        parameter == Parameter::J && (value - value.round()).abs() <= NEARLY_WHOLE * value;
    if is_whole { value.round() } else { value }
}
