//! Solves the points of one tile, and hands over the bytes of each variable.

use std::io;

use bytemuck::cast_slice;
use plaque_core::{Dynamics, Error, Points, Status, SteadyStates, TimeCourses};

use super::crew::{Halt, IdleThreads, Member};
use super::driver::{Fault, Source};
use crate::plan::{Content, Kind, Tile};
use crate::store::{Sink, TileWriter};
use crate::{Sweep, Variable};

/// Distributions leave in pieces of about this many values, so that memory is O(J).
const VALUES_AT_ONCE: usize = 1 << 16;

/// Gets the points done, and returns whether to go on.
type Report<'a> = &'a dyn Fn(f64) -> bool;

pub struct Solver<'a> {
    sweep: &'a Sweep,
    variables: Vec<Variable>,
    columns: Vec<Vec<f64>>,
    states: SteadyStates,
    scratch: Vec<f64>,
}

impl Source for Solver<'_> {
    fn produce(
        &mut self,
        tile: &Tile,
        writer: &mut TileWriter,
        member: &Member,
    ) -> Result<(), Fault> {
        self.solve(tile, writer, &|points| member.report(points))
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        match error {
            Error::Interrupted => Self::Halt(Halt::Stopped),
            _ => Self::Output(io::Error::other(error)),
        }
    }
}

impl<'a> Solver<'a> {
    pub fn new(sweep: &'a Sweep) -> Self {
        let columns = vec![Vec::new(); sweep.swept().len()];
        Self {
            sweep,
            variables: sweep.variables(),
            columns,
            states: SteadyStates::default(),
            scratch: Vec::new(),
        }
    }

    pub fn solve(
        &mut self,
        tile: &Tile,
        sink: &mut impl Sink,
        report: Report,
    ) -> Result<(), Fault> {
        let sweep = self.sweep;
        sweep.design.fill(tile.points.clone(), &mut self.columns);
        let mut varied = sweep.swept().into_iter().zip(&self.columns);
        let points = varied
            .try_fold(Points::from(sweep.fixed), |points, (p, values)| points.vary(p, values))?;
        let go_on = &mut || report(0.0);
        match sweep.design.run_from(tile.points.start) {
            Some(run) => self.states.solve_grid(&points, run, sweep.branch, go_on)?,
            None => self.states.solve(&points, sweep.branch, go_on)?,
        }

        let courses = sweep
            .dynamics
            .as_ref()
            .map(|dynamics| dynamics.time_courses_while(&points, &mut || report(0.0)));
        let in_time = courses.as_ref().map_or(&[][..], TimeCourses::status);
        if in_time.contains(&Status::NotComputed) {
            return Err(Error::Interrupted.into());
        }
        let mut failed: Vec<usize> =
            (0..in_time.len()).filter(|&index| in_time[index] != Status::Ok).collect();
        let snapshots =
            self.variables.iter().position(|variable| variable.content == Content::Snapshots);
        if let Some((variable, dynamics)) = snapshots.zip(sweep.dynamics.as_ref()) {
            let mut append = |values: &[f64]| sink.append(variable, cast_slice(values));
            failed.extend(stream_snapshots(
                dynamics,
                &points,
                sweep.classes(),
                &mut append,
                report,
            )?);
        }
        failed.into_iter().for_each(|index| self.states.mark_failed(index));

        for (index, variable) in self.variables.iter().enumerate() {
            let mut append = |bytes: &[u8]| sink.append(index, bytes);
            let states = &self.states;
            match variable.content {
                Content::Column(position) if variable.kind == Kind::Integer => {
                    append(cast_slice(
                        &self.columns[position].iter().map(|&x| x as i64).collect::<Vec<_>>(),
                    ))?;
                }
                Content::Column(position) => append(cast_slice(&self.columns[position]))?,
                Content::Steady(field) => {
                    append(cast_slice(states.field(field).as_slice().unwrap_or_default()))?
                }
                Content::Profile => append(&states.profiles())?,
                Content::Count => append(states.n_equilibria())?,
                Content::Status => {
                    append(&states.status().iter().map(|&status| status as u8).collect::<Vec<_>>())?
                }
                Content::Course(field) => {
                    let values =
                        courses.as_ref().and_then(|courses| courses.field(field)?.to_slice());
                    append(cast_slice(values.unwrap_or_default()))?;
                }
                Content::SteadyDistribution => {
                    let rows = match VALUES_AT_ONCE / sweep.classes() {
                        0..8 => 1,
                        rows => rows.next_multiple_of(16),
                    };
                    for first in (0..points.len()).step_by(rows) {
                        let range = first..points.len().min(first + rows);
                        self.scratch.resize(range.len() * sweep.classes(), 0.0);
                        states.distributions(range, &mut self.scratch)?;
                        append(cast_slice(&self.scratch))?;
                    }
                }
                Content::Snapshots => {}
            }
        }
        Ok(())
    }
}

/// Writes m_j(t) for each point, padded with NaN to `classes`. Returns the points that failed.
fn stream_snapshots(
    dynamics: &Dynamics,
    points: &Points,
    classes: usize,
    append: &mut dyn FnMut(&[f64]) -> io::Result<()>,
    report: Report,
) -> Result<Vec<usize>, Fault> {
    // One method comes first in the whole sweep, so that the file can name it.
    let dynamics = dynamics.clone().choosing_for(classes);
    // Failed points and short chains leave gaps, which are filled when the next values come.
    let (times, mut written, mut outcome) = (dynamics.times().len(), 0, Ok(()));
    let mut write = |point: usize, time: usize, values: &[f64]| {
        let place = (point * times + time) * classes;
        outcome = pad(place - written, append).and_then(|()| append(values));
        written = place + values.len();
        outcome.is_ok()
    };
    let solved =
        dynamics.stream_distributions(points, &IdleThreads, &mut |done| report(done), &mut write);
    outcome?;
    let solved = solved?;
    pad(points.len() * times * classes - written, append)?;
    Ok((0..points.len()).filter(|&index| solved[index].is_err()).collect())
}

fn pad(count: usize, append: &mut dyn FnMut(&[f64]) -> io::Result<()>) -> io::Result<()> {
    let nans = vec![f64::NAN; count.min(VALUES_AT_ONCE)];
    (0..count)
        .step_by(VALUES_AT_ONCE)
        .try_for_each(|done| append(&nans[..nans.len().min(count - done)]))
}
