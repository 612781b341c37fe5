//! The parameters of some of a sweep's points.

use std::borrow::Cow;
use std::ops::Range;

use plaque_core::{Error, Parameter, Points};

use super::Sweep;

#[derive(Clone, Debug, Default)]
pub struct Columns {
    /// One for each input, then one for each parameter whose formula varies, and then the regimen's.
    pub values: Vec<Vec<f64>>,
    /// The points at which a formula leaves its parameter's domain, in order. They hold stand-ins.
    pub outside: Vec<usize>,
    /// For each of those, the first value that is not allowed.
    pub refusals: Vec<(usize, Error)>,
}

impl Columns {
    pub fn fill(&mut self, sweep: &Sweep, points: Range<u64>) {
        self.values.resize(sweep.design.inputs().len() + sweep.formulas.columns(), Vec::new());
        sweep.design.fill(points, &mut self.values);
        self.complete(sweep);
    }

    /// As [`fill`](Self::fill), for points that need not be consecutive.
    pub fn gather(&mut self, sweep: &Sweep, points: &[u64]) {
        self.values = vec![Vec::new(); sweep.design.inputs().len()];
        let mut of_point = self.values.clone();
        for &point in points {
            sweep.design.fill(point..point + 1, &mut of_point);
            for (column, own) in self.values.iter_mut().zip(&of_point) {
                column.extend(own);
            }
        }
        self.complete(sweep);
    }

    /// Adds the formulas' columns to those of the inputs.
    pub fn complete(&mut self, sweep: &Sweep) {
        let inputs = sweep.design.inputs().len();
        self.values.resize(inputs + sweep.formulas.columns(), Vec::new());
        sweep.formulas.evaluate(&mut self.values, inputs);
        self.refusals.clear();
        for (parameter, column) in sweep.formulas.varying().zip(&mut self.values[inputs..]) {
            if parameter.check(column).is_ok() {
                continue;
            }
            // A neighbour's value keeps the solver on its fast path.
            let first = column.iter().copied().find(|&value| parameter.allows(value));
            let mut stand_in = first.unwrap_or(if parameter == Parameter::J {
                1.0
            } else {
                sweep.fixed.get(parameter)
            });
            for (index, value) in column.iter_mut().enumerate() {
                match parameter.check(&[*value]) {
                    Ok(()) => stand_in = *value,
                    Err(refusal) => self.refusals.push((index, refusal)),
                }
                *value = stand_in;
            }
        }
        self.refusals.sort_by_key(|refusal| refusal.0);
        self.refusals.dedup_by_key(|refusal| refusal.0);
        self.outside = self.refusals.iter().map(|refusal| refusal.0).collect();
    }

    /// The values of one of the points.
    pub fn at(&self, index: usize) -> Self {
        let values = self.values.iter().map(|column| vec![column[index]]).collect();
        let refusals = self
            .refusals
            .iter()
            .filter(|refusal| refusal.0 == index)
            .map(|refusal| (0, refusal.1.clone()));
        Self {
            values,
            outside: Vec::from_iter(self.outside.contains(&index).then_some(0)),
            refusals: refusals.collect(),
        }
    }

    pub fn of(&self, sweep: &Sweep, parameter: Parameter) -> Option<&[f64]> {
        Some(
            &self.values
                [sweep.column_meanings().iter().position(|&meant| meant == Some(parameter))?],
        )
    }

    /// `len` gives the points their number even if no parameter varies.
    pub fn points<'a>(&'a self, sweep: &'a Sweep, len: usize) -> Result<Points<'a>, Error> {
        let mut points = Points::repeating(sweep.fixed, len).with_laws(sweep.laws.as_ref());
        for (meant, column) in sweep.column_meanings().into_iter().zip(&self.values) {
            if let Some(parameter) = meant {
                points = points.vary(parameter, column)?;
            }
        }
        Ok(points.with_regimen(&self.values[self.values.len() - sweep.formulas.regimen.len()..]))
    }

    /// The values, `width` to a point, with NaN at the points that are outside.
    pub fn blanked<'a>(&self, values: &'a [f64], width: usize) -> Cow<'a, [f64]> {
        let mut values = Cow::from(values);
        for &index in &self.outside {
            values.to_mut()[index * width..][..width].fill(f64::NAN);
        }
        values
    }
}
