//! What every method for m_j(t) is given, and what every one is held to.

use plaque_implicit::Helpers;
use plaque_lanes::Isa;

use super::trajectory::{Stretch, Trajectory};
use crate::{Error, Field};

/// Gets the time reached, and returns whether to go on.
pub type Report<'a> = &'a mut dyn FnMut(f64) -> bool;

/// A way to compute m_j at increasing times.
pub trait Snapshots {
    /// Overwrites `out` with m_j at the output time `index`.
    fn compute(&mut self, index: usize, out: &mut [f64], go_on: Report) -> Result<(), Error>;
    fn steps(&self) -> u64;
}

#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub trajectory: &'a Trajectory,
    pub times: &'a [f64],
    /// J
    pub j_max: f64,
    pub tolerance: f64,
    /// The bound on one integration's steps, or on one snapshot's panels.
    pub most_steps: u64,
    pub isa: Isa,
    pub helpers: &'a dyn Helpers,
}

impl<'a> Problem<'a> {
    pub fn new(
        trajectory: &'a Trajectory,
        tolerance: f64,
        j_max: f64,
        helpers: &'a dyn Helpers,
    ) -> Self {
        let times = &trajectory.times;
        // A hundred times what the paper's parameters need to carry the front across the classes.
        let crossing = 2000.0 * (j_max + 100.0).sqrt() * (1e-6 / tolerance).powf(0.2).max(1.0);
        // Each dose may move the front again.
        let crossing = crossing * (1.0 + 0.1 * trajectory.stretches.len() as f64);
        let most_steps = crossing as u64 + 20 * (trajectory.steps.len() + times.len()) as u64;
        Self { trajectory, times, j_max, tolerance, most_steps, isa: Isa::best(), helpers }
    }

    /// The tolerance for one time step. The front moves its own width O(√J) times, and the errors
    /// made on the way add up.
    pub fn step_tolerance(&self) -> f64 {
        (4.0 * self.tolerance.min(1e-4) / (self.j_max + 100.0).sqrt()).max(1e-13)
    }

    /// Whether rounding in the time itself would move a front by more than the tolerance. These methods count
    /// all time from 0, so a late treatment has few digits left.
    pub fn is_too_late(&self) -> bool {
        let trajectory = self.trajectory;
        let has_moved = |stretch: &Stretch| {
            let begin = trajectory.steps.start_of(stretch.steps.start);
            let rates = trajectory.rates(stretch, begin);
            let speed = (rates.uptake + rates.offload) * self.j_max.sqrt() + stretch.model.g;
            // Cells that saw the change are gone after so many lifespans.
            let is_seen = self.times.iter().any(|&time| time > begin && time < begin + 40.0);
            is_seen && f64::EPSILON * begin * speed > self.tolerance
        };
        trajectory.stretches[1..].iter().any(has_moved)
    }

    /// Whether a snapshot is within the model's bounds and keeps its invariants. Entries that are below
    /// 0 by less than the tolerance become 0.
    pub fn accepts(&self, index: usize, values: &mut [f64]) -> bool {
        let (mut least, mut peak) = (0.0, 0.0);
        for m in values.iter_mut() {
            least = if *m < least { *m } else { least };
            peak = if *m > peak { *m } else { peak };
            *m = if *m < 0.0 { 0.0 } else { *m };
        }
        -least <= 5.0 * self.tolerance * peak && self.keeps_invariants(index, values)
    }

    /// Whether Σm_j = M and M + (κ − 1)/J·Σj·m_j = A_M at the output time `index`.
    fn keeps_invariants(&self, index: usize, values: &[f64]) -> bool {
        // Eight sums at once do not wait for each other.
        let (mut masses, mut moments) = ([0.0; 8], [0.0; 8]);
        for (first, run) in (0..).step_by(8).zip(values.chunks(8)) {
            for (i, m) in run.iter().enumerate() {
                masses[i] += m;
                moments[i] += (f64::from(first) + i as f64) * m;
            }
        }
        let [mass, moment] = [masses, moments].map(|sums| sums.iter().sum::<f64>());
        let lipid = mass + self.trajectory.capacity * moment / self.j_max;
        self.is_close(mass, index, Field::M) && self.is_close(lipid, index, Field::AM)
    }

    /// Whether a value is that of the four closed equations at the output time `index`.
    pub fn is_close(&self, value: f64, index: usize, field: Field) -> bool {
        let expected = self.trajectory.snapshots[index][field as usize];
        (value - expected).abs() <= 5.0 * self.tolerance * expected + f64::MIN_POSITIVE
    }
}
