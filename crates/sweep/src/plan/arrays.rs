//! Points from a caller's arrays, which broadcast over a shape and are never expanded.

use std::ops::Range;

use plaque_core::internal::regimen::Key;
use plaque_core::{GridRun, Parameter};

use super::Input;

/// What an array gives a value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Target {
    /// Of the model.
    Parameter(Parameter),
    /// Of a treatment, or a given start.
    Key(Key),
    /// Of a user's laws or formulas.
    Name(&'static str),
}

impl Target {
    /// Its name in messages and results.
    pub fn name(self) -> &'static str {
        self.input().name
    }

    pub(crate) fn input(self) -> Input {
        match self {
            Self::Parameter(parameter) => Input::of(parameter),
            Self::Name(name) => Input::named(name),
            Self::Key(key) => Input::named(&key.to_string()),
        }
    }
}

/// The values of one parameter or setting, in row-major order.
#[derive(Clone, Debug)]
pub struct Array {
    /// What they are for.
    pub target: Target,
    /// The values.
    pub values: Vec<f64>,
    /// Along each axis of the whole, its length or 1.
    pub shape: Vec<usize>,
}

impl Array {
    /// Whether its values fill its shape, and that broadcasts over the whole.
    pub fn fits(&self, whole: &[usize]) -> bool {
        self.shape.len() == whole.len()
            && self.shape.iter().zip(whole).all(|(own, side)| *own == 1 || own == side)
            && self.values.len() == self.shape.iter().product()
    }
}

#[derive(Clone, Debug, Default)]
pub struct Arrays {
    pub shape: Vec<usize>,
    pub members: Vec<Array>,
    /// The trailing axes that make a grid.
    grid: Vec<u64>,
}

impl Arrays {
    /// The members must broadcast over the shape.
    pub fn new(shape: Vec<usize>, members: Vec<Array>) -> Self {
        Self { grid: grid_of(&shape, &members), shape, members }
    }

    pub fn inputs(&self) -> impl Iterator<Item = Input> {
        self.members.iter().map(|array| array.target.input())
    }

    pub fn largest(&self, parameter: Parameter) -> Option<f64> {
        let array =
            self.members.iter().find(|array| array.target == Target::Parameter(parameter))?;
        array.values.iter().copied().reduce(f64::max)
    }

    pub fn run_from(&self, first: u64) -> Option<GridRun> {
        (!self.grid.is_empty()).then(|| GridRun::new(&self.grid, first))
    }

    /// The length of each axis, and whether one real input alone changes along its first line, and one way. So it is
    /// for arrays that broadcast, and for those of a meshgrid.
    pub fn ordered_axes(&self) -> Vec<(u64, bool)> {
        let of_axis = |(axis, &len): (usize, &usize)| {
            let mut changing = Vec::new();
            for array in &self.members {
                let stride = array.shape[axis + 1..].iter().product::<usize>().max(1);
                let line = array.values.iter().step_by(stride).take(array.shape[axis]);
                let line = Vec::from_iter(line.copied());
                if line.iter().any(|&value| value != line[0]) {
                    changing.push(
                        array.target != Target::Parameter(Parameter::J) && runs_one_way(&line),
                    );
                }
            }
            (len as u64, changing == [true])
        };
        self.shape.iter().enumerate().map(of_axis).collect()
    }

    /// Fills one column for each array with its values at the points.
    pub fn fill(&self, points: Range<usize>, columns: &mut [Vec<f64>]) {
        for (array, column) in self.members.iter().zip(columns) {
            column.clear();
            while column.len() < points.len() {
                self.extend(array, points.start + column.len()..points.end, column);
            }
        }
    }

    /// Appends the values at those first points that differ only along the last axis.
    fn extend(&self, array: &Array, points: Range<usize>, column: &mut Vec<f64>) {
        let last = self.shape.iter().rposition(|&side| side > 1);
        let mut rest = points.start;
        let mut offset = 0;
        let mut stride = 1;
        for (&side, &own) in self.shape.iter().zip(&array.shape).rev() {
            offset += rest % side % own * stride;
            stride *= own;
            rest /= side;
        }
        let side = last.map_or(1, |last| self.shape[last]);
        let run = points.len().min(side - points.start % side);
        if last.is_some_and(|last| array.shape[last] > 1) {
            column.extend_from_slice(&array.values[offset..offset + run]);
        } else {
            column.resize(column.len() + run, array.values[offset]);
        }
    }
}

/// The axes that a sweep file of the same points would have, so that both give the same bits.
fn grid_of(shape: &[usize], members: &[Array]) -> Vec<u64> {
    let sides = |shape: &[usize]| shape.iter().map(|&side| side as u64).collect();
    let points: f64 = shape.iter().map(|&side| side as f64).product();
    let varying = Vec::from_iter(members.iter().filter(|array| array.values.len() > 1));
    let is_one_axis =
        |array: &Array| array.shape.contains(&array.values.len()) && runs_one_way(&array.values);
    if varying.iter().any(|array| array.values.len() as f64 == points) {
        let is_axis = varying.len() == 1 && is_one_axis(varying[0]);
        return if is_axis { sides(shape) } else { Vec::new() };
    }
    // Several arrays along the first axis alone are the columns of a table.
    let columns = varying.iter().filter(|array| array.shape[0] == array.values.len()).count();
    sides(if columns > 1 { &shape[1..] } else { shape })
}

pub fn runs_one_way(values: &[f64]) -> bool {
    values.is_sorted_by(|a, b| a < b) || values.is_sorted_by(|a, b| a > b)
}
