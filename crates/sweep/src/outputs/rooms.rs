//! Where an output puts its values: the rooms of its variables in a sink, in their precision.

use std::io;

use bytemuck::cast_slice;
use plaque_core::Quantity;
use plaque_core::internal::results::NEGLIGIBLE;

use crate::Variable;
use crate::plan::Along;

const ROUNDED_AT_ONCE: usize = 1 << 16;
/// A zero among so many values makes each of them get a closer look.
const CHECKED_AT_ONCE: usize = 128;

/// Takes the next bytes of the variable with this index.
pub type Append<'a> = &'a mut dyn FnMut(usize, &[u8]) -> io::Result<()>;

/// The rooms of one output for one tile.
pub struct Rooms<'a> {
    /// Its own come first.
    pub variables: &'a [Variable],
    pub append: Append<'a>,
    pub rounding: &'a mut Rounding,
    /// The values so far of each variable. No output has more.
    pub filled: [usize; 4],
}

/// What rounding to single precision keeps between outputs.
#[derive(Default)]
pub struct Rounding {
    buffer: Vec<f32>,
    /// The points of the tile that have a value beyond its range.
    pub lost: Vec<usize>,
}

impl Rooms<'_> {
    /// For an output of one variable that is never rounded.
    pub fn bytes(&mut self, bytes: &[u8]) -> io::Result<()> {
        (self.append)(0, bytes)
    }

    /// The next values of a variable. A distribution or a course must not be split between calls.
    pub fn reals(&mut self, index: usize, values: &[f64]) -> io::Result<()> {
        let variable = &self.variables[index];
        if !variable.is_single() {
            self.filled[index] += values.len();
            return (self.append)(index, cast_slice(values));
        }
        let run = run_of(variable);
        for values in values.chunks(ROUNDED_AT_ONCE.next_multiple_of(run)) {
            let Rounding { buffer, lost } = &mut *self.rounding;
            buffer.resize(values.len(), 0.0);
            let block = CHECKED_AT_ONCE.next_multiple_of(run);
            for first in (0..values.len()).step_by(block) {
                let block = first..values.len().min(first + block);
                if round(&values[block.clone()], &mut buffer[block.clone()]) {
                    continue;
                }
                for start in block.step_by(run) {
                    let run = start..values.len().min(start + run);
                    if !is_in_range(variable, &values[run.clone()]) {
                        buffer[run].fill(f32::NAN);
                        lost.push((self.filled[index] + start) / variable.width as usize);
                    }
                }
            }
            self.filled[index] += values.len();
            (self.append)(index, cast_slice(buffer))?;
        }
        Ok(())
    }

    /// Fills a variable with NaN up to this many values.
    pub fn pad(&mut self, index: usize, end: usize) -> io::Result<()> {
        let nans = vec![f64::NAN; (end - self.filled[index]).min(ROUNDED_AT_ONCE)];
        while self.filled[index] < end {
            self.reals(index, &nans[..nans.len().min(end - self.filled[index])])?;
        }
        Ok(())
    }
}

/// Returns whether no result is 0, subnormal or infinite. Counting them, unlike stopping, vectorises.
fn round(exact: &[f64], rounded: &mut [f32]) -> bool {
    for (to, &from) in rounded.iter_mut().zip(exact) {
        *to = from as f32;
    }
    let is_doubtful = |x: f32| (x.abs() < f32::MIN_POSITIVE) | (x.abs() > f32::MAX);
    rounded.iter().map(|&x| u32::from(is_doubtful(x))).sum::<u32>() == 0
}

/// The values whose accuracy is relative to the largest of them: a distribution, or a course.
fn run_of(variable: &Variable) -> usize {
    let last = variable.dimensions.last();
    let run = last.filter(|last| matches!(last.along, Along::Time | Along::Classes | Along::Bins));
    run.map_or(1, |run| run.len as usize)
}

/// A tail may round to 0 beside its peak, and so may a share of cells.
fn is_in_range(variable: &Variable, run: &[f64]) -> bool {
    let finite = run.iter().map(|value| value.abs()).filter(|value| value.is_finite());
    let largest = finite.fold(0.0, f64::max);
    let least = if variable.follows_a_course() { NEGLIGIBLE } else { 0.0 };
    (largest as f32).is_normal()
        || largest <= least
        || variable.quantity == Some(Quantity::FoamShare)
}
