//! One value for all rows of a point table: their mean, or a quantile.

use std::fmt;
use std::str::FromStr;

use ndarray::{ArrayD, Axis, concatenate};
use plaque_sweep::{Along, ResultFile, Role, Setting, Spelling, Variable};

use crate::Error;

const VALUES_AT_ONCE: usize = 1 << 22;

/// What makes one value of a table's rows. Those without a value are left out.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Across {
    /// Of a result that is 1 or 0, this is the share of rows that have 1.
    Mean,
    /// The value below which this percentage of them lie.
    Percentile(f64),
}

impl FromStr for Across {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let percent = text.strip_prefix('q').and_then(|number| number.parse().ok());
        match (text, percent) {
            ("mean", _) => Ok(Self::Mean),
            ("median", _) => Ok(Self::Percentile(50.0)),
            // q0.9 could be meant as 90%.
            (_, Some(percent @ (0.0 | 1.0..=100.0))) => Ok(Self::Percentile(percent)),
            _ => Err("use mean, median, or q and a percentage from 1 to 100, such as q90".into()),
        }
    }
}

impl fmt::Display for Across {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Mean => write!(out, "mean"),
            Self::Percentile(50.0) => write!(out, "median"),
            Self::Percentile(percent) => write!(out, "{percent}% quantile"),
        }
    }
}

impl Across {
    /// Whether a variable has such a value: it is a real result, with a row for each of a table's.
    pub fn suits(variable: &Variable) -> bool {
        matches!(variable.role, Role::Quantity | Role::Distribution)
            && !variable.holds_codes()
            && variable.runs_along(Along::Rows)
    }

    /// Refuses a result without a table, a variable that does not suit, and rows that are chosen too.
    pub fn check(
        file: &ResultFile,
        variables: &[Variable],
        is_row_given: bool,
        spelling: Spelling,
    ) -> Result<(), Error> {
        let problem = if !file.sweep().dimensions().iter().any(|each| each.along == Along::Rows) {
            "the sweep has no point table; leave it out".into()
        } else if let Some(variable) = variables.iter().find(|each| !Self::suits(each)) {
            format!("{} has no mean or quantile; choose a real result", variable.name)
        } else if is_row_given {
            "it makes one value of all rows, so no rows can be chosen too; leave out one of the two"
                .into()
        } else {
            return Ok(());
        };
        Err(Error::Request(format!("{}: {problem}", spelling.of(Setting::Across))))
    }

    /// The values that are NaN are taken out.
    pub(crate) fn of(self, values: &mut Vec<f64>) -> f64 {
        values.retain(|value| !value.is_nan());
        match self {
            Self::Mean => values.iter().sum::<f64>() / values.len() as f64,
            Self::Percentile(percent) => {
                values.sort_by(f64::total_cmp);
                quantile(values, percent / 100.0)
            }
        }
    }

    /// As [`ResultFile::read`] for a variable that [suits](Self::suits) it, with one entry for all the rows that
    /// come first in `indices`. It also gives the most rows that any entry lacks, of those that have some.
    pub fn read(
        self,
        file: &ResultFile,
        variable: &Variable,
        indices: &[Vec<usize>],
    ) -> Result<(ArrayD<f64>, usize), Error> {
        let size: usize = indices.iter().map(Vec::len).product();
        if let Some(axis) =
            (1..indices.len()).find(|&axis| indices[axis].len() > 1 && size > VALUES_AT_ONCE)
        {
            let (mut first, mut second) = (indices.to_vec(), indices.to_vec());
            second[axis] = first[axis].split_off(indices[axis].len() / 2);
            let (first, second) =
                (self.read(file, variable, &first)?, self.read(file, variable, &second)?);
            let both = concatenate(Axis(axis), &[first.0.view(), second.0.view()])
                .map_err(|_| plaque_plot::Error::Shape)?;
            return Ok((both.as_standard_layout().into_owned(), first.1.max(second.1)));
        }
        let mut most_lacking = 0;
        let values = file.read(&variable.name, indices)?.map_axis(Axis(0), |rows| {
            let mut present = rows.to_vec();
            let value = self.of(&mut present);
            most_lacking =
                most_lacking.max(if present.is_empty() { 0 } else { rows.len() - present.len() });
            value
        });
        Ok((values.insert_axis(Axis(0)), most_lacking))
    }

    /// The warning that up to so many rows were left out.
    pub fn lacking(self, lacking: usize, name: &str) -> Option<String> {
        (lacking > 0).then(|| format!("warning: up to {lacking} rows have no value of {name}, and its {self} leaves them out; their `status` says why"))
    }
}

/// Linear between the two nearest values, as is the default of R and NumPy (Hyndman and Fan's type 7).
pub fn quantile(sorted: &[f64], share: f64) -> f64 {
    let Some(last) = sorted.len().checked_sub(1) else { return f64::NAN };
    let place = share * last as f64;
    let (below, above) = (sorted[place as usize], sorted[place.ceil() as usize]);
    if below == above { below } else { below + place.fract() * (above - below) }
}

#[test]
fn quantiles_lie_between_the_nearest_values() {
    let sorted = [1.0, 2.0, 4.0, 8.0];
    assert_eq!([0.0, 0.25, 0.5, 1.0].map(|share| quantile(&sorted, share)), [1.0, 1.75, 3.0, 8.0]);
    assert!(quantile(&[], 0.5).is_nan());
}
