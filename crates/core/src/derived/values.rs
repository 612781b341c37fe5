//! Evaluates a user's results, and gives their values at steady states.

use std::collections::BTreeMap;

use plaque_formula::Expression;

use super::{Definition, Derived, Operand};
use crate::model::summary::Summary;
use crate::{Error, Points, Quantity, Status, SteadyStates};

/// Chooses one of a result's expressions.
type Form = fn(&Definition) -> &Expression;

impl Derived {
    /// `leaf` gives the `len` values of each operand that is no result. `columns` keeps those that have been asked for.
    pub(super) fn evaluate(
        &self,
        expression: &Expression,
        len: usize,
        leaf: &dyn Fn(usize) -> Vec<f64>,
        columns: &mut [Vec<f64>],
    ) -> Vec<f64> {
        self.evaluate_as(|definition| &definition.expression, expression, len, leaf, columns)
    }

    fn evaluate_as(
        &self,
        form: Form,
        expression: &Expression,
        len: usize,
        leaf: &dyn Fn(usize) -> Vec<f64>,
        columns: &mut [Vec<f64>],
    ) -> Vec<f64> {
        expression.each_column(&mut |column| {
            if columns[column].is_empty() {
                columns[column] = match self.operands[column] {
                    Operand::Result(index) => {
                        self.evaluate_as(form, form(&self.definitions[index]), len, leaf, columns)
                    }
                    _ => leaf(column),
                };
            }
        });
        let mut values = vec![0.0; len];
        expression.evaluate(columns, &mut values);
        values
    }

    /// One result at each of the steady states, of which each point may have several.
    pub fn steady_values(
        &self,
        name: &str,
        points: &Points,
        states: &SteadyStates,
        foam_load: f64,
    ) -> Vec<f64> {
        let status = states.status();
        let (len, places_a_point) = (status.len(), status.len() / points.len().max(1));
        let number = &|column: usize| match self.operands[column] {
            Operand::Value(source) | Operand::Treated(_, source) => {
                (0..len).map(|place| points.value(source, place / places_a_point)).collect()
            }
            Operand::Quantity(Quantity::Level(_)) => vec![0.0; len],
            Operand::Quantity(Quantity::FoamShare) => states.summary(Summary::FoamShare(foam_load)),
            Operand::Quantity(quantity) => states.values(quantity).into_reals(),
            _ => vec![f64::NAN; len],
        };
        let leaf = &|column: usize| match &self.operands[column] {
            Operand::Sum(share) => self.steady_sums(column, share, states, number),
            _ => number(column),
        };
        let Some(definition) = self.definitions.iter().find(|each| each.name == name) else {
            return vec![f64::NAN; len];
        };
        let columns = &mut vec![Vec::new(); self.operands.len()];
        let steady: Form = |definition| &definition.steady_expression;
        let values = self.evaluate_as(steady, steady(definition), len, leaf, columns);
        if !definition.needs.attractor {
            return blanked(values, status);
        }
        let behaviours = states.values(Quantity::Behaviour).into_reals();
        let known = |(value, behaviour)| if behaviour == 0.0 { f64::NAN } else { value };
        values.into_iter().zip(behaviours).map(known).collect()
    }

    /// The sum in a column at each steady state. `number` gives the other operands there.
    fn steady_sums(
        &self,
        column: usize,
        share: &Expression,
        states: &SteadyStates,
        number: &dyn Fn(usize) -> Vec<f64>,
    ) -> Vec<f64> {
        let numbers =
            BTreeMap::from_iter(self.read_in_sum(column).into_iter().map(|own| (own, number(own))));
        let mut sums = Vec::new();
        let _never_fails = states.stream_distributions(None, |rows, width| {
            for row in rows.chunks(width) {
                let (place, classes) = (sums.len(), row.iter().take_while(|m| !m.is_nan()).count());
                let sum = self.add_up(share, &row[..classes], &|own| numbers[&own][place]);
                sums.push(if classes > 0 { sum } else { f64::NAN });
            }
            Ok::<(), Error>(())
        });
        sums
    }
}

/// With NaN in the share of each point that has no answer.
pub fn blanked(mut values: Vec<f64>, status: &[Status]) -> Vec<f64> {
    let width = (values.len() / status.len().max(1)).max(1);
    for (own, _) in values.chunks_mut(width).zip(status).filter(|each| *each.1 != Status::Ok) {
        own.fill(f64::NAN);
    }
    values
}
