//! One point's solution in time as a table, as CSV or as JSON.

use std::io::{self, Write};

use plaque_core::internal::results::{Summary, bin_centre};
use plaque_core::{Dynamics, Quantity, Status};
use plaque_sweep::internal::arrays::Stored;
use serde_json::json;

use crate::csv::csv_row;
use crate::failure::Failure;
use crate::point::Point;
use crate::units::significant;
use crate::watch::Watch;

pub struct Course<'a> {
    pub point: &'a Point,
    pub dynamics: Dynamics,
    pub stored: &'a Stored,
    pub is_quiet: bool,
}

struct Table {
    /// The names of the columns.
    names: Vec<&'static str>,
    /// One for each time.
    rows: Vec<Vec<f64>>,
    endpoints: Vec<(&'static str, f64)>,
}

/// A distribution as it is shown.
#[derive(Clone, Copy)]
enum Shown {
    Classes,
    Bins(usize),
}

impl Shown {
    /// The names of its coordinate and its values.
    fn names(self) -> [&'static str; 2] {
        match self {
            Self::Classes => ["j", "m_j"],
            Self::Bins(_) => ["a", "density"],
        }
    }

    fn coordinate(self, index: usize) -> f64 {
        match self {
            Self::Classes => index as f64,
            Self::Bins(bins) => bin_centre(index, bins),
        }
    }
}

impl Course<'_> {
    fn shown(&self) -> Vec<Shown> {
        let classes = self.stored.distribution.then_some(Shown::Classes);
        classes.into_iter().chain(self.stored.bins().map(Shown::Bins)).collect()
    }

    /// Solves it, and keeps nothing.
    pub fn check(&self) -> Result<(), Failure> {
        self.table()?;
        if self.shown().is_empty() { Ok(()) } else { self.each_snapshot(|_, _| Ok(())) }
    }

    fn table(&self) -> Result<Table, Failure> {
        let courses = self.stored.time_courses(&self.dynamics, &self.point.points(), &mut || true);
        if courses.status() != [Status::Ok] {
            return Err(courses.error(0).into());
        }
        let mut rows = Vec::from_iter(self.dynamics.times().iter().map(|&t| vec![t]));
        // The summaries come after the fields.
        let mut summaries = Vec::new();
        for &quantity in &self.stored.in_time {
            summaries.extend(Summary::of(quantity, self.stored.foam_load()));
            for (row, &value) in rows.iter_mut().zip(&*courses.values(quantity).unwrap_or_default())
            {
                row.push(value);
            }
        }
        if !summaries.is_empty() {
            self.each_snapshot(|time, m| {
                summaries.iter().for_each(|summary| summary.extend(&mut rows[time], m, m.len()));
                Ok(())
            })?;
        }
        let names = self.stored.in_time.iter().map(|quantity| quantity.name());
        let endpoint =
            |&quantity: &Quantity| Some((quantity.name(), *courses.values(quantity)?.first()?));
        let endpoints = self.stored.endpoints.iter().filter_map(endpoint).collect();
        Ok(Table { names: ["t"].into_iter().chain(names).collect(), rows, endpoints })
    }

    /// Hands m_j to `take`, with the index of its time.
    fn each_snapshot(
        &self,
        mut take: impl FnMut(usize, &[f64]) -> io::Result<()>,
    ) -> Result<(), Failure> {
        let mut watch = Watch::start(self.is_quiet)?;
        let mut taken = Ok(());
        let solved = self.dynamics.stream_distributions(
            &self.point.points(),
            &(),
            &mut |share| watch.show(share, 1),
            &mut |_, time, values| {
                taken = take(time, values);
                taken.is_ok()
            },
        );
        let solved = watch.finish(solved.and_then(|mut outcomes| outcomes.swap_remove(0)));
        taken?;
        solved?;
        Ok(())
    }

    /// Hands the values at each time to `take`, with the index of that time.
    fn each_shown(
        &self,
        shown: Shown,
        mut take: impl FnMut(usize, &[f64]) -> io::Result<()>,
    ) -> Result<(), Failure> {
        self.each_snapshot(|time, classes| match shown {
            Shown::Classes => take(time, classes),
            Shown::Bins(bins) => {
                let mut density = Vec::new();
                Summary::Density(bins).extend(&mut density, classes, classes.len());
                take(time, &density)
            }
        })
    }

    /// Hands each value to `write`, after the index of its time and its coordinate.
    fn each_entry(
        &self,
        shown: Shown,
        mut write: impl FnMut(usize, f64, f64) -> io::Result<()>,
    ) -> Result<(), Failure> {
        self.each_shown(shown, |time, values| {
            let mut entries = values.iter().enumerate();
            entries.try_for_each(|(index, &value)| write(time, shown.coordinate(index), value))
        })
    }

    pub fn write_csv(&self, out: &mut dyn Write) -> Result<(), Failure> {
        let shown = self.shown();
        if shown.len() > 1 {
            return Err(Failure::BadInput(
                "one CSV table cannot hold both m_j and the density; leave one out, or write OUT.h5".into(),
            ));
        }
        let Table { mut names, mut rows, endpoints } = self.table()?;
        for (name, value) in endpoints {
            names.push(name);
            rows.iter_mut().for_each(|row| row.push(value));
        }
        let Some(&shown) = shown.first() else {
            writeln!(out, "{}", names.join(","))?;
            return Ok(rows.into_iter().try_for_each(|row| csv_row(out, row))?);
        };
        writeln!(out, "{},{}", names.join(","), shown.names().join(","))?;
        self.each_entry(shown, |time, at, m| {
            csv_row(out, rows[time].iter().copied().chain([at, m]))
        })
    }

    pub fn print_json(&self, out: &mut dyn Write) -> Result<(), Failure> {
        let Table { names, rows, endpoints } = self.table()?;
        let mut report = json!({"parameters": self.point.values_as_json(), "tolerance": self.dynamics.tolerance()});
        for (column, name) in names.into_iter().enumerate() {
            report[name] = rows.iter().map(|row| row[column]).collect();
        }
        for (name, value) in endpoints {
            // JSON has no number for a time that never comes.
            report[name] =
                if value.is_infinite() { json!(value.to_string()) } else { json!(value) };
        }
        if let Some(bins) = self.stored.bins() {
            let shown = Shown::Bins(bins);
            report[shown.names()[0]] = (0..bins).map(|bin| shown.coordinate(bin)).collect();
        }
        // The distributions follow as they are solved, since they may not fit into memory.
        write!(out, "{}", format!("{report:#}").trim_end_matches('}').trim_end())?;
        for shown in self.shown() {
            write!(out, ",\n  \"{}\": [", shown.names()[1])?;
            self.each_shown(shown, |time, values| {
                write!(out, "{}\n    ", if time == 0 { "" } else { "," })?;
                Ok(serde_json::to_writer(&mut *out, values)?)
            })?;
            write!(out, "\n  ]")?;
        }
        Ok(writeln!(out, "\n}}")?)
    }

    pub fn print_table(&self, out: &mut dyn Write) -> Result<(), Failure> {
        let digits = (1.0 - self.dynamics.tolerance().log10()).round().max(7.0) as usize;
        let line = |cells: Vec<String>| {
            cells.iter().map(|cell| format!(" {cell:>0$}", digits + 7)).collect::<String>()
        };
        let heading = |names: &[&str]| line(names.iter().map(|&name| name.into()).collect());
        let numbers =
            |values: &[f64]| line(values.iter().map(|&value| significant(value, digits)).collect());
        let Table { names, rows, endpoints } = self.table()?;
        writeln!(out, "{}", heading(&names))?;
        rows.iter().try_for_each(|row| writeln!(out, "{}", numbers(row)))?;
        if !endpoints.is_empty() {
            let (names, values): (Vec<_>, Vec<_>) = endpoints.into_iter().unzip();
            writeln!(out, "\n{}\n{}", heading(&names), numbers(&values))?;
        }
        for shown in self.shown() {
            let [coordinate, name] = shown.names();
            writeln!(out, "\n{}", heading(&["t", coordinate, name]))?;
            self.each_entry(shown, |time, at, m| {
                writeln!(out, "{}", numbers(&[rows[time][0], at, m]))
            })?;
        }
        Ok(())
    }
}
