//! Points under one set of laws, and which of them can share a vector.

use std::sync::Arc;

use plaque_lanes::{Isa, Kernel, Lanes};

use super::system::System;
use crate::model::laws::{BUILT_IN, Laws};
use crate::model::parameters::COUNT;
use crate::numerics::lanes::groups_by;
use crate::{Parameter, Points};

/// Where a vector of points would take more, they are solved one by one.
const MOST_BYTES_IN_LOCKSTEP: usize = 64 << 20;
/// The rows of the two integrations that check each other, beside those of the laws.
const ROWS_IN_TIME: usize = 38;
const STEADY_ROWS: usize = 6;

/// The inputs of each point: its parameters, and then the values of the laws' own names.
#[derive(Clone, Debug)]
pub struct Cases {
    pub(crate) laws: Arc<Laws>,
    inputs: Vec<f64>,
    width: usize,
}

impl Cases {
    /// Copies what the laws read of each point.
    pub fn of(points: &Points, laws: &Arc<Laws>) -> Self {
        let width = COUNT + laws.names().len();
        let mut inputs = Vec::with_capacity(points.len() * width);
        for index in 0..points.len() {
            inputs.extend(points.at(index).0);
            inputs.extend(laws.sources().iter().map(|&source| points.value(source, index)));
            inputs.resize((index + 1) * width, f64::NAN);
        }
        Self { laws: laws.clone(), inputs, width }
    }

    /// The points at these indices, in this order.
    pub(crate) fn chosen(&self, indices: impl Iterator<Item = usize>) -> Self {
        let inputs = indices.flat_map(|index| self.inputs(index)).copied().collect();
        Self { laws: self.laws.clone(), inputs, width: self.width }
    }

    pub(crate) fn len(&self) -> usize {
        self.inputs.len() / self.width
    }

    pub(crate) fn inputs(&self, index: usize) -> &[f64] {
        &self.inputs[index * self.width..][..self.width]
    }

    pub(crate) fn get(&self, index: usize, parameter: Parameter) -> f64 {
        self.inputs(index)[parameter as usize]
    }

    pub(crate) fn set(&mut self, index: usize, parameter: Parameter, value: f64) {
        self.inputs[index * self.width + parameter as usize] = value;
    }

    /// κ − 1
    pub(crate) fn capacity(&self, index: usize) -> f64 {
        self.get(index, Parameter::Kappa) - 1.0
    }

    pub(crate) fn classes(&self, index: usize) -> usize {
        self.get(index, Parameter::J) as usize + 1
    }

    /// The points with equal J.
    pub(super) fn groups(&self, isa: Isa, system: &System, indices: &[usize]) -> Vec<Group> {
        let group = |(classes, members): (usize, Vec<usize>)| {
            let bytes = isa.run(Width) * classes * 8 * rows(system);
            let isa = if members.len() > 1 && bytes <= MOST_BYTES_IN_LOCKSTEP {
                isa
            } else {
                Isa::SCALAR
            };
            Group { isa, classes, members }
        };
        groups_by(indices.iter().copied(), |index| self.classes(index))
            .into_iter()
            .map(group)
            .collect()
    }
}

pub struct Group {
    pub isa: Isa,
    pub classes: usize,
    members: Vec<usize>,
}

impl Group {
    /// Its points, a vector at a time.
    pub fn batches(&self) -> impl Iterator<Item = &[usize]> {
        self.members.chunks(self.isa.run(Width))
    }
}

fn rows(system: &System) -> usize {
    ROWS_IN_TIME + 4 * system.program.rows() + 2 * system.unknowns.len()
}

/// Roughly the most memory that one point takes, for each class. `None` stands for the built-in laws.
pub fn bytes_per_class(laws: Option<&Laws>, is_in_time: bool) -> usize {
    let laws = laws.unwrap_or(&BUILT_IN);
    if is_in_time {
        return 8 * rows(&System::in_time(laws, None));
    }
    let steady = System::steady(laws, &[]);
    // Under feedback one course finds the state that is reached, where a solution in time compares two.
    let more = if steady.has_feedback {
        rows(&System::in_time(laws, None)) / 2
    } else {
        2 * steady.program.rows()
    };
    8 * (STEADY_ROWS + more)
}

struct Width;

impl Kernel for Width {
    type Output = usize;

    fn run<R: Lanes>(self, _: R) -> usize {
        R::LANES
    }
}
