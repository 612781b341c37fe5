//! Where the points are: on a grid or in a table.

use std::hash::Hasher;
use std::ops::Range;

use plaque_core::{GridRun, Parameter};
use twox_hash::XxHash3_64;

use super::{Dimension, Values};

/// Longer axes are computed as they are needed, so that memory does not grow with the grid.
const LONGEST_CACHED_AXIS: u64 = 1 << 20;

#[derive(Clone, Debug)]
pub enum Design {
    /// The last axis varies fastest.
    Grid(Vec<Axis>),
    Table(Table),
}

#[derive(Clone, Debug)]
pub struct Axis {
    pub parameter: Parameter,
    pub values: Values,
    cached: Vec<f64>,
}

impl Axis {
    pub fn new(parameter: Parameter, values: Values) -> Self {
        let len = if values.len() <= LONGEST_CACHED_AXIS { values.len() } else { 0 };
        Self { parameter, cached: (0..len).map(|index| values.at(index)).collect(), values }
    }

    /// Appends the value at each of the points, where `stride` points in a row share one.
    fn extend(&self, points: Range<u64>, stride: u64, out: &mut Vec<f64>) {
        let (mut point, len) = (points.start, self.values.len());
        while point < points.end {
            let (index, left) = (point / stride % len, points.end - point);
            let run = if stride == 1 { len - index } else { stride - point % stride }.min(left);
            let cached = self.cached.get(index as usize..);
            match (stride, cached.filter(|cached| !cached.is_empty())) {
                (1, Some(cached)) => out.extend_from_slice(&cached[..run as usize]),
                (1, None) => out.extend((index..index + run).map(|index| self.values.at(index))),
                (_, cached) => {
                    let value = cached.map_or_else(|| self.values.at(index), |cached| cached[0]);
                    out.resize(out.len() + run as usize, value);
                }
            }
            point += run;
        }
    }
}

#[derive(Clone, Debug)]
pub struct Table {
    /// As typed in the sweep file.
    pub file: String,
    pub outline: TableOutline,
    /// Empty in a sweep that was read back from a result.
    pub columns: Vec<Vec<f64>>,
    /// One line on what was read.
    pub summary: Option<String>,
}

/// Enough of a table to lay out its result and to tell it from another.
#[derive(Clone, Debug)]
pub struct TableOutline {
    pub parameters: Vec<Parameter>,
    pub rows: u64,
    /// 0 without a column J.
    pub largest_j: u64,
    pub digest: u64,
}

impl Table {
    pub fn new(file: String, columns: Vec<(Parameter, Vec<f64>)>) -> Self {
        let mut hasher = XxHash3_64::new();
        columns.iter().for_each(|(_, values)| hasher.write(bytemuck::cast_slice(values)));
        let tops =
            columns.iter().filter(|column| column.0 == Parameter::J).flat_map(|column| &column.1);
        let largest_j = tops.map(|&top| top as u64).max().unwrap_or(0);
        let (parameters, columns): (_, Vec<Vec<f64>>) = columns.into_iter().unzip();
        let rows = columns.first().map_or(0, Vec::len) as u64;
        Self {
            file,
            outline: TableOutline { parameters, rows, largest_j, digest: hasher.finish() },
            columns,
            summary: None,
        }
    }
}

impl Design {
    pub fn swept(&self) -> Vec<Parameter> {
        match self {
            Self::Grid(axes) => axes.iter().map(|axis| axis.parameter).collect(),
            Self::Table(table) => table.outline.parameters.clone(),
        }
    }

    pub fn dimensions(&self) -> Vec<Dimension> {
        match self {
            Self::Grid(axes) => axes
                .iter()
                .map(|axis| Dimension::of_axis(axis.parameter, axis.values.len()))
                .collect(),
            Self::Table(table) => vec![Dimension::of_rows(table.outline.rows)],
        }
    }

    pub fn axis(&self, name: &str) -> Option<&Axis> {
        let Self::Grid(axes) = self else { return None };
        axes.iter().find(|axis| axis.parameter.name() == name)
    }

    pub fn table(&self) -> Option<&Table> {
        if let Self::Table(table) = self { Some(table) } else { None }
    }

    /// Where the points from `first` on lie, if they are those of a grid.
    pub fn run_from(&self, first: u64) -> Option<GridRun> {
        let Self::Grid(axes) = self else { return None };
        let shape: Vec<u64> = axes.iter().map(|axis| axis.values.len()).collect();
        Some(GridRun::new(&shape, first))
    }

    pub fn largest_j(&self) -> Option<u64> {
        let in_table = self.table().map(|table| table.outline.largest_j).filter(|&top| top > 0);
        in_table.or(self.axis(Parameter::J.name()).map(|axis| axis.values.largest() as u64))
    }

    /// Fills one column for each swept parameter with its values at the points.
    pub fn fill(&self, points: Range<u64>, columns: &mut [Vec<f64>]) {
        columns.iter_mut().for_each(Vec::clear);
        match self {
            Self::Grid(axes) => {
                let mut stride = 1;
                for (axis, column) in axes.iter().zip(columns).rev() {
                    axis.extend(points.clone(), stride, column);
                    stride *= axis.values.len();
                }
            }
            Self::Table(table) => {
                for (all, column) in table.columns.iter().zip(columns) {
                    column.extend_from_slice(&all[points.start as usize..points.end as usize]);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plan::Spacing;

    #[test]
    fn columns_follow_row_major_order_on_short_and_long_axes() {
        for lens in [[3, 5, 7], [2, 2, LONGEST_CACHED_AXIS + 3], [2, LONGEST_CACHED_AXIS + 3, 2]] {
            let counting =
                |len: u64| Values::Range(Spacing::new(0.0, (len - 1) as f64, len, false));
            let grid =
                Design::Grid(lens.map(|len| Axis::new(Parameter::SigmaL, counting(len))).into());
            let start = lens[1] * lens[2] - 20;
            let mut columns = vec![Vec::new(); 3];
            grid.fill(start..start + 50, &mut columns);
            let [_, rows, width] = lens.map(|len| len as f64);
            let point =
                |i: usize| ((columns[0][i] * rows + columns[1][i]) * width + columns[2][i]) as u64;
            assert!((0..50).map(point).eq(start..start + 50));
        }
    }
}
