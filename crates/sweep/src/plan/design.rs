//! Where the points are: on a grid, in a table, each row of a table on a grid, or in arrays.

use std::hash::Hasher;
use std::ops::Range;
use std::sync::Arc;

use plaque_core::{GridRun, Parameter};
use twox_hash::XxHash3_64;

use super::arrays::runs_one_way;
use super::{Along, Arrays, Dimension, Input, Labels, Values};

/// Longer axes are computed as they are needed, so that memory does not grow with the grid.
const LONGEST_CACHED_AXIS: u64 = 1 << 20;

#[derive(Clone, Debug, Default)]
pub struct Design {
    pub table: Option<Table>,
    /// The last axis varies fastest, and the table's row slowest.
    pub axes: Vec<Axis>,
    /// These come with neither of the others.
    pub arrays: Arrays,
}

#[derive(Clone, Debug)]
pub struct Axis {
    pub input: Input,
    pub values: Values,
    cached: Vec<f64>,
}

impl Axis {
    pub fn new(input: Input, values: Values) -> Self {
        let len = if values.len() <= LONGEST_CACHED_AXIS { values.len() } else { 0 };
        Self { input, cached: (0..len).map(|index| values.at(index)).collect(), values }
    }
}

/// Appends the value at each of the points, where `stride` points in a row share one. The `len`
/// values are `listed`, or else come from `value`.
fn extend(
    points: Range<u64>,
    [stride, len]: [u64; 2],
    listed: &[f64],
    value: impl Fn(u64) -> f64,
    out: &mut Vec<f64>,
) {
    let mut point = points.start;
    while point < points.end {
        let index = point / stride % len;
        let left = points.end - point;
        let run = if stride == 1 { len - index } else { stride - point % stride }.min(left);
        match (stride, listed.get(index as usize..).filter(|listed| !listed.is_empty())) {
            (1, Some(listed)) => out.extend_from_slice(&listed[..run as usize]),
            (1, None) => out.extend((index..index + run).map(&value)),
            (_, listed) => out.resize(
                out.len() + run as usize,
                listed.map_or_else(|| value(index), |listed| listed[0]),
            ),
        }
        point += run;
    }
}

#[derive(Clone, Debug)]
pub struct Table {
    /// As typed in the sweep file.
    pub file: String,
    pub reading: TableOptions,
    pub outline: TableOutline,
    /// These two are empty in a sweep that was read back from a result.
    pub columns: Arc<[Vec<f64>]>,
    pub labels: Arc<Labels>,
    /// The digest of the labels that release 0.3.0 took from it, if they are others.
    pub former_labels: Option<u64>,
    /// One line on what was read.
    pub summary: Option<String>,
}

/// What the sweep file says about how to read its table.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TableOptions {
    pub sheet: Option<String>,
    /// The heading of the column that names the rows.
    pub label: Option<String>,
    /// Each with its heading.
    pub columns: Vec<(Input, String)>,
    /// The headings to leave out without a question.
    pub ignore: Vec<String>,
}

/// Enough of a table to lay out its result and to tell it from another.
#[derive(Clone, Debug)]
pub struct TableOutline {
    pub inputs: Vec<Input>,
    pub rows: u64,
    /// 0 without a column J.
    pub largest_j: u64,
    pub digest: u64,
    /// `None` without labels.
    pub label_digest: Option<u64>,
}

impl Table {
    pub fn new(
        file: String,
        reading: TableOptions,
        columns: Vec<(Input, Vec<f64>)>,
        labels: Labels,
    ) -> Self {
        let mut hasher = XxHash3_64::new();
        columns.iter().for_each(|(_, values)| hasher.write(bytemuck::cast_slice(values)));
        let tops = columns
            .iter()
            .filter(|column| column.0 == Input::of(Parameter::J))
            .flat_map(|column| &column.1);
        let largest_j = tops.map(|&j_max| j_max as u64).max().unwrap_or(0);
        let (inputs, columns): (_, Vec<Vec<f64>>) = columns.into_iter().unzip();
        let rows = columns.first().map_or(0, Vec::len) as u64;
        let label_digest = labels.digest();
        let outline =
            TableOutline { inputs, rows, largest_j, digest: hasher.finish(), label_digest };
        Self {
            file,
            reading,
            outline,
            columns: columns.into(),
            labels: labels.into(),
            former_labels: None,
            summary: None,
        }
    }
}

impl Design {
    /// The table's columns, and then the axes.
    pub fn inputs(&self) -> Vec<Input> {
        let columns = self.table.iter().flat_map(|table| &table.outline.inputs).copied();
        columns.chain(self.axes.iter().map(|axis| axis.input)).chain(self.arrays.inputs()).collect()
    }

    pub fn dimensions(&self) -> Vec<Dimension> {
        let rows = self.table.iter().map(|table| Dimension::new(Along::Rows, table.outline.rows));
        let axes = self.axes.iter().map(|axis| Dimension::of_axis(axis.input, axis.values.len()));
        let sides = self.arrays.shape.iter().map(|&side| Dimension::new(Along::Axis, side as u64));
        rows.chain(axes).chain(sides).collect()
    }

    pub fn axis(&self, name: &str) -> Option<&Axis> {
        self.axes.iter().find(|axis| axis.input.name == name)
    }

    /// Where the points from `first` on lie, if they are those of a grid.
    pub fn run_from(&self, first: u64) -> Option<GridRun> {
        let shape: Vec<u64> = self.axes.iter().map(|axis| axis.values.len()).collect();
        if shape.is_empty() {
            self.arrays.run_from(first)
        } else {
            Some(GridRun::new(&shape, first))
        }
    }

    /// The length of each axis, and whether one real input rises or falls along it.
    pub fn ordered_axes(&self) -> Vec<(u64, bool)> {
        let of_axis = |axis: &Axis| {
            let is_ordered = match &axis.values {
                Values::List(values) => runs_one_way(values),
                Values::Range(_) => true,
            };
            (axis.values.len(), is_ordered && axis.input != Input::of(Parameter::J))
        };
        self.axes.iter().map(of_axis).chain(self.arrays.ordered_axes()).collect()
    }

    pub fn largest_j(&self) -> Option<u64> {
        let in_table =
            self.table.as_ref().map(|table| table.outline.largest_j).filter(|&j_max| j_max > 0);
        let on_axis = self.axis(Parameter::J.name()).map(|axis| axis.values.largest());
        in_table.or(on_axis.or(self.arrays.largest(Parameter::J)).map(|j_max| j_max as u64))
    }

    /// Fills the first columns, one for each input, with its values at the points.
    pub fn fill(&self, points: Range<u64>, columns: &mut [Vec<f64>]) {
        self.arrays.fill(points.start as usize..points.end as usize, columns);
        let read = self.table.as_ref().map_or(&[][..], |table| &table.columns);
        let (of_table, of_axes) = columns.split_at_mut(read.len());
        let mut stride = 1;
        for (axis, column) in self.axes.iter().zip(of_axes).rev() {
            column.clear();
            extend(
                points.clone(),
                [stride, axis.values.len()],
                &axis.cached,
                |index| axis.values.at(index),
                column,
            );
            stride *= axis.values.len();
        }
        for (all, column) in read.iter().zip(of_table) {
            column.clear();
            extend(
                points.clone(),
                [stride, all.len() as u64],
                all,
                |row| all[row as usize],
                column,
            );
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
            let axes = lens.map(|len| Axis::new(Input::named("x"), counting(len))).into();
            let grid = Design { axes, ..Design::default() };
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
