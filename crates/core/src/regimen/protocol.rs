//! A problem in time, as every solver gets it.

use super::drive;
use super::schedule::Schedule;
use super::stated::Regimen;
use crate::{Points, Start};

/// What happens to a lesion, when it is looked at, and how closely.
#[derive(Clone, Debug, PartialEq)]
pub struct Protocol {
    /// They increase, and there is at least one.
    pub(crate) times: Vec<f64>,
    pub(crate) tolerance: f64,
    pub(crate) held_h: Option<f64>,
    pub(crate) start: Start,
    pub(crate) regimen: Regimen,
}

impl Protocol {
    /// The last of its times.
    pub fn end(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    /// The output times of a point, in lifespans.
    pub(crate) fn lifespans(&self, points: &Points, index: usize) -> Vec<f64> {
        let unit = self.regimen.unit(points, index);
        self.times.iter().map(|time| time * unit).collect()
    }

    pub(crate) fn schedule(&self, points: &Points, index: usize) -> Schedule {
        let mut schedule = Schedule::default();
        self.arrange(points, index, &mut schedule);
        schedule
    }

    /// Writes the schedule of a point that has been checked. Its phases are in lifespans, as the clocks of all solvers are.
    pub(crate) fn arrange(&self, points: &Points, index: usize, schedule: &mut Schedule) {
        self.regimen.write_periods(points, index, &mut schedule.treatments);
        schedule.arrange(self.end());
        let _checked_before = drive::cut_phases(self, points, index, schedule);
        schedule.drive.unit = self.regimen.unit(points, index);
        for phase in &mut schedule.phases {
            phase.start *= schedule.drive.unit;
        }
    }

    /// The times before the last output between which a point is treated. They may overlap.
    pub fn treated_periods(&self, points: &Points, index: usize) -> Vec<(f64, f64)> {
        let mut treated = Vec::new();
        for periods in self.regimen.periods(points, index).iter().filter(|own| own.acts()) {
            let spans = periods.spans().take_while(|&[start, _]| start < self.end());
            treated.extend(spans.map(|[start, stop]| (start, stop.min(self.end()))));
        }
        treated
    }
}
