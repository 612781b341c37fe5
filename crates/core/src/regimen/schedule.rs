//! One point's schedule. Its treatments cut time into phases, and the factors of those that overlap multiply.
//!
//! The right-hand side jumps between two phases, so every solver stops there.

use super::doses::Body;
use super::periods::Periods;
use crate::model::key::Factors;

/// The factors from one time until the next phase.
#[derive(Clone, Copy, Debug)]
pub struct Phase {
    pub start: f64,
    pub factors: Factors<f64>,
}

/// One point's phases. It keeps its memory from one point to the next.
#[derive(Clone, Default)]
pub struct Schedule {
    /// The periods of the parameters, and then of each treatment.
    pub treatments: Vec<Periods>,
    /// The first starts at 0. A point that is never treated may have none.
    pub phases: Vec<Phase>,
    /// What the factors that vary and the drugs do in each of them.
    pub drive: Drive,
    /// The times at which a treatment, by its index, is switched on or off.
    switches: Vec<(f64, usize)>,
    in_force: InForce,
}

/// The product of the factors that are in force. A switch costs only the logarithm of their number.
#[derive(Clone, Default)]
struct InForce {
    is_on: Vec<bool>,
    /// A binary tree, with its root at 1. Each leaf has the product over a block of treatments.
    products: Vec<Factors<f64>>,
}

impl InForce {
    const BLOCK: usize = 16;

    fn reset(&mut self, treatments: usize) {
        self.is_on.clear();
        self.is_on.resize(treatments, false);
        self.products.clear();
        self.products.resize(2 * treatments.div_ceil(Self::BLOCK).next_power_of_two(), [1.0; 8]);
    }

    fn switch(&mut self, index: usize, treatments: &[Periods]) {
        let times =
            |a: Factors<f64>, b: Factors<f64>| std::array::from_fn(|rate| a[rate] * b[rate]);
        self.is_on[index] ^= true;
        let block = index / Self::BLOCK;
        let members =
            treatments.iter().zip(&self.is_on).skip(block * Self::BLOCK).take(Self::BLOCK);
        let mut node = self.products.len() / 2 + block;
        self.products[node] =
            members.filter(|member| *member.1).map(|member| member.0.factors).fold([1.0; 8], times);
        while node > 1 {
            node /= 2;
            self.products[node] = times(self.products[2 * node], self.products[2 * node + 1]);
        }
    }

    fn product(&self) -> Factors<f64> {
        self.products[1]
    }
}

impl Schedule {
    /// Makes the phases of the treatments that start before `end`.
    pub fn arrange(&mut self, end: f64) {
        let Self { treatments, phases, switches, in_force, .. } = self;
        switches.clear();
        for (index, treatment) in treatments.iter().enumerate() {
            if treatment.factors != [1.0; 8] {
                let times = treatment.spans().flatten().take_while(|&time| time < end);
                switches.extend(times.map(|time| (time, index)));
            }
        }
        switches.sort_by(|a, b| a.0.total_cmp(&b.0));
        in_force.reset(treatments.len());
        phases.clear();
        phases.push(Phase { start: 0.0, factors: [1.0; 8] });
        for together in switches.chunk_by(|a, b| a.0 == b.0) {
            for &(_, index) in together {
                in_force.switch(index, treatments);
            }
            let phase = Phase { start: together[0].0, factors: in_force.product() };
            if phase.start == 0.0 {
                phases[0] = phase;
            } else if phase.factors != phases[phases.len() - 1].factors {
                phases.push(phase);
            }
        }
    }

    /// The constant factors in a phase.
    pub fn factors_in(&self, phase: usize) -> Factors<f64> {
        self.phases.get(phase).map_or([1.0; 8], |own| own.factors)
    }

    /// When a phase ends.
    pub fn end_of(&self, phase: usize) -> f64 {
        self.phases.get(phase + 1).map_or(f64::INFINITY, |next| next.start)
    }
}

/// All that is needed to know the factors and the drugs at any time.
#[derive(Clone)]
pub struct Drive {
    /// The lifespans in one unit of time.
    pub unit: f64,
    /// The numbers in the factors, one factor after another.
    pub values: Vec<f64>,
    /// When each phase starts, in that unit. Empty if nothing varies.
    pub(super) starts: Vec<f64>,
    /// At those times: for each factor its `since`, which is negative unless it is in force, and each drug.
    pub(super) since: Vec<f64>,
    pub(super) bodies: Vec<Body<f64>>,
}

impl Default for Drive {
    fn default() -> Self {
        Self {
            unit: 1.0,
            values: Vec::new(),
            starts: Vec::new(),
            since: Vec::new(),
            bodies: Vec::new(),
        }
    }
}

impl Drive {
    /// When a phase starts, `since` for each factor, and each drug.
    pub fn at(&self, phase: usize) -> (f64, &[f64], &[Body<f64>]) {
        let Some(&start) = self.starts.get(phase) else { return (0.0, &[], &[]) };
        let [factors, drugs] =
            [self.since.len(), self.bodies.len()].map(|len| len / self.starts.len());
        (start, &self.since[phase * factors..][..factors], &self.bodies[phase * drugs..][..drugs])
    }
}
