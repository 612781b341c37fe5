//! The copy of its points that a solve keeps for later questions. Most sweeps ask none, so the columns of a grid
//! are only written out on demand.

use std::ops::Range;
use std::sync::OnceLock;

use crate::model::parameters::COUNT;
use crate::model::points::beside_influxes;
use crate::numerics::lanes::are_equal;
use crate::shortcuts::paper::steady::line::Influx;
use crate::{GridRun, Parameter, Parameters, Points};

#[derive(Debug, Default)]
pub struct Kept {
    shared: Option<Parameters>,
    len: usize,
    columns: OnceLock<[Vec<f64>; COUNT]>,
    /// On a grid, the lines of each.
    lines: [Vec<Line>; COUNT],
    values: Vec<f64>,
}

#[derive(Debug)]
enum Line {
    /// A value, so many times.
    Constant(f64, usize),
    /// Where its values are.
    Varying(Range<usize>),
}

impl Kept {
    pub fn keep(&mut self, points: &Points, run: Option<GridRun>) {
        (self.shared, self.len) = (Some(points.shared), points.len());
        let mut columns = self.columns.take().unwrap_or_default();
        let Some(run) = run else {
            for (copy, column) in columns.iter_mut().zip(points.columns) {
                column.unwrap_or_default().clone_into(copy);
            }
            self.columns = columns.into();
            return;
        };
        self.values.clear();
        for (lines, column) in self.lines.iter_mut().zip(points.columns) {
            let (column, mut last) = (column.unwrap_or_default(), 0..0);
            lines.clear();
            for (stretch, _) in run.stretches(column.len()) {
                let values = &column[stretch];
                if is_constant(values) {
                    lines.push(Line::Constant(values[0], values.len()));
                    continue;
                }
                if !are_equal(&self.values[last.clone()], values) {
                    last = self.values.len()..self.values.len() + values.len();
                    self.values.extend(values);
                }
                lines.push(Line::Varying(last.clone()));
            }
        }
    }

    /// σ_L and σ_H on the line of a grid with this number, unless other parameters of the paper's model change along it.
    pub fn influxes(&self, number: usize) -> Option<[Influx<'_>; 2]> {
        let shared = self.shared?;
        let along = |parameter: Parameter| match self.lines[parameter as usize].get(number) {
            Some(Line::Varying(place)) => Influx::Varying(&self.values[place.clone()]),
            Some(&Line::Constant(value, _)) => Influx::Constant(value),
            None => Influx::Constant(shared.get(parameter)),
        };
        let is_alike = beside_influxes().all(|other| matches!(along(other), Influx::Constant(_)));
        is_alike.then(|| [Parameter::SigmaL, Parameter::SigmaH].map(along))
    }

    fn columns(&self) -> &[Vec<f64>; COUNT] {
        let written_out = |lines: &Vec<Line>| {
            let mut column = Vec::with_capacity(if lines.is_empty() { 0 } else { self.len });
            for line in lines {
                match line {
                    Line::Constant(value, len) => column.resize(column.len() + len, *value),
                    Line::Varying(place) => column.extend(&self.values[place.clone()]),
                }
            }
            column
        };
        self.columns.get_or_init(|| self.lines.each_ref().map(written_out))
    }

    /// Each point so many times over.
    pub fn repeated(&self, times: usize) -> Self {
        let repeat = |column: &Vec<f64>| {
            column.iter().flat_map(|&x| std::iter::repeat_n(x, times)).collect()
        };
        let columns = self.columns().each_ref().map(repeat).into();
        Self { shared: self.shared, len: self.len * times, columns, ..Self::default() }
    }

    /// Whether the rates of some point may depend on load.
    pub fn may_have_load(&self) -> bool {
        [Parameter::PsiBeta, Parameter::PsiGamma].into_iter().any(|parameter| {
            let varies = match self.columns.get() {
                Some(columns) => !columns[parameter as usize].is_empty(),
                None => !self.lines[parameter as usize].is_empty(),
            };
            varies || self.shared.is_some_and(|shared| shared.is_off_default(parameter))
        })
    }

    pub fn points(&self) -> Points<'_> {
        let shared = self.shared.unwrap_or(Parameters([0.0; COUNT]));
        let mut points = Points::repeating(shared, self.len);
        points.columns =
            self.columns().each_ref().map(|column| (!column.is_empty()).then_some(&column[..]));
        points
    }
}

/// Whether all values, of which there are some, are the same.
fn is_constant(values: &[f64]) -> bool {
    values[0] == values[values.len() - 1] && are_equal(&values[1..], &values[..values.len() - 1])
}
