//! Each kind of dataset is one unit, which knows its name, shape, cost and values.

mod in_time;
mod inputs;
mod steady;

use std::collections::VecDeque;
use std::fmt::Debug;
use std::io;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use plaque_core::{Cause, Field, Points, Quantity, SteadyStates, TimeCourses};

use crate::plan::Columns;
use crate::run::Fault;
use crate::{Sweep, Variable};
pub use inputs::table_column;

/// Distributions leave in pieces of about this many values, so that memory is O(J).
const VALUES_AT_ONCE: usize = 1 << 16;

/// Takes a dataset's bytes for one tile, in order.
pub type Append<'a> = &'a mut dyn FnMut(&[u8]) -> io::Result<()>;

pub trait Output: Debug + Send + Sync + UnwindSafe + RefUnwindSafe {
    /// Its name and shape.
    fn variable(&self, sweep: &Sweep) -> Variable;

    /// Roughly what it adds to a point. This sets the size of the tiles, so for a released output it
    /// must never change.
    fn nanoseconds(&self, _sweep: &Sweep) -> u64 {
        0
    }

    /// Whether it solves more, and may find that a point fails. It is then written before the others.
    fn may_fail(&self) -> bool {
        false
    }

    fn write(&self, tile: &mut Solved, append: Append) -> Result<(), Fault>;
}

/// The points of a tile, and what is known of them.
pub struct Solved<'a> {
    pub sweep: &'a Sweep,
    pub columns: &'a Columns,
    pub points: Points<'a>,
    pub states: &'a mut SteadyStates,
    /// Every equilibrium, if all are stored.
    pub spread: Option<SteadyStates>,
    /// Those of one field that are still to be written, in order.
    pub derivatives: VecDeque<Vec<f64>>,
    pub courses: Option<TimeCourses>,
    /// Gets the points done, and returns whether to go on.
    pub report: &'a dyn Fn(f64) -> bool,
}

impl Solved<'_> {
    /// One for each row of a steady dataset.
    fn stored_states(&self) -> &SteadyStates {
        self.spread.as_ref().unwrap_or(self.states)
    }

    fn has_failed(&mut self, index: usize, cause: Cause) {
        self.states.mark_failed_with_spread(index, cause, self.spread.as_mut());
    }
}

impl Sweep {
    /// What each tile writes, in the order of the file.
    pub(crate) fn outputs(&self) -> Vec<Arc<dyn Output>> {
        let mut all = inputs::outputs(self, "");
        for &quantity in &self.stored.quantities {
            all.push(match quantity {
                Quantity::Derivative(field, parameter) => {
                    Arc::new(steady::Derivative(field, parameter))
                }
                _ => Arc::new(steady::OfState(quantity)),
            });
        }
        all.extend([Arc::new(steady::Count) as Arc<dyn Output>, Arc::new(steady::Outcome)]);
        if self.stored.distribution {
            all.push(Arc::new(steady::Distribution));
        }
        if self.dynamics.is_some() {
            all.extend(inputs::outputs(self, "dynamics/"));
            for &field in Field::IN_TIME {
                all.push(Arc::new(in_time::Course(field)));
            }
            if self.stored.distribution {
                all.push(Arc::new(in_time::Snapshots));
            }
        }
        all
    }
}
