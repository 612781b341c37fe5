//! The fields of the solutions in time.

use plaque_core::Quantity;

use super::output::{Fault, Output, Solved};
use super::rooms::Rooms;
use crate::plan::Group;
use crate::{Sweep, Variable};

/// What the fields in time add to a point, whichever are stored. It is a small part of what a
/// distribution does.
pub fn nanoseconds(sweep: &Sweep) -> u64 {
    if sweep.dynamics.is_none() || sweep.solves_distributions_in_time() {
        return 0;
    }
    if sweep.solves_whole_chains() {
        return (3000 + 50 * sweep.times().len + 200 * sweep.usual_jumps())
            * sweep.classes() as u64;
    }
    if sweep.stored.derived_in_time().is_some_and(|derived| derived.needs_distribution_in_time()) {
        return 400_000 + 20_000 * sweep.usual_jumps() + 40 * sweep.classes() as u64;
    }
    (5000 + 500 * sweep.times().len + 1000 * sweep.usual_jumps())
        * if sweep.is_load_dependent() { 20 } else { 1 }
}

pub struct Course(pub Quantity);

impl Output for Course {
    fn variables(&self, sweep: &Sweep) -> Vec<Variable> {
        let quantity = self.0;
        let variable = Variable::real(sweep, Group::Dynamics, quantity.into(), [sweep.times()]);
        vec![Variable { quantity: Some(quantity), ..variable }]
    }

    fn write(&self, tile: &mut Solved, rooms: &mut Rooms) -> Result<(), Fault> {
        let values = tile.courses.as_ref().and_then(|courses| courses.values(self.0));
        let times = tile.sweep.times().len as usize;
        Ok(rooms.reals(0, &tile.columns.blanked(&values.unwrap_or_default(), times))?)
    }
}

/// One number for a whole course.
pub struct Endpoint(pub Quantity);

impl Output for Endpoint {
    fn variables(&self, sweep: &Sweep) -> Vec<Variable> {
        vec![Variable {
            quantity: Some(self.0),
            ..Variable::real(sweep, Group::Root, self.0.into(), [])
        }]
    }

    fn write(&self, tile: &mut Solved, rooms: &mut Rooms) -> Result<(), Fault> {
        let values = tile.courses.as_ref().and_then(|courses| courses.values(self.0));
        Ok(rooms.reals(0, &tile.columns.blanked(&values.unwrap_or_default(), 1))?)
    }
}
