//! The datasets of the solutions in time.

use std::io;

use bytemuck::cast_slice;
use plaque_core::{Cause, Field, Quantity, Status};

use super::output::{Append, Fault, Output, Solved, VALUES_AT_ONCE};
use super::steady::Distribution;
use crate::plan::{Group, Kind, Role};
use crate::{Sweep, Variable};

/// What the fields in time add to a point, whichever are stored. It is a small part of what a
/// distribution does.
pub fn nanoseconds(sweep: &Sweep) -> u64 {
    if sweep.dynamics.is_none() || sweep.stored.distribution {
        return 0;
    }
    (5000 + 500 * sweep.times().len + 1000 * sweep.usual_jumps())
        * if sweep.is_load_dependent() { 20 } else { 1 }
}

pub struct Course(pub Field);

impl Output for Course {
    fn variable(&self, sweep: &Sweep) -> Variable {
        let quantity = Quantity::Field(self.0);
        let variable =
            Variable::new(sweep, Group::Dynamics, quantity.into(), Kind::Real, [sweep.times()]);
        Variable { quantity: Some(quantity), ..variable }
    }

    fn write(&self, tile: &mut Solved, append: Append) -> Result<(), Fault> {
        let values = tile.courses.as_ref().and_then(|courses| courses.values(self.0));
        let times = tile.sweep.times().len as usize;
        Ok(append(cast_slice(&tile.columns.blanked(&values.unwrap_or_default(), times)))?)
    }
}

pub struct Snapshots;

impl Output for Snapshots {
    fn variable(&self, sweep: &Sweep) -> Variable {
        let inner = [sweep.times(), sweep.lipid_classes()];
        let variable =
            Variable::new(sweep, Group::Dynamics, Distribution::LABEL, Kind::Real, inner);
        Variable { role: Role::Distribution, ..variable }
    }

    fn nanoseconds(&self, sweep: &Sweep) -> u64 {
        400_000 + 20_000 * sweep.usual_jumps() + 20 * sweep.classes() as u64 * sweep.times().len
    }

    fn may_fail(&self) -> bool {
        true
    }

    fn write(&self, tile: &mut Solved, append: Append) -> Result<(), Fault> {
        let (Some(dynamics), Some(courses)) = (&tile.sweep.dynamics, &tile.courses) else {
            return Ok(());
        };
        // One method comes first in the whole sweep, so that the file can name it.
        let classes = tile.sweep.classes();
        let times = dynamics.times().len();
        let dynamics = dynamics.clone().choosing_for(classes);
        let is_wanted = |index: usize| {
            courses.status()[index] == Status::Ok && tile.status()[index] != Status::OutsideDomain
        };
        let wanted: Vec<usize> = (0..tile.points.len()).filter(|&index| is_wanted(index)).collect();
        let mut written = 0;
        let mut outcome = Ok(());
        for run in wanted.chunk_by(|a, b| a + 1 == *b) {
            // Points without a solution and short chains leave gaps, which are filled when values come.
            let mut write = |point: usize, time: usize, values: &[f64]| {
                let place = (run[point] * times + time) * classes;
                outcome = pad(place - written, append).and_then(|()| append(cast_slice(values)));
                written = place + values.len();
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
        Ok(pad(tile.points.len() * times * classes - written, append)?)
    }
}

fn pad(count: usize, append: Append) -> io::Result<()> {
    let nans = vec![f64::NAN; count.min(VALUES_AT_ONCE)];
    (0..count)
        .step_by(VALUES_AT_ONCE)
        .try_for_each(|done| append(cast_slice(&nans[..nans.len().min(count - done)])))
}
