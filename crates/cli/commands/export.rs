//! `plaque export`

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io::Write;
use std::ops::Range;
use std::path::PathBuf;

use ndarray::{Array1, ArrayD};
use plaque_pictures::Across;
use plaque_sweep::{Along, Dimension, ResultFile, Variable};
use rayon::prelude::*;

use crate::csv::{push_number, push_text, shortest_single};
use crate::failure::{FLAGS, Failure};
use crate::notes;
use crate::output::{say, to_csv_of};
use crate::selection::{self, Selection};
use crate::suffix::is_stdout;
use crate::watch::with_signs_of_life;

const ROWS_AT_ONCE: usize = 1 << 16;
const ROWS_A_THREAD: usize = 2048;

/// Write a result as a tidy CSV table, for R and spreadsheets
///
/// There is a row for each point, and for each time and class if a chosen variable has them.
/// Without --field, all variables but the distributions are written. NaN is an empty cell.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  plaque export map.h5 --field a_c --field p --at sigma_H=1 -o line.csv"
)]
pub struct Args {
    /// The result
    #[arg(value_name = "RESULT.h5")]
    file: PathBuf,
    /// The table [default: stdout]
    #[arg(short, long, value_name = "OUT.csv")]
    output: Option<PathBuf>,
    #[command(flatten)]
    selection: selection::Args,
    /// Replace an existing output, once the new one is whole
    #[arg(long)]
    overwrite: bool,
}

pub fn run(args: &Args) -> Result<(), Failure> {
    // A pipe may keep it waiting for as long as its reader likes.
    let is_to_file = args.output.as_deref().is_some_and(|path| !is_stdout(path));
    if is_to_file { with_signs_of_life(|| export(args)) } else { export(args) }
}

fn export(args: &Args) -> Result<(), Failure> {
    let file = ResultFile::open(&args.file)?;
    let selection = Selection::new(&args.selection, &file, false)?.without_cuts()?;
    // The group of the solutions in time repeats the inputs.
    let (mut columns, results): (Vec<_>, Vec<_>) =
        file.variables().iter().cloned().partition(Variable::is_input);
    columns.retain(|column| !column.is_in_time());
    let is_free_class = |dimension: &Dimension| {
        matches!(dimension.along, Along::Classes | Along::Bins)
            && selection.index(dimension).is_none()
    };
    let chosen = match &selection.variables[..] {
        [] => results
            .into_iter()
            .filter(|variable| !variable.dimensions.iter().any(is_free_class))
            .collect(),
        named => named
            .iter()
            .filter(|variable| results.iter().any(|v| v.name == variable.name))
            .cloned()
            .collect(),
    };
    let mut variables: Vec<Variable> = [columns, chosen].concat();
    if selection.across.is_some() {
        let is_row_given = selection.given().any(|each| each.along == Along::Rows);
        Across::check(&file, &selection.variables, is_row_given, FLAGS)?;
        variables.retain(Across::suits);
    }
    notes::say_meanings(&file, &variables)?;
    let mut dimensions = file.sweep().all_dimensions();
    dimensions.retain(|dimension| {
        let is_summed_up = selection.across.is_some() && dimension.along == Along::Rows;
        !is_summed_up && variables.iter().any(|variable| variable.dimensions.contains(dimension))
    });
    let bounds = dimensions
        .iter()
        .map(|d| selection.index(d).map_or(0..d.len as usize, |index| index..index + 1))
        .collect();

    let has_labels = dimensions.first().is_some_and(|first| first.along == Along::Rows)
        && !file.labels(0..1)?.is_empty();
    let table = Table {
        file: &file,
        variables: &variables,
        dimensions: &dimensions,
        has_labels,
        across: selection.across,
        lacking: Default::default(),
    };
    let write = |out: &mut dyn Write| {
        let names = dimensions
            .iter()
            .map(|dimension| dimension.name)
            .chain(variables.iter().map(|variable| &*variable.name))
            .chain(has_labels.then_some("label"));
        writeln!(out, "{}", names.collect::<Vec<_>>().join(","))?;
        table.write_rows(out, bounds)
    };
    to_csv_of(&args.file, args.output.as_deref(), args.overwrite, write)?;
    for (name, &lacking) in table.lacking.borrow().iter() {
        selection.across.and_then(|across| across.lacking(lacking, name)).inspect(|note| say(note));
    }
    Ok(())
}

struct Table<'a> {
    file: &'a ResultFile,
    variables: &'a [Variable],
    dimensions: &'a [Dimension],
    has_labels: bool,
    across: Option<Across>,
    /// For each variable, the most rows that a value across them has lacked.
    lacking: RefCell<BTreeMap<String, usize>>,
}

impl Table<'_> {
    fn write_rows(
        &self,
        out: &mut dyn Write,
        mut bounds: Vec<Range<usize>>,
    ) -> Result<(), Failure> {
        let shape: Vec<usize> = bounds.iter().map(Range::len).collect();
        if let Some(axis) = shape
            .iter()
            .position(|&len| len > 1)
            .filter(|_| shape.iter().product::<usize>() > ROWS_AT_ONCE)
        {
            let mut rest = bounds.clone();
            let middle = bounds[axis].start + shape[axis] / 2;
            (bounds[axis].end, rest[axis].start) = (middle, middle);
            return self.write_rows(out, bounds).and_then(|()| self.write_rows(out, rest));
        }
        let mut columns = Vec::new();
        for (axis, dimension) in self.dimensions.iter().enumerate() {
            let along =
                Array1::from_iter(bounds[axis].clone().map(self.file.coordinates(dimension)));
            let mut lens = vec![1; shape.len()];
            lens[axis] = shape[axis];
            columns.extend(along.into_shape_with_order(lens).map(|along| spread(along, &shape)));
        }
        for variable in self.variables {
            let mut values = self.read(variable, &bounds)?;
            if variable.is_single() {
                values.mapv_inplace(shortest_single);
            }
            columns.push(spread(values, &shape));
        }
        let rows: usize = shape.iter().product();
        let labels =
            if self.has_labels { self.file.labels(bounds[0].clone())? } else { Vec::new() };
        let pieces = (0..rows.div_ceil(ROWS_A_THREAD)).into_par_iter().map(|piece| {
            lines(&columns, &labels, piece * ROWS_A_THREAD..rows.min((piece + 1) * ROWS_A_THREAD))
        });
        for text in pieces.collect::<Vec<_>>() {
            out.write_all(&text)?;
        }
        Ok(())
    }

    /// A variable's values within the bounds, with a length of 1 along dimensions that it lacks.
    fn read(&self, variable: &Variable, bounds: &[Range<usize>]) -> Result<ArrayD<f64>, Failure> {
        let has = |axis: &usize| variable.dimensions.contains(&self.dimensions[*axis]);
        let chosen: Vec<Vec<usize>> =
            (0..bounds.len()).filter(has).map(|axis| bounds[axis].clone().collect()).collect();
        let values = match self.across {
            Some(across) => {
                let rows = Vec::from_iter(0..variable.dimensions[0].len as usize);
                let (values, lacking) =
                    across.read(self.file, variable, &[&[rows], &chosen[..]].concat())?;
                let mut known = self.lacking.borrow_mut();
                let most = known.entry(variable.name.clone()).or_default();
                *most = lacking.max(*most);
                values.remove_axis(ndarray::Axis(0))
            }
            None => self.file.read(&variable.name, &chosen)?,
        };
        Ok((0..bounds.len())
            .filter(|axis| !has(axis))
            .fold(values, |values, axis| values.insert_axis(ndarray::Axis(axis))))
    }
}

/// One value for each row, repeated along the dimensions of length 1.
fn spread(values: ArrayD<f64>, shape: &[usize]) -> Vec<f64> {
    let mut spread = ArrayD::zeros(shape);
    spread.assign(&values);
    spread.into_raw_vec_and_offset().0
}

/// The labels are those of the first dimension, which varies slowest.
fn lines(columns: &[Vec<f64>], labels: &[String], rows: Range<usize>) -> Vec<u8> {
    let mut text = Vec::with_capacity(20 * columns.len() * rows.len());
    for row in rows {
        for column in columns {
            push_number(&mut text, column[row]);
            text.push(b',');
        }
        match labels.get(row * labels.len() / columns[0].len()) {
            Some(label) => push_text(&mut text, label),
            None => text.truncate(text.len() - 1),
        }
        text.push(b'\n');
    }
    text
}
