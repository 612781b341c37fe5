//! The datasets that come from the lipid distribution: m_j itself, and its summaries. Each distribution
//! is solved once for all of them, and then forgotten.

use std::io;

use plaque_core::internal::results::Summary;
use plaque_core::{Cause, Quantity, Status};

use super::output::{Fault, Output, Solved, Turn};
use super::rooms::Rooms;
use crate::plan::{Along, Dimension, Group, Label, Role};
use crate::{Sweep, Variable};

const CLASSES: Label = Label { name: "m_j", symbol: "m_j", meaning: "macrophages in the class" };
const DENSITY: Label = Label { name: "density", symbol: "m(a)", meaning: "cell density" };
/// Densities leave in pieces of about this many values.
const VALUES_AT_ONCE: usize = 1 << 16;

pub struct Distributions(pub Group);

impl Output for Distributions {
    /// The summaries, and then m_j.
    fn variables(&self, sweep: &Sweep) -> Vec<Variable> {
        let outer = if self.0 == Group::Root { sweep.equilibria() } else { Some(sweep.times()) };
        let of_quantity = |quantity: Quantity| Variable {
            quantity: Some(quantity),
            ..Variable::real(sweep, self.0, quantity.into(), outer)
        };
        let along = |label, inner| Variable {
            role: Role::Distribution,
            ..Variable::real(sweep, self.0, label, outer.into_iter().chain([inner]))
        };
        let of_summary = |summary| match summary {
            Summary::Mode => of_quantity(Quantity::Mode),
            Summary::FoamShare(_) => of_quantity(Quantity::FoamShare),
            Summary::Density(bins) => along(DENSITY, Dimension::new(Along::Bins, bins as u64)),
        };
        let whole = sweep.stored.distribution.then(|| along(CLASSES, sweep.lipid_classes()));
        sweep.stored.summaries(self.0).into_iter().map(of_summary).chain(whole).collect()
    }

    fn count(&self, sweep: &Sweep) -> usize {
        self.variables(sweep).len()
    }

    fn nanoseconds(&self, sweep: &Sweep) -> u64 {
        let values = (sweep.classes() + sweep.stored.bins.unwrap_or(0)) as u64;
        match self.0 {
            Group::Root => 4 * values,
            Group::Dynamics if sweep.solves_whole_chains() => {
                (10_000 + 100 * sweep.times().len) * values
            }
            Group::Dynamics => {
                400_000 + 20_000 * sweep.usual_jumps() + 20 * values * sweep.times().len
            }
        }
    }

    fn turn(&self) -> Turn {
        if self.0 == Group::Root { Turn::Usual } else { Turn::First }
    }

    fn write(&self, tile: &mut Solved, rooms: &mut Rooms) -> Result<(), Fault> {
        let stored = &tile.sweep.stored;
        let mut writer = Writer {
            rooms,
            summaries: stored
                .summaries(self.0)
                .into_iter()
                .map(|each| (each, Vec::new()))
                .collect(),
            classes: stored.distribution.then(|| tile.sweep.classes()),
            rows: 0,
        };
        match self.0 {
            Group::Root => {
                tile.stored_states().stream_distributions(writer.classes, |rows, classes| {
                    writer.take(rows, classes).map_err(Fault::from)
                })?
            }
            Group::Dynamics => write_in_time(tile, &mut writer)?,
        }
        Ok(writer.finish()?)
    }
}

fn write_in_time(tile: &mut Solved, writer: &mut Writer) -> Result<(), Fault> {
    let (Some(dynamics), Some(courses)) = (&tile.sweep.dynamics, &tile.courses) else {
        return Ok(());
    };
    // One method comes first in the whole sweep, so that the file can name it.
    let dynamics = dynamics.clone().choosing_for(tile.sweep.classes());
    let times = dynamics.times().len();
    let is_wanted = |index: usize| {
        courses.status()[index] == Status::Ok && tile.status()[index] != Status::OutsideDomain
    };
    let wanted: Vec<usize> = (0..tile.points.len()).filter(|&index| is_wanted(index)).collect();
    let mut outcome = Ok(());
    for run in wanted.chunk_by(|a, b| a + 1 == *b) {
        let mut write = |point: usize, time: usize, values: &[f64]| {
            let row = run[point] * times + time;
            outcome = writer.skip_to(row).and_then(|()| writer.take(values, values.len()));
            outcome.is_ok()
        };
        let points = tile.points.part(run[0]..run[0] + run.len());
        let report = tile.report;
        let go_on = &mut |done| report(run[0] as f64 + done);
        let solved = dynamics.stream_distributions(&points, tile.helpers, go_on, &mut write);
        std::mem::replace(&mut outcome, Ok(()))?;
        for (&index, solved) in run.iter().zip(solved?) {
            if let Err(error) = solved {
                tile.has_failed(index, error.failure().unwrap_or(Cause::Distribution));
            }
        }
    }
    Ok(writer.skip_to(tile.points.len() * times)?)
}

/// Takes a tile's distributions in turn.
struct Writer<'a, 'b> {
    rooms: &'a mut Rooms<'b>,
    /// Each with its values that are not yet written. Single numbers wait for the end of the tile.
    summaries: Vec<(Summary, Vec<f64>)>,
    /// The length of a row of m_j, if that is stored.
    classes: Option<usize>,
    rows: usize,
}

impl Writer<'_, '_> {
    /// Rows of `classes` values. Only a lone one may be shorter than its room.
    fn take(&mut self, rows: &[f64], classes: usize) -> io::Result<()> {
        for (index, (summary, waiting)) in self.summaries.iter_mut().enumerate() {
            for rows in rows.chunks(VALUES_AT_ONCE.div_ceil(summary.width()) * classes) {
                summary.extend(waiting, rows, classes);
                if matches!(summary, Summary::Density(_)) {
                    self.rooms.reals(index, waiting)?;
                    waiting.clear();
                }
            }
        }
        self.rows += rows.len() / classes;
        let Some(width) = self.classes else { return Ok(()) };
        self.rooms.reals(self.summaries.len(), rows)?;
        self.rooms.pad(self.summaries.len(), self.rows * width)
    }

    /// Fills the rows before this one, which have no solution, with NaN.
    fn skip_to(&mut self, row: usize) -> io::Result<()> {
        while self.rows < row {
            self.take(&[f64::NAN], 1)?;
        }
        Ok(())
    }

    fn finish(self) -> io::Result<()> {
        for (index, (_, waiting)) in self.summaries.iter().enumerate() {
            self.rooms.reals(index, waiting)?;
        }
        Ok(())
    }
}
